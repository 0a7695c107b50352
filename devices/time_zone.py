"""Where this machine keeps its time zone, and the files of the others."""

import os
import sys
import zoneinfo
from pathlib import Path

_MACHINES_ZONE = Path("/etc/localtime")


def machines_zone() -> str:
    """Its name, or the path of its file. Empty if it names none."""
    if name := os.environ.get("TZ", "").removeprefix(":"):
        return name
    if sys.platform == "win32":
        import tzlocal

        try:
            return str(tzlocal.get_localzone_name())
        except LookupError:
            return "the one that Windows is set to"
    return str(_MACHINES_ZONE) if _MACHINES_ZONE.exists() else ""


def zone_file(name: str) -> Path | None:
    folders = list(map(Path, zoneinfo.TZPATH))
    if sys.platform == "win32":  # which has no such files of its own
        import tzdata

        folders.append(Path(tzdata.__file__).with_name("zoneinfo"))
    return next((each / name for each in folders if (each / name).is_file()), None)
