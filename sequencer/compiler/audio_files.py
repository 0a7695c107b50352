"""A cue's audio files at load time. Each is opened, and becomes a track of its own."""

import os
from collections.abc import Iterable
from contextlib import closing
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.files.disk import reason_of
from sequencer.files.reading import format_at
from sequencer.formats.registry import FORMATS
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Event, Kind, Meta
from sequencer.model.merge import merge
from sequencer.model.position import SECOND
from sequencer.model.sequence import Sequence, TimeUnit
from sequencer.model.text import printable
from sequencer.model.track import Track
from sequencer.timeline.pitch import pitched_by_name
from sequencer.timeline.sounds import (
    INSTALL,
    MOST_CHANNELS,
    MOST_SOUNDS,
    SUFFIXES,
    Placing,
    Role,
    Sound,
    wires_for,
)

_RATES = range(4_000, 384_001)
_LONGEST_SECONDS = 86_400
_HEAD = 4096  # bytes, for the formats that have a signature

Named = tuple[str, str, Placing]  # the name that it was given by, and its path


class Contents(NamedTuple):
    codec: str
    rate: int
    channels: int
    duration_ns: int
    warnings: tuple[str, ...]


def is_audio(path: str) -> bool:
    """What tsq cannot read itself, if FFmpeg can or its name says so.

    What cannot be opened is left for the other readers to report.
    """
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            head = file.read(_HEAD)
        if any(each.reader.recognise(head) for each in FORMATS if not each.follows_song):
            return False
        if path.lower().endswith(SUFFIXES):
            return True
        if format_at(path):
            return False
        from devices.audio.files import AudioFile

        AudioFile(path).close()
    except (OSError, ValueError, ImportError):
        return False
    return True


def sort_files(files: Iterable[tuple[str, str, Placing | None]]) -> tuple[list[str], list[Named]]:
    """The paths of those that are not audio, and the audio files."""
    music, audio = list[str](), list[Named]()
    for name, path, placing in files:
        if is_audio(path):
            audio.append((name, path, placing or Placing()))
        elif placing and os.path.exists(path):  # noqa: PTH110 (it never raises)
            raise FormatError("it is not audio", file=path)
        else:
            music.append(path)
    if len(audio) > MOST_SOUNDS:
        raise FormatError(f"a cue may have at most {MOST_SOUNDS} audio files")
    return music, audio


def read_audio(path: str) -> Contents:
    try:
        return _read(path, _version(path))
    except ImportError:
        raise FormatError(INSTALL, file=path) from None
    except OSError as error:
        raise FormatError(reason_of(error), file=path) from None


def lay_audio_on(song: Sequence, files: list[Named]) -> tuple[Sequence, tuple[Sound, ...]]:
    sounds, tracks, warnings = [], [], []
    by_name = iter(pitched_by_name([name for name, _, _ in files]))
    for number, (name, path, placing) in enumerate(files, len(song.tracks) + 1):
        contents = read_audio(path)
        try:
            wires = wires_for(contents.channels, placing.channels)
        except ValueError as error:
            raise FormatError(str(error), file=path) from None
        if placing.role and not placing.channels:
            wires = ()
        if (end_ns := placing.start_ns + contents.duration_ns) <= 0:
            raise FormatError("its `start` leaves all of it out", file=path)
        gain = 10 ** (placing.gain_db / 20)
        place = bytes(Path(path).absolute()), _version(path)
        shape = contents.rate, contents.channels
        sound = Sound(printable(name), *place, placing.start_ns, gain, wires, number, *shape)
        pitched = next(by_name) and placing.role is not Role.CLICK
        pitched = pitched if placing.pitched is None else placing.pitched
        sounds.append(replace(sound, pitched=pitched, role=placing.role))
        tracks.append(_track(placing.track_name or PureWindowsPath(name).stem, end_ns))
        warnings += [f"{path}: {warning}" for warning in contents.warnings]
    audio = Sequence(song.ppq, tuple(tracks), TimeUnit.NANOSECONDS, warnings=tuple(warnings))
    return merge(song, [("audio", audio)]), tuple(sounds)


def _version(path: str) -> int:
    status = os.stat(path)  # noqa: PTH116
    return hash((status.st_ino, status.st_size, status.st_mtime_ns))


def _track(name: str, end_ns: int) -> Track:
    title = Event(Domain.MUSICAL, 0, Kind.META, name.encode(errors="replace"), Meta.TRACK_NAME)
    return Track([title, Event(Domain.ABSOLUTE, end_ns, Kind.META, b"", Meta.END_OF_TRACK)])


@lru_cache(maxsize=1 << 16)
def _read(path: str, _version: int) -> Contents:
    from devices.audio.files import AudioFile

    with closing(AudioFile(path)) as file:
        if file.frames > _LONGEST_SECONDS * file.rate:
            raise OSError("it lasts over a day")
        if file.rate not in _RATES or file.channels > MOST_CHANNELS:
            raise OSError(
                f"it has {file.channels} channels at {file.rate} Hz; tsq plays up to "
                f"{MOST_CHANNELS}, at {_RATES[0]} to {_RATES[-1]} Hz"
            )
        if not file.frames:
            raise OSError("it holds no sound")
        warnings = ("it is cut short",) if file.is_cut_short else ()
        duration_ns = round(file.frames * SECOND / file.rate)
        return Contents(file.codec, file.rate, file.channels, duration_ns, warnings)
