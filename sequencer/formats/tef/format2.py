"""Format 2 and its old variant: a header of counts, then sections back to back."""

from collections.abc import Iterator
from typing import NamedTuple

from sequencer.formats.tally import Tally
from sequencer.formats.tef.cursor import Cursor, number, text_of
from sequencer.formats.tef.records import chord_at, modules_of, note_of, swing_of, text_at
from sequencer.formats.tef.variant import Variant
from sequencer.model.errors import FormatError
from sequencer.model.score import (
    SIXTY_FOURTH,
    WHOLE,
    ChordName,
    Content,
    Credits,
    DrumHit,
    Item,
    KeySignature,
    Measure,
    Note,
    Passage,
    Program,
    Score,
    Tempo,
    meter_of,
)

_HEADER_BYTES = 258
_MODULE_BYTES = 50
_PATTERN_BYTES = 108
_CHORD_BYTES = 32
_HAS_KEY_TABLE = 0x10
_FILLER = b"\xfc\xff\x00"
_LAST_NOTE, _METER, _CHORD, _UNKNOWN = 25, 27, 28, 31  # kinds of event
_OLD_DYNAMIC = 2 << 5


class _Event(NamedTuple):
    """`offset` counts from the start of the measure's slot, which may be longer than it is."""

    measure: int
    offset: int
    line: int
    body: bytes


def parse(data: bytes, variant: Variant, tally: Tally) -> Score:
    cursor = Cursor(data)
    header = cursor.take(_HEADER_BYTES, "header")
    old = variant is Variant.OLD
    records = cursor.records(number(header[256:258]), 4 if old else 6, "events")
    reading_list = [Passage(*entry) for entry in cursor.records(header[222], 2, "reading list")]
    key = _key(number(header[206:208], signed=True))
    measures = [Measure(header[202], header[204], key) for _ in range(number(header[200:202]))]
    diagrams: list[bytes] = []
    remarks = ""
    if old:
        texts, module_records = None, [data[-_MODULE_BYTES:]]
        tally.add("rhythm patterns left out", header[235])
    else:
        texts = [cursor.string("texts") for _ in range(header[228])]
        _skip_patterns(cursor, header[234], len(measures), "drum patterns", tally)
        diagrams = cursor.records(header[236], _CHORD_BYTES, "chord diagrams")
        _skip_patterns(cursor, header[235], len(measures), "rhythm patterns", tally)
        remarks = cursor.string("notes") if header[238] else ""
        module_records = cursor.records(header[241] + 1, _MODULE_BYTES, "modules")
        _read_pickups(cursor, header, measures)
        _read_labels(cursor, header[225], reading_list, tally)
    _place_events(list(_located(records, header, old)), measures, texts, diagrams, tally)
    return Score(
        variant.value,
        Credits(*map(text_of, header[:200].split(b"\0")[:3])),
        bpm=number(header[220:222]),
        swing=number(header[224:225], signed=True),
        modules=modules_of(module_records, tally, may_be_packed=True),
        measures=measures,
        reading_list=reading_list,
        remarks=remarks,
    )


def _key(value: int) -> KeySignature:
    accidentals = abs(value) & 7
    return KeySignature(-accidentals if value < 0 else accidentals, minor=bool(abs(value) & 8))


def _skip_patterns(cursor: Cursor, count: int, measures: int, part: str, tally: Tally) -> None:
    if count:
        cursor.take(count * _PATTERN_BYTES + measures, part)
        tally.add(f"{part} left out", count)


def _read_pickups(cursor: Cursor, header: bytes, measures: list[Measure]) -> None:
    if abs(number(header[206:208], signed=True)) & _HAS_KEY_TABLE:
        cursor.take(len(measures), "key table")
    cursor.take(number(header[226:228]), "print settings")
    if any(header[244:246]):
        flags = cursor.records(len(measures), 2, "measure flags")
        for measure, flag in zip(measures, flags, strict=True):
            measure.pickup = bool(flag[0] & 0x08)


def _read_labels(cursor: Cursor, count: int, reading_list: list[Passage], tally: Tally) -> None:
    """Their layout is known from one file only, so a surprise costs the labels, not the music."""
    for done in range(count):
        try:
            size, index = cursor.word("labels"), cursor.word("labels")
            label = text_of(cursor.take(size, "labels"))
            reading_list[index] = reading_list[index]._replace(label=label)
        except (FormatError, IndexError):
            tally.add("unreadable reading list labels left out", count - done)
            return


def _located(records: list[bytes], header: bytes, old: bool) -> Iterator[_Event]:
    """Only the low 16 bits of a location are stored; each step back means that they wrapped."""
    unit = SIXTY_FOURTH if old else WHOLE // 256
    slot = WHOLE * header[202] // header[204] // unit
    base = previous = 0
    for record in records:
        stored = number(record[:2])
        base += 0x10000 if stored < previous else 0
        # A filler closes its block, so a second one straight after it is a whole block later.
        previous = stored + (record[:3] == _FILLER)
        row, position = divmod(base + stored, slot)
        measure, line = divmod(row, header[240])
        yield _Event(measure, position * unit, line, record[2:])


def _place_events(
    events: list[_Event],
    measures: list[Measure],
    texts: list[str] | None,
    diagrams: list[bytes],
    tally: Tally,
) -> None:
    """`texts` is None for the old variant."""
    slot, denominator = measures[0].length, measures[0].denominator
    for event in events:
        if event.body[0] & 0x1F == _METER and event.measure < len(measures):
            _change_meter(measures[event.measure], event.body, slot, denominator, tally)
    for index, offset, line, body in events:
        content = (
            _old_content(body, tally) if texts is None else _content(body, texts, diagrams, tally)
        )
        if content is None:
            continue
        if index < len(measures):
            offset -= slot - measures[index].length  # a short measure fills the end of its slot
            if not isinstance(content, Note):
                offset = max(offset, 0)
        if index >= len(measures) or offset < 0:
            tally.add("events outside every measure left out", not isinstance(content, ChordName))
        else:
            measures[index].items.append(Item(offset, line, content))


def _change_meter(measure: Measure, body: bytes, slot: int, usual: int, tally: Tally) -> None:
    length = slot - body[1] * SIXTY_FOURTH
    exponent = body[0] >> 5
    meter = meter_of(length, 1 << exponent - 1 if exponent else usual) if length > 0 else None
    if meter:
        measure.numerator, measure.denominator = meter
    else:
        tally.add("impossible changes of meter left out")


def _content(body: bytes, texts: list[str], diagrams: list[bytes], tally: Tally) -> Content | None:
    head, value, main, extra = body
    kind = head & 0x1F
    if 1 <= kind <= _LAST_NOTE:
        grace = extra if head & 0x40 else None
        more = extra if head & 0xC0 == 0x80 else 0
        return note_of(kind - 1, value, main, more, grace)
    if kind == _CHORD:
        return chord_at(value, diagrams)
    match head:
        case 0x1D:
            return text_at(value, texts, tally)
        case 0xFE:
            return Tempo(number(body[1:3]))
        case 0xFD:
            return swing_of(value)
        case 0x7E:
            return Program(value & 0x7F)
        case 0xDE:
            return DrumHit(value, min(main, 15))
    tally.add("events of an unknown kind left out", kind == _UNKNOWN)
    return None


def _old_content(body: bytes, tally: Tally) -> Content | None:
    kind = body[0] & 0x1F
    if 1 <= kind <= _LAST_NOTE:
        tally.add("notes of the old variant played without their marks", body[0] >= 0x20)
        return note_of(kind - 1, body[1] & 0x0F | _OLD_DYNAMIC)
    tally.add("texts and signs of the old variant left out", kind > _CHORD)
    return None
