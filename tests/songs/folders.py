"""Folders of songs to test with."""

import json

import numpy as np

from sequencer.compiler.load_clip import load_clip
from sequencer.settings.set_list import read_set_list
from tests.audio.card import RATE, write
from tests.playback.deck import ROUTING
from tests.shows import spelt
from tests.songs import clicks


def make(folder, files, seconds=8):
    """Each of `files` is text, bytes, the beats of a click, or the level of a stem."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if isinstance(content, str | bytes):
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        elif isinstance(content, list):
            write(folder / name, clicks.rendered(content, rate=RATE))
        else:
            write(folder / name, np.full(round(seconds * RATE), content))
    return folder


def clip_of(library, keys=""):
    (library / "setlist.toml").write_text(f'[[cues]]\nnumber = 1\nfolder = "Song"\n{keys}')
    return load_clip(read_set_list(library / "setlist.toml", library)[0].spec, ROUTING)


def sent(clip):
    """Each message, with its time in seconds."""
    timeline = clip.timeline
    return [(round(at / 1e9, 3), spelt(timeline.message(n))) for n, at in enumerate(timeline.times)]


def markers(clip):
    return [(each.name, round(each.time_ns / 1e9, 3)) for each in clip.timeline.ruler.landmarks]


def words(clip):
    return [(each["time"], each["text"]) for each in json.loads(clip.lyrics.json)["lines"]]
