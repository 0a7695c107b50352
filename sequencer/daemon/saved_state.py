"""Where the show is, in the form that is stored so that a killed daemon can come back to it."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from sequencer.playback.transport import ResumePoint, State
from sequencer.timeline.clip import Span

log = logging.getLogger(__name__)

VERSION = 1

_MOST_BYTES = 1 << 20


class NextFile(msgspec.Struct, frozen=True):
    """One that was loaded while another played, and how it has been prepared."""

    file: str
    position_ns: int = 0
    loop: tuple[int, int] | None = None
    muted: tuple[int, ...] = ()
    soloed: tuple[int, ...] = ()


class SavedState(msgspec.Struct, frozen=True, kw_only=True):
    """docs/faults.md describes this format."""

    version: int
    library: str
    run: int  # ties a bookmark to this file
    change: int
    unix_ns: int
    state: State
    file: str | None = None
    cue: str | None = None
    standby: str | None = None
    position_ns: int = 0
    wait_ns: int = 0
    rate: float = 1.0
    loop: tuple[int, int] | None = None
    muted: tuple[int, ...] = ()
    soloed: tuple[int, ...] = ()
    armed: bool | None = None  # None: as the settings say
    follows: bool = True
    next_file: NextFile | None = None


def resume_point(saved: SavedState | NextFile) -> ResumePoint:
    loop = Span(*saved.loop) if saved.loop else None
    return ResumePoint(saved.position_ns, 0, loop, frozenset(saved.muted), frozenset(saved.soloed))


def stored_fields(point: ResumePoint) -> dict[str, Any]:
    heard = {"muted": tuple(sorted(point.muted)), "soloed": tuple(sorted(point.soloed))}
    return {"position_ns": point.position_ns, "loop": point.loop, **heard}


class _Versioned(msgspec.Struct):
    version: int


def default_state_file(port: int) -> Path:
    """One for each control port, so that two daemons never share one."""
    given = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    return (Path(given) if given else Path(home, "tsq")) / f"state-{port}.json"


def read_state(path: Path) -> SavedState | None:
    """A file that cannot be used is set aside, not overwritten."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
        version = msgspec.json.decode(data, type=_Versioned).version
        if version != VERSION:
            raise ValueError(f"it is of version {version}, and this tsq knows {VERSION}")
        return msgspec.json.decode(data, type=SavedState)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, RecursionError) as error:
        aside = path.with_name(path.name + ".unread")
        log.warning("starting afresh, and keeping %s as %s: %s", path, aside.name, error)
        with suppress(OSError):
            if path.is_file():
                path.replace(aside)
        return None
