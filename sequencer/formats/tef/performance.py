"""Turns timed notes into sounds: chords are brushed, then each string is played."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from sequencer.formats.tally import Tally
from sequencer.formats.tef.rhythm import TimedItem
from sequencer.formats.tef.sound import PlayedNote
from sequencer.formats.tef.strings import Pluck, String
from sequencer.model.score import QUARTER, DrumHit, Effect, Module, Note, Program

_BRUSH_STEP = QUARTER // 48
_HIT_LENGTH = QUARTER // 4
_PLAYED_ON_DRUMS = frozenset(
    {Effect.BRUSH, Effect.DEAD, Effect.GHOST, Effect.LET_RING, Effect.MUTED, Effect.STACCATO}
)
_PLAYED_ON_STRINGS = _PLAYED_ON_DRUMS | {
    Effect.HAMMER,
    Effect.SLIDE,
    Effect.CHOKE,
    Effect.BEND,
    Effect.BEND_RELEASE,
    Effect.NATURAL_HARMONIC,
    Effect.ARTIFICIAL_HARMONIC,
}


class Performance(NamedTuple):
    pitched: list[PlayedNote]
    drums: list[PlayedNote]


def perform(modules: list[Module], timed: list[TimedItem], tally: Tally) -> Performance:
    performance = Performance([], list(_drum_hits(timed, tally)))
    steps = 0
    for (index, string), plucks in sorted(_plucks(modules, timed, tally).items()):
        module = modules[index]
        sounds = performance.drums if module.drums else performance.pitched
        player = String(index, module, string, tally, steps)
        sounds += player.play(plucks)
        steps = player.bend_steps
    return performance


def _drum_hits(timed: list[TimedItem], tally: Tally) -> Iterator[PlayedNote]:
    for start, _, module, _, hit in timed:
        if not isinstance(hit, DrumHit):
            continue
        if hit.key > 127:
            tally.add("notes outside MIDI's range left out")
        else:
            yield PlayedNote(start, start + _HIT_LENGTH, hit.key, 8 * hit.level + 7, module, None)


def _plucks(
    modules: list[Module], timed: list[TimedItem], tally: Tally
) -> dict[tuple[int, int], list[Pluck]]:
    """The notes of each (module, string), in order."""
    plucks = defaultdict(list)
    programs = [module.program for module in modules]
    chord_of = attrgetter("start", "module")
    for (start, index), together in groupby(sorted(timed, key=chord_of), chord_of):
        chord = []
        for _, end, _, string, content in together:
            if isinstance(content, Program):
                programs[index] = content.number
            elif isinstance(content, Note):
                chord.append((string, end, _playable(content, modules[index], tally)))
        delays = _brush_delays({string: note for string, _, note in chord}) if chord[1:] else {}
        for string, end, note in chord:
            delay = min(delays.get(string, 0), end - start - 1)
            plucks[index, string].append(Pluck(start, end, note, programs[index], delay))
    return plucks


def _playable(note: Note, module: Module, tally: Tally) -> Note:
    if module.drums and note.grace:
        note = note._replace(grace=note.grace._replace(join=None))  # a flam: drums do not slide
    unplayed = note.effects - (_PLAYED_ON_DRUMS if module.drums else _PLAYED_ON_STRINGS)
    if not unplayed:
        return note
    for name in sorted(effect.value for effect in unplayed):
        tally.add(f"{name} played as plain notes")
    return note._replace(effects=note.effects - unplayed)


def _brush_delays(chord: dict[int, Note]) -> dict[int, int]:
    """A brush runs up from the lowest string, unless the top note alone carries it."""
    brushed = [string for string, note in chord.items() if Effect.BRUSH in note.effects]
    if not brushed:
        return {}
    struck = (string for string, note in chord.items() if not note.tied)
    in_turn = sorted(struck, reverse=brushed != [min(chord)])
    return {string: place * _BRUSH_STEP for place, string in enumerate(in_turn)}
