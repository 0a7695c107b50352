"""Shares an instrument's notes between two voices, and cuts each into chords and rests.

In tablature every string has its own rhythm. Where two voices are too few, a note is tied
through the chords that start under it, so none changes its length.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import groupby

from sequencer.formats.notation.page import Bar, Chord, Head, Join, TimedValue, Voice
from sequencer.formats.notation.strings import Held
from sequencer.formats.notation.values import spans

_UPPER, _LOWER = 0, 1


def voices_of(notes: list[Held], bars: list[Bar], marked: Iterable[int]) -> list[Voice]:
    """The first voice starts a chord or a rest at each of the `marked` times."""
    notes = sorted(notes, key=lambda held: (held.start, held.key, -held.string))
    _share([list(together) for _, together in groupby(notes, lambda held: held.start)])
    upper = _cut([held for held in notes if held.voice == _UPPER], bars, marked)
    if not (lower_notes := [held for held in notes if held.voice == _LOWER]):
        return [upper]
    lower = _cut(lower_notes, bars, ())
    return [upper, [bar if any(chord.heads for chord in bar) else [] for bar in lower]]


def _share(onsets: list[list[Held]]) -> None:
    busy_until = [0, 0]
    last_key = [0, 0]
    for together, following in zip(onsets, [*onsets[1:], []], strict=False):
        top = together[-1]
        free = [voice for voice in (_UPPER, _LOWER) if busy_until[voice] <= top.start]
        for held in together:
            if len(free) == 1:
                held.voice = free[0]
            elif not free:
                held.voice = int(abs(held.key - last_key[1]) < abs(held.key - last_key[0]))
            elif any(each.end != top.end for each in together):
                held.voice = _UPPER if held.end == top.end else _LOWER
            else:
                held.voice = _voice_of_chord(together, following)
        for held in together:
            busy_until[held.voice] = max(busy_until[held.voice], held.end)
            last_key[held.voice] = held.key


def _voice_of_chord(chord: list[Held], following: list[Held]) -> int:
    """It stays in the voice that slurs into it, and goes under a tune that starts over it."""
    for held in chord:
        if held.source:
            return held.source.voice
    top = chord[-1]
    under_tune = following and following[-1].start < top.end and following[-1].key > top.key
    return _LOWER if under_tune else _UPPER


def _cut(notes: list[Held], bars: list[Bar], marked: Iterable[int]) -> Voice:
    cuts = sorted({*marked, *(tick for held in notes for tick in (*held.notes, held.end))})
    waiting = notes[::-1]
    ringing: list[Held] = []
    voice = []
    for bar in bars:
        inside = cuts[bisect_left(cuts, bar.start) : bisect_right(cuts, bar.end)]
        sounding = {}
        for tick in sorted({bar.start, *inside} - {bar.end}):
            ringing = [held for held in ringing if held.end > tick]
            while waiting and waiting[-1].start == tick:
                ringing.append(waiting.pop())
            sounding[tick] = sorted(ringing, key=lambda held: (held.key, -held.string))
        chords = []
        now: list[Held] = []
        for span in spans(bar, {tick: bool(held) for tick, held in sounding.items()}):
            now = sounding.get(span.start, now)
            chords.append(Chord(span, [_head(held, span) for held in now]))
        voice.append(chords)
    return voice


def _head(held: Held, span: TimedValue) -> Head:
    note = held.notes.get(span.start)
    is_first, is_last = span.start == held.start, span.start + span.length == held.end
    arrival = _join(held.source) if is_first and held.source else None
    return Head(
        held.string,
        held.fret,
        held.key,
        held.notes[held.start].dynamic,
        effects=note.effects if note else frozenset(),
        grace=note.grace if note else None,
        tied_back=not is_first,
        tied_on=not is_last,
        join_back=arrival if arrival and arrival.drawn else None,
        join_on=_join(held) if is_last else None,
    )


def _join(held: Held) -> Join | None:
    if held.technique is None:
        return None
    goal = held.goal or held
    drawn = goal.source is held and goal.voice == held.voice
    return Join(held.technique, goal.fret - held.fret, drawn)
