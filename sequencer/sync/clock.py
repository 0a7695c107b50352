"""MIDI clock on the wire. The first pulse after Start or Continue is on the song position."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Self

from sequencer.model.position import SECOND
from sequencer.sync.reports import Located, Moved, Report, Stopped
from sequencer.timeline.clip import Clip

PULSE, START, CONTINUE, STOP = b"\xf8", b"\xfa", b"\xfb", b"\xfc"
PULSES_A_QUARTER = 24
PULSES_A_SIXTEENTH = 6

_SONG_POSITION = 0xF2
_SONG_POSITIONS = 1 << 14
_RECENT, _REMEMBERED = 12, 96  # pulses
_SHORTEST_GAP_NS = 55_000_000  # anything less may be a driver's batching
_LONGEST_GAP_NS = 10 * SECOND


def song_position(sixteenths: int) -> bytes:
    """It starts again after 1,024 bars of 4/4, which keeps a drum pattern in step."""
    high, low = divmod(sixteenths % _SONG_POSITIONS, 128)
    return bytes((_SONG_POSITION, low, high))


class PulseMark(NamedTuple):
    pulse: int

    @classmethod
    def nearest(cls, position: int, clip: Clip) -> Self:
        time_map = clip.timeline.ruler.time_map
        return cls(round(time_map.tick_at(position, PULSES_A_QUARTER) / time_map.ppq))

    def position_in(self, clip: Clip) -> int:
        time_map = clip.timeline.ruler.time_map
        return time_map.time_at(self.pulse * time_map.ppq, PULSES_A_QUARTER)


class ClockReader:
    """Counts pulses. Since they carry no position, those lost in a dropout are reckoned."""

    problem = None  # none of its messages can be amiss

    def __init__(self) -> None:
        self.has_stopped = False
        self._running = self._has_place = False
        self._mark_at: Callable[[int], PulseMark] | None = None
        self._next = 0
        self._arrivals: deque[int] = deque(maxlen=_REMEMBERED)
        self._after_gap: list[int] = []

    def pick_up(self, mark_at: Callable[[int], PulseMark]) -> None:
        """The leader is running. If its start was not heard, ask which the next pulse is."""
        if not self._has_place:
            self._running, self._mark_at = True, mark_at

    def read(self, message: bytes, arrival: int) -> Report | None:
        if message == PULSE:
            if self._mark_at and self._running:
                self._locate(self._mark_at(arrival).pulse)
            return self._count(arrival) if self._running else None
        if message in (START, CONTINUE, STOP):
            self._running, self.has_stopped = message != STOP, message == STOP
            self._forget_pace()
            if message == START:
                return self._locate(0)
            return Stopped() if message == STOP else None
        if len(message) == 3 and message[0] == _SONG_POSITION:
            self._forget_pace()
            return self._locate((message[2] << 7 | message[1]) * PULSES_A_SIXTEENTH)
        return None

    def _locate(self, pulse: int) -> Report:
        self._next, self._has_place, self._mark_at = pulse, True, None
        return Located(PulseMark(pulse))

    def _count(self, arrival: int) -> Report | None:
        self._next += 1
        if self._after_gap or self._is_gap(arrival):
            self._after_gap.append(arrival)
            if not self._judge_gap():
                return None
        else:
            self._arrivals.append(arrival)
        return Moved(PulseMark(self._next - 1))

    def _is_gap(self, arrival: int) -> bool:
        if len(self._arrivals) < _RECENT:
            return False
        return arrival - self._arrivals[-1] > max(2.5 * self._period(_RECENT), _SHORTEST_GAP_NS)

    def _judge_gap(self) -> bool:
        """Pulses that were held up come in a rush, and a slower tempo stays slow. Else: lost."""
        after, recent = self._after_gap, self._period(_RECENT)
        if len(after) < 2 or (after[-1] - after[-2] < recent / 2 and len(after) < _REMEMBERED):
            return False
        silence = after[-1] - self._arrivals[-1]
        if len(after) == 2 and after[1] - after[0] < 1.6 * recent and silence < _LONGEST_GAP_NS:
            steady = self._period(len(self._arrivals))
            period = steady if abs(steady - recent) < 0.05 * recent else recent
            self._next += max(round(silence / max(period, 1)) - len(after), 0)
        self._forget_pace()
        return True

    def _period(self, pulses: int) -> float:
        return (self._arrivals[-1] - self._arrivals[-pulses]) / (pulses - 1)

    def _forget_pace(self) -> None:
        self._arrivals.clear()
        self._after_gap = []
