"""Turns the transports' courses into passes and beats. This runs in the daemon."""

from collections.abc import Iterator

from sequencer.audio.messages import Fade, Ltc, Pass, ShowClock
from sequencer.model.timecode import FrameRate
from sequencer.playback.course import Course
from sequencer.playback.playhead import Playhead
from sequencer.show.click import beats_between
from sequencer.sync.mtc import offset_of
from sequencer.timeline.clip import Clip

_BEATS_BEHIND_NS = 100_000_000  # a click rings for less
_BEATS_AHEAD_NS = 1_500_000_000
_MOST_ROUNDS = 32

_SETTLING_NS = 1_000_000_000
_LEAP_NS = 15_000_000

Leg = tuple[Clip, Pass]


def legs_of(course: Course, clock: ShowClock, ltc: tuple[FrameRate, int] | None) -> list[Leg]:
    """What the transport will play if it is left alone. `ltc` is the rate and the channel."""
    head, fade = course.playhead, course.fade
    fades = (Fade(clock.time_at(fade[0]), clock.time_at(fade[1]), 1, 0),) if fade else ()
    time, legs = clock.time_at(head.clock_at(course.entered_at)), list[Leg]()
    rate = head.rate / clock.pace
    for clip, start, end, repeats, is_next in course.stretches():
        if is_next:
            rate *= clip.rate / course.clip.rate
            time += clip.pre_wait_ns
        is_same = clip.name == course.clip.name
        muted = course.muted if is_same and not is_next else clip.muted
        silent = _silent(clip, muted, course.soloed if is_same else frozenset())
        code = Ltc(str(ltc[0]), offset_of(clip, ltc[0]), ltc[1]) if ltc else None
        sounds = clip.prepared.sounds
        levels = tuple((sound.gain,) for sound in sounds)
        place = time, start, end, rate
        legs.append((clip, Pass(*place, sounds, "", levels, silent, code, repeats, fades)))
        time += round(legs[-1][1].length)
    return legs


def beats_of(legs: list[Leg], since: int) -> Iterator[tuple[int, bool]]:
    first, last = since - _BEATS_BEHIND_NS, since + _BEATS_AHEAD_NS
    for clip, each in legs:
        skipped = max(int((first - each.time) // each.length), 0) if each.repeats else 0
        for number in range(skipped, skipped + (_MOST_ROUNDS if each.repeats else 1)):
            if (time := each.time + round(number * each.length)) > last:
                break
            start = each.start + max(round((first - time) * each.rate), 0)
            end = min(each.start + round((last - time) * each.rate), each.end)
            for position, accented in beats_between(clip, start, end):
                yield time + round((position - each.start) / each.rate), accented


def _silent(clip: Clip, muted: frozenset[int], soloed: frozenset[int]) -> frozenset[int]:
    tracks = (sound.track for sound in clip.sounds)
    return frozenset(each for each in tracks if each in muted or (soloed and each not in soloed))


class Flywheel:
    """A follower's playhead changes its rate by whole per cents, which would be heard as wow.

    This is a line that stays near it and turns slowly: a critically damped loop.
    """

    def __init__(self) -> None:
        self._line: Playhead | None = None
        self._rate = 1.0

    def stop(self) -> None:
        self._line = None

    def follow(self, head: Playhead, now: int) -> Playhead:
        line, position = self._line, head.position_at(now)
        if line is None or now < head.clock or abs(position - line.position_at(now)) > _LEAP_NS:
            self._rate = head.rate
            self._line = head.at_rate(head.rate, now)
            return self._line
        error, elapsed = position - line.position_at(now), min(now - line.clock, _SETTLING_NS)
        self._rate += error * elapsed / _SETTLING_NS**2
        rate = max(self._rate + 2 * error / _SETTLING_NS, self._rate / 2)
        self._line = line.at_rate(rate, now)._replace(end=head.end)
        return self._line
