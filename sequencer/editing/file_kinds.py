"""What each of the show's files is, and why it cannot be played, if it cannot."""

import os
from pathlib import Path

from sequencer.compiler import lyrics
from sequencer.compiler.audio_files import read_audio
from sequencer.compiler.load_clip import load_clip
from sequencer.compiler.song_folder import MEANT_TO_PLAY, PART_SUFFIXES, Part
from sequencer.editing.reading import without_places
from sequencer.files import load
from sequencer.formats.trouble import SongNeededError
from sequencer.model.errors import FormatError, TsqError
from sequencer.settings import profiles
from sequencer.timeline import sounds
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Routing

_MOST_BYTES_READ = 4 << 20  # a larger one would hold edits up; it is read when a cue names it
_KINDS = {
    "audio": sounds.SUFFIXES,
    "midi": PART_SUFFIXES[Part.MUSIC],
    "sheet": (".csv", ".tsv"),
    "workbook": (".xlsx", *MEANT_TO_PLAY),
    "lyrics": lyrics.SUFFIXES,
    "fseq": PART_SUFFIXES[Part.FSEQ],
    "profile": profiles.SUFFIXES,
}
_BY_SUFFIX = {suffix: kind for kind, suffixes in _KINDS.items() for suffix in suffixes}


def kind_of(name: str) -> str:
    """By its extension, as in a song's folder."""
    return _BY_SUFFIX.get(os.path.splitext(name)[1].lower(), "other")  # noqa: PTH122


def problem_of(path: Path) -> str | None:
    """Of the file by itself. What it needs of a song or of the rig is checked with its cue."""
    try:
        match kind_of(path.name):
            case "audio":
                return next(iter(read_audio(str(path)).warnings), None)
            case "midi" | "sheet" | "workbook" if path.stat().st_size <= _MOST_BYTES_READ:
                load(path)
            case "fseq":
                load_clip(ClipSpec((path.name,), library=path.parent), Routing())
            case "profile":
                profiles.Profiles(path.parent).profile(f"./{path.name}")
    except SongNeededError:
        return None
    except (TsqError, ValueError) as error:
        cause = error.cause if isinstance(error, FormatError) else str(error)
        return without_places(cause.partition("\n")[0], path.parent)
    except Exception as error:  # a fault in one reader must not hide the whole show
        return f"it cannot be read ({type(error).__name__})"
    return None
