"""Convert a file to another format, or merge several into one.

IN is recognised by its content. OUT's extension picks its format:

  .tsq1 .tsq   TSQ1, which holds everything
  .mid .midi   a Standard MIDI File. Events keep their times; what it cannot hold,
               such as OSC, is left out with a warning
  .csv .tsv    a cue sheet, to edit and convert back with nothing lost

From one TablEdit file, these hold the score as it is written:

  .musicxml    MusicXML, for MuseScore and other notation programs
  .ly          LilyPond
  .abc         ABC, which has no tablature
  .txt         text tablature, 80 columns wide
  .json        the whole score, for programs

Further inputs are laid on the first one's tempo, meter and markers, so bar:17
and marker:Chorus in a cue sheet mean the song's. A sheet that uses another
input's markers may also be named before it.

OUT is replaced whole or not at all, and may not be an input. What was there is
kept as OUT.bak, and on a terminal tsq asks first.

examples:
  tsq convert song.mid song.tsq1
  tsq convert song.mid lights.csv show.tsq1
  tsq convert show.tsq1 for-the-band.mid
  tsq convert --repair-meter old.mid mended.mid
  tsq convert reel.tef reel.musicxml
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from sequencer import files
from sequencer.cli.busy import busy
from sequencer.cli.reading import add_read_arguments, print_warnings, read_options
from sequencer.compiler.merge import playing_order
from sequencer.files.backups import contents_at_risk, keep_backup
from sequencer.files.exporting import export
from sequencer.formats.registry import EXPORTS, MARKER_EXPORT
from sequencer.model.errors import FormatError
from sequencer.model.meter_repair import repair_meter
from sequencer.model.sequence import Sequence
from sequencer.model.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="IN", nargs="+", help="the files to read")
    parser.add_argument("output", metavar="OUT", help="the file to write")
    parser.add_argument(
        "--repair-meter",
        action="store_true",
        help="write a bar that a meter change cuts short as a short bar of its own",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace OUT with no question and no backup"
    )
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    is_export = Path(args.output).suffix.lower() in EXPORTS
    if is_export and len(args.inputs) > 1:
        args.usage_error(f"{args.output}: a score is written from one file; scores do not merge")
    if is_export and args.repair_meter:
        args.usage_error("--repair-meter is for sequences; a score's bars are whole already")
    if not is_export:
        try:
            files.format_for(args.output)
        except FormatError as error:
            args.usage_error(str(error))
    if any(_same_file(Path(each), Path(args.output)) for each in args.inputs):
        raise FormatError("it is the input; give the output another name", file=args.output)
    if is_export:
        _export(args)
    else:
        _convert(args)
    return 0


def _export(args: argparse.Namespace) -> None:
    if _holds_markers(Path(args.output)):
        cause = "it holds markers; to merge it, name an output after it"
        raise FormatError(f"{cause}, and to replace it, remove it first", file=args.output)
    options = read_options(args)
    with busy(f"converting {args.inputs[0]}"):
        data, warnings = export(args.inputs[0], args.output, options)
    files.refuse_if_strict(None, warnings, options)
    _write(args, data)
    print_warnings(None, warnings)


def _convert(args: argparse.Namespace) -> None:
    if _is_somebodys_sheet(Path(args.output)):
        cause = "it is a cue sheet that tsq did not write; to merge it, name an output after it"
        raise FormatError(f"{cause}, and to replace it, remove it first", file=args.output)

    options = read_options(args)
    mended: list[str] = []

    def mend(song: Sequence) -> Sequence:
        return _repaired(song, mended) if args.repair_meter else song

    with busy(f"reading {' + '.join(args.inputs)}"):
        sequence = files.load_all(args.inputs, options, mend)
    for change in mended:
        print(f"tsq: {change}", file=sys.stderr)
    with busy(f"converting {' + '.join(args.inputs)}") as work:
        whole = args.output if len(args.inputs) > 1 else args.inputs[0]
        unplayable = playing_order(sequence).warnings
        files.refuse_if_strict(whole, unplayable, options)
        work.now(f"writing {args.output}")
        data, losses = files.encode(sequence, args.output)
    files.refuse_if_strict(args.output, losses, options)
    _write(args, data)
    print_warnings(None, sequence.warnings)
    print_warnings(whole, unplayable)
    print_warnings(args.output, losses)


def _write(args: argparse.Namespace, data: bytes) -> None:
    if not args.overwrite:
        _keep_what_is_there(args.output, data)
    files.write_atomically(args.output, data)


def _keep_what_is_there(output: str, replacement: bytes) -> None:
    """With OUT forgotten, the last input stands in its place."""
    old = contents_at_risk(output, replacement)
    if old is None:
        return
    if _is_attended():
        print(printable(f"tsq: replace {output}? [y/N] "), end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise FormatError("it is left as it was; the last name is the output", file=output)
    backup = keep_backup(output, old)
    print(printable(f"tsq: the old {output} is kept as {backup}"), file=sys.stderr)


def _is_attended() -> bool:
    """A job in the background would be stopped by asking."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return True


def _same_file(source: Path, output: Path) -> bool:
    try:
        return source.samefile(output)
    except OSError:
        return False


def _is_somebodys_sheet(output: Path) -> bool:
    """`tsq convert song.mid lights.csv`, with OUT forgotten, must not cost the cues."""
    found = files.format_for(output)
    if not (found.follows_song and output.is_file()):
        return False
    start = _start_of(output)
    return found.reader.recognise(start) and b"set ppq" not in start  # tsq always writes that row


def _holds_markers(output: Path) -> bool:
    """Likewise `tsq convert reel.tef labels.txt`."""
    return output.is_file() and MARKER_EXPORT.reader.recognise(_start_of(output))


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**16)


def _repaired(sequence: Sequence, told: list[str]) -> Sequence:
    """The changes are added to `told`, since nothing is printed while progress is shown."""
    fault = str(sequence.meter_map.fault)
    repaired, changes = repair_meter(sequence)
    told += map(str, changes)
    return replace(repaired, warnings=tuple(each for each in sequence.warnings if each != fault))
