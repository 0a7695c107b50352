"""Lays a score out: its bars, then each instrument's notes and texts."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from sequencer.formats.notation.bars import jumps, printed_bars
from sequencer.formats.notation.drums import DRUMS
from sequencer.formats.notation.page import Bar, Chord, Clef, Page, Part, Voice
from sequencer.formats.notation.spelling import in_scale, likeliest_key
from sequencer.formats.notation.strings import KEYS, held_notes
from sequencer.formats.notation.voices import voices_of
from sequencer.formats.tally import Tally
from sequencer.model.score import (
    QUARTER,
    SIXTY_FOURTH,
    ChordName,
    Content,
    Credits,
    DrumHit,
    Effect,
    KeySignature,
    Module,
    Note,
    Program,
    Score,
    Swing,
    Tempo,
    Text,
)
from sequencer.model.text import printable

_MOST_PASSES = 99
_SLOWEST_BPM = 4
_DRUM_CHANNEL = 10
_CHANNELS = [channel for channel in range(1, 17) if channel != _DRUM_CHANNEL]
_KEPT_ON_DRUMS = frozenset({Effect.GHOST, Effect.STACCATO, Effect.ROLL, Effect.TREMOLO})
_NO_SIGN = frozenset({Effect.PITCH_SHIFT, Effect.UNKNOWN})
_FINGERINGS = frozenset("TIMRPtimrp1234")
_DRUM_KIT = Module("Drums", (), program=0, pan=7, attenuation=0, drums=True)


class _Placed(NamedTuple):
    tick: int
    string: int
    content: Content


def lay_out(score: Score, tally: Tally, most_passes: int = _MOST_PASSES) -> Page:
    """`most_passes` is how often the format can play one repeat."""
    bars = printed_bars(score, most_passes, tally)
    contents = _by_module(score.modules, bars)
    everything = [placed for each in contents for placed in each]
    tempos = _tempos(score.bpm, everything, tally)
    tally.add("changes of sound left out", sum(isinstance(p.content, Program) for p in everything))
    if score.swing:
        contents[0].insert(0, _Placed(0, 0, Swing(score.swing)))
    modules = [
        module._replace(name=one_line(module.name) or f"Module {index}")
        for index, module in enumerate(score.modules, 1)
    ]
    if hits := list(_drum_hits(everything)):
        modules, contents = [*modules, _DRUM_KIT], [*contents, hits]
    parts = [
        _part(index, module, placed, bars, {} if index else tempos, tally)
        for index, (module, placed) in enumerate(zip(modules, contents, strict=True))
    ]
    notes = Counter(head.key for part in parts if not part.drums for head in part.heads())
    home = likeliest_key(notes)
    if _is_stray_signature({bar.key for bar in bars}, notes):
        tally.add("key signatures that fit few of the notes replaced")
        bars = [bar._replace(key=home) for bar in bars]
    bars = [bar._replace(label=one_line(bar.label)) for bar in bars]
    remarks = [one_line(line) for line in score.remarks.strip().splitlines()]
    return Page(Credits(*map(one_line, score.credits)), bars, parts, home, remarks)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def count_dynamics(page: Page, tally: Tally) -> None:
    """For a format that gives a note no loudness of its own."""
    for part in page.parts:
        levels = Counter(head.dynamic for head in part.heads() if not head.tied_back)
        others = levels.total() - max(levels.values(), default=0)
        tally.add("louder and softer notes written like the rest", others)


def _is_stray_signature(keys: set[KeySignature], notes: Counter[int]) -> bool:
    """Some files of format 2 say seven sharps, of a tune that has one or two."""
    key, *others = keys
    return not others and key.sharps == 7 and 2 * in_scale(notes, key) < notes.total()


def _by_module(modules: list[Module], bars: list[Bar]) -> list[list[_Placed]]:
    lines = [(index, string) for index, m in enumerate(modules) for string in range(len(m.tuning))]
    contents: list[list[_Placed]] = [[] for _ in modules]
    for bar in bars:
        for offset, line, content in bar.measure.items:
            module, string = lines[line]
            contents[module].append(_Placed(bar.start + offset, string, content))
    return contents


def _tempos(opening_bpm: int, placed: list[_Placed], tally: Tally) -> dict[int, int]:
    written = {0: opening_bpm} | {
        tick - tick % SIXTY_FOURTH: each.bpm for tick, _, each in placed if isinstance(each, Tempo)
    }
    tempos = {tick: bpm for tick, bpm in written.items() if bpm >= _SLOWEST_BPM}
    too_slow = len(written) - len(tempos)
    tally.add(f"tempos under {_SLOWEST_BPM} quarter notes a minute left out", too_slow)
    return tempos


def _drum_hits(placed: list[_Placed]) -> Iterator[_Placed]:
    """As notes of a string tuned to 0. A hit has no length, so it lasts to a beat or a hit."""
    hits = [(tick, hit) for tick, _, hit in placed if isinstance(hit, DrumHit)]
    ticks = sorted({tick for tick, _ in hits})
    gaps = {tick: following - tick for tick, following in pairwise(ticks)}
    for tick, hit in hits:
        length = min(gaps.get(tick, QUARTER), QUARTER - tick % QUARTER)
        dynamic = min((15 - hit.level) // 2, 6)
        yield _Placed(tick, 0, Note(hit.key, length, False, dynamic, tied=False))


def _part(
    index: int,
    module: Module,
    placed: list[_Placed],
    bars: list[Bar],
    tempos: dict[int, int],
    tally: Tally,
) -> Part:
    strings = _drums(module, placed, tally) if module.drums else _strings(module, placed, tally)
    ends = jumps(bars)
    held = [
        each
        for string, (open_key, notes) in enumerate(strings)
        for each in held_notes(string, open_key, notes, ends, tally)
    ]
    voices = voices_of(held, bars, tempos)
    _add_marks(voices[0], module, placed, tempos)
    tuning = tuple(min(max(key, KEYS[0]), KEYS[-1]) for key, _ in strings)
    channel = _DRUM_CHANNEL if module.drums else _CHANNELS[index % len(_CHANNELS)]
    return Part(module.name, tuning, module.program, channel, _clef(module), voices)


_String = tuple[int, list[tuple[int, Note]]]  # its open key, and its notes with their times


def _strings(module: Module, placed: list[_Placed], tally: Tally) -> list[_String]:
    strings: list[_String] = [(key, []) for key in module.tuning]
    for tick, string, note in placed:
        if not isinstance(note, Note):
            continue
        for name in sorted(effect.value for effect in note.effects & _NO_SIGN):
            tally.add(f"{name} written as plain notes")
        if note.grace and module.tuning[string] + note.grace.fret not in KEYS:
            tally.add("notes too high or too low to write left out")
            note = note._replace(grace=None)
        if note.grace and note.grace.join is Effect.UNKNOWN:
            tally.add("ornaments written as one grace note")
        strings[string][1].append((tick, note))
    return strings


def _drums(module: Module, placed: list[_Placed], tally: Tally) -> list[_String]:
    drums: dict[int, dict[int, Note]] = defaultdict(dict)
    for tick, string, note in placed:
        if not isinstance(note, Note):
            continue
        key = (module.tuning[string] if module.tuning else 0) + note.fret
        if key not in DRUMS:
            tally.add("drums that General MIDI does not have left out")
            continue
        tally.add("marks on drums left out", bool(note.effects - _KEPT_ON_DRUMS or note.grace))
        plain = note._replace(fret=0, effects=note.effects & _KEPT_ON_DRUMS, grace=None)
        drums[key].setdefault(tick, plain)  # two lines may name one drum
    return [(key, list(drums[key].items())) for key in sorted(drums, reverse=True)]


def _add_marks(voice: Voice, module: Module, placed: list[_Placed], tempos: dict[int, int]) -> None:
    """Each goes on the chord or rest that is under way. Fingerings go below the staff."""
    chords = [chord for bar in voice for chord in bar]

    def chord_at(tick: int) -> Chord:
        return chords[bisect_right(chords, tick, key=lambda chord: chord.span.start) - 1]

    for tick, bpm in tempos.items():
        chord_at(tick).bpm = bpm
    if module.rings:
        chords[0].above.append("Let ring throughout")
    for tick, _, content in placed:
        if isinstance(content, Swing):
            feel = "Swing" if content.amount > 0 else "Snap" if content.amount else "Straight"
            chord_at(tick).above.append(feel)
        elif isinstance(content, ChordName) and (name := one_line(content.name)):
            chord_at(tick).above.append(name)
        elif isinstance(content, Text) and (text := one_line(content.text)):
            chord = chord_at(tick)
            (chord.below if text in _FINGERINGS else chord.above).append(text)


def _clef(module: Module) -> Clef:
    """By the strings: a mandolin's, a bass's, a cello's, and else a guitar's or banjo's."""
    if module.drums:
        return Clef.PERCUSSION
    if min(module.tuning) >= 55:
        return Clef.TREBLE
    if max(module.tuning) < 52:
        return Clef.LOW_BASS
    return Clef.BASS if max(module.tuning) < 59 else Clef.LOW_TREBLE
