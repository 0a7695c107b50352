"""The table of media: all that routing and chasing need to know of each kind of output.

The compiler reads a row's fields rather than calling code in it, so that numpy stays out of the
process that plays. `playback/mixer.py` names each medium's OutputState.
"""

from collections.abc import Callable
from typing import Protocol, Self

from msgspec import Struct

from sequencer.model.events import Kind
from sequencer.timeline.dmx.levels import DmxState
from sequencer.timeline.midi_state import MidiState
from sequencer.timeline.osc_state import OscState
from sequencer.timeline.routing import Destination, Medium


class DeviceState(Protocol):
    """One class follows a file's messages at load and those sent, so chasing is a difference."""

    def apply(self, message: bytes, track: int = 0, time_ns: int = 0) -> bytes | None:
        """Return the key of what the message sets, if chasing is to know where it is first set."""

    def snapshot(self) -> bytes: ...

    def resumed(self, snapshot: bytes) -> Self: ...


class MediumRules(Struct, frozen=True):
    kinds: tuple[Kind, ...]  # the events that it carries; the first can be sent as stored
    header_bytes: int  # before the message, in such a stored event
    has_channels: bool  # and notes: routes can choose by channel, change it and transpose
    has_addresses: bool  # routes can choose by OSC address
    blank_state: Callable[[Destination], DeviceState | None]  # None where nothing is chased
    is_translated: bool = False  # its rows are worked out from those events, and not by the router


def _blank_midi(to: Destination) -> MidiState | None:
    return MidiState(held={} if to.chase_notes else None) if to.chase else None


def _blank_osc(to: Destination) -> OscState | None:
    return OscState(to.chase_addresses) if to.chase and to.chase_addresses else None


MEDIA = {
    Medium.MIDI: MediumRules((Kind.MIDI, Kind.SYSEX), 0, True, False, _blank_midi),
    Medium.OSC: MediumRules((Kind.OSC,), 1, False, True, _blank_osc),
    Medium.DMX: MediumRules((Kind.OSC,), 1, False, True, lambda _: DmxState(), is_translated=True),
}
