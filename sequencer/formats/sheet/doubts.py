"""Rows that can be read, but whose time is probably not the one that was meant."""

import re

from sequencer.formats.sheet.actions import ParsedRow
from sequencer.formats.sheet.places import Clock, Place, SheetRuler
from sequencer.formats.sheet.report import Report, shown
from sequencer.formats.sheet.table.rows import Row
from sequencer.model.events import Domain
from sequencer.model.position import SECOND, AtMarker, clock_text
from sequencer.model.text import folded_name
from sequencer.model.timecode import is_timecode

_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_SIGN = re.compile(r"[\d:]*([.,])\d+")
_WHOLE_MINUTES = re.compile(r"(\d+):(\d\d):00")
_RUN_TOGETHER = re.compile(r"(?:[\d.:]+|(?:bar|tick|marker|each):[^\s,;]+)s?[\s,;|]+[/a-z]", re.I)
_LEAST_OVERRUN_NS = 60 * SECOND
_LEAST_LONE_GAP_NS = 300 * SECOND
_LONE_FACTOR = 5


def question_silence(row: Row, report: Report) -> None:
    if _RUN_TOGETHER.match(row.at):
        report.error(row.number, "at", f"{shown(row.at)} needs the header's separator after `at`")
    else:
        cause = f"nothing is sent at {shown(row.at)}; start the row with # if it is a remark"
        report.warn(row.number, row.column, cause)


def question_thousands(rows: list[Row], separator: str, report: Report) -> None:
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


def question_hours(rows: list[Row], clock: Clock, report: Report) -> None:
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


def question_markers(cues: list[ParsedRow], grid: SheetRuler, report: Report) -> None:
    told = set()
    for cue in cues:
        if isinstance(at := grid.meant(cue.at).position, AtMarker) and not cue.at.each:
            count = len(grid.ruler.namesakes(at.name))
            if count > 1 and folded_name(at.name) not in told:
                told.add(folded_name(at.name))
                cause = f"{count} markers are named {shown(at.name)}; the first is used"
                report.warn(cue.row, "at", f"{cause}. Add #1 or #2 to the name, or write each:")


def question_far_cues(
    cues: list[tuple[ParsedRow, Place]], grid: SheetRuler, song_ns: int, report: Report
) -> None:
    """A digit too many puts a cue far behind the song, or else behind all the other cues."""
    places = sorted({place for _, place in cues})
    by_clock = [[place for place in places if place.domain is domain] for domain in Domain]
    last = sorted({grid.time_of(*place) for clock in by_clock for place in clock[-2:]})
    if song_ns:
        end, what = song_ns, "the song ends"
        limit = end + max(_LEAST_OVERRUN_NS, end // 2)
    elif len(last) > 1 and last[-2]:
        end, what = last[-2], "the cue before it is"
        limit = max(end + _LEAST_LONE_GAP_NS, end * _LONE_FACTOR)
    else:
        return
    if not last or last[-1] <= limit:
        return
    for cue, place in cues:
        time_ns = grid.time_of(*place)
        if time_ns > limit and (cue.at.otherwise or not isinstance(cue.at.position, AtMarker)):
            cause = f"this is at {clock_text(time_ns, 0)}, and {what} at {clock_text(end, 0)}"
            report.warn(cue.row, "at", f"{cause}; is there a digit too many?")
