"""Rows to cues: parses the cells, gives each row its track, and questions doubtful times."""

import re
import unicodedata
from functools import lru_cache, partial

from sequencer.formats.sheet.actions import Cue, Send
from sequencer.formats.sheet.places import At, Clock
from sequencer.formats.sheet.report import CellError, Report, shown
from sequencer.formats.sheet.table.rows import Row
from sequencer.formats.sheet.vocabulary import parse_send
from sequencer.formats.sheet.words import INTEGER, integer, unformatted
from sequencer.model.events import Kind, Meta
from sequencer.model.limits import MAX_TRACKS
from sequencer.model.position import AtTick
from sequencer.model.text import decode_text
from sequencer.model.timecode import is_timecode

_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_SIGN = re.compile(r"[\d:]*([.,])\d+")
_WHOLE_MINUTES = re.compile(r"(\d+):(\d\d):00")
_RUN_TOGETHER = re.compile(r"(?:[\d.:]+|(?:bar|tick|marker):[^\s,;]+)s?[\s,;|]+[/a-z]", re.I)


def cues_of(rows: list[Row], clock: Clock, separator: str, report: Report) -> list[Cue]:
    # A song repeats a few thousand messages, and its rows come in order of time.
    action_of = lru_cache(2**14)(partial(parse_send, clock=clock))
    at_of = lru_cache(16)(clock.at)
    _question_thousands(rows, separator, report)
    _question_hours(rows, clock, report)
    cues, labels = [], []
    for row in rows:
        if not row.send:
            _question_silence(row, report)
            continue
        at = action = None
        with report.cell(row.number, "at"):
            if not row.at:
                raise CellError("the cell is empty; every cue needs its own time")
            at = at_of(row.at)
        with report.cell(row.number, "send"):
            action = action_of(row.send)
        if at and action:
            cues.append(Cue(row.number, at, action))
            labels.append(_track_label(row.track))
    return _on_tracks(cues, labels, report)


@lru_cache(256)
def _track_label(cell: str) -> str:
    whole_number = re.fullmatch(r"([+-]?\d+)(?:[.,]0+)?", unformatted(cell or "1"))
    return whole_number[1] if whole_number else cell


def _name_key(name: str) -> str:
    """Case, width, spacing and a closing full stop do not make another track."""
    return "name " + " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _on_tracks(cues: list[Cue], labels: list[str], report: Report) -> list[Cue]:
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
                report.error(cue.row, "track", f"there are more than {MAX_TRACKS:,} tracks")
                continue
            tracks[key], count = count, count + 1
            name_event = Send(Kind.META, label.encode(errors="replace"), Meta.TRACK_NAME)
            names.append(Cue(0, At(AtTick(0)), name_event, tracks[key]))
        placed.append(Cue(cue.row, cue.at, cue.action, tracks[key]))
    return names + placed


def _question_silence(row: Row, report: Report) -> None:
    if _RUN_TOGETHER.match(row.at):
        report.error(row.number, "at", f"{shown(row.at)} needs the header's separator after `at`")
    else:
        cause = f"nothing is sent at {shown(row.at)}; start the row with # if it is a remark"
        report.warn(row.number, "send", cause)


def _question_thousands(rows: list[Row], separator: str, report: Report) -> None:
    """1,500 is a second and a half only where the sheet shows that its comma is decimal."""
    doubtful = [(row, match[1]) for row in rows if (match := _MAYBE_THOUSANDS.fullmatch(row.at))]
    if not doubtful:
        return
    plain = (row.at for row in rows if not _MAYBE_THOUSANDS.fullmatch(row.at))
    signs = {match[1] for at in plain if (match := _DECIMAL_SIGN.fullmatch(at))}
    if not signs:
        signs = {","} if separator == ";" and "," in {sign for _, sign in doubtful} else {"."}
    for row, sign in doubtful:
        if sign not in signs:
            small, large = row.at.replace(",", "."), row.at.replace(sign, "")
            report.error(row.number, "at", f"{row.at} is ambiguous; write {small}s or {large}s")


def _question_hours(rows: list[Row], clock: Clock, report: Report) -> None:
    """Warn of two slips that put every cue far later than was meant."""
    clocks = [row for row in rows if row.at.count(":") == 2 and row.at[0].isdecimal()]
    clocks = [row for row in clocks if row.at.strip("0:") and not is_timecode(row.at)]
    matches = [_WHOLE_MINUTES.fullmatch(row.at) for row in clocks]
    if matches and all(matches) and (first := matches[0]):
        typed = f"{int(first[1])}:{first[2]}"
        report.warn(
            clocks[0].number,
            "at",
            f"{first[0]} is read as hours, minutes and seconds; if a spreadsheet made it of "
            f"{typed}, write {typed}s, and if it is right, {first[0]}s",
        )
    timecodes = [row for row in rows if is_timecode(row.at)]
    if timecodes and not clock.start_ns and all(int(row.at[:2].strip(":;")) for row in timecodes):
        cause = "the first timecode is an hour or more in; `set start` names the one to start at"
        report.warn(timecodes[0].number, "at", cause)
