"""The set list file. config/setlist.toml is an example, and docs/shows.md explains it."""

from decimal import Decimal
from pathlib import Path

from sequencer.formats.options import ReadOptions
from sequencer.model.position import Position, parse_position
from sequencer.model.timecode import FrameRate, Timecode, parse_timecode
from sequencer.settings.toml_file import Table, as_file_name, as_text, as_text_or_number, read_toml
from sequencer.show.cues import Cue, cue_number
from sequencer.timeline.clip import ClipSpec, Excerpt

MOST_CUES = 2_000

_CUE = (
    "number",
    "name",
    "file",
    "start",
    "end",
    "loop",
    "pre_wait",
    "then",
    "repeats",
    "pattern",
    "timecode",
)


def read_set_list(path: Path, library: Path) -> tuple[Cue, ...]:
    top = read_toml(path, ["cues"])
    tables = top.tables("cues", _CUE)
    if not 1 <= len(tables) <= MOST_CUES:
        raise top.error("cues", f"there must be 1 to {MOST_CUES:,}, each starting with [[cues]]")
    cues: dict[Decimal, Cue] = {}
    timed: dict[str, Cue] = {}
    for table in tables:
        cue = _cue(table, library)
        if cues.setdefault(cue.number, cue) is not cue:
            raise table.error("number", f"there is a cue {cue.label} already")
        if cue.timecode:
            first = timed.setdefault(str(cue.timecode).replace(";", ":"), cue)
            if first is not cue:
                raise table.error("timecode", f"cue {first.label} starts at {cue.timecode} already")
    return tuple(cues.values())


def _cue(table: Table, library: Path) -> Cue:
    number, files = table.parsed("number", _number), table.each("file", as_file_name)
    if number is None:
        raise table.error("number", "is missing; add one, such as number = 1")
    if not files:
        raise table.error("file", 'is missing; add file = "NAME IN THE LIBRARY"')
    excerpt = Excerpt(
        start=table.parsed("start", _position),
        end=table.parsed("end", _position),
        loop=table.parsed("loop", _loop) or False,
        pre_wait_ns=table.nanoseconds("pre_wait", 0, most=86_400),
        timecode=table.parsed("timecode", timecode_label),
    )
    options = ReadOptions(
        repeats=table.switch("repeats", True), pattern=table.whole("pattern", 1, 99)
    )
    return Cue(
        number,
        name=table.parsed("name", as_text_or_number) or Path(files[0]).stem,
        spec=ClipSpec(files, excerpt, options, library),
        continues=table.choice("then", ("standby", "continue"), "standby") == "continue",
    )


def timecode_label(value: object) -> Timecode:
    """It needs no frame rate, since it is read at whichever is sent or followed."""
    text = as_text(value)
    return parse_timecode(text, None if ";" in text else FrameRate.FPS_30)


def _number(value: object) -> Decimal:
    number = cue_number(as_text_or_number(value))
    if number is None or number < 0:
        raise ValueError(f"must be a number such as 12 or 12.5, not {value!r}")
    return number


def _position(value: object) -> Position:
    return parse_position(as_text_or_number(value))


def _loop(value: object) -> bool | tuple[Position, Position]:
    match value:
        case bool():
            return value
        case [start, end]:
            return _position(start), _position(end)
    raise ValueError('must be true, or two positions such as ["bar:9", "bar:13"]')
