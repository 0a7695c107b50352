"""Keeps the card's ring filled with what the latest plan says. It has no clock and never waits.

The ring is filled far ahead, so that a slow disk or a busy machine is not heard. A new plan is
mixed over what the card has not yet taken, so that a command is heard at once all the same.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol

from devices.audio.files import Samples
from sequencer.audio.card_clock import CardClock
from sequencer.audio.messages import Ltc, Pass, Plan
from sequencer.audio.mix import Mix, Take, rising
from sequencer.audio.sources import CHUNK, Beep, Source, open_file
from sequencer.model.position import SECOND
from sequencer.timeline.sounds import Sound

AHEAD_SECONDS = 0.5
REACTION_NS = 20_000_000  # for a plan to get here and be mixed, its ramp included

_BLOCK = 2048
_REFILL_SECONDS = 0.08
_USUAL_RATE = 1e-7  # what rounding leaves of a rate of 1


class Ring(Protocol):
    """Frames count from the first that the card took."""

    rate: int
    channels: int
    written: int

    @property
    def taken(self) -> int: ...

    def read(self, first: int, count: int) -> Samples: ...

    def write(self, first: int, samples: Samples) -> None: ...


class Player:
    def __init__(self, ring: Ring, clock: CardClock, complain: Callable[[str], None]) -> None:
        self._ring, self._clock, self._complain = ring, clock, complain
        self._mix = Mix(ring.channels, ring.rate)
        self._beeps = [Beep(ring.rate, accented=each) for each in (False, True)]
        self._sources: dict[object, Source] = {}
        self._unprepared: list[tuple[Sound, int]] = []
        self._ready: tuple[tuple[Sound, int], ...] = ()
        self._plan: Plan | None = None
        self._coming: deque[Plan] = deque()
        self._origin: int | None = None
        self._mixed = 0  # up to this frame the ring holds what the plan says

    def take_up(self, plan: Plan) -> None:
        if plan.ready != self._ready:
            self._ready, self._unprepared = plan.ready, list(plan.ready)
        self._coming.append(plan)

    def fill(self) -> None:
        ring, ramp, horizon = self._ring, self._mix.ramp, self._horizon
        while self._coming and (self._plan is None or self._clock.origin is None):
            self._plan = self._coming.popleft()
        if self._origin != self._clock.origin:
            self._origin = self._clock.origin
            self._replan(0)
        if self._mixed < horizon - _REFILL_SECONDS * ring.rate or self._is_due(horizon):
            self._replan(self._mixed + ramp)
            while self._is_due(horizon):
                self._plan = self._coming.popleft()
                self._replan(round(self._frame_at(self._plan.since)))
            self._mix.forget_before(min(self._mixed, ring.taken))
            while (first := self._mixed) < horizon:
                self._put(first, self._mix.render(first, min(_BLOCK, horizon - first)))
            self._close_unused()

    def prepare(self, *, everything: bool = False) -> None:
        """Read the start of a file that may be wanted next; one at a time, to stay alert."""
        while self._unprepared:
            sound, position = self._unprepared.pop()
            first = (position - sound.start_ns) * self._ring.rate // SECOND
            self._file(sound).read(first - self._mix.ramp, 2 * CHUNK)
            if not everything:
                return

    @property
    def _horizon(self) -> int:
        return self._ring.taken + round(AHEAD_SECONDS * self._ring.rate)

    def _is_due(self, horizon: int) -> bool:
        """A plan waits if slow equipment makes the card's delay longer than the ring."""
        if not self._coming:
            return False
        return self._clock.frame_at(self._coming[0].since + self._coming[0].delay_ns) < horizon

    def _replan(self, frame: int) -> None:
        ramp = self._mix.ramp
        frame = max(frame, self._ring.taken + ramp)
        self._mixed = min(self._mixed, frame - ramp)
        takes = () if self._origin is None else self._takes(frame, self._horizon + 2 * ramp)
        self._mix.replace_from(frame, list(takes))

    def _put(self, first: int, samples: Samples) -> None:
        ring, self._mixed = self._ring, first + len(samples)
        if (missed := ring.taken - first) > 0:  # the card got there first, and plays the old mix
            first, samples = first + missed, samples[missed:]
            count = max(min(self._mix.ramp, len(samples), ring.written - first), 0)
            old = ring.read(first, count)
            samples[:count] = old + (samples[:count] - old) * rising(self._mix.ramp)[:count, None]
        ring.write(first, samples)

    def _frame_at(self, time: float) -> float:
        assert self._plan
        return self._clock.frame_at(time + self._plan.delay_ns)

    def _takes(self, first: int, last: int) -> Iterator[Take]:
        assert self._plan
        for each in self._plan.passes:
            start, length = self._frame_at(each.time), each.length * self._ring.rate / SECOND
            rounds = range(1)
            if each.repeats:
                passed = max(math.floor((first - start) / length) - 1, 0)
                rounds = range(passed, math.ceil((last - start) / length))
            for number in rounds:
                begins, ends = start + number * length, start + (number + 1) * length
                if begins < last and ends > first:
                    yield from self._takes_of(each, begins, ends)
        wires = self._wired(tuple((0, each - 1) for each in self._plan.click_channels), 1)
        for time, accented in self._plan.beats:
            beep, frame = self._beeps[accented], round(self._frame_at(time))
            yield Take(beep, wires, 1.0, frame, frame + beep.length, 0)

    def _takes_of(self, played: Pass, begins: float, ends: float) -> Iterator[Take]:
        rate = 1 if abs(played.rate - 1) < _USUAL_RATE else played.rate
        first, last = round(begins), round(ends)

        def sample(position_ns: int) -> float:
            exact = position_ns * self._ring.rate / SECOND + (first - begins) * rate
            return round(exact) if rate == 1 else exact

        fade = played.fade and (self._frame_at(played.fade[0]), self._frame_at(played.fade[1]))
        for sound in played.sounds:
            source, at = self._file(sound), sample(played.start - sound.start_ns)
            wires = self._wired(sound.wires, source.channels)
            yield Take(source, wires, sound.gain, first, last, at, rate, fade)
        if (ltc := played.ltc) and (channel := self._reserved) in range(self._ring.channels):
            at = sample(played.start + ltc.offset_ns)
            yield Take(self._timecode(ltc), ((0, channel),), 1.0, first, last, at, rate)

    @property
    def _reserved(self) -> int:
        channel = self._plan.reserved if self._plan else None
        return -1 if channel is None else (channel or self._ring.channels) - 1

    def _wired(self, wires: tuple[tuple[int, int], ...], count: int) -> tuple[tuple[int, int], ...]:
        channels, reserved = self._ring.channels, self._reserved
        return tuple((at, to) for at, to in wires if at < count and reserved != to < channels)

    def _file(self, sound: Sound) -> Source:
        key = sound.path, sound.version
        if key not in self._sources:
            self._sources[key] = open_file(
                sound.path, self._ring.rate, lambda error: self._complain(f"{sound.name}: {error}")
            )
        return self._sources[key]

    def _timecode(self, ltc: Ltc) -> Source:
        from sequencer.audio.ltc import LtcSource

        if ltc.fps not in self._sources:
            self._sources[ltc.fps] = LtcSource(ltc.fps, self._ring.rate)
        return self._sources[ltc.fps]

    def _close_unused(self) -> None:
        if plan := self._plan:
            sounds = [sound for each in plan.passes for sound in each.sounds]
            wanted = {(each.path, each.version) for each in (*sounds, *dict(self._ready))}
            playing = {take.source for take in self._mix.takes}
            for key in self._sources.keys() - wanted:
                if self._sources[key] not in playing:
                    self._sources.pop(key).close()
