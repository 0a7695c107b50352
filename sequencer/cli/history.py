"""List what has played, who started it and how it ended, and each fault and outage.

It reads the history's file, so the daemon need not be running. The system service's needs sudo.

examples:
  tsq history
  tsq history --faults --from 2027-03-01
  tsq history --totals --from 2027-03-01
  sudo tsq history --csv > history.csv
"""

import argparse
import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from devices.address import parse_address
from sequencer.cli.output_flags import address
from sequencer.cli.schedule import iso_date
from sequencer.control.commands.table import check_command
from sequencer.daemon.history.file import Row, history_file, library_name, read_rows
from sequencer.daemon.saved_state import default_state_file
from sequencer.model.errors import TsqError
from sequencer.model.text import counted, printable
from sequencer.settings.reader import read_settings
from sequencer.settings.schema import DEFAULT_LISTEN, Settings
from sequencer.show.cues import MAIN_LAYER

_USUAL_ROWS = 50
_SERVICES_FOLDER = Path("/var/lib/tsq")
_COLUMNS = ("time", "kind", "cue", "what", "layer", "by", "seconds", "ended")
# Also after a comma or a semicolon, where a spreadsheet that expects the other would split a cell.
_FORMULA = re.compile(r"""(^|[,;])(?=[\s"]*[=+\-@])""")

_DaysCue = tuple[str, str | None, str]  # the day, and the cue's number and name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="first",
        metavar="DATE",
        type=iso_date,
        help=f"all from that day on (default: the last {_USUAL_ROWS} rows)",
    )
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--faults", action="store_true", help="only faults and outages")
    only.add_argument(
        "--totals", action="store_true", help="how often each cue was started on each day"
    )
    parser.add_argument("--csv", action="store_true", help="every row, for a spreadsheet")
    parser.add_argument(
        "--config", metavar="FILE", type=Path, help="the show's settings (default: the last show)"
    )
    parser.add_argument(
        "--listen", metavar="[HOST:]PORT", type=address, help="as the daemon was given it"
    )


def run(args: argparse.Namespace) -> int:
    settings = read_settings(args.config, check_command) if args.config else Settings()
    zone = settings.schedule.place.zone if settings.schedule else None
    of_show = _of_one_show(_read(settings, args.listen), settings.library)
    rows = [(datetime.fromtimestamp(row.time, zone), row) for row in of_show]
    if args.faults:
        rows = [(when, row) for when, row in rows if row.kind in ("fault", "outage")]
    if args.first:
        rows = [(when, row) for when, row in rows if when.date() >= args.first]
    if args.totals:
        _print_totals(rows, as_csv=args.csv)
        return 0
    if args.csv:
        _print_csv(_COLUMNS, (_cells(when, row) for when, row in rows))
        return 0
    for when, row in rows if args.first else rows[-_USUAL_ROWS:]:
        print(printable(f"{when:%Y-%m-%d %H:%M:%S}  {_words(row)}"))
    return 0


def _read(settings: Settings, listen: str | None) -> list[Row]:
    """This user's history or the system service's, whichever was written last."""
    _, port = parse_address(listen) if listen else settings.control.listen or DEFAULT_LISTEN
    own = history_file(settings.state_file or default_state_file(port))
    paths = [own] if settings.state_file else [own, _SERVICES_FOLDER / own.name]
    try:
        if found := [path for path in paths if path.exists()]:
            return read_rows(max(found, key=lambda path: path.stat().st_mtime))
    except PermissionError as error:
        raise TsqError(f"{error.filename} is another user's; run `sudo tsq history`") from None
    cure = "give the --config and the --listen that the daemon was given"
    raise TsqError(f"there is no history at {own}; {cure}")


def _of_one_show(rows: list[Row], library: Path | None) -> list[Row]:
    """With no library, of the show that ran last."""
    if not rows:
        return []
    last = rows[-1].library
    wanted = library_name(library) if library else last
    if own := [row for row in rows if row.library == wanted]:
        return own
    raise TsqError(f"the history has nothing of {wanted}; without --config it lists {last}")


def _words(row: Row) -> str:
    length = None if row.seconds is None else _length(row.seconds)
    if row.kind != "cue":
        kind = "" if row.kind == "note" else f"{row.kind}: "
        return f"{kind}{row.what} ({length})" if length else kind + row.what
    words = _named(row.cue, row.what)
    words += f" on layer {row.layer}" if row.layer and row.layer != MAIN_LAYER else ""
    words += f", started by {row.by}" if row.by else ""
    return f"{words}; {row.ended or 'has not ended'}" + (f" after {length}" if length else "")


def _named(cue: str | None, what: str) -> str:
    return f"cue {cue} ({what})" if cue else what


def _length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _print_totals(rows: list[tuple[datetime, Row]], *, as_csv: bool) -> None:
    """A cue that a recovery or a takeover brought back was not started again."""
    starts, presses = Counter[_DaysCue](), Counter[_DaysCue]()
    for when, row in rows:
        if row.kind == "cue" and row.by not in ("the recovery", "the takeover"):
            starts[key := (f"{when:%Y-%m-%d}", row.cue, row.what)] += 1
            presses[key] += (row.by or "").startswith("the button ")
    totals = [(*key, count, presses[key]) for key, count in starts.items()]
    if as_csv:
        _print_csv(("day", "cue", "what", "starts", "by a button"), totals)
        return
    for day, cue, what, count, pressed in totals:
        words = f"{day}  {_named(cue, what)}: {counted(count, 'start')}"
        print(printable(f"{words}, {pressed:,} by a button" if pressed else words))


def _cells(when: datetime, row: Row) -> list[object]:
    return [f"{when:%Y-%m-%d %H:%M:%S}", *(getattr(row, column) for column in _COLUMNS[1:])]


def _print_csv(columns: Iterable[str], lines: Iterable[Iterable[object]]) -> None:
    """In UTF-8 with a byte order mark, without which Excel guesses another encoding."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8", newline="")
    sys.stdout.write("\ufeff")
    writer = csv.writer(sys.stdout)
    writer.writerow(columns)
    for cells in lines:
        texts = ("" if each is None else printable(str(each)) for each in cells)
        writer.writerow(_FORMULA.sub(r"\1'", text) for text in texts)
