"""Sheets under other headers, and marker exports: seeds, and reading them beside a song."""

from contextlib import suppress

from fuzz.files import check_file
from sequencer.formats import markers, sheet
from sequencer.formats.options import ReadOptions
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


def check_markers(data: bytes) -> None:
    check_file("markers", data)
    if markers.recognise(data):
        for options in _ANSWERS:
            with suppress(FormatError):
                read = markers.read_onto(data, _SONG, options)
                joined = with_markers(_SONG, read)
                assert (len(joined.markers), joined.ppq) == (len(read.markers), _SONG.ppq)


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
