"""What must hold for any lyrics, any click and any song's folder."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np

from sequencer.compiler.click_beats import beats_of
from sequencer.compiler.clicks import NoClickError, find_clicks
from sequencer.compiler.load_clip import load_clip
from sequencer.compiler.song_folder import PART_SUFFIXES, Part
from sequencer.formats.lyrics import events, reader
from sequencer.formats.lyrics.lines import MOST_LINES, Lyrics
from sequencer.model.errors import FormatError
from sequencer.model.events import Meta, meta_event
from sequencer.model.position import Landmark
from sequencer.model.sequence import Sequence
from sequencer.model.track import Track
from sequencer.timeline.bars import parse_sections
from sequencer.timeline.clip import ClipSpec
from tests.formats.builders import END, smf_file, wav
from tests.formats.fseq.build import counting, fseq
from tests.playback.deck import ROUTING
from tests.songs.clicks import beep, same_but_louder, wood_block

_MARKERS = [Landmark(n, name) for n, name in enumerate(("Verse", "Chorus", "Solo", "Verse 2", ""))]
_RATE = 4000
_MOST_CLICKS = 60

LYRICS = (
    "[ti:A]\n[offset:+20]\n[00:01.50][1:00:02.5]v1: a <00:02>b\n[00:03:10]\n[Chorus]",
    "1\n00:00:01,500 --> 00:00:02,250\n<i>a</i> &amp;\nb\n\n2\n0:03.1 --> 0:04 X1:1\n{\\an8}c",
    "{key:Em}\n{sov: V1}\n[Em7/D]a [*x]b\n{eov}\n"
    "Chorus:\nG  D/F#\nc d\n{sot}\n{eot}\n{chorus}\n{c:x}",
)
SYLLABLES = ("@KMIDI|\\Swing| low|/cha|ri|ot", "{@LATIN}Swing |low,\r|cha-|ri-|ot\n|%Am", "a b|c d")


FOLDERS = (
    "03 Way/03 Way - Bass.wav/03 Way - Click.wav/way.mid/way.cho/lights.csv/chart.pdf",
    "Click/click.wav/Gtr_L.wav/Gtr_L.flac/(Guide).wav/LTC.wav/a.lrc/b.srt/lyrics.txt/a.fseq",
)
_CONTENTS = {
    Part.MUSIC: smf_file("00 90 3C 64  83 60 80 3C 00  " + END),
    Part.SHEET: b"at,send\nbar:2,marker Verse\nbar:2,/go\n",
    Part.STEM: wav(bytes(400)),
    Part.FSEQ: fseq(counting(4)),
    Part.LYRICS: LYRICS[2].encode(),
}
_BY_SUFFIX = {each: data for part, data in _CONTENTS.items() for each in PART_SUFFIXES[part]}


def check_lyrics(data: bytes) -> None:
    reader.recognise(data)
    with suppress(FormatError):
        _check_lines(reader.read(data, _MARKERS, semitones=len(data) % 12))


def check_lyric_events(data: bytes) -> None:
    """A | parts one event from the next."""
    for meta in (Meta.LYRIC, Meta.TEXT):
        track = Track(meta_event(300 * n, meta, text) for n, text in enumerate(data.split(b"|")))
        _check_lines(events.read(Sequence(tracks=(track,))))


def check_sections(data: bytes) -> None:
    with suppress(ValueError):
        assert all(name and bars for name, bars in parse_sections(data.decode()))


def check_folder(data: bytes) -> None:
    """The folder's name and then its files', parted by slashes. Each holds what its name says."""
    title, *names = os.fsdecode(data).split("/")
    if title in ("", ".", ".."):
        return
    with tempfile.TemporaryDirectory() as library, patch.dict(os.environ, CACHE_DIRECTORY=library):
        try:
            (folder := Path(library, title)).mkdir()
            for name in names:
                (folder / name).write_bytes(_BY_SUFFIX.get(Path(name).suffix.lower(), b""))
        except (OSError, ValueError):  # no disk holds such a name
            return
        with suppress(FormatError):
            clip = load_clip(ClipSpec((f"{title}/",), library=Path(library)), ROUTING)
            assert all(clip.timeline.track_names[each.track - 1] for each in clip.sounds)
            json.dumps([clip.name, clip.timeline.warnings], ensure_ascii=False).encode()


def check_click(data: bytes) -> None:
    """Each pair of bytes is the wait for a click, and its sound. Beats rise, or it is refused."""
    pairs = list(zip(data[::2], data[1::2], strict=False))[:_MOST_CLICKS]
    samples, at = np.zeros(sum(wait for wait, _ in pairs) * 20 + _RATE, np.float32), 0
    seconds = np.arange(_RATE // 8) / _RATE
    for wait, kind in pairs:
        sound = (beep, same_but_louder, wood_block)[kind // 2 % 3](seconds, kind % 2)
        samples[(at := at + wait * 20) :][: len(sound)] += sound / (1 + kind // 64)
    with suppress(NoClickError):
        times, downbeats = beats_of(find_clicks(samples, _RATE))
        assert all(earlier < later for earlier, later in pairwise(times))
        assert all(earlier < later for earlier, later in pairwise([-1, *downbeats, len(times)]))


def clicks() -> Iterator[bytes]:
    yield bytes([100, 1, 100, 0, 100, 0, 100, 0]) * 4
    yield bytes([60, 1, 60, 68, 60, 0, 60, 68]) * 6
    yield bytes([90, 1, 90, 0, 90, 0]) * 3 + bytes([180, 1, 50, 0]) + bytes([50, 1, 50, 0]) * 4


def _check_lines(lyrics: Lyrics) -> None:
    times = [line.time_ns for line in lyrics.lines]
    known = [each for each in times if each is not None]
    assert len(known) in (0, len(times)) and known == sorted(known) and min(known, default=0) >= 0
    assert len(times) <= MOST_LINES + 1 and not any("\n" in line.text for line in lyrics.lines)
    json.dumps(lyrics, ensure_ascii=False).encode()
