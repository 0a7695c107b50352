"""The schedule's values. They are not in syntax.py, which every `tsq play` has to import."""

from datetime import date, time

from sequencer.schedule.days import Dates, parse_dates, parse_weekdays
from sequencer.schedule.times import DAY, TimeOfDay, parse_length, parse_time_of_day
from sequencer.settings.kinds import Syntax, shown
from sequencer.settings.syntax import as_text


def _time_of_day(value: object) -> TimeOfDay:
    return parse_time_of_day(str(value) if type(value) in (time, int, float) else as_text(value))


def _period(value: object) -> int:
    if not 1 <= (seconds := parse_length(str(value))) <= DAY:
        raise ValueError(f'must be from "1s" to "24h", not {shown(value)}')
    return seconds


def _dates(value: object) -> Dates:
    return parse_dates(str(value) if type(value) is date else as_text(value))


TIME_OF_DAY = Syntax("[a time](schedule.md#times)", _time_of_day)
PERIOD = Syntax('a length such as `"30m"`, from `"1s"` to `"24h"`', _period)
WEEKDAYS = Syntax("weekdays", lambda value: parse_weekdays(as_text(value)))
DATES = Syntax("[dates](schedule.md#days)", _dates)
