"""Ticks to bars and beats and back."""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from sequencer.model.errors import MeterError, PositionError


class Meter(NamedTuple):
    tick: int
    numerator: int
    denominator: int


class BarBeat(NamedTuple):
    """Bars and beats count from 1; `ticks` is how far into the beat."""

    bar: int
    beat: int
    ticks: int = 0


class MeterFault(NamedTuple):
    """The first entry that the map refused."""

    tick: int
    cause: str

    def __str__(self) -> str:
        return (
            f"{self.cause}, so bars from there on cannot be counted; "
            "`tsq convert --repair-meter` mends it"
        )


class MeterMap:
    """Counts bars as far as the first refused entry, which is kept as `fault`.

    An entry is refused in the middle of a bar, or when its beat is not a whole number of ticks.
    Rounding either would shift every later bar number without anyone noticing.
    """

    def __init__(self, ppq: int, meters: Iterable[Meter] = ()) -> None:
        self.ppq = ppq
        self.meters = [Meter(0, 4, 4)]
        self.fault: MeterFault | None = None
        self._ticks = [0]
        self._bars_before = [0]
        self._beats_before = [0]
        for meter in meters:
            self.fault = self._refusal(meter)
            if self.fault:
                break
            self._add(meter)

    def _refusal(self, meter: Meter) -> MeterFault | None:
        last = self.meters[-1]
        name = f"the meter {meter.numerator}/{meter.denominator} at tick {meter.tick}"
        if (meter.tick - last.tick) % self.bar_length(last):
            bar = self.bar_beat_at(meter.tick).bar
            return MeterFault(meter.tick, f"{name} is in the middle of bar {bar}")
        if self.ppq * 4 % meter.denominator:
            cause = f"{name} has a beat that is not a whole number of ticks at PPQ {self.ppq}"
            return MeterFault(meter.tick, cause)
        if meter.numerator < 1:
            return MeterFault(meter.tick, f"{name} has no beats")
        return None

    def _add(self, meter: Meter) -> None:
        if meter.tick == self._ticks[-1]:
            self.meters[-1] = meter
            return
        self._bars_before.append(self.bar_beat_at(meter.tick).bar - 1)
        self._beats_before.append(self.beats_before(meter.tick))
        self._ticks.append(meter.tick)
        self.meters.append(meter)

    def beat_length(self, meter: Meter) -> int:
        return self.ppq * 4 // meter.denominator

    def bar_length(self, meter: Meter) -> int:
        return self.beat_length(meter) * meter.numerator

    def meter_at(self, tick: int) -> Meter:
        return self.meters[bisect_right(self._ticks, tick) - 1]

    def counts(self, tick: int) -> bool:
        """Whether `tick` has a bar number."""
        return self.fault is None or tick < self.fault.tick

    def bar_beat_at(self, tick: int) -> BarBeat:
        if not self.counts(tick):
            raise MeterError(f"tick {tick} has no bar number: {self.fault}")
        at = bisect_right(self._ticks, tick) - 1
        meter = self.meters[at]
        beats, ticks = divmod(tick - meter.tick, self.beat_length(meter))
        bars, beat = divmod(beats, meter.numerator)
        return BarBeat(self._bars_before[at] + bars + 1, beat + 1, ticks)

    def beats_before(self, tick: int) -> int:
        """Whole ones, each as long as its own meter has it."""
        at = bisect_right(self._ticks, tick) - 1
        meter = self.meters[at]
        return self._beats_before[at] + (tick - meter.tick) // self.beat_length(meter)

    def tick_after(self, beats: Fraction) -> int:
        at = bisect_right(self._beats_before, beats) - 1
        meter = self.meters[at]
        return meter.tick + int((beats - self._beats_before[at]) * self.beat_length(meter))

    def tick_at(self, bar: int, beat: int = 1) -> int:
        if bar < 1 or beat < 1:
            raise PositionError("bars and beats count from 1")
        at = bisect_right(self._bars_before, bar - 1) - 1
        meter = self.meters[at]
        bar_start = meter.tick + (bar - 1 - self._bars_before[at]) * self.bar_length(meter)
        if self.counts(bar_start) and beat > meter.numerator:
            signature = f"{meter.numerator}/{meter.denominator}"
            raise PositionError(f"bar {bar} is in {signature} and has no beat {beat}")
        tick = bar_start + (beat - 1) * self.beat_length(meter)
        if tick and not self.counts(tick):
            raise MeterError(f"bar {bar} cannot be found: {self.fault}")
        return tick
