"""A song's bars from its click stem. Finding the beats decodes it all, so they are cached."""

import math
from bisect import bisect_left
from collections import Counter
from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from sequencer.compiler import audio_cache
from sequencer.compiler.audio_files import Named, read_audio
from sequencer.compiler.click_beats import Beats, beats_of
from sequencer.compiler.clicks import NoClickError, find_clicks
from sequencer.files.disk import reason_of
from sequencer.model.errors import FormatError
from sequencer.model.position import SECOND
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.timeline.bars import Meters

LONGEST_MINUTES = 30

_SUFFIX = ".beats2"  # count up when the finding changes, or old results would be used
_ENTRY_BYTES = 100_000
_BLOCK = 1 << 16
_HIGHEST_RATE = 48_000
_STRAIGHT_NS = 150_000  # beats this near to one tempo are put on it, or it would seem to waver


class ClickBars(NamedTuple):
    meters: Meters
    tempo: TempoChange  # from the last anchor on
    anchors: tuple[Anchor, ...]  # in nanoseconds


class _Entry(msgspec.Struct):
    beats: Beats | None = None
    refusal: str = ""


def bars_of_click(stem: Named, given: Meters, first_beat_ns: int | None, ppq: int) -> ClickBars:
    """`given` outrank the accents. Raise FormatError if it is no click."""
    _, path, placing = stem
    if read_audio(path).duration_ns > LONGEST_MINUTES * 60 * SECOND:
        raise FormatError(f"beats are not looked for in over {LONGEST_MINUTES} minutes", file=path)
    entry = _cached(path)
    if entry.beats is None:
        raise FormatError(f"it is not a click track: {entry.refusal}", file=path)
    times = [round(each * SECOND) + placing.start_ns for each in entry.beats.seconds]
    first = _first_beat(times, entry.beats.downbeats, first_beat_ns)
    if first > len(times) - 2:
        raise FormatError("it has no clicks after the first beat", file=path)
    downbeats = [each - first for each in entry.beats.downbeats if each >= first]
    times = times[first:]
    if given:
        meters, ticks = given, _ticks_in_meters(given, downbeats, len(times), ppq)
    else:
        meters, ticks = _meters_of(downbeats), [ppq * each for each in range(len(times))]
    anchors = _corners([Anchor(*each) for each in zip(ticks, times, strict=True)])
    before, last = anchors[-2:]
    tempo = round((last.time - before.time) * ppq / (last.tick - before.tick) / 1000)
    return ClickBars(meters, TempoChange(last.tick, tempo), anchors)


def _first_beat(times: list[int], downbeats: list[int], first_beat_ns: int | None) -> int:
    if first_beat_ns is not None:
        near = range(bisect_left(times, 0), len(times))
        return min(near, key=lambda at: abs(times[at] - first_beat_ns), default=len(times))
    return next((at for at in downbeats or range(len(times)) if times[at] >= 0), len(times))


def _meters_of(downbeats: list[int]) -> Meters:
    """Each click is a quarter note. Those before the first accent are a short bar."""
    lengths = [later - earlier for earlier, later in pairwise(sorted({0, *downbeats}))]
    changes = enumerate(zip([0, *lengths], lengths, strict=False), 1)
    return {bar: (length, 4) for bar, (before, length) in changes if length != before}


def _ticks_in_meters(meters: Meters, downbeats: list[int], count: int, ppq: int) -> list[int]:
    """The accents tell what a click is: in 6/8, an eighth if six make a bar, or three if two do."""
    beats, note = meters.get(1, (4, 4))
    lengths = Counter(later - earlier for earlier, later in pairwise(downbeats))
    clicks = lengths.most_common(1)[0][0] if lengths else beats
    if beats % clicks and clicks % beats:
        clicks = beats
    return [4 * ppq * beats * each // (note * clicks) for each in range(count)]


def _corners(beats: list[Anchor]) -> tuple[Anchor, ...]:
    """Only those at which the tempo changes."""
    corners, least, most = [beats[0]], -math.inf, math.inf  # the tempos that fit all since the last
    for before, beat in pairwise(beats):
        if not least <= (beat.time - corners[-1].time) / (beat.tick - corners[-1].tick) <= most:
            corners.append(before)
            least, most = -math.inf, math.inf
        elapsed, ticks = beat.time - corners[-1].time, beat.tick - corners[-1].tick
        least = max(least, (elapsed - _STRAIGHT_NS) / ticks)
        most = min(most, (elapsed + _STRAIGHT_NS) / ticks)
    return (*corners, beats[-1])


def _cached(path: str) -> _Entry:
    def write(entry: Path) -> None:
        entry.write_bytes(msgspec.json.encode(_measured(path)))

    with suppress(OSError, msgspec.DecodeError):  # a full or read-only disk costs only time
        entry = audio_cache.make(bytes(Path(path).absolute()), _SUFFIX, _ENTRY_BYTES, write)
        return msgspec.json.decode(entry.read_bytes(), type=_Entry)
    try:
        return _measured(path)
    except OSError as error:
        raise FormatError(reason_of(error), file=path) from None


def _measured(path: str) -> _Entry:
    from devices.audio.files import AudioFile

    with closing(AudioFile(path)) as file:
        step = 1 << max(math.ceil(math.log2(file.rate / _HIGHEST_RATE)), 0)
        mono = np.zeros(file.frames // step, np.float32)
        for first in range(0, file.frames, _BLOCK):
            block = file.read(first, _BLOCK)
            whole = block[: len(block) // step * step].reshape(-1, step * file.channels)
            shares = np.full(whole.shape[1], 1 / whole.shape[1], np.float32)
            mono[first // step :][: len(whole)] = whole @ shares
        rate = file.rate / step
    try:
        return _Entry(beats_of(find_clicks(mono, rate)))
    except NoClickError as error:
        return _Entry(refusal=str(error))
