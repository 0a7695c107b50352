"""Finds each click of a click stem, to a sample or two.

1. A click that rises out of silence is "clear". Clear ones that sound alike are one kind: the
   accent, the beat or a subdivision.
2. Wherever something else sounds, such as a spoken cue, each kind is looked for by its waveform.
   Each frequency counts for less as it is louder there, so that a vowel cannot pass for a click.

Nothing here knows of tempo. click_beats.py makes beats of the result.
"""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sequencer.compiler.merge import Column

FEWEST_CLICKS = 8

_CLOSEST_MS = 70  # between two clicks
_LONGEST_MS = 170  # until one has died away; a word lasts longer
_QUIET_MS = 24  # before a clear one, ending _PRE_ECHO_MS before it
_PRE_ECHO_MS = 6  # a lossy codec smears a click this far back
_ATTACK_MS = 8
_SHAPE_MS = 24  # of a click, by which it is known
_RISE = 8  # from the quiet to the attack
_FALL = 4  # from the attack until it has died away
_FAINTEST = 0.04  # beside the loudest
_ONSET = 0.1  # of its peak, where a click is said to begin
# The most that the spectra of one kind differ by. A sample repeats exactly, and its accent may be
# only a little louder; a burst of noise is never quite the same.
_ALIKE = (0.08, 0.2, 0.35)
_MOST_KINDS = 4
_BLOCK_MS = 64
_BLOCKS_AT_ONCE = 256
_TOP_HERTZ = 8_000  # above this, half a sample's shift changes the waveform too much
_LEAST_MATCH = 0.008  # the share of a block that a covered click accounts for


class Click(NamedTuple):
    seconds: float
    kind: int  # the loudest is 0
    match: float  # 1 if it is clear; less, the more it is covered

    @property
    def is_clear(self) -> bool:
        return self.match == 1


class NoClickError(Exception):
    """Its argument says why the sound is no click."""


def find_clicks(samples: Column, rate: float) -> list[Click]:
    """`samples` are mono. Raise NoClickError."""
    a_ms = round(rate / 1000)
    margin = 2 * _BLOCK_MS * a_ms
    samples = np.pad(samples, (margin, margin + -len(samples) % a_ms))
    by_ms = samples.reshape(-1, a_ms)
    levels = np.maximum(by_ms.max(axis=1), -by_ms.min(axis=1))
    if not np.isfinite(levels).all() or levels.max() < 1e-4:
        raise NoClickError("it is silent")
    starts = _clear_starts(samples, levels, a_ms)
    if len(starts) < FEWEST_CLICKS // 2:
        raise NoClickError("hardly any short sound in it rises out of silence")
    shapes = sliding_window_view(samples, _SHAPE_MS * a_ms)[starts - a_ms]
    kinds = _kinds_of(shapes, rate)
    found = [(int(starts[at]), kind, 1.0) for kind, members in enumerate(kinds) for at in members]
    usual = np.array([shapes[members[0]] for members in kinds])
    found += _covered(samples, levels, [start for start, _, _ in found], usual, rate)
    return [Click((start - margin) / rate, kind, match) for start, kind, match in sorted(found)]


def _clear_starts(samples: Column, levels: Column, a_ms: int) -> Column:
    """The first sample of each sound that leaps out of silence, and is soon over."""

    @cache
    def peaks_of(count: int) -> Column:
        return np.pad(sliding_window_view(levels, count).max(axis=1), (0, count - 1))

    def loudest(first: int, count: int) -> Column:
        """For each millisecond: the level of `count`, from `first` after it."""
        return np.roll(peaks_of(count), -first)

    attacks = loudest(0, _ATTACK_MS)
    is_start = levels > 0.3 * attacks
    is_start &= attacks > _RISE * loudest(-_PRE_ECHO_MS - _QUIET_MS, _QUIET_MS)
    is_start &= attacks > np.maximum(0.8 * loudest(0, _CLOSEST_MS), _FAINTEST * levels.max())
    afterwards = [loudest(ms, _QUIET_MS) for ms in range(_CLOSEST_MS, _LONGEST_MS, _QUIET_MS // 2)]
    is_start &= attacks > _FALL * reduce(np.minimum, afterwards)
    starts, last = [], -_CLOSEST_MS
    for ms in np.flatnonzero(is_start).tolist():
        if ms - last >= _CLOSEST_MS:
            first, last = (ms - 2) * a_ms, ms
            is_loud = np.abs(samples[first : (ms + 1) * a_ms]) > _ONSET * attacks[ms]
            starts.append(first + int(is_loud.argmax()))
    return np.array(starts, np.intp)


def _kinds_of(shapes: Column, rate: float) -> list[Column]:
    """The members of each, its most typical first."""
    prints = _prints_of(shapes, rate)
    for alike in _ALIKE:
        kinds = _groups_in(prints, alike)
        if sum(map(len, kinds)) >= 0.8 * len(shapes):
            return sorted(kinds, key=lambda members: -np.abs(shapes[members[0]]).max())
    raise NoClickError("it has many different sounds, where a click repeats two or three")


def _groups_in(prints: Column, alike: float) -> list[Column]:
    """The largest first. Sounds that hardly come again are in none."""
    left, groups = np.arange(len(prints)), list[Column]()
    while len(left) and len(groups) < _MOST_KINDS:
        own = prints[left]
        tried = own[:: len(own) // 200 + 1]
        sizes, tried_sizes = (own**2).sum(axis=1), (tried**2).sum(axis=1)[:, None]
        distances = np.abs(sizes + tried_sizes - 2 * tried @ own.T) / np.maximum(sizes, tried_sizes)
        best = distances[np.maximum(alike**2 - distances, 0).sum(axis=1).argmax()]
        is_member = best < alike**2
        if is_member.sum() < max(2, len(prints) / 25):
            break
        groups.append(left[is_member][best[is_member].argsort(kind="stable")])
        left = left[~is_member]
    return groups


def _prints_of(shapes: Column, rate: float) -> Column:
    """How loud each shape is in bands that are a sixth of an octave apart."""
    powers = np.abs(np.fft.rfft(shapes * _fade_out(shapes.shape[1]))) ** 2
    pitches = 6 * np.log2(np.fft.rfftfreq(shapes.shape[1], 1 / rate) + 200)
    centres = np.arange(pitches[0], pitches[-1] + 1)
    prints: Column = np.sqrt(powers @ np.maximum(1 - np.abs(pitches[:, None] - centres), 0))
    return prints


def _fade_out(length: int) -> Column:
    """Cutting a click short would give it an edge that it does not have."""
    fade: Column = np.sin(np.pi / 2 * np.minimum(np.linspace(2, 0, length), 1)) ** 2
    return fade


def _covered(
    samples: Column, levels: Column, clear: list[int], shapes: Column, rate: float
) -> list[tuple[int, int, float]]:
    """The start, kind and match of what seem to be clicks under other sound."""
    a_ms, step_ms = round(rate / 1000), _BLOCK_MS // 4
    is_open = levels > 0.25 * np.abs(shapes).max(axis=1).min()
    for start in clear:
        is_open[start // a_ms - _QUIET_MS : start // a_ms + _CLOSEST_MS] = False
    steps = np.unique((np.flatnonzero(is_open) - np.array([[0], [_ATTACK_MS]])) // step_ms)
    blocks = sliding_window_view(samples, _BLOCK_MS * a_ms)
    found: list[tuple[int, int, float]] = []
    for at in range(0, len(steps), _BLOCKS_AT_ONCE):
        firsts = (steps[at : at + _BLOCKS_AT_ONCE] - 1) * step_ms * a_ms
        places, kinds, matches = _best_matches(blocks[firsts], shapes, rate)
        found += zip(
            (firsts + places + a_ms).tolist(), kinds.tolist(), matches.tolist(), strict=True
        )
    is_taken, kept = np.zeros(len(levels) + _CLOSEST_MS, bool), []
    for start, kind, match in [
        *((it, 0, 1.0) for it in clear),
        *sorted(found, key=lambda it: -it[2]),
    ]:
        if match >= _LEAST_MATCH and not is_taken[start // a_ms]:
            is_taken[start // a_ms - _CLOSEST_MS : start // a_ms + _CLOSEST_MS] = True
            kept += [(start, kind, match)] if match < 1 else []
    return kept


def _best_matches(blocks: Column, shapes: Column, rate: float) -> tuple[Column, Column, Column]:
    """For each block: where in its second quarter which shape fits best, and how well."""
    size, quarter = blocks.shape[1], blocks.shape[1] // 4
    rising = np.sin(np.pi / 2 * np.minimum(np.arange(size) / quarter, 1)) ** 2
    bins = min(size // 2, int(size * _TOP_HERTZ / rate))
    heard = np.fft.rfft(blocks * rising * rising[::-1])[:, :bins]
    sought = np.fft.rfft(shapes * _fade_out(shapes.shape[1]), size)[:, :bins]
    powers = np.pad(np.abs(heard) ** 2, ((0, 0), (2, 2)), "edge")
    powers = sliding_window_view(powers, 5, axis=1).mean(axis=2)
    weights = 1 / (powers + 1e-6 * powers.max(axis=1, keepdims=True) + 1e-20)
    # Taking the shape out of the block, at its own level, would leave this much less sound.
    fits = np.fft.irfft((heard * weights)[:, None] * sought.conj(), size)[
        ..., quarter : 2 * quarter
    ]
    gains = size * fits - (weights @ (np.abs(sought) ** 2).T)[..., None]
    gains = gains.reshape(len(blocks), -1)
    kinds, places = np.divmod(gains.argmax(axis=1), quarter)
    return places + quarter, kinds, np.minimum(gains.max(axis=1) / bins, 0.99)
