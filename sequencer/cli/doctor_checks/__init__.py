"""The checks of `tsq doctor`: of the machine, of the show's files, and of its connections."""

from collections.abc import Callable, Iterator
from pathlib import Path

from sequencer.cli.doctor_checks import connections, machine, show, spare
from sequencer.cli.doctor_checks.finding import Finding, Verdict, failed, passed
from sequencer.cli.doctor_checks.unit import unit_of_this_user
from sequencer.model.errors import TsqError
from sequencer.settings.schema import Settings

__all__ = ["Finding", "Verdict", "examine"]


def examine(settings_source: Callable[[], Settings], config: Path | None) -> Iterator[Finding]:
    unit = unit_of_this_user()
    try:
        settings = settings_source()
    except (TsqError, OSError) as error:
        yield failed("settings", str(error), "mend that, then run this again to check the show")
        settings = None
    else:
        yield passed("settings", str(config or "no file was given with --config"))
    yield from machine.check(settings or Settings(), unit)
    if settings:
        yield from connections.check(settings)
        yield from spare.check(settings)
        yield from show.check(settings, unit)
