"""The set list file. config/setlist.toml is an example; docs/reference/set-list.md explains it."""

import re
from pathlib import Path

from sequencer.formats.options import ReadOptions, parse_origin, parse_ruler
from sequencer.model.position import Position, parse_position
from sequencer.model.text import checked_encoding
from sequencer.model.timecode import FrameRate, Timecode, parse_frame_rate, parse_timecode
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.settings.audio_reader import read_files
from sequencer.settings.toml_file import Table, as_text, as_text_or_number, read_toml
from sequencer.show.click import MOST_COUNT_IN_BARS
from sequencer.show.cues import MAIN_LAYER, Cue, cue_number
from sequencer.timeline.clip import ClipSpec, Excerpt, folded_name

MOST_CUES = 2_000
MOST_LAYERS = 16
MOST_TRANSPOSE = 48
LONGEST_NOTES = 2_000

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
    "encoding",
    "timecode",
    "layer",
    "fade",
    "transpose",
    "rate",
    "mute",
    "once",
    "count_in",
    "notes",
    "fps",
    "origin",
    "ruler",
    "song",
)


def read_set_list(path: Path, library: Path) -> tuple[Cue, ...]:
    top = read_toml(path, ["cues"])
    tables = top.tables("cues", _CUE)
    if not 1 <= len(tables) <= MOST_CUES:
        raise top.error("cues", f"there must be 1 to {MOST_CUES:,}, each starting with [[cues]]")
    cues: dict[str, Cue] = {}
    timed: dict[str, Cue] = {}
    for table in tables:
        cue = _cue(table, library)
        if cues.setdefault(cue.number, cue) is not cue:
            raise table.error("number", f"there is a cue {cue.label} already")
        if cue.timecode:
            first = timed.setdefault(str(cue.timecode).replace(";", ":"), cue)
            if first is not cue:
                raise table.error("timecode", f"cue {first.label} starts at {cue.timecode} already")
    if len({cue.layer for cue in cues.values()}) > MOST_LAYERS:
        raise top.error("cues", f"they may use at most {MOST_LAYERS} layers")
    return tuple(cues.values())


def _cue(table: Table, library: Path) -> Cue:
    number, (files, placings) = table.parsed("number", _number), read_files(table)
    if number is None:
        raise table.error("number", "is missing; add one, such as number = 1")
    if not files:
        raise table.error("file", 'is missing; add file = "NAME IN THE LIBRARY"')
    excerpt = Excerpt(
        start=table.parsed("start", _position),
        end=table.parsed("end", _position),
        loop=table.parsed("loop", _loop) or False,
        loop_points=table.values.get("loop") == "file",
        pre_wait_ns=table.nanoseconds("pre_wait", 0, most=86_400),
        timecode=table.parsed("timecode", timecode_label),
        rate=table.number("rate", SLOWEST_RATE, FASTEST_RATE) or 1.0,
        mute=table.each("mute", as_text_or_number) or (),
        once=table.each("once", as_text_or_number) or (),
    )
    options = ReadOptions(
        repeats=table.switch("repeats", True),
        pattern=table.whole("pattern", 1, 99),
        encoding=table.parsed("encoding", lambda value: checked_encoding(as_text(value))),
        fps=table.parsed("fps", lambda value: parse_frame_rate(as_text_or_number(value))),
        origin=table.parsed("origin", lambda value: parse_origin(as_text(value))),
        ruler=table.parsed("ruler", lambda value: parse_ruler(as_text_or_number(value))),
        song=table.parsed("song", as_text_or_number),
    )
    layer = table.parsed("layer", _layer) or MAIN_LAYER
    if layer != MAIN_LAYER:
        table.forbid(("timecode", "count_in"), "only a cue of the main layer has this")
    transpose = table.whole("transpose", -MOST_TRANSPOSE, MOST_TRANSPOSE) or 0
    return Cue(
        number,
        name=table.parsed("name", as_text_or_number) or Path(files[0]).stem,
        spec=ClipSpec(files, excerpt, options, library, transpose, placings),
        continues=table.choice("then", ("standby", "continue"), "standby") == "continue",
        layer=layer,
        fade_ns=table.nanoseconds("fade", 0, most=600),
        count_in=table.whole("count_in", 0, MOST_COUNT_IN_BARS) or 0,
        notes=table.parsed("notes", _notes) or "",
    )


def timecode_label(value: object) -> Timecode:
    """It needs no frame rate, since it is read at whichever is sent or followed."""
    text = as_text(value)
    return parse_timecode(text, None if ";" in text else FrameRate.FPS_30)


def _number(value: object) -> str:
    number = cue_number(as_text_or_number(value))
    if number is None or number.startswith("-"):
        raise ValueError(f'must be a number such as 12, 12.5 or "12a", not {value!r}')
    return number


def _layer(value: object) -> str:
    if not re.fullmatch(r"[\w.-]{1,40}", name := folded_name(as_text_or_number(value))):
        raise ValueError(
            f'must be one word such as "fx", since it is part of an address, not {value!r}'
        )
    return name


def _notes(value: object) -> str:
    notes = "" if value == "" else as_text(value).strip()
    if len(notes) > LONGEST_NOTES:
        raise ValueError(f"may have at most {LONGEST_NOTES:,} characters")
    return notes


def _position(value: object) -> Position:
    return parse_position(as_text_or_number(value))


def _loop(value: object) -> bool | tuple[Position, Position]:
    match value:
        case bool():
            return value
        case "file":
            return False
        case [start, end]:
            return _position(start), _position(end)
    raise ValueError('must be true, "file", or two positions such as ["bar:9", "bar:13"]')
