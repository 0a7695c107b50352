"""List what a show will do by the clock in the coming week, from its settings.

It checks the schedule as `tsq serve` would, and needs no daemon.

examples:
  tsq schedule --config /srv/tsq/tsq.toml
  tsq schedule --from 2027-12-20 --days 14
"""

import argparse
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from sequencer.cli.flag_types import whole_number
from sequencer.control.commands.table import check_command
from sequencer.control.scheduled import check_schedule
from sequencer.model.errors import TsqError
from sequencer.model.text import counted, printable
from sequencer.schedule.entries import Entry, Schedule
from sequencer.schedule.times import HOUR, Place
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.show.cues import CueList

_MOST_DAYS = 400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        metavar="FILE",
        type=Path,
        default=Path("tsq.toml"),
        help="the settings (default: tsq.toml)",
    )
    parser.add_argument(
        "--from", dest="first", metavar="DATE", type=iso_date, help="the first day (default: today)"
    )
    parser.add_argument(
        "--days", metavar="N", type=whole_number(1, _MOST_DAYS), default=7, help="default: 7"
    )


def run(args: argparse.Namespace) -> int:
    settings = read_settings(args.config, check_command)
    if not ((schedule := settings.schedule) and schedule.entries and settings.library):
        raise TsqError(f"{args.config}: it has no [[schedule]]; see docs/guides/installations.md")
    cues = read_set_list(settings.set_list, settings.library) if settings.set_list else ()
    check_schedule(settings, cues)
    now, listed = schedule.place.local(time.time()), CueList(cues)
    print(f"It is now {now:%A %Y-%m-%d %H:%M %Z}.")
    for step in range(args.days):
        day = (args.first or now.date()) + timedelta(days=step)
        print(f"\n{day:%A %Y-%m-%d}")
        for _, when, what in sorted(_lines(schedule, day, listed)) or [(0, "nothing", "")]:
            print(printable(f"  {when:18}  {what}".rstrip()))
    return 0


def _lines(schedule: Schedule, day: date, cues: CueList) -> Iterator[tuple[int, str, str]]:
    place = schedule.place
    for entry in schedule.entries:
        for times in entry.times_on(day, place):
            last = times.stop if entry.is_hours else times[-1]
            is_exact = not any(each.sun for each in (*entry.at, *entry.hours))
            ends = dict.fromkeys((times.start, last))
            when = " to ".join(_clock(each, day, place, is_exact=is_exact) for each in ends)
            yield times.start, when, _what(entry, len(times), cues)


def _what(entry: Entry, count: int, cues: CueList) -> str:
    if entry.is_hours:
        cue = cues.find(entry.idle) if entry.idle else None
        parts = [f"idle: {cue.title}"] if cue else []
        parts += [f"buttons: {', '.join(entry.buttons)}"] if entry.buttons else []
        return "; ".join(parts)
    does = "; ".join(entry.do)
    return f"every {_length(entry.every)}, {counted(count, 'time')}: {does}" if count > 1 else does


def _clock(moment: int, day: date, place: Place, *, is_exact: bool) -> str:
    """With its weekday, if it is on another than the entry's."""
    local = place.local(moment)
    weekday = "" if local.date() == day else f"{local:%a} "
    return weekday + local.strftime("%H:%M:%S" if is_exact and local.second else "%H:%M")


def _length(seconds: int) -> str:
    parts = zip((seconds // HOUR, seconds // 60 % 60, seconds % 60), "hms", strict=True)
    return "".join(f"{count}{unit}" for count, unit in parts if count)


def iso_date(text: str) -> date:
    try:
        if 1970 <= (day := date.fromisoformat(text)).year < 9000:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2027-03-01")
