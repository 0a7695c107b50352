"""Which output each event goes to, and what a seek may send again."""

from enum import StrEnum

from msgspec import Struct

from sequencer.model.timecode import FrameRate
from sequencer.timeline.dmx.rig import NO_DMX, DmxDestination, LevelMap

TimedMessages = tuple[tuple[int, bytes], ...]  # each with its delay, in nanoseconds


class Medium(StrEnum):
    MIDI = "midi"
    OSC = "osc"
    DMX = "dmx"


class TimeTags(StrEnum):
    """What happens to a bundle's time tag."""

    KEEP = "keep"  # sent as stored
    RESTAMP = "restamp"  # set to the moment of sending
    HONOUR = "honour"  # the bundle is held back until that time


class Destination(Struct, frozen=True):
    """An output, as far as playing needs to know it."""

    name: str
    medium: Medium
    latency_ns: int = 0  # how long the equipment takes to respond; faster outputs wait for it
    chase: bool = True  # False: a seek restores nothing here
    chase_addresses: tuple[str, ...] = ()  # OSC patterns of levels; all others are triggers
    time_tags: TimeTags = TimeTags.KEEP
    default: bool = True  # takes the events of its medium that match no route
    refresh_ns: int = 0  # how often to repeat the levels unasked; 0: never
    on_stop: TimedMessages = ()
    on_panic: TimedMessages = ()
    dmx: DmxDestination = NO_DMX
    send_clock: bool = False
    clock_when_stopped: bool = False
    clock_locate_ns: int = 0  # the least time between song position and Continue
    clock_announce_loops: bool = True
    send_mtc: FrameRate | None = None
    chase_notes: bool = False  # a jump into a held note strikes it again
    sysex_gap_ns: int = 0  # the least silence between two SysEx messages


class Route(Struct, frozen=True):
    """Sends the events that meet all its conditions to some destinations; None means any.

    An event takes every route that it matches. Tracks and channels count from 1.
    """

    to: tuple[str, ...]
    tracks: tuple[int | str, ...] | None = None
    channels: tuple[int, ...] | None = None
    port: int | None = None  # the value of the track's port meta
    address: str | None = None  # an OSC pattern
    set_channel: int | None = None
    transpose: int = 0
    levels: LevelMap | None = None  # for DMX outputs

    def takes_track(self, number: int, name: str) -> bool:
        return self.tracks is None or any(
            track == number or (isinstance(track, str) and track.casefold() == name.casefold())
            for track in self.tracks
        )


class Routing(Struct, frozen=True):
    destinations: tuple[Destination, ...] = ()
    routes: tuple[Route, ...] = ()
