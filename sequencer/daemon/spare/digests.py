"""Digests of a show's settings, cues and files. This runs in a process of its own."""

import hashlib
import os
import pickle
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import asdict, replace

from devices.file_version import version_of, visible_names
from sequencer.compiler.load_clip import paths_of
from sequencer.files import write_atomically
from sequencer.model.errors import TsqError
from sequencer.model.text import encodable
from sequencer.settings.schema import Settings
from sequencer.show.cues import Cue

MOST_LISTED = 16
_LONGEST_NAME = 200
_LONGEST_TURN_SECONDS = 20  # of reading, after which the rest is left for the next call
# Each machine has its own, or they show in the outputs' digests.
_NOT_COMPARED = {"library", "set_list", "state_file", "midi_api", "keep_awake", "spare", "outputs"}
_AS_IN_THE_FILE = {
    "rig": "fixtures",
    "late_limit_ns": "faults.late_limit_ms",
    "resume_playing": "faults.after_crash",
    "leaves_out_damaged": "faults.damaged_cues",
}

Digests = dict[str, bytes]  # by what the user is told, such as "cue 3"
_Known = dict[bytes, tuple[str, bytes]]  # by path: the file's version, and its digest

_known: _Known = {}


class Description(msgspec.Struct, frozen=True):
    digests: Digests
    library: bytes
    paths: list[bytes]  # of files and folders


def describe(pickled: bytes) -> bytes:
    """A packed Description of the settings and the cues."""
    settings: Settings
    cues: Sequence[Cue]
    settings, cues = pickle.loads(pickled)
    shared = replace(
        settings,
        control=replace(settings.control, listen=None),
        sync=replace(settings.sync, armed=True),
    )
    parts: dict[str, object] = {
        f"setting {_AS_IN_THE_FILE.get(name, name)}": value
        for name, value in asdict(shared).items()
        if name not in _NOT_COMPARED
    }
    parts |= {f"setting outputs.{each.destination.name}": each for each in settings.outputs}
    parts |= {f"cue {cue.number}": cue for cue in cues}
    parts["the order of the cues"] = [cue.number for cue in cues]
    library = str(settings.library)
    paths = {path for cue in cues for spec in cue.specs() for path in paths_of(spec)}
    return msgspec.msgpack.encode(
        Description(
            {encodable(name): _digest_of_value(each) for name, each in parts.items()},
            os.fsencode(library),
            sorted(map(os.fsencode, paths if cues else [library])),
        )
    )


def with_files(described: bytes, cache: Path) -> bytes | None:
    """All the Digests, packed; or None if it has to be called again, to read more files."""
    description = msgspec.msgpack.decode(described, type=Description)
    if not _known:
        with suppress(OSError, msgspec.DecodeError):
            _known.update(msgspec.msgpack.decode(cache.read_bytes(), type=_Known))
    digests, before = description.digests, _known.copy()
    paths = [each for path in description.paths for each in _files_at(path)]
    give_up, is_whole = time.monotonic() + _LONGEST_TURN_SECONDS, True
    for path in paths:
        if not (is_whole := time.monotonic() < give_up):
            break
        name = os.fsdecode(os.path.relpath(path, description.library)).replace(os.sep, "/")
        with suppress(OSError):
            digests[f"file {encodable(name)}"] = _digest_of_file(path)
    for path in _known.keys() - paths:
        del _known[path]
    if _known != before:
        with suppress(OSError, TsqError):
            write_atomically(cache, msgspec.msgpack.encode(_known))
    return msgspec.msgpack.encode(digests) if is_whole else None


def compare(own: bytes, peers: bytes) -> list[str]:
    ours, theirs = (msgspec.msgpack.decode(each, type=Digests) for each in (own, peers))
    names = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if ours.keys() != theirs.keys() and any(name.startswith("cue ") for name in names):
        names = [name for name in names if name != "the order of the cues"]
    names = sorted(name[:_LONGEST_NAME] for name in names)
    if len(names) > MOST_LISTED:
        names[MOST_LISTED - 1 :] = [f"and {len(names) - MOST_LISTED + 1:,} more"]
    return names


def _files_at(path: bytes) -> Iterator[bytes]:
    """A folder stands for the files in it."""
    try:
        names = visible_names(os.fsdecode(path))
    except OSError:
        yield path
    else:
        yield from (os.fsencode(Path(os.fsdecode(path), name)) for name in names)


def _digest_of_file(path: bytes) -> bytes:
    place = Path(os.fsdecode(path))
    if not place.is_file():
        raise FileNotFoundError
    version = repr(version_of([str(place)]))
    if path not in _known or _known[path][0] != version:
        with place.open("rb") as file:
            _known[path] = version, hashlib.file_digest(file, "sha256").digest()[:16]
    return _known[path][1]


def _digest_of_value(value: object) -> bytes:
    return hashlib.sha256(ascii(_plain(value)).encode()).digest()[:16]


def _plain(value: object) -> object:
    """A form that is spelt alike in any process, and wherever the show's folder is."""
    if isinstance(value, Path):
        return None
    if isinstance(value, msgspec.Struct):
        return [type(value).__name__, _plain(asdict(value))]
    if isinstance(value, dict):
        return sorted(ascii((_plain(key), _plain(each))) for key, each in value.items())
    if isinstance(value, set | frozenset):
        return sorted(ascii(_plain(each)) for each in value)
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if type(value).__repr__ is object.__repr__:  # which would give its address in memory
        return _plain(value.__getstate__())
    return value
