"""The records that formats 2 and 3 have in common: notes, texts and modules."""

from sequencer.formats.tally import Tally
from sequencer.formats.tef.cursor import number, text_of
from sequencer.formats.tef.limits import MAX_MODULES, MAX_STRINGS, check_limit
from sequencer.model.errors import FormatError
from sequencer.model.score import WHOLE, ChordName, Effect, Grace, Module, Note, Swing, Text

_TIE = 7
_DRUM_MODULE = 98
_ALL_RING = 0x02
_MODULE_FLAGS_NOT_PLAYED = {
    0x01: "modules with double strings played with single ones",
    0x04: "pedal steel modules played without their pedals",
    0x10: "rhythm track modules played as written",
}

# Codes come in threes: a value, the next shorter one dotted, and the value's triplet.
_LENGTHS = (
    {3 * step: WHOLE >> step for step in range(7)}
    | {3 * step + 1: (WHOLE >> step) * 3 // 4 for step in range(6)}
    | {3 * step + 2: (WHOLE >> step) * 2 // 3 for step in range(6)}
    | {3 * step + 19: (WHOLE >> step) * 7 // 8 for step in range(4)}
    | dict.fromkeys((20, 23, 26, 29), WHOLE // 16)
    | dict.fromkeys((21, 24, 27, 30), WHOLE // 64)
    | {31: WHOLE * 3 // 2}
)
_TRIPLET_CODES = range(2, 18, 3)

_MAIN_EFFECTS: dict[int, Effect | None] = {
    0: None,
    1: Effect.HAMMER,
    2: Effect.HAMMER,
    3: Effect.SLIDE,
    4: Effect.CHOKE,
    5: Effect.BRUSH,
    6: Effect.NATURAL_HARMONIC,
    7: Effect.ARTIFICIAL_HARMONIC,
    8: Effect.MUTED,
    9: Effect.TAP,
    10: Effect.VIBRATO,
    11: Effect.TREMOLO,
    12: Effect.BEND,
    13: Effect.BEND_RELEASE,
    14: Effect.ROLL,
    15: Effect.DEAD,
}
_SECOND_EFFECTS: dict[int, Effect | None] = {
    0: None,
    1: Effect.LET_RING,
    2: Effect.SLAP,
    3: Effect.RASGUEADO,
    4: Effect.GHOST,
    5: Effect.TREMOLO_BAR,
    6: Effect.TREMOLO_BAR,
    7: Effect.STACCATO,
    8: Effect.FADE,
    9: Effect.FADE,
    15: None,  # hidden in print
}
_THIRD_EFFECTS: dict[int, Effect | None] = {
    0: None,
    1: Effect.HAMMER,
    2: Effect.HAMMER,
    3: Effect.ROLL,
    4: Effect.CHOKE,
    5: Effect.BRUSH,
    6: Effect.NATURAL_HARMONIC,
    7: Effect.ARTIFICIAL_HARMONIC,
    8: Effect.LET_RING,
    9: Effect.GHOST,
    10: Effect.DEAD,
    11: Effect.VARIATION,
}
_GRACE_JOINS = {0: None, 1: Effect.HAMMER, 2: Effect.SLIDE, 3: Effect.BEND}


def note_of(fret: int, value: int, main: int = 0, more: int = 0, grace: int | None = None) -> Note:
    """`value` holds the duration and the dynamic, `more` the second and third effects."""
    code, dynamic = value & 0x1F, value >> 5
    effects = (
        _MAIN_EFFECTS[main & 0x0F],
        _SECOND_EFFECTS.get(more & 0x0F, Effect.UNKNOWN),
        _THIRD_EFFECTS.get(more >> 4, Effect.UNKNOWN),
    )
    return Note(
        fret,
        _LENGTHS[code],
        triplet=code in _TRIPLET_CODES,
        dynamic=0 if dynamic == _TIE else dynamic,
        tied=dynamic == _TIE,
        effects=frozenset(filter(None, effects)),
        grace=None if grace is None else _grace_of(grace),
    )


def _grace_of(byte: int) -> Grace:
    return Grace(byte & 0x1F, _GRACE_JOINS.get(byte >> 5, Effect.UNKNOWN))


def swing_of(byte: int) -> Swing:
    return Swing((byte & 0x0F) - 8)


def text_at(index: int, texts: list[str], tally: Tally) -> Text | None:
    if index >= len(texts):
        tally.add("references to a missing text left out")
        return None
    return Text(texts[index]) if texts[index] else None


def chord_at(index: int, diagrams: list[bytes]) -> ChordName | None:
    return ChordName(text_of(diagrams[index][14:30])) if index < len(diagrams) else None


def modules_of(records: list[bytes], tally: Tally, may_be_packed: bool) -> list[Module]:
    if not records:
        raise FormatError("the tablature has no modules")
    modules = []
    for record in records:
        module, split = _module_of(record, tally), number(record[4:6])
        packed = may_be_packed and 0 < split < len(module.tuning)
        modules += _unpacked(module, record, split) if packed else [module]
        check_limit(len(modules), MAX_MODULES, "modules")
    return modules


def _module_of(record: bytes, tally: Tally) -> Module:
    strings = number(record[:2])
    if not 0 < strings <= MAX_STRINGS:
        raise FormatError(f"a module has {strings} strings; TablEdit allows 1 to {MAX_STRINGS}")
    for flag, what in _MODULE_FLAGS_NOT_PLAYED.items():
        tally.add(what, bool(record[19] & flag))
    tally.add("modules played without their sound bank", bool(record[9]))
    drums = record[6] == _DRUM_MODULE
    return Module(
        name=text_of(record[32:]),
        tuning=tuple((84 if drums else 96) - byte for byte in record[20 : 20 + strings]),
        program=record[8] & 0x7F,
        pan=record[17] & 0x0F,
        attenuation=record[18] & 0x0F,
        drums=drums,
        rings=bool(record[19] & _ALL_RING),
    )


def _unpacked(both: Module, record: bytes, split: int) -> list[Module]:
    """Early files keep two instruments in one record."""
    second = both._replace(
        name="",
        tuning=both.tuning[split:],
        program=record[10] & 0x7F,
        pan=record[17] >> 4,
        attenuation=record[18] >> 4,
    )
    return [both._replace(tuning=both.tuning[:split]), second]
