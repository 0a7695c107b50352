"""Tells a folder of separate songs, which must not all play at once, from one song's files."""

from itertools import pairwise
from pathlib import Path

from sequencer.compiler.audio_files import read_audio
from sequencer.compiler.song_folder import Part, SongFolder
from sequencer.compiler.stem_names import name_stems
from sequencer.model.position import SECOND


def is_album(path: Path, folder: SongFolder) -> bool:
    stems = [name for name, part in folder.parts.items() if part is Part.STEM]
    music = [name for name, part in folder.parts.items() if part is Part.MUSIC]
    if any(role for _, role in name_stems(path.name, stems)):
        return False
    lengths = sorted(read_audio(str(path / name)).duration_ns for name in stems)
    all_differ = len(stems) > 2 and all(b - a > SECOND // 10 for a, b in pairwise(lengths))
    return all_differ or (len(music) > 2 and not stems)
