"""Rows to cues: parses the cells, and gives each row its track."""

import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import filterfalse

from sequencer.formats.sheet.actions import Action, ParsedRow, Send
from sequencer.formats.sheet.doubts import question_silence
from sequencer.formats.sheet.places import At, Clock
from sequencer.formats.sheet.report import CellError, Report
from sequencer.formats.sheet.settings import SheetSettings, is_setting
from sequencer.formats.sheet.table.rows import Row
from sequencer.formats.sheet.vocabulary import parse_send, slip_in_send
from sequencer.formats.sheet.words import INTEGER, integer, whole_number
from sequencer.model.events import Kind, Meta
from sequencer.model.limits import MAX_TRACKS
from sequencer.model.position import AtTick
from sequencer.model.text import decode_text


@lru_cache(1)
def _parsers(
    clock: Clock, middle_c: int
) -> tuple[Callable[[str], At], Callable[[str], tuple[Action, str | None]]]:
    """They remember, since a song repeats its messages, and an edited sheet most of its cells."""

    def understood(send: str) -> tuple[Action, str | None]:
        return parse_send(send, clock, middle_c), slip_in_send(send)

    return lru_cache(2**14)(clock.at), lru_cache(2**14)(understood)


def cues_of(rows: list[Row], settings: SheetSettings, report: Report) -> list[ParsedRow]:
    at_of, understood = _parsers(settings.clock, settings.middle_c)
    cues, labels = [], []
    for row in filterfalse(is_setting, rows):
        if not row.send:
            question_silence(row, report)
            continue
        at = action = None
        with report.cell(row.number, "at"):
            if not row.at:
                raise CellError("the cell is empty; every cue needs its own time")
            at = at_of(row.at)
        with report.cell(row.number, row.column):
            action, slip = understood(row.send)
            if slip:
                report.warn(row.number, row.column, slip)
        if at and action:
            cues.append(ParsedRow(row.number, row.column, at, action))
            labels.append(whole_number(row.track or "1"))
    return _on_tracks(cues, labels, report)


def refuse_many_tracks(
    rows: Iterable[Row], names: Callable[[], list[ParsedRow]], report: Report
) -> None:
    """Count on a row or more of each track. `names` gives the cues that name numbered ones."""
    highest, named, taken = 0, set[str](), None
    for row in rows:
        label = whole_number(row.track or "1")
        if is_setting(row) or not label.isprintable():  # its code page is not known yet
            continue
        if INTEGER.fullmatch(label):
            with report.cell(row.number, "track"):
                highest = max(highest, integer(label, "track", 1, MAX_TRACKS))
            report.conclude()
        elif (key := _name_key(label)) not in (taken or ()):
            named.add(key)
        if taken is None and highest + len(named) > MAX_TRACKS:
            texts = (cue.meta(Meta.TRACK_NAME) for cue in names() if cue.row)
            taken = {_name_key(decode_text(text)) for text in texts if text}
            named -= taken
        if highest + len(named) > MAX_TRACKS:
            report.error(row.number, "track", _too_many_tracks())
            report.conclude()


def _too_many_tracks() -> str:
    return f"there are more than {MAX_TRACKS:,} tracks"


def _name_key(name: str) -> str:
    """Case, width, spacing and a closing full stop do not make another track."""
    return "name " + " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _on_tracks(cues: list[ParsedRow], labels: list[str], report: Report) -> list[ParsedRow]:
    """Numbered tracks come first, then named ones in the order in which they appear."""
    tracks: dict[str, int] = {}
    for cue, label in zip(cues, labels, strict=True):
        if not INTEGER.fullmatch(label):
            continue
        if label not in tracks:
            tracks[label] = 0
            with report.cell(cue.row, "track"):
                tracks[label] = integer(label, "track", 1, MAX_TRACKS) - 1
        if name := cue.meta(Meta.TRACK_NAME):
            tracks.setdefault(_name_key(decode_text(name)), tracks[label])
    count = max(tracks.values(), default=-1) + 1
    names, placed = [], []
    for cue, label in zip(cues, labels, strict=True):
        key = label if INTEGER.fullmatch(label) else _name_key(label)
        if key not in tracks:
            if count == MAX_TRACKS:
                report.error(cue.row, "track", _too_many_tracks())
                continue
            tracks[key], count = count, count + 1
            name_event = Send(Kind.META, label.encode(errors="replace"), Meta.TRACK_NAME)
            names.append(ParsedRow(0, 0, At(AtTick(0)), name_event, tracks[key]))
        placed.append(ParsedRow(cue.row, cue.column, cue.at, cue.action, tracks[key]))
    return names + placed
