"""The notes of one string, each held through its ties and joined to the next."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import zip_longest

from sequencer.formats.notation.page import Technique
from sequencer.formats.notation.values import writable
from sequencer.formats.tally import Tally
from sequencer.model.score import SIXTY_FOURTH, Effect, Note, sounding_key

KEYS = range(12, 128)  # C0, the lowest that MusicXML has, to the top of MIDI

_GLIDES = {
    Effect.SLIDE: Technique.SLIDE,
    Effect.BEND: Technique.BEND,
    Effect.BEND_RELEASE: Technique.BEND_RELEASE,
}


@dataclass(slots=True, eq=False)
class Held:
    """`notes` has the struck note and those tied to it, by their starts."""

    string: int
    fret: int
    key: int
    start: int
    end: int
    notes: dict[int, Note]
    technique: Technique | None = None  # by which it leads to its goal
    goal: "Held | None" = None
    source: "Held | None" = None
    voice: int = 0

    @property
    def last_effects(self) -> frozenset[Effect]:
        return next(reversed(self.notes.values())).effects


def held_notes(
    string: int, open_key: int, notes: list[tuple[int, Note]], jumps: list[int], tally: Tally
) -> list[Held]:
    held: list[Held] = []
    for tick, note in sorted(notes, key=lambda entry: entry[0]):
        start, last = writable(tick), held[-1] if held else None
        end = writable(tick + note.length)
        end = end if end > start else start + SIXTY_FOURTH
        key = sounding_key(open_key, note)
        if not all(each in KEYS for each in (open_key, open_key + note.fret, key)):
            tally.add("notes too high or too low to write left out")
        elif start >= jumps[-1]:
            tally.add("notes after the last bar left out")
        elif last and start in last.notes:
            tally.add("second notes on one string at one time left out")
        elif not note.tied or (last and key != last.key and last.last_effects & _GLIDES.keys()):
            tally.add("notes moved to the nearest 64th", start != tick)
            held.append(Held(string, note.fret, key, start, end, {start: note}))
        elif last and start < _next_jump(last.start, jumps):
            tally.add("grace notes before a tied note left out", bool(note.grace))
            last.notes[start], last.end = note._replace(grace=None), end
        else:
            tally.add("ties from no note left out")
    for each, following in zip_longest(held, held[1:]):
        _end(each, following, _next_jump(each.start, jumps), tally)
    return held


def _next_jump(tick: int, jumps: list[int]) -> int:
    return jumps[bisect_right(jumps, tick)]


def _end(held: Held, following: Held | None, jump: int, tally: Tally) -> None:
    if following:
        held.end = min(held.end, following.start)
    tally.add("notes cut short at a repeat sign or the last bar line", held.end > jump)
    held.end = min(held.end, jump)
    effects = held.last_effects
    held.technique = next((_GLIDES[each] for each in _GLIDES if each in effects), None)
    if not held.technique and Effect.HAMMER in effects:
        falls = following and following.fret < held.fret
        held.technique = Technique.PULL_OFF if falls else Technique.HAMMER_ON
    if held.technique and following:
        held.goal = following
        if held.end == following.start < jump and not following.notes[following.start].grace:
            following.source = held
