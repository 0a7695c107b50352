"""Convert a file to another format, or merge several into one.

IN is recognised by its content. OUT's extension picks its format:

  .tsq1 .tsq   TSQ1, which holds everything
  .mid .midi   a Standard MIDI File. Events keep their times; what it cannot hold,
               such as OSC, is left out with a warning
  .csv .tsv    a cue sheet, to edit and convert back with nothing lost

Further inputs are laid on the first one's tempo, meter and markers, so bar:17
and marker:Chorus in a cue sheet mean the song's.

OUT is replaced whole or not at all, and may not be an input. What was there is
kept as OUT.bak, and on a terminal tsq asks first.

examples:
  tsq convert song.mid song.tsq1
  tsq convert song.mid lights.csv show.tsq1
  tsq convert show.tsq1 for-the-band.mid
  tsq convert --repair-meter old.mid mended.mid
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from sequencer import files
from sequencer.backups import contents_at_risk, keep_backup
from sequencer.cli.busy import busy
from sequencer.cli.reading import add_read_arguments, print_warnings, read_options
from sequencer.compiler.merge import playing_order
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
    source, *later = args.inputs
    try:
        files.format_for(args.output)
    except FormatError as error:
        args.usage_error(str(error))
    if any(_same_file(Path(each), Path(args.output)) for each in args.inputs):
        raise FormatError("it is the input; give the output another name", file=args.output)
    if _is_somebodys_sheet(Path(args.output)):
        cause = "it is a cue sheet that tsq did not write; to merge it, name an output after it"
        raise FormatError(f"{cause}, and to replace it, remove it first", file=args.output)

    options = read_options(args)
    with busy(f"reading {source}"):
        # Strictness waits until the meter is repaired, since that takes a warning away.
        sequence = files.load(source, replace(options, strict=False))
    if args.repair_meter:
        sequence = _repaired(sequence)
    with busy(f"converting {' + '.join(args.inputs)}") as work:
        sequence = files.lay_on(files.with_named_warnings(sequence, source), later, options)
        whole = args.output if later else source
        unplayable = playing_order(sequence).warnings
        files.refuse_if_strict(whole, unplayable, options)
        work.now(f"writing {args.output}")
        data, losses = files.encode(sequence, args.output)
    files.refuse_if_strict(args.output, losses, options)
    if not args.overwrite:
        _keep_what_is_there(args.output, data)
    files.write_atomically(args.output, data)
    print_warnings(None, sequence.warnings)
    print_warnings(whole, unplayable)
    print_warnings(args.output, losses)
    return 0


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
    with output.open("rb") as file:
        start = file.read(2**16)
    return found.reader.recognise(start) and b"set ppq" not in start  # tsq always writes that row


def _repaired(sequence: Sequence) -> Sequence:
    fault = str(sequence.meter_map.fault)
    repaired, changes = repair_meter(sequence)
    for change in changes:
        print(f"tsq: {change}", file=sys.stderr)
    return replace(repaired, warnings=tuple(each for each in sequence.warnings if each != fault))
