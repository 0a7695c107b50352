"""A sequence to a sheet that reads back the same, even after a spreadsheet has saved it.

Spreadsheets reformat and round whatever looks like a number or a time, so times end in `s`.
They run cells that start with = + - or @, so the user's text always follows a word of ours.
"""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from sequencer.formats.sheet import spelling
from sequencer.formats.sheet.actions import Mark, Send
from sequencer.formats.sheet.places import seconds_text
from sequencer.formats.sheet.report import MAX_ROWS
from sequencer.formats.sheet.settings import Tempos
from sequencer.formats.sheet.table.text import CONTINUATION
from sequencer.formats.sheet.words import hex_text
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Event, Kind, Meta
from sequencer.model.sequence import Sequence, TimeUnit

_NO_TRACK = 0
_LAST_BAR = 10**9


def write(sequence: Sequence, separator: str = ",") -> tuple[bytes, tuple[str, ...]]:
    _check_rows(sequence.event_count)
    tempos = _tempo_storage(sequence)
    cells = [("", "", f"set {setting}") for setting in _settings(sequence, tempos)]
    entries = sorted(
        _entries(sequence, tempos), key=lambda entry: (sequence.time_at(*entry[:2]), entry[2])
    )
    for domain, position, track, send in entries:
        cells.append((_at(sequence, domain, position), str(track or ""), send))
    rows = [("at", "track", "send", "comment"), *(row for each in cells for row in _rows(*each))]
    _check_rows(len(rows))
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode("utf-8-sig"), ()  # without the mark Excel assumes a code page


def _check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise FormatError(f"this needs {count:,} rows, and a sheet holds {MAX_ROWS:,}")


def _tempo_storage(sequence: Sequence) -> Tempos:
    if sequence.tempos is None:
        return Tempos.EVENTS
    from_events = replace(sequence, tempos=None).tempo_changes
    return Tempos.BOTH if sequence.tempos == from_events else Tempos.MAP


def _settings(sequence: Sequence, tempos: Tempos) -> Iterator[str]:
    yield f"ppq {sequence.ppq}"
    if sequence.unit is TimeUnit.NANOSECONDS:
        yield "unit ns"
    if sequence.tracks and not sequence.tracks[-1]:
        yield f"tracks {len(sequence.tracks)}"
    if tempos is not Tempos.EVENTS:
        yield f"tempos {tempos}"
    if sequence.smpte:
        yield f"smpte {sequence.smpte.frames} {sequence.smpte.subframes}"
    for chunk in sequence.unknown_chunks:
        yield f"chunk {hex_text(chunk.id + chunk.data)}"


def _entries(sequence: Sequence, tempos: Tempos) -> Iterator[tuple[Domain, int, int, str]]:
    if tempos is Tempos.MAP:
        for tick, tempo in sequence.tempos or ():
            yield Domain.MUSICAL, tick, _NO_TRACK, spelling.spell_tempo(tempo)
    for tick, time in sequence.anchors:
        yield Domain.MUSICAL, tick, _NO_TRACK, f"sync {_at(sequence, Domain.ABSOLUTE, time)}"
    for domain, position, name, category, colour in sequence.markers:
        yield domain, position, _NO_TRACK, spelling.spell_mark(Mark(name, category, colour))
    spell = cache(spelling.spell)
    for number, track in enumerate(sequence.tracks, 1):
        for event in track:
            words = _timing(event, tempos) or spell(Send(event.kind, event.data, event.subtype))
            yield event.domain, event.position, number, words


def _timing(event: Event, tempos: Tempos) -> str | None:
    """`tempo` and `meter` are kept for the events that have an effect."""
    if event.kind is not Kind.META or event.domain is Domain.ABSOLUTE:
        return None
    if event.subtype == Meta.METER:
        return spelling.spell_meter(event.data)
    counts = tempos is not Tempos.MAP and len(event.data) == 3 and any(event.data)
    if event.subtype == Meta.TEMPO and counts:
        return spelling.spell_tempo(int.from_bytes(event.data, "big"))
    return None


def _at(sequence: Sequence, domain: Domain, position: int) -> str:
    if domain is Domain.ABSOLUTE:
        return seconds_text(position * sequence.unit.nanoseconds)
    if sequence.meter_map.counts(position):
        bar, beat, ticks = sequence.meter_map.bar_beat_at(position)
        if bar <= _LAST_BAR:
            return f"bar:{bar}" + (f".{beat}" if beat > 1 else "") + (f"+{ticks}t" if ticks else "")
    return f"tick:{position}"


def _rows(at: str, track: str, send: str) -> Iterator[tuple[str, str, str, str]]:
    """Only hex is ever too long for a cell, and it can be cut at any space."""
    start, lead = 0, ""
    while len(send) - start > spelling.LONGEST_CELL:
        end = send.rindex(" ", start, start + spelling.LONGEST_CELL)
        yield at, track, lead + send[start:end], ""
        at, track, start, lead = "", "", end + 1, f"{CONTINUATION} "
    yield at, track, lead + send[start:], ""
