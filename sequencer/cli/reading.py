"""What every command that reads a file shares: its flags, and how warnings are shown."""

import argparse
import os
import sys
from collections.abc import Iterable

from sequencer.cli.flag_types import parsed_by, whole_number
from sequencer.formats.options import ReadOptions, parse_origin, parse_ruler
from sequencer.model.dmx import LAST_UNIVERSE, SLOTS
from sequencer.model.errors import lines_of
from sequencer.model.text import checked_encoding, printable
from sequencer.model.timecode import parse_frame_rate


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="treat a warning as an error")
    parser.add_argument(
        "--no-repeats",
        dest="repeats",
        action="store_false",
        help="TablEdit: take every measure once, as it is written",
    )
    parser.add_argument(
        "--pattern", metavar="N", type=int, help="Notator: take this pattern, not the arrangement"
    )
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        type=parsed_by(checked_encoding),
        help="of text that is not UTF-8, such as cp1251: in MIDI, TSQ1, SMUS and CSV files",
    )
    unsaid = parser.add_argument_group("what a cue sheet or a marker export does not say")
    unsaid.add_argument(
        "--file-fps",
        metavar="FPS",
        type=parsed_by(parse_frame_rate),
        help="its timecodes' frame rate",
    )
    unsaid.add_argument(
        "--origin",
        metavar="TIMECODE",
        type=parsed_by(parse_origin),
        help="the timecode at which its song starts",
    )
    unsaid.add_argument(
        "--ruler",
        metavar="UNIT",
        type=parsed_by(parse_ruler),
        help="what markers at whole numbers count: seconds, frames, or a sample rate such as 48000",
    )
    unsaid.add_argument("--song", metavar="NAME", help="CuePoints: take this song's markers")
    fseq = parser.add_argument_group("where the channels of an FSEQ file go")
    fseq.add_argument(
        "--first-universe",
        metavar="N",
        type=whole_number(0, LAST_UNIVERSE),
        default=1,
        help="the universe of its first channel (default: 1)",
    )
    fseq.add_argument(
        "--universe-size",
        metavar="N",
        type=whole_number(1, SLOTS),
        default=512,
        help="how many channels fill a universe; pixels often take 510 (default: 512)",
    )


def add_merge_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--merge",
        action="store_true",
        help="take the files as one: the later ones on the first one's tempo, meter and markers",
    )


def sources(args: argparse.Namespace) -> list[tuple[str, ...]]:
    """The files of each piece."""
    return [tuple(args.files)] if args.merge else [(name,) for name in args.files]


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        strict=args.strict,
        repeats=args.repeats,
        pattern=args.pattern,
        fps=args.file_fps,
        origin=args.origin,
        ruler=args.ruler,
        song=args.song,
        encoding=args.encoding,
        first_universe=args.first_universe,
        universe_size=args.universe_size,
    )


def print_warnings(path: str | os.PathLike[str] | None, warnings: Iterable[str]) -> None:
    """`path` is None for warnings that name their own files."""
    file = "" if path is None else f"{os.fspath(path)}: "
    for warning in warnings:
        print(printable(f"tsq: warning: {file}{warning}"), file=sys.stderr)


def print_error(error: Exception, place: str = "") -> None:
    for line in lines_of(error):
        print(f"tsq: {printable(place + line)}", file=sys.stderr)
