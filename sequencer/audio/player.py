"""Tells the mixer what the latest plan says. It has no clock and never waits.

Files are decoded far ahead, so that a slow disk or a busy machine is not heard. They are mixed
only as the card takes them, so that a command is heard at once all the same.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from devices.audio.voices import CHUNK, NEVER, Mixer, Ramp, VoiceList, gain_at
from sequencer.audio.card_clock import CardClock
from sequencer.audio.matrix import Matrix, Outputs, StemMatrix
from sequencer.audio.messages import TONE_NS, Fade, Pass, Plan
from sequencer.audio.mix import Mix, Take
from sequencer.audio.sources import Beep, LtcSource, Source, Stems, Tone
from sequencer.model.position import SECOND
from sequencer.timeline.sounds import Sound

REACTION_NS = 20_000_000  # for a plan to get here and be mixed, its ramp included
DROPPED_OUT = "the sound dropped out: the disk or the processor was too slow"

_AHEAD_SECONDS = 1.4
_REFILL_SECONDS = 0.75  # are decoded in one turn, which costs less than several short ones
_SAFE_SECONDS = 0.5  # with less than this decoded, each chunk is handed over as it is made
_URGENT_SECONDS = 0.05  # a new plan is not played until this much of it has been decoded
_READY_CHUNKS = 3
_RETRY_SECONDS = 1
_USUAL_RATE = 1e-7  # what rounding leaves of a rate of 1
_ONE_CHANNEL = np.ones(1, np.float32)


class Player:
    def __init__(
        self, mixer: Mixer, channels: int, clock: CardClock, complain: Callable[[str], None]
    ) -> None:
        self._mixer, self._clock, self._complain = mixer, clock, complain
        self._mix = Mix(mixer.rate)
        self._outputs = Outputs(mixer.channels, channels, -1, ())
        self._plan: Plan | None = None  # the one in force; levels are those of the latest
        self._coming: deque[Plan] = deque()
        self._serial = 0  # of the latest
        self._has_new_plan = False  # since the last `fill`
        # Each matrix of the latest plan, with the number of its pass and the places of its sounds.
        self._faders: list[tuple[StemMatrix, int, list[int]]] = []
        self._origin: int | None = None
        self._stems: dict[tuple[Sound, ...], list[tuple[Stems, list[int]]]] = {}
        self._matrices: dict[tuple[object, object], StemMatrix] = {}
        self._beeps = [Beep(mixer.rate, accented=each) for each in (False, True)]
        self._tone = Tone(mixer.rate)
        self._wires: dict[tuple[int, ...], Matrix] = {}
        self._timecodes: dict[str, Source] = {}
        self._ready: list[tuple[Stems, range]] = []
        self._limited_with: tuple[int, ...] = ()
        self._horizon = 0  # takes are planned up to this frame
        self._until = NEVER  # the mixer has what it needs up to this one
        self._changed_from = NEVER  # and is out of date from this one
        self._retried_at = self._tidied_for = 0

    @property
    def is_idle(self) -> bool:
        plan = self._plan
        has_sound = plan and (plan.passes or plan.beats or plan.tone)
        return not (self._coming or self._mix.takes or has_sound)

    @property
    def problem(self) -> str | None:
        every = (stems for groups in self._stems.values() for stems, _ in groups)
        return next(filter(None, (each.problem for each in every)), None)

    def take_up(self, plan: Plan) -> None:
        """Its levels count at once, and the rest from its own instant."""
        if not plan.serial or plan.serial != self._serial:
            self._serial, self._has_new_plan = plan.serial, True
            self._coming.append(plan)
            self._set_outputs(plan)
            self._faders = [
                (self._matrix_of(stems, each), number, places)
                for number, each in enumerate(plan.passes)
                for stems, places in self._stems_of(each.sounds)
            ]
            self._ready = [
                (stems, _chunks_from(position * stems.rate / SECOND - 2 * self._mix.ramp))
                for sounds, position in plan.ready
                for stems, _ in self._stems_of(sounds)
            ]
        self._set_levels(plan)

    def fill(self, is_interrupted: Callable[[], bool] = lambda: False) -> bool:
        """Follow the plans, and decode what they need. Return False if that was interrupted."""
        mix, taken, rate = self._mix, self._mixer.taken, self._mixer.rate
        if taken > self._until and mix.takes:
            self._complain(DROPPED_OUT)
        self._follow_plans(taken)
        safe = taken + _SAFE_SECONDS * rate
        while missing := mix.first_missing(taken, self._horizon):
            frame, source, numbers = missing
            is_urgent = frame < taken + _URGENT_SECONDS * rate
            is_short = self._until < min(frame, safe)
            if not is_urgent and (self._changed_from < NEVER or is_short):
                self._hand_over(taken, frame)
            numbers = numbers[:1] if frame < safe else numbers
            if not source.make(numbers, (lambda: False) if is_urgent else is_interrupted):
                return False
        until = NEVER if self.is_idle else self._horizon
        if self._changed_from < NEVER or until != self._until:
            self._hand_over(taken, until)
        if self._tidied_for != self._horizon:
            self._tidied_for = self._horizon
            self._drop_unused(taken)
        for stems, numbers in self._ready:
            for number in numbers:
                alone = range(number, number + 1)
                if number not in stems.chunks and not stems.make(alone, is_interrupted):
                    return False
        return True

    def follow_faders(self) -> bool:
        """In place of another `fill`, once one has ended. Return False if more has changed."""
        if self._has_new_plan:
            return False
        if self._changed_from < NEVER:
            self._mixer.set_gains(self._mix.gains())
            self._changed_from = NEVER
        return True

    def peaks(self, run: str) -> dict[int, float]:
        """Of each of that run's tracks, about now, after its fader."""
        peaks, frame = {}, self._mixer.taken
        for take in self._mix.takes:
            stems, matrix = take.source, self._matrices.get((take.source, run))
            chunk = stems.chunks.get(int(take.sample_at(frame) // CHUNK))
            is_wanted = take.matrix is matrix and take.first <= frame < take.last
            if is_wanted and matrix and isinstance(stems, Stems) and chunk is not None:
                gain = gain_at(take.fades + matrix.ramps, frame)
                highest = np.abs(chunk).max(axis=1) * take.heard * gain
                for sound, rows, levels in zip(
                    stems.sounds, stems.rows, matrix.levels, strict=True
                ):
                    peaks[sound.track] = float(highest[rows].max() * levels[0])
        return peaks

    def _set_outputs(self, plan: Plan) -> None:
        reserved = -1 if plan.reserved is None else (plan.reserved or self._outputs.usable) - 1
        mixes = tuple(tuple(channel - 1 for channel in each) for each in plan.mixes)
        outputs = self._outputs = self._outputs._replace(
            reserved=reserved, mixes=mixes, click_channels=plan.click_channels
        )
        limited_with = outputs.limiter_groups() if plan.limiter else ()
        if limited_with != self._limited_with:
            self._limited_with, self._changed_from = limited_with, 0

    def _set_levels(self, plan: Plan) -> None:
        has_moved = False
        for matrix, number, places in self._faders:
            each, is_playing = plan.passes[number], bool(matrix.levels)
            is_new = matrix.set_levels([each.levels[place] for place in places])
            has_moved |= is_playing and (is_new or matrix.layer_level != each.layer_level)
            matrix.layer_level = each.layer_level
        if plan.beats:
            has_moved |= self._click_matrix(plan).set_levels([plan.click_levels])
        if has_moved:
            self._changed_from = 0

    def _follow_plans(self, taken: int) -> None:
        ramp, rate, self._has_new_plan = self._mix.ramp, self._mixer.rate, False
        while self._coming and (self._plan is None or self._clock.origin is None):
            self._plan = self._coming.popleft()
        planned, horizon = self._horizon, taken + round(_AHEAD_SECONDS * rate)
        if planned < horizon - _REFILL_SECONDS * rate:
            self._horizon = horizon
            self._replan(planned + ramp, taken)
        if self._origin != self._clock.origin:
            self._origin = self._clock.origin
            self._replan(0, taken)
        # A plan waits if slow equipment makes the card's delay longer than the horizon.
        while self._coming:
            plan = self._coming[0]
            frame = round(self._clock.frame_at(plan.since + plan.delay_ns))
            if frame > self._horizon + ramp:
                break
            self._plan = self._coming.popleft()
            self._replan(frame, taken)
        self._mix.forget_before(taken)

    def _replan(self, frame: int, taken: int) -> None:
        ramp, had_takes = self._mix.ramp, bool(self._mix.takes)
        frame = max(frame, taken + ramp)
        takes = [] if self._origin is None else list(self._takes(frame, self._horizon + 2 * ramp))
        self._mix.replace_from(frame, takes)
        if had_takes or takes:
            self._changed_from = min(self._changed_from, frame - ramp)

    def _hand_over(self, taken: int, until: int) -> None:
        same_until = min(self._changed_from, self._until - self._mix.ramp)
        for matrix in self._matrices.values():
            matrix.ramps = (self._ramp_of(matrix.layer_level),) if matrix.layer_level else ()
        voices = self._mix.voices(taken, until)
        self._mixer.play(VoiceList(voices, same_until, until, self._limited_with))
        self._changed_from, self._until = NEVER, until

    def _frame_at(self, time: float) -> float:
        assert self._plan
        return self._clock.frame_at(time + self._plan.delay_ns)

    def _ramp_of(self, fade: Fade) -> Ramp:
        first, last = self._frame_at(fade.first), self._frame_at(fade.last)
        return Ramp(first, max(last, first + 1), fade.start, fade.end)

    def _takes(self, first: int, last: int) -> Iterator[Take]:
        assert self._plan
        for each in self._plan.passes:
            start, length = self._frame_at(each.time), each.length * self._mixer.rate / SECOND
            rounds = range(1)
            if each.repeats:
                passed = max(math.floor((first - start) / length) - 1, 0)
                rounds = range(passed, math.ceil((last - start) / length))
            for number in rounds:
                begins, ends = start + number * length, start + (number + 1) * length
                if begins < last and ends > first:
                    yield from self._takes_of(each, begins, ends)
        for time, accented in self._plan.beats:
            beep, frame = self._beeps[accented], round(self._frame_at(time))
            if frame < last:
                matrix = self._click_matrix(self._plan)
                yield Take(beep, matrix, _ONE_CHANNEL, frame, frame + beep.length, 0)
        if self._plan.tone:
            time, channels = self._plan.tone
            span = round(self._frame_at(time)), round(self._frame_at(time + TONE_NS))
            yield Take(self._tone, self._wires_to(channels), _ONE_CHANNEL, *span, 0)

    def _takes_of(self, played: Pass, begins: float, ends: float) -> Iterator[Take]:
        first, last = round(begins), round(ends)

        def place(source: Source, position_ns: int) -> tuple[int, int, float, float]:
            step = played.rate * source.rate / self._mixer.rate
            step = 1 if abs(step - 1) < _USUAL_RATE else step
            exact = position_ns * source.rate / SECOND + (first - begins) * step
            return first, last, round(exact) if step == 1 else exact, step

        fades = tuple(map(self._ramp_of, played.fades))
        for stems, _ in self._stems_of(played.sounds):
            heard = np.ones(stems.channels, np.float32)
            for sound, rows in zip(stems.sounds, stems.rows, strict=True):
                if sound.track in played.silent:
                    heard[rows] = 0
            matrix = self._matrix_of(stems, played)
            yield Take(stems, matrix, heard, *place(stems, played.start), fades)
        if played.ltc and 0 <= self._outputs.reserved < self._outputs.usable:
            source = self._timecode(played.ltc.fps)
            at = place(source, played.start + played.ltc.offset_ns)
            yield Take(source, self._wires_to((self._outputs.reserved + 1,)), _ONE_CHANNEL, *at)

    def _stems_of(self, sounds: tuple[Sound, ...]) -> list[tuple[Stems, list[int]]]:
        """A source for each rate, with the places of its files among `sounds`."""
        if (groups := self._stems.get(sounds)) is None:
            by_rate: dict[float, list[int]] = {}
            for place, sound in enumerate(sounds):
                by_rate.setdefault(sound.samples_a_second, []).append(place)
            groups = self._stems[sounds] = [
                (self._source_of([sounds[each] for each in places]), places)
                for places in by_rate.values()
            ]
        return groups

    def _source_of(self, sounds: list[Sound]) -> Stems:
        """One that is open already, so that the click goes on while stems in a new key join it."""
        known = (stems for groups in self._stems.values() for stems, _ in groups)
        same = next((each for each in known if each.sounds == sounds), None)
        return same or Stems(sounds, self._complain)

    def _matrix_of(self, stems: Stems, played: Pass) -> StemMatrix:
        matrix = self._matrices.get((stems, played.run))
        if matrix is None or matrix.outputs != self._outputs:
            clicks = self._outputs.click_channels
            ways = [(sound.channels, sound.wires_beside(clicks)) for sound in stems.sounds]
            matrix = self._matrices[stems, played.run] = StemMatrix(ways, self._outputs)
        return matrix

    def _click_matrix(self, plan: Plan) -> StemMatrix:
        matrix = self._matrices.get((None, plan.click_channels))
        if matrix is None or matrix.outputs != self._outputs:
            wires = tuple((0, channel - 1, 1.0) for channel in plan.click_channels)
            matrix = StemMatrix([(1, wires)], self._outputs)
            self._matrices[None, plan.click_channels] = matrix
        return matrix

    def _wires_to(self, channels: tuple[int, ...]) -> Matrix:
        """From a source of one channel. The card's count from 1."""
        if channels not in self._wires:
            gains = np.zeros((self._outputs.opened, 1), np.float32)
            gains[[each - 1 for each in channels if each <= self._outputs.usable]] = 1
            self._wires[channels] = Matrix(gains)
        return self._wires[channels]

    def _timecode(self, fps: str) -> Source:
        if fps not in self._timecodes:
            self._timecodes[fps] = LtcSource(fps, self._mixer.rate)
        return self._timecodes[fps]

    def _drop_unused(self, taken: int) -> None:
        is_retry = taken - self._retried_at > _RETRY_SECONDS * self._mixer.rate
        self._retried_at = taken if is_retry else self._retried_at
        wanted: dict[Source, set[int]] = {}
        for stems, numbers in self._ready:
            retried = stems.incomplete if is_retry else set()
            wanted.setdefault(stems, set()).update(set(numbers) - retried)
        for take, numbers in self._mix.needs(taken, self._horizon):
            wanted.setdefault(take.source, set()).update(numbers)
        plans = filter(None, (self._plan, *self._coming))
        passes = [each for plan in plans for each in plan.passes]
        used = {(stems, each.run) for each in passes for stems, _ in self._stems_of(each.sounds)}
        for stems, _ in used:
            wanted.setdefault(stems, set())
        for source, kept in wanted.items():
            source.keep_only(kept)
        # Two sets of sounds may share a source, so one that is wanted does not keep the others.
        for sounds, groups in list(self._stems.items()):
            if unwanted := [stems for stems, _ in groups if stems not in wanted]:
                del self._stems[sounds]
                for stems in unwanted:
                    stems.close()
        self._matrices = {
            key: matrix for key, matrix in self._matrices.items() if key[0] is None or key in used
        }


def _chunks_from(sample: float) -> range:
    """The one before the start of a file is only silence, and does not count."""
    first = int(sample // CHUNK)
    return range(first, max(first, 0) + _READY_CHUNKS)
