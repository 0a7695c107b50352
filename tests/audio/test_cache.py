"""What is made once from an audio file, and the waveforms that are kept that way."""

import json
import shutil
from base64 import b64decode

import numpy as np
import pytest

from devices.audio.files import AudioFile
from sequencer.compiler import audio_cache
from sequencer.compiler.load_clip import draw_waveforms
from sequencer.model import osc
from tests.audio.card import RATE, noise, write
from tests.audio.test_loading import clip_of
from tests.daemon.served import served
from tests.rig.programs import wait_until

pytestmark = pytest.mark.slow


def peaks_of(picture):
    return [np.frombuffer(b64decode(each["peaks"]), np.uint8) for each in picture["waveforms"]]


def entry_for(path, made, size=1):
    def make(entry):
        made.append(path.name)
        entry.write_bytes(bytes(size))

    return audio_cache.make(bytes(path), ".test", size, make)


def test_an_entry_is_made_once_for_each_content(tmp_path):
    (first := tmp_path / "a").write_text("one")
    copy, made = shutil.copy(first, tmp_path / "b"), []
    assert entry_for(first, made) == entry_for(first, made) == entry_for(copy, made)
    first.write_text("other")
    assert audio_cache.find(bytes(first), ".test") is None
    assert entry_for(first, made) != entry_for(copy, made) and made == ["a", "a"]


def test_what_was_used_longest_ago_makes_room(tmp_path, monkeypatch):
    monkeypatch.setattr(audio_cache, "MOST_CACHE_BYTES", 250_000)
    entries = {}
    for name in "abac":
        if not (path := tmp_path / name).exists():
            path.write_text(name)
        entries[name] = entry_for(path, [], 100_000)
    assert [name for name, entry in entries.items() if entry.exists()] == ["a", "c"]
    with pytest.raises(OSError, match="there is no room"):
        entry_for(tmp_path / "b", [], 300_000)
    assert entries["a"].exists()


def test_nothing_is_kept_of_a_file_that_changed_meanwhile(tmp_path):
    (path := tmp_path / "a").write_text("one")
    with pytest.raises(OSError, match="changed while"):
        audio_cache.make(bytes(path), ".test", 1, lambda to: (to.touch(), path.write_text("other")))
    assert not list(audio_cache.folder().iterdir())


def test_the_picture_has_each_files_peaks_where_it_sounds(library, monkeypatch):
    samples = np.full(2 * RATE, 0.2)
    samples[RATE + 5] = -1
    write(library / "hit.wav", samples)
    files = '["one.tsq1", { name = "hit.wav", start = 4 }]'
    with monkeypatch.context() as loading:
        loading.delattr(AudioFile, "read")
        clip = clip_of(library, files)
    assert clip.prepared.lacks_waveforms and not peaks_of(json.loads(clip.overview.json))[0].any()
    overview, warnings = draw_waveforms(clip.overview, clip.sounds)
    (peaks,) = peaks_of(picture := json.loads(overview.json))
    assert (picture["waveforms"][0]["name"], len(peaks), warnings) == ("hit.wav", 1024, [])
    assert not peaks[:511].any() and not peaks[770:].any() and peaks[513:767].min() in (51, 52)
    assert set(np.flatnonzero(peaks == 255)) in ({640}, {640, 641}, {639, 640}, {639, 640, 641})
    again = clip_of(library, files)
    assert (again.overview, again.prepared.lacks_waveforms) == (overview, False)


def test_waveforms_are_drawn_without_a_cache_and_tell_of_damage(library, monkeypatch):
    write(path := library / "band.flac", noise(10))
    path.write_bytes((data := path.read_bytes())[:70_000] + bytes(50) + data[70_050:])
    monkeypatch.setenv("CACHE_DIRECTORY", str(path))  # no folder can be made in a file
    clip = clip_of(library, '"band.flac"')
    overview, (warning,) = draw_waveforms(clip.overview, clip.sounds)
    assert warning.startswith("band.flac: it is damaged after 4.")
    assert peaks_of(json.loads(overview.json))[0][-10] > 90


def test_a_console_is_told_when_the_waveforms_are_there(library):
    def ask(name):
        daemon.send(f"/tsq/{name}")
        while (reply := osc.decode(daemon.console.receive())).address != f"/tsq/reply/{name}":
            pass
        return json.loads(reply.arguments[0])

    write(library / "band.wav", noise(60))
    flat = clip_of(library, '"band.wav"').overview.checksum
    (config := library / "tsq.toml").write_text(
        'set_list = "setlist.toml"\noutputs.pa.audio = "no such card"'
    )
    with served(library, "--config", config) as daemon:
        daemon.send("/tsq/go")
        wait_until(
            lambda: ask("pulse")["revisions"]["picture"] not in (None, flat), "waveforms", 60
        )
        assert peaks_of(ask("picture"))[0][:-1].min() > 90
