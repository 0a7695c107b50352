"""The installed system unit, since the service gets from it what a shell does not."""

import getpass
from contextlib import suppress
from pathlib import Path

UNIT = Path("/etc/systemd/system/tsq.service")


def unit_of_this_user() -> dict[str, str]:
    """Its settings, if this is the account that it runs as. Otherwise none."""
    values: dict[str, str] = {}
    with suppress(OSError, KeyError):
        for path in (UNIT, *sorted(UNIT.with_name(UNIT.name + ".d").glob("*.conf"))):
            for line in path.read_text(errors="replace").splitlines():
                key, _, value = line.partition("=")
                values[key.strip()] = value.strip()
        if values["User"] == getpass.getuser():
            return values
    return {}
