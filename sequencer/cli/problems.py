"""Finds what would go wrong in a show, in a file that loads."""

from collections import defaultdict, deque
from collections.abc import Iterator

from sequencer.compiler.merge import PlayingOrder, TimedEvent
from sequencer.compiler.port_metas import mixed_ports_warning, ports_used
from sequencer.model import midi, osc, progress
from sequencer.model.errors import OscError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_PLAYING_NS
from sequencer.model.position import SECOND, clock_text
from sequencer.model.text import counted
from sequencer.timeline.midi_state import PEDAL_DOWN

NOTHING_TO_SEND = "there is nothing to send: no MIDI, SysEx or OSC"

_NOTICEABLE_NS = 10_000_000  # or every file that opens with a reset would be reported
_PEDALS = {midi.SUSTAIN: "sustain", midi.SOSTENUTO: "sostenuto"}
_EVENTS_BETWEEN_REPORTS = 10_000

Place = tuple[int, int]  # a time and a track


def find_problems(order: PlayingOrder, duration_ns: int) -> list[str]:
    """One line for each kind of problem."""
    held, cable, packets = _KeysDown(), _SysexBacklog(), _Packets()
    sends = False
    total = sum(len(timed.track) for timed in order.tracks)
    for done, timed in enumerate(order):
        if not done % _EVENTS_BETWEEN_REPORTS:
            progress.report(done, total)
        for message in timed.wire:
            sends = True
            if timed.event.kind is Kind.OSC:
                packets.take(timed, message)
            else:
                held.take(timed, message)
                cable.take(timed, message)
    problems = [*held.problems(), *cable.problems(), *packets.problems()]
    if len(ports := ports_used(order.tracks)) > 1:
        problems.append(mixed_ports_warning(ports))
    if not sends:
        problems.append(NOTHING_TO_SEND)
    if duration_ns > MAX_PLAYING_NS:
        problems.append("it lasts over 100 years, which is too long to play")
    return problems


def _where(time_ns: int, track: int) -> str:
    return f"in track {track} at {clock_text(time_ns)}"


class _KeysDown:
    """The notes and pedals that are down."""

    def __init__(self) -> None:
        self._notes = [defaultdict[int, deque[Place]](deque) for _ in range(16)]
        self._pedals: dict[tuple[int, int], Place] = {}

    def take(self, timed: TimedEvent, message: bytes) -> None:
        command, channel = message[0] & 0xF0, message[0] & 0x0F
        if command == midi.NOTE_ON and message[2]:
            self._notes[channel][message[1]].append((timed.time_ns, timed.track))
        elif command in (midi.NOTE_ON, midi.NOTE_OFF):
            if struck := self._notes[channel].get(message[1]):
                struck.popleft()
        elif command == midi.CONTROL:
            self._control(channel, message[1], message[2], (timed.time_ns, timed.track))

    def _control(self, channel: int, control: int, value: int, place: Place) -> None:
        if control in _PEDALS and value >= PEDAL_DOWN:
            self._pedals.setdefault((channel, control), place)
        elif control in _PEDALS:
            self._pedals.pop((channel, control), None)
        elif control == midi.RESET_CONTROLLERS:
            for pedal in _PEDALS:
                self._pedals.pop((channel, pedal), None)
        elif control == midi.ALL_SOUND_OFF or control >= midi.ALL_NOTES_OFF:  # mode changes too
            self._notes[channel].clear()

    def problems(self) -> Iterator[str]:
        notes = [
            (place, channel, key)
            for channel, keys in enumerate(self._notes)
            for key, places in keys.items()
            for place in places
        ]
        if notes:
            place, channel, key = min(notes)
            first = f"note {key} on channel {channel + 1}, {_where(*place)}"
            yield f"{counted(len(notes), 'note')} never ended (first: {first})"
        for (channel, pedal), place in sorted(self._pedals.items()):
            name = f"the {_PEDALS[pedal]} pedal on channel {channel + 1}"
            yield f"{name} is left down (pressed {_where(*place)})"


class _SysexBacklog:
    """How long SysEx holds up what follows it, were everything sent down one MIDI cable."""

    def __init__(self) -> None:
        self._free_at = 0
        self._dump: Place = (0, 0)
        self._dump_bytes = 0
        self._delays: dict[Place, tuple[int, int]] = {}  # the longest delay, and the bytes

    def take(self, timed: TimedEvent, message: bytes) -> None:
        delay = self._free_at - timed.time_ns
        if delay > _NOTICEABLE_NS:
            worst = self._delays.get(self._dump, (0, 0))
            self._delays[self._dump] = max(worst, (delay, self._dump_bytes))
        if message[0] == midi.SYSEX_START:
            if delay <= 0:
                self._free_at, self._dump_bytes = timed.time_ns, 0
                self._dump = timed.time_ns, timed.track
            self._free_at += len(message) * midi.CABLE_NS_PER_BYTE
            self._dump_bytes += len(message)

    def problems(self) -> Iterator[str]:
        if self._delays:
            place, (delay, size) = max(self._delays.items(), key=lambda item: item[1])
            count = len(self._delays)
            yield (
                f"{counted(size, 'byte')} of SysEx {_where(*place)} take longer at 3,125 bytes/s "
                f"than the gap after them, so the next message is {delay / SECOND:.3f} s late"
            ) + (f" (the worst of {count:,} such places)" if count > 1 else "")


class _Packets:
    """Raw OSC is sent as it is stored, even if no receiver could parse it."""

    def __init__(self) -> None:
        self._count = 0
        self._first = ""

    def take(self, timed: TimedEvent, datagram: bytes) -> None:
        try:
            osc.decode(datagram)
        except OscError as error:
            self._count += 1
            self._first = self._first or f"{_where(timed.time_ns, timed.track)}: {error}"

    def problems(self) -> Iterator[str]:
        if self._count:
            packets = counted(self._count, "malformed OSC packet")
            yield f"{packets} will be sent, but may be ignored (first {self._first})"
