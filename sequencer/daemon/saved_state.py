"""Where the show is, in the form that is stored so that a killed daemon can come back to it.

These classes define the file: one JSON object, with bytes in Base64. Unknown fields are ignored,
and a field that is added needs a default, so that every file of version 1 still opens.

An output's `Levels` are byte strings. For DMX, each is a universe in two bytes, the levels from its
first channel on, and as many bytes again with the track that set each, or 0. For OSC, each is a
track in two bytes and a message. For MIDI, they are the settings that have been sent, less their
values, and the note-offs that are owed for cues that have been replaced, or have yet to leave.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import msgspec

from sequencer.daemon.stored_file import read_stored
from sequencer.model.errors import TsqError
from sequencer.playback.looping import Jump, ResumePoint, SectionCommand
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.playback.transport import State
from sequencer.show.levels import Level
from sequencer.show.phases import Phase
from sequencer.timeline.clip import SHORTEST_LOOP_NS, ClipSpec, Span
from sequencer.timeline.mixes import MOST_DB, OFF_DB
from sequencer.timeline.pitch import MOST_KEY

VERSION = 1

MOST_BYTES = 4 << 20

_VolumeInHex = Annotated[str, msgspec.Meta(pattern="^b[0-9a-f]07[0-7][0-9a-f]$")]

Levels = dict[str, list[bytes]]  # by output, each in the form of its medium
Trigger = tuple[str, int, bytes]  # an output, the Unix time when it was to leave, and the message


class SavedClip(msgspec.Struct, frozen=True):
    """What a run plays, in case its cue has left the set list. The rest is the cue's, for audio."""

    spec: ClipSpec  # less its library
    gain_db: Annotated[float, msgspec.Meta(ge=OFF_DB, le=MOST_DB)] = 0.0
    fade_in_ns: Annotated[int, msgspec.Meta(ge=0)] = 0
    fade_out_ns: Annotated[int, msgspec.Meta(ge=0)] = 0


class SavedLayer(msgspec.Struct, frozen=True, kw_only=True):
    """The current run of a layer. Places are in nanoseconds of its file."""

    layer: str | None = None  # None: the main one
    state: State
    file: str | None = None
    clip: SavedClip | None = None
    cue: str | None = None
    name: str | None = None  # the cue's, by which it is found if it has been renumbered
    phase: Phase = Phase.CURRENT
    has_ended: bool = False
    has_acted: bool = True  # its `send` and `do` have had their turn
    is_later_file: bool = False  # of a playlist, as its first is too when it comes round again
    position_ns: int = 0
    wait_ns: int = 0  # what is left of a pre-wait
    count_in_ns: int = 0  # and of the count-in after it, while playing
    loop: tuple[int, int] | None = None
    repeated: tuple[int, int] | None = None  # played already, so `once` tracks are skipped there
    also_repeated: tuple[tuple[int, int], ...] = ()
    played_from_ns: int | None = None  # where the present stretch began
    jump: tuple[int, int, bool] | None = None  # from, to, and whether it leaves the loop
    jump_command: SectionCommand | None = None
    muted: tuple[int, ...] = ()
    soloed: tuple[int, ...] = ()


class SavedLook(msgspec.Struct, frozen=True):
    layer: str
    is_fading: bool
    levels: Levels
    overruled: Levels = {}  # what a cue's `send` has taken from it. For MIDI, the messages sent
    row: Annotated[int, msgspec.Meta(ge=0)] = 0  # a later one may have set those again
    file: str = ""  # of a run that has ended, which a recovery does not load


class SavedTuning(msgspec.Struct, frozen=True):
    """A cue that a command has retuned. The first three find it again."""

    cue: str
    name: str
    file: str
    key: Annotated[int, msgspec.Meta(ge=-MOST_KEY, le=MOST_KEY)]
    rate: Annotated[float, msgspec.Meta(ge=SLOWEST_RATE, le=FASTEST_RATE)]
    keep_pitch: bool


class SavedWait(msgspec.Struct, frozen=True):
    """A cue that is yet to act. The first three find it again."""

    cue: str
    name: str
    file: str
    left_ns: Annotated[int, msgspec.Meta(ge=0)]
    is_paused: bool
    is_for_file: bool  # a follow-on that is still being loaded


class SavedDamage(msgspec.Struct, frozen=True):
    """A cue that has been left out. The first three find it again."""

    cue: str
    name: str
    file: str
    fault: str


class SavedState(SavedLayer, frozen=True, kw_only=True):
    """The main layer, and the rest of the show."""

    version: int
    library: str
    run: int  # ties a bookmark to this file
    change: int
    unix_ns: int
    standby: str | None = None
    standby_name: str | None = None
    standby_file: str | None = None
    standby_start_ns: int | None = None
    standby_is_chosen: bool = True  # by the operator, so a reordered set list leaves it
    list_has_ended: bool = False
    tunings: tuple[SavedTuning, ...] = ()
    rate: float = 1.0
    owes_full_speed: bool = False  # to the song that one of the waits will start
    armed: bool | None = None  # None, here and in the next two: as the settings say
    click: bool | None = None
    count_in: int | None = None
    follows: bool = True
    is_overruled: bool = False  # the operator has stopped what the leader is running
    blackout: bool = False
    next_file: SavedLayer | None = None  # loaded while another played
    just_loaded: bool = False
    layers: tuple[SavedLayer, ...] = ()
    waits: tuple[SavedWait, ...] = ()
    damaged: tuple[SavedDamage, ...] = ()
    files_left_out: tuple[str, ...] = ()  # of playlists
    faded: tuple[tuple[str, _VolumeInHex], ...] = ()  # an output, and what undoes a fade there
    held_levels: Levels = {}  # what earlier cues left
    looks: tuple[SavedLook, ...] = ()  # one for each run, in the order of starting
    is_stopping: bool = False  # a fade was to end in a stop
    last_values: tuple[tuple[str, bytes], ...] = ()  # of the fades in `on_stop` and `on_panic`
    delayed: tuple[str, ...] = ()  # the outputs whose messages wait for a slower one
    faders: tuple[Level, ...] = ()  # of the audio, where they have been moved and not kept
    triggers: tuple[Trigger, ...] = ()  # those that were still waiting for it
    owed: tuple[tuple[str, bytes], ...] = ()  # those of an earlier crash, not yet sent


def resume_point(saved: SavedLayer) -> ResumePoint:
    return ResumePoint(
        saved.position_ns,
        saved.wait_ns,
        Span(*saved.loop) if saved.loop else None,
        frozenset(saved.muted),
        frozenset(saved.soloed),
        tuple(Span(*each) for each in (saved.repeated, *saved.also_repeated) if each),
        Jump(*saved.jump, saved.jump_command) if saved.jump else None,
        saved.played_from_ns,
    )


class _Versioned(msgspec.Struct):
    version: int


def default_state_file(port: int) -> Path:
    """One for each control port, so that two daemons never share one."""
    given = os.environ.get("STATE_DIRECTORY", "").partition(os.pathsep)[0]
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    return (Path(given) if given else Path(home, "tsq")) / f"state-{port}.json"


def decode(data: bytes | msgspec.Raw, read: Callable[..., Any] = msgspec.json.decode) -> SavedState:
    """Raises ValueError, msgspec.DecodeError or RecursionError."""
    version = read(data, type=_Versioned).version
    if version != VERSION:
        raise ValueError(f"it is of version {version}, and this tsq knows {VERSION}")
    try:
        state: SavedState = read(data, type=SavedState)
    except TsqError as error:  # a timecode or an encoding that there is not
        raise ValueError(str(error)) from None
    for layer in filter(None, (state, state.next_file, *state.layers)):
        if layer.loop and not 0 <= layer.loop[0] <= layer.loop[1] - SHORTEST_LOOP_NS:
            raise ValueError("it has a loop of no length")
        if layer.clip and not _is_in_range(layer.clip.spec):
            raise ValueError("it has a clip whose rate or key is out of range")
    return state


def _is_in_range(spec: ClipSpec) -> bool:
    return SLOWEST_RATE <= spec.excerpt.rate <= FASTEST_RATE and abs(spec.key) <= MOST_KEY


def read_state(path: Path) -> SavedState | None:
    return read_stored(path, decode, MOST_BYTES, "the saved state")
