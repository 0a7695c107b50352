"""Where the show is, in the form that is stored so that a killed daemon can come back to it."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec

from sequencer.playback.transport import ResumePoint, State
from sequencer.show.status import LayerStatus
from sequencer.timeline.clip import Clip, Span

log = logging.getLogger(__name__)

VERSION = 1

_MOST_BYTES = 1 << 20

_VolumeInHex = Annotated[str, msgspec.Meta(pattern="^b[0-9a-f]07[0-7][0-9a-f]$")]


class SavedLayer(msgspec.Struct, frozen=True, kw_only=True):
    """docs/reference/faults.md describes this format."""

    layer: str | None = None  # None: the main one
    state: State
    file: str | None = None
    cue: str | None = None
    position_ns: int = 0
    wait_ns: int = 0
    loop: tuple[int, int] | None = None
    muted: tuple[int, ...] = ()
    soloed: tuple[int, ...] = ()


class SavedState(SavedLayer, frozen=True, kw_only=True):
    """The main layer, and the rest of the show."""

    version: int
    library: str
    run: int  # ties a bookmark to this file
    change: int
    unix_ns: int
    standby: str | None = None
    standby_start_ns: int | None = None
    list_has_ended: bool = False
    rate: float = 1.0
    armed: bool | None = None  # None, here and in the next two: as the settings say
    click: bool | None = None
    count_in: int | None = None
    follows: bool = True
    blackout: bool = False
    next_file: SavedLayer | None = None  # loaded while another played
    layers: tuple[SavedLayer, ...] = ()
    faded: tuple[tuple[str, _VolumeInHex], ...] = ()  # an output, and what undoes a fade there


def resume_point(saved: SavedLayer) -> ResumePoint:
    loop = Span(*saved.loop) if saved.loop else None
    return ResumePoint(
        saved.position_ns, saved.wait_ns, loop, frozenset(saved.muted), frozenset(saved.soloed)
    )


def layer_fields(status: LayerStatus) -> dict[str, Any]:
    """A cue that was being faded has ended, as far as the operator is concerned."""
    clip, point, is_over = status.clip, status.resume, status.fade_ns is not None
    if clip and is_over:
        point = point._replace(position_ns=clip.start_ns, wait_ns=clip.pre_wait_ns)
    return {
        "state": State.STOPPED if is_over else status.state,
        "cue": status.cue.number if status.cue else None,
        **place_fields(clip, point),
    }


def place_fields(clip: Clip | None, point: ResumePoint) -> dict[str, Any]:
    return {
        "file": clip.name if clip else None,
        "position_ns": point.position_ns,
        "wait_ns": point.wait_ns,
        "loop": point.loop,
        "muted": tuple(sorted(point.muted)),
        "soloed": tuple(sorted(point.soloed)),
    }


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
    except (OSError, ValueError, msgspec.DecodeError, RecursionError) as error:
        aside = path.with_name(path.name + ".unread")
        log.warning("starting afresh, and keeping %s as %s: %s", path, aside.name, error)
        with suppress(OSError):
            if path.is_file():
                path.replace(aside)
        return None
