"""Turns the transports' courses into passes and beats. This runs in the daemon."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.audio.messages import Fade, Ltc, Pass, ShowClock
from sequencer.model.timecode import FrameRate
from sequencer.playback.course import Course
from sequencer.playback.playhead import Playhead
from sequencer.show.click import beats_between
from sequencer.show.cues import Cue
from sequencer.show.levels import Levels
from sequencer.sync.mtc import offset_of
from sequencer.timeline.clip import Clip
from sequencer.timeline.sounds import Role

_BEATS_BEHIND_NS = 100_000_000  # a click rings for less
_BEATS_AHEAD_NS = 1_500_000_000
_MOST_ROUNDS = 32
_COMING_BACK_NS = 500_000_000

_SETTLING_NS = 1_000_000_000
_LEAP_NS = 15_000_000


class Leg(NamedTuple):
    """A pass, with what the daemon needs to work out its levels again."""

    clip: Clip
    cue: Cue | None
    played: Pass


class Origin(NamedTuple):
    """What a course is part of."""

    layer: str
    cue: Cue | None
    next_cue: Cue | None  # of the clip that is lined up
    fade_in: Fade | None  # for a course whose position no longer shows how long it has played


def legs_of(
    course: Course,
    origin: Origin,
    levels: Levels,
    clock: ShowClock,
    ltc: tuple[FrameRate, int] | None,
) -> list[Leg]:
    """What the transport will play if it is left alone. `ltc` is the rate and the channel."""
    head, fade, cue = course.playhead, course.fade, origin.cue
    fades = (Fade(clock.time_at(fade[0]), clock.time_at(fade[1]), 1, 0),) if fade else ()
    glide = levels.glide(origin.layer)
    span = (clock.time_at(glide.first), clock.time_at(glide.last)) if glide.last else (0, 0)
    layer_level = None if glide.start == glide.end == 1 else Fade(*span, glide.start, glide.end)
    time, speed = clock.time_at(head.clock_at(course.entered_at)), head.rate / clock.pace
    own, following = list[Leg](), list[Leg]()
    for clip, start, end, repeats, is_next in course.stretches():
        rate = speed * (clip.rate / course.clip.rate)  # a jump may lead into an edit with another
        if is_next:
            time, cue = time + clip.pre_wait_ns, origin.next_cue
        is_same = clip.name == course.clip.name
        muted = course.muted if is_same and not is_next else clip.muted
        silent = _silent(clip, muted, course.soloed if is_same else frozenset())
        code = Ltc(str(ltc[0]), offset_of(clip, ltc[0]), ltc[1]) if ltc else None
        run = f"{origin.layer} {cue.number if cue else ''}"
        sounds = clip.prepared.sounds
        gains = levels.gains(clip, cue)
        place = time, start, end, rate
        played = Pass(*place, sounds, run, gains, silent, code, repeats, fades, layer_level)
        (following if is_next or following else own).append(Leg(clip, cue, played))
        time += round(played.length)
    own = _faded(own, origin.cue, origin.fade_in, _coming_back(course, own[0].played, origin.cue))
    return own + _faded(following, origin.next_cue, None, None)


def fade_in_of(leg: Leg, cue: Cue) -> Fade:
    """As if the cue had played straight from its start to this leg."""
    clip, _, played = leg
    first = played.time - round((played.start - clip.start_ns) / played.rate)
    return Fade(first, first + round(cue.fade_in_ns * clip.rate / played.rate), 0, 1)


def _coming_back(course: Course, played: Pass, cue: Cue | None) -> Fade | None:
    """A section that is queued during the cue's fade-out takes the level up from where it was."""
    clip, asked_at, loop = course.clip, course.asked_at, course.loop
    if asked_at is None or not (cue and cue.fade_out_ns) or (loop and asked_at < loop.end_ns):
        return None
    level = max(clip.end_ns - asked_at, 0) / (cue.fade_out_ns * clip.rate)
    if level >= 1:
        return None
    first = played.time + round((asked_at - played.start) / played.rate)
    return Fade(first, min(first + _COMING_BACK_NS, played.time + round(played.length)), level, 1)


def _faded(
    legs: list[Leg], cue: Cue | None, fade_in: Fade | None, coming_back: Fade | None
) -> list[Leg]:
    """With the cue's own fades, which go by time and so run on through the seams of a loop."""
    if not (legs and cue and (cue.fade_in_ns or cue.fade_out_ns)):
        return legs
    fades = [fade_in or fade_in_of(legs[0], cue)] if cue.fade_in_ns else []
    clip, _, last = legs[-1]
    fade_out = []
    if cue.fade_out_ns and not last.repeats:
        end = last.time + round(last.length)
        fade_out = [Fade(end - round(cue.fade_out_ns * clip.rate / last.rate), end, 1, 0)]
    endings = [[coming_back] if coming_back else fade_out] + [fade_out] * (len(legs) - 1)
    return [
        leg._replace(played=replace(leg.played, fades=(*leg.played.fades, *fades, *ending)))
        for leg, ending in zip(legs, endings, strict=True)
    ]


def beats_of(legs: list[Leg], since: int) -> Iterator[tuple[int, bool]]:
    """Of the built-in click, which gives way to a song's own unless that is muted."""
    first, last = since - _BEATS_BEHIND_NS, since + _BEATS_AHEAD_NS
    for clip, _, each in legs:
        if any(it.role is Role.CLICK and it.track not in each.silent for it in each.sounds):
            continue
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
