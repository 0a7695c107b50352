"""Sheets under other headers, and marker exports: seeds, and reading them beside a song."""

from contextlib import suppress
from unittest.mock import patch

from fuzz import seeds
from fuzz.files import as_workbook, check_file
from sequencer.formats import markers, sheet
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet import cues, fade_limits
from sequencer.formats.sheet.table import search
from sequencer.model.errors import FormatError
from sequencer.model.merge import with_markers
from sequencer.model.timecode import parse_frame_rate
from tests.formats.markers import samples
from tests.formats.sheet.build import read_rows
from tests.formats.sheet.test_columns import SHEETS

_SONG = read_rows(("bar:2", "meter 7/8"), ("bar:3", "marker Chorus"), ("9", "marker Storm"))
_ANSWERS = (
    ReadOptions(fps=parse_frame_rate("29.97"), origin="00:00:01:00", ruler="frames", song="Song A"),
    ReadOptions(fps=parse_frame_rate("25"), ruler="48000"),
)
_BOOK = samples.workbook_of(samples.as_opened(samples.REAPER))


def check_markers(data: bytes) -> None:
    check_file("markers", data)
    if markers.recognise(data):
        for options in _ANSWERS:
            with suppress(FormatError):
                read = markers.read_onto(data, _SONG, options)
                joined = with_markers(_SONG, read)
                assert (len(joined.markers), joined.ppq) == (len(read.markers), _SONG.ppq)


def check_marker_workbook(data: bytes) -> None:
    check_file("markers", as_workbook(data, _BOOK))


def check_counting(data: bytes) -> None:
    """Looking ahead refuses no sheet that would be read. The limits are small, to be reached."""
    with (
        patch.multiple(fade_limits, MAX_FADE_STEPS=20, MAX_SHEET_FADE_STEPS=40),
        patch.object(cues, "MAX_TRACKS", 3),
    ):
        whole = _is_read(data)
        with patch.object(search, "LEAST_LINES", 0):
            assert _is_read(data) == whole


def _is_read(data: bytes) -> bool:
    try:
        sheet.read(data, ReadOptions())
    except FormatError:
        return False
    return True


def check_columns(data: bytes) -> None:
    check_file("sheet", data)
    with suppress(FormatError):
        sheet.read_onto(data, _SONG, _ANSWERS[0])


def exports() -> list[bytes]:
    rulers = ("0:01.500", "2.1.50", "00:00:02;12", "72000")
    texts = [*samples.EXPORTS.values(), *(f"#,Name,Start\nM1,A,{time}\n" for time in rulers)]
    texts.append(samples.pro_tools(("3|1", "3|1| 480", "Ticks", "Two\nlines")))
    return [text.encode(name) for text in texts for name in ("utf-8", "cp1252")]


def sheets() -> list[bytes]:
    offsets = "time,send,track\nmarker:Storm-1 bar,marker A,2\nmarker:A+2b,/a 50% 0 to 1,0.5\n"
    return [text.encode() for text in (*SHEETS, offsets)]


def marker_workbooks() -> list[bytes]:
    books = [samples.workbook_of(samples.as_opened(text)) for text in samples.EXPORTS.values()]
    return [*books, *(seeds.parts_of(book)[seeds.WORKSHEET] for book in books)]


def sheets_near_limits() -> list[bytes]:
    texts = (
        b'at,send,track,comment\n0,tempo 240,a\n1,FADE 2b,b,"two\nlines"\n2,FADE 1/2s,c\n',
        b"at,send,track\n0,name keys,3\n0,meter 1/4,Keys\nbar:2,mark A\nmarker:A,FADE 1bar",
        b"time;osc;length\n1;fade /a from 0 to 1;500ms\n#2;FADE 9s\n",
        b"at,send\n1,FADE 9s\n,... every 1s\n",
    )
    return [text.replace(b"FADE", b"fade /a from 0 to 1 over") for text in texts]
