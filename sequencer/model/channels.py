"""What the DMX channels of a fixture do, whether a profile says so or the user's own list."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from sequencer.model.dmx import FULL

DIMMER = "dimmer"
PRIMARIES = ("red", "green", "blue")
FILTERS = ("cyan", "magenta", "yellow")  # each takes its primary out of white light
FINE = "-fine"


class ChannelKind(Enum):
    DIMMER = auto()
    MASTER = auto()  # a dimmer over other dimmers or over cells. It is opened, and they dim
    EMITTER = auto()  # light of one colour
    FILTER = auto()
    HUE = auto()
    SATURATION = auto()
    WHEEL = auto()  # of colours, or an LED lamp's list of them
    SHUTTER = auto()
    POSITION = auto()
    SMOOTH = auto()  # any other that can be faded, such as zoom
    SELECTOR = auto()  # any other whose values are choices, such as a gobo wheel
    FINE = auto()  # a lower byte of another channel
    UNKNOWN = auto()


SNAPPING = frozenset({ChannelKind.WHEEL, ChannelKind.SHUTTER, ChannelKind.SELECTOR})
DIMMING = frozenset({ChannelKind.DIMMER, ChannelKind.EMITTER})


class Span(NamedTuple):
    """Some of a channel's values, both ends included."""

    first: int
    last: int

    @property
    def value(self) -> int:
        """One to send for it. The middle is safest, since manuals are often out by one."""
        return (self.first + self.last + 1) // 2 if self.first else 0

    def holds(self, value: int) -> bool:
        return min(self) <= value <= max(self)


WHOLE = Span(0, FULL)


class WheelSlot(NamedTuple):
    values: Span
    colour: bytes  # red, green and blue
    label: str


class Channel(Struct, frozen=True):
    """One slot of a fixture. Values are those of the coarse byte."""

    name: str  # unique in its fixture
    kind: ChannelKind
    role: str = ""  # a plain name such as "red" or "pan", which several channels may answer to
    alias: str = ""  # the profile's name for it
    cell: int = 0  # from 1; 0 if it serves the whole fixture
    fine: tuple[int, ...] = ()  # the offsets of its lower bytes
    home: int = 0  # its value until something sets it
    open: int | None = None  # lets white light through steadily. None: not known
    closed: Span | None = None  # give no light
    ramp: Span = WHOLE  # a dimmer's values from least light to most, which may run downwards
    slots: tuple[WheelSlot, ...] = ()

    @property
    def dark(self) -> int:
        if self.closed:
            return self.closed.value
        return 0 if self.ramp.first < self.ramp.last else self.ramp.first

    def bytes_for(self, level: float) -> bytes:
        """What a dimmer or an emitter is sent for a share of its light, coarse byte first."""
        scale = 1 << 8 * len(self.fine)
        first, last = self.ramp.first * scale, self.ramp.last * scale
        if level <= 0:
            value = self.dark * scale
        elif first < last:
            value = int(first + level * (last + scale - 1 - first) + 0.5)
        else:
            value = int(first - level * (first - last) + 0.5)
        return value.to_bytes(1 + len(self.fine))

    def level_at(self, value: int) -> float:
        """The share of its light that a value gives. Beyond its ramp it is open, or strobes."""
        if value == self.dark or (self.closed and self.closed.holds(value)):
            return 0.0
        if value < self.ramp.first < self.ramp.last and not self.dark:
            return 0.0
        if not self.ramp.holds(value) or self.ramp.first == self.ramp.last:
            return 1.0
        return abs(value - self.ramp.first) / abs(self.ramp.last - self.ramp.first)

    def between(self, start: int, end: int, share: float) -> int:
        """The value whose light is this share of the way from one value's to another's."""
        if share in (0, 1):
            return end if share else start
        return self.bytes_for(self.level_at(start) * (1 - share) + self.level_at(end) * share)[0]


def cells_by_repetition(channels: Sequence[Channel]) -> list[Channel]:
    """Red four times makes four cells, each with its turn of all that comes four times."""
    counts = Counter(each.role for each in channels if each.role)
    count = next((counts[role] for role in (*PRIMARIES, "white") if counts[role]), counts[DIMMER])
    if count < 2:
        return list(channels)
    seen: Counter[str] = Counter()
    placed = []
    for channel in channels:
        seen[channel.role] += 1
        is_of_cell = counts[channel.role] == count
        placed.append(replace(channel, cell=seen[channel.role]) if is_of_cell else channel)
    return placed


def with_masters(channels: Sequence[Channel]) -> list[Channel]:
    """In a fixture with cells, a dimmer that they share cannot take the level of any one."""
    if not any(each.cell for each in channels):
        return list(channels)
    return [
        replace(each, kind=ChannelKind.MASTER, open=each.ramp.last)
        if each.role == DIMMER and each.kind is ChannelKind.DIMMER and not each.cell
        else each
        for each in channels
    ]
