"""What the daemon and the audio processes tell each other, as lines of JSON.

Times are on the show's clock, which runs at the card's pace. `ShowClock` ties it to the system's.
"""

from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from sequencer.timeline.sounds import Gains, Sound

PACE_NS = 250_000_000  # between two reports of the card's pace, each of which a plan answers
TONE_NS = 1_000_000_000


class ShowClock(Struct, frozen=True):
    """It reads `time` when the system's reads `clock`."""

    clock: int = 0
    time: int = 0
    pace: float = 1.0

    def time_at(self, clock: int) -> int:
        return self.time + round((clock - self.clock) * self.pace)

    def clock_at(self, time: int) -> int:
        return self.clock + round((time - self.time) / self.pace)

    def at_pace(self, pace: float, clock: int) -> "ShowClock":
        return ShowClock(clock, self.time_at(clock), pace)


class Ltc(Struct, frozen=True):
    fps: str
    offset_ns: int  # timecode less position
    channel: int  # from 1; 0 is the card's last


class Fade(Struct, frozen=True, array_like=True):
    """A level that moves in a line between two times. The gain is its square."""

    first: int
    last: int
    start: float
    end: float


class Pass(Struct, frozen=True):
    """From `time` on, a clip plays from `start` to `end`."""

    time: int
    start: int
    end: int
    rate: float
    sounds: tuple[Sound, ...]
    run: str  # the same for all passes that share their levels
    levels: tuple[Gains, ...]
    silent: frozenset[int] = frozenset()  # tracks
    ltc: Ltc | None = None
    repeats: bool = False
    fades: tuple[Fade, ...] = ()  # at most three
    layer_level: Fade | None = None

    @property
    def length(self) -> float:
        return (self.end - self.start) / self.rate


class Plan(Struct, frozen=True, tag=True):
    """All that will sound from `since` on, unless another plan comes."""

    clock: ShowClock
    since: int
    delay_ns: int  # the card sounds this long after the show's clock, as the other outputs do
    passes: tuple[Pass, ...] = ()
    beats: tuple[tuple[int, bool], ...] = ()  # the time of each, and whether it is accented
    click_channels: tuple[int, ...] = ()
    click_levels: Gains = (1.0,)
    ready: tuple[tuple[tuple[Sound, ...], int], ...] = ()  # what may start, and from where
    reserved: int | None = None  # the channel of the LTC, as in `Ltc`, which nothing else gets
    mixes: tuple[tuple[int, ...], ...] = ()  # the channels of each
    limiter: bool = False
    metered: str | None = None  # the run whose `Peaks` are wanted
    lapses: bool = False  # if the daemon stops answering, since a spare will then be playing
    tone: tuple[int, tuple[int, ...]] | None = None  # the test tone's start and channels
    serial: int = 0  # from 1, and the same in plans that differ only by `Faders`


class Faders(Struct, frozen=True, tag=True):
    """Crosses the pipe in place of a plan that has the serial of the one before."""

    moved: list[tuple[int, int, Gains]]  # each with the places of its pass and its sound
    click_levels: Gains

    @classmethod
    def between(cls, old: Plan, new: Plan) -> Self:
        moved = [
            (number, place, gains)
            for number, each in enumerate(new.passes)
            for place, gains in enumerate(each.levels)
            if gains != old.passes[number].levels[place]
        ]
        return cls(moved, new.click_levels)

    def laid_on(self, plan: Plan) -> Plan:
        passes = list(plan.passes)
        for number, place, gains in self.moved:
            old = passes[number].levels
            levels = *old[:place], gains, *old[place + 1 :]
            passes[number] = replace(passes[number], levels=levels)
        return replace(plan, passes=tuple(passes), click_levels=self.click_levels)


class Opened(Struct, frozen=True, tag=True):
    description: str
    channels: int
    latency_ns: int


class Pace(Struct, frozen=True, tag=True):
    pace: float
    problem: str | None = None  # why some of the sound is not getting out
    is_cut_off: bool = False  # from the ports that it should play into


class Peaks(Struct, frozen=True, tag=True):
    by_track: dict[int, float]


class Waiting(Struct, frozen=True, tag=True):
    """The card cannot be opened. The process ends when it is worth trying again."""

    text: str


class Trouble(Struct, frozen=True, tag=True):
    text: str
    is_fatal: bool = False


class Heard(Struct, frozen=True, tag=True):
    """The timecode was `time_ns` when the system's clock read `clock`. None: it stands there."""

    time_ns: int
    fps: str
    clock: int | None


class Steady(Struct, frozen=True, tag=True):
    """Tells the process that reads LTC whether every other frame will do, while they go on."""

    is_steady: bool


Report = Opened | Pace | Peaks | Waiting | Trouble | Heard
