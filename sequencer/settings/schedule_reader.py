"""Makes a Schedule of [[schedule]] and [place], which docs/reference/schedule.md explains.

Its commands and cues are checked once the set list is known, in control/scheduled.py.
"""

import zoneinfo
from collections.abc import Sequence

from devices.time_zone import machines_zone, zone_file
from sequencer.model.text import suggestion
from sequencer.schedule.days import Days
from sequencer.schedule.entries import WHOLE_DAY, Entry, Schedule
from sequencer.schedule.times import Place
from sequencer.settings.keys import (
    MOST_ENTRIES,
    MOST_IN_AN_ACT,
    MOST_TIMES,
    PlaceKeys,
    ScheduleKeys,
    SettingsKeys,
)
from sequencer.settings.schema import ControlSettings
from sequencer.settings.sync_schema import InputSettings

_MOST_ZONE_BYTES = 1 << 16


def read_schedule(
    top: SettingsKeys, inputs: Sequence[InputSettings], control: ControlSettings
) -> Schedule | None:
    tables, place = top.schedule, top.place
    latitude, longitude, zone = place.latitude, place.longitude, place.time_zone
    if not (tables or place.given):
        return None
    if len(tables) > MOST_ENTRIES:
        raise top.error("schedule", f"it may have at most {MOST_ENTRIES} entries")
    buttons = _buttons(inputs, control)
    entries = tuple(_entry(each, buttons) for each in tables)
    if sum(len(each.at) for each in entries) > MOST_TIMES:
        raise top.error("schedule", f"it may list at most {MOST_TIMES} times; try `every`")
    if any(time.sun for each in entries for time in (*each.at, *each.hours)):
        for key in sorted({"latitude", "longitude"} - place.given.keys()):
            example = "such as latitude = 51.5 and longitude = -0.13"
            raise place.error(key, f"is missing; sunrise and sunset need a [place], {example}")
    return Schedule(entries, Place(_zone_file(place, zone), latitude or 0, longitude or 0))


def _entry(table: ScheduleKeys, known_buttons: set[str]) -> Entry:
    at, every, start, end = table.at, table.every, table.from_, table.to
    do, idle, buttons = table.do, table.idle, table.buttons
    days = Days(frozenset().union(*table.days or ()), table.dates or (), table.except_)
    if len(do) > MOST_IN_AN_ACT:
        raise table.error("do", f"it may list at most {MOST_IN_AN_ACT} commands")
    if at:
        table.forbid(("every", "from", "to"), "an entry with `at` cannot have this too")
    if at or every:
        table.forbid(("idle", "buttons"), "this needs an entry of its own, with `from` and `to`")
        if not do:
            raise table.error("do", 'is missing; add a command, such as do = "cue 2 go"')
    else:
        table.forbid(("do",), 'say when, with at = "18:00" or every = "30m"')
        if not (idle or buttons):
            raise table.error("idle", "is missing; add a cue, or else `at` or `every`, and `do`")
    for each in buttons:
        if each not in known_buttons:
            cause = f"{each[:80]!r} is not in control.map, nor an input with a `map`"
            raise table.error("buttons", f"{cause}; {suggestion(each, sorted(known_buttons))}")
    hours = start or WHOLE_DAY[0], end or WHOLE_DAY[1]
    return Entry(table.where.path, days, at or (), hours, every or 0, do, idle, buttons)


def _buttons(inputs: Sequence[InputSettings], control: ControlSettings) -> set[str]:
    names = {*control.aliases, *(source.name for source in inputs if source.commands)}
    return names | {each.name_on(source.name) for source in inputs for each in source.commands}


def _zone_file(place: PlaceKeys, name: str | None) -> bytes:
    """Like the C library, it takes a machine that names no zone to be on UTC."""
    if not (name := name or machines_zone()):
        return b""
    if path := zone_file(name):
        with place.checking("time_zone"), path.open("rb") as file:
            zoneinfo.ZoneInfo.from_file(file)
            file.seek(0)
            return file.read(_MOST_ZONE_BYTES)
    if known := zoneinfo.available_timezones():
        fix = 'write one such as "Europe/London"'
        alike = [each for each in sorted(known) if name.lower().replace(" ", "_") in each.lower()]
        fix = f"did you mean {alike[0]!r}?" if alike else fix
    else:
        fix = "install the package tzdata"
    raise place.error("time_zone", f"there is no time zone {name[:80]!r}; {fix}")
