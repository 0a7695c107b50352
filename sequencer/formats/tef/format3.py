"""Format 3: a header of pointers to tables, and events on one axis of 64th notes."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from sequencer.formats.tally import Tally
from sequencer.formats.tef.cursor import Cursor, number, text_of
from sequencer.formats.tef.limits import MAX_ITEMS, check_limit
from sequencer.formats.tef.records import chord_at, modules_of, note_of, swing_of, text_at
from sequencer.formats.tef.variant import DENOMINATORS, Variant
from sequencer.model.errors import FormatError
from sequencer.model.score import (
    SIXTY_FOURTH,
    ChordName,
    Content,
    Credits,
    DrumHit,
    Effect,
    Item,
    KeySignature,
    Measure,
    Note,
    Passage,
    Program,
    Score,
    Tempo,
)

_HEADER_BYTES = 256
_PASSWORD = slice(16, 24)
_END_OF_EVENTS = b"\xff\xff\xff\xff"

# Where the header keeps its pointers.
_EVENTS, _LYRICS, _TEXTS, _MEASURES, _MODULES, _READING_LIST = 60, 80, 84, 92, 96, 128
_REMARKS, _CHORDS = 76, 88
_CREDITS = (64, 68, 72, 140)

# Rests, repeat signs and drawing.
_SILENT_EVENTS = frozenset(b"\x33\xb7\x36\x3d\x3e\x75\xb6\xbd\xbe\xf5")
_EVENTS_NOT_PLAYED = {0x37: "accents", 0x38: "crescendos", 0x7D: "grace note details"}


def parse(data: bytes, tally: Tally) -> Score:
    header = Cursor(data).take(_HEADER_BYTES, "header")
    if any(header[_PASSWORD]):
        cause = "the tablature is protected by a password; save it from TablEdit without one"
        raise FormatError(cause, _PASSWORD.start)
    score = Score(
        Variant.THREE.value,
        Credits(*(_string(data, pointer, "title and credits") for pointer in _CREDITS)),
        bpm=number(header[6:8]),
        swing=number(header[12:14], signed=True),
        modules=modules_of(_table(data, _MODULES, 32, "modules"), tally, may_be_packed=False),
        measures=_measures(data, tally),
        reading_list=[
            Passage(number(entry[:2]), number(entry[2:4]), text_of(entry[4:]))
            for entry in _table(data, _READING_LIST, 4, "reading list")
        ],
        reverb=min(number(header[10:12]), 127),
        chorus=min(number(header[8:10]), 127),
        remarks=_remarks(data),
    )
    _place_events(data, score, tally)
    tally.add("sets of lyrics left out", bool(_string(data, _LYRICS, "lyrics")))
    return score


def _follow(data: bytes, pointer: int) -> Cursor | None:
    target = number(data[pointer : pointer + 4])
    if 0 < target < _HEADER_BYTES:
        raise FormatError("the file is damaged: a pointer leads back into its header", pointer)
    return Cursor(data, target) if target else None


def _string(data: bytes, pointer: int, part: str) -> str:
    cursor = _follow(data, pointer)
    return cursor.string(part) if cursor else ""


def _table(data: bytes, pointer: int, least_size: int, part: str) -> list[bytes]:
    if not (cursor := _follow(data, pointer)):
        return []
    size, count = cursor.word(part), cursor.word(part)
    if not count:
        return []
    if size < least_size:
        raise FormatError(f"the file is damaged: its {part} has {size}-byte entries", cursor.at - 4)
    return cursor.records(count, size, part)


def _measures(data: bytes, tally: Tally) -> list[Measure]:
    cursor = _follow(data, _MEASURES)
    if not cursor or not (count := number(cursor.take(8, "measures")[2:4])):
        raise FormatError("the tablature has no measures", _MEASURES)
    measures = []
    for bar, record in enumerate(cursor.records(count, 8, "measures"), 1):
        flags, denominator, numerator = record[0], record[4], record[5]
        if not numerator or denominator not in (*DENOMINATORS, 64):
            raise FormatError(f"measure {bar} has the impossible meter {numerator}/{denominator}")
        tally.add("ad lib measures played in time", bool(flags & 0x10))
        key = KeySignature(number(record[2:3], signed=True), minor=bool(flags & 0x20))
        measures.append(Measure(numerator, denominator, key, pickup=bool(flags & 0x08)))
    return measures


def _texts(data: bytes) -> list[str]:
    cursor = _follow(data, _TEXTS)
    return [cursor.string("texts") for _ in range(cursor.word("texts"))] if cursor else []


def _remarks(data: bytes) -> str:
    try:
        return _string(data, _REMARKS, "notes")
    except FormatError:
        return ""  # they make no sound, so damage there does not cost the music


def _diagrams(data: bytes) -> list[bytes]:
    try:
        return _table(data, _CHORDS, 15, "chord diagrams")
    except FormatError:
        return []


def _events(data: bytes) -> Iterator[tuple[int, bytes]]:
    if not (cursor := _follow(data, _EVENTS)):
        return
    count = 0
    while (location := cursor.take(4, "events")) != _END_OF_EVENTS:
        count += 1
        check_limit(count, MAX_ITEMS, "events")
        yield number(location) >> 3, cursor.take(8, "events")


def _place_events(data: bytes, score: Score, tally: Tally) -> None:
    texts, diagrams = _texts(data), _diagrams(data)
    lines = sum(len(module.tuning) for module in score.modules)
    starts = [0, *accumulate(measure.length for measure in score.measures)]
    for cell, body in list(_events(data)):  # all are counted before any is read
        if (content := _content(body, texts, diagrams, tally)) is None:
            continue
        tick = cell // lines * SIXTY_FOURTH
        if tick >= starts[-1]:
            tally.add("events outside every measure left out", not isinstance(content, ChordName))
            continue
        index = bisect_right(starts, tick) - 1
        score.measures[index].items.append(Item(tick - starts[index], cell % lines, content))


def _content(body: bytes, texts: list[str], diagrams: list[bytes], tally: Tally) -> Content | None:
    kind = body[0]
    if 1 <= kind & 0x3F <= 0x32:
        return _note(body)
    match kind:
        case 0x39:
            return text_at(number(body[1:3]), texts, tally)
        case 0x35:
            return chord_at(number(body[1:3]), diagrams)
        case 0xFE:
            tally.add("gradual tempo changes made at once", bool(body[3] & 0x0F))
            return Tempo(number(body[1:3]))
        case 0xFD:
            return swing_of(body[1])
        case 0x7E:
            return Program(body[1] & 0x7F)
        case 0x78:
            return DrumHit(body[1], min(body[2], 15))
    is_spacer = kind == 0x7D and not body[1]
    if kind not in _SILENT_EVENTS and not is_spacer:
        tally.add(f"{_EVENTS_NOT_PLAYED.get(kind, 'events of an unknown kind')} left out")
    return None


def _note(body: bytes) -> Note:
    kind, value, main, grace, more = body[:5]
    note = note_of((kind & 0x3F) - 1, value, main, more, grace if kind & 0x40 else None)
    return note._replace(effects=note.effects | {Effect.PITCH_SHIFT}) if kind & 0x80 else note
