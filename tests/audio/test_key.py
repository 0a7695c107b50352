"""`key` and `keep_pitch`, as they are heard, and what happens before the stems are made."""

from unittest.mock import patch

import numpy as np
import pytest
import soundfile
import trio

from devices.audio.stretch import stretch_file
from sequencer.compiler import audio_cache, stretching
from sequencer.daemon.saved_state import read_state
from sequencer.engine.loading.loader import Loader
from sequencer.settings.schema import ControlSettings
from sequencer.settings.set_list import read_set_list
from sequencer.timeline.pitch import pitched_by_name
from tests.audio.card import A_MS, RATE, Card, noise, tone, with_card, write
from tests.audio.test_loading import clip_of
from tests.audio.test_transport import operate, part, same
from tests.show.operating import send, since, until
from tests.support import tsq

pytestmark = [pytest.mark.usefixtures("worker"), pytest.mark.slow]

JOB_MS = 400
HERTZ = 110
FILES = """file = ["one.tsq1", { name = "bass.wav", channels = 1 },
    { name = "keys.wav", channels = 2 }, { name = "drums.wav", channels = 3 }]\n"""


@pytest.fixture
def worker():
    """Works in this process, taking virtual time."""

    async def call(_loader, _subject, function, *arguments):
        await trio.sleep(JOB_MS / 1000)
        return function(*arguments)

    with patch.object(Loader, "call", call):
        yield


@pytest.fixture
def drums(library):
    """The bass is a tone, and the keys click every 500 ms."""
    write(library / "bass.wav", tone(8, HERTZ))
    write(library / "keys.wav", 0.8 * (np.arange(8 * RATE) % (500 * A_MS) == 0))
    return write(library / "drums.wav", noise(8))


def cents(samples, rate=RATE, hertz=HERTZ, within=100):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 64 * rate))
    spectrum[np.abs(np.arange(len(spectrum)) / 64 - hertz) > within] = 0
    return 1200 * np.log2(spectrum.argmax() / 64 / hertz)


def click_error_ms(card, ms):
    return np.abs(card.heard(ms - 50, ms + 50, 2)).argmax() / A_MS - 50


def band(library, *cues, **changes):
    return with_card(library, [FILES + each for each in cues], Card(channels=3), **changes)


def first_note(app, ms=0):
    return int(since(ms, app.synth, "90")[0][1].split()[1], 16)


@pytest.mark.parametrize(("key", "rate"), [(-5, 1), (7, 1), (0, 0.8), (3, 1.25)])
async def test_stems_and_midi_move_together_in_time(library, autojump_clock, drums, key, rate):
    async with band(library, f"key = {key}\nrate = {rate}\nkeep_pitch = true") as app:
        await operate(app, (3000, "go"), (5200, "seek 4.75"), to=7000)
        assert first_note(app) == 60 + key
        assert cents(app.card.heard(3200, 5000)) == pytest.approx(100 * key, abs=1)
        for ms in (3000 + 500 / rate, 3000 + 1500 / rate, 5200 + 250 / rate, 5200 + 1250 / rate):
            assert abs(click_error_ms(app.card, ms)) <= 1
        assert rate != 1 or same(app.card.heard(3000, 5000, 3), part(drums, 0, 2000))


def test_a_low_chord_stays_in_tune_and_its_channels_apart(tmp_path):
    chord = 82.4, 123.5, 164.8, 207.7
    channels = np.zeros((2 * 44_100, 3))
    channels[:, 1] = sum(tone(2, hertz, 44_100) for hertz in chord) / 4
    write(tmp_path / "a.wav", channels, 44_100)
    stretch_file(bytes(tmp_path / "a.wav"), tmp_path / "b.wav", 2 ** (-2 / 12))
    stretched, _ = soundfile.read(tmp_path / "b.wav")
    assert np.abs(stretched[:, ::2]).max() < 1e-4
    assert max(abs(cents(stretched[9000:-9000, 1], 44_100, each, 15)) for each in chord) < 5


async def test_a_go_that_comes_first_starts_with_the_drums(library, autojump_clock, drums):
    async with band(library, "") as app:
        send(app.console, "track/bass/gain -6", "standby/key -2", "go")
        await until(1700)
        assert app.console.status("preparing") == ({"cue": "1", "done": 1, "total": 2},)
        await operate(app, to=4000)
        assert (first_note(app), app.console.status("preparing")) == (58, (None,))
        start = since(0, app.lights)[0][0] - 30
        assert same(app.card.heard(start, start + 2500, 3), part(drums, 0, 2500))
        assert not app.card.heard(0, 1000 + 2 * JOB_MS).any()
        assert cents(app.card.heard(2200, 4000)) == pytest.approx(-200, abs=1)
        assert app.card.heard(2200, 4000).max() == pytest.approx(0.25, abs=0.01)
        assert abs(click_error_ms(app.card, start + 2000)) <= 1


async def test_in_rehearsal_the_pitch_comes_back(library, autojump_clock, drums):
    async with band(library, "keep_pitch = true") as app:
        await operate(app, (1000, "go"), (1500, "rate 0.9"), (1600, "rate 0.75"), to=5000)
        assert cents(app.card.heard(1700, 2900)) == pytest.approx(-498, abs=2)
        assert cents(app.card.heard(3400, 5000)) == pytest.approx(0, abs=1)
    assert len(list(audio_cache.folder().glob("*.wav"))) == 3


@pytest.mark.parametrize(
    ("first", "second", "resets", "command"),
    [
        ("", "", False, "go"),
        ("", "", True, "go"),
        ("", 'hotkey = true\nlayer = "fx"', False, "cue/2/go"),
        ('end = "3"\nthen = "continue"', "", True, "status"),
    ],
    ids=["a GO at the same speed", "a GO at full speed", "an effect", "a follow-on"],
)
async def test_in_rehearsal_a_cue_is_ready_for_the_speed_at_which_it_starts(
    library, autojump_clock, drums, first, second, resets, command
):
    cues = f'file = "one.tsq1"\n{first}', f"{FILES}rate = 1.25\nkeep_pitch = true\n{second}"
    control = ControlSettings(go_resets_rate=resets)
    async with with_card(library, cues, Card(channels=3), control=control) as app:
        await operate(app, (1000, "go"), (1001, "rate 0.75"), (5000, command), to=5400)
        assert cents(app.card.heard(5050, 5350)) == pytest.approx(0, abs=5)


async def test_later_cues_are_made_ahead_and_then_start_whole(library, autojump_clock, drums):
    async with band(library, "", "", "key = 2") as app:
        await operate(app, (4000, "cue/3/go"), to=5000)
        assert cents(app.card.heard(4100, 4000 + 2 * JOB_MS)) == pytest.approx(200, abs=2)


async def test_a_full_disk_is_told_of_and_tried_again(library, autojump_clock, drums, caplog):
    async with band(library, "") as app:
        with patch.object(audio_cache, "MOST_CACHE_BYTES", 1000):
            send(app.console, "standby/key 1")
            await until(40_000)
        assert "bass.wav: its key or tempo cannot be changed: there is no room" in caplog.text
        assert "there is no room" in app.console.status("preparing")[0]["problem"]
        await until(75_000)
        assert app.console.status("preparing") == (None,)
        assert len(list(audio_cache.folder().glob("*.wav"))) == 2


async def test_a_change_outlasts_a_crash_and_a_reload(library, autojump_clock, drums, tmp_path):
    changed = {"number": "1", "name": "one", "key": -3, "keep_pitch": True, "rate": 0.8}
    async with band(library, "", "", state_file=tmp_path / "state") as app:
        send(app.console, "standby/key -3", "standby/rate 0.8", "standby/keep-pitch on")
        await until(4000)
    async with band(library, "", "", saved=read_state(tmp_path / "state")) as app:
        for edit, standby in ("", changed), ("key = 1", {"number": "1", "name": "one", "key": 1}):
            path = library / "setlist.toml"
            path.write_text(path.read_text().replace("number = 1", f"number = 1\n{edit}"))
            await app.change_settings(app.settings, read_set_list(path, library))
            assert app.console.status("standby") == (standby,)


async def test_a_key_that_cannot_be_made_is_refused(library, autojump_clock, drums, monkeypatch):
    monkeypatch.setattr(stretching, "MOST_SAMPLES", 9 * RATE)
    async with band(library, "") as app:
        send(app.console, "standby/key 13", "standby/rate 9", "standby/key 5")
        await until(2000)
        errors = " ".join(map(str, app.console.errors))
        assert (
            "-12 to 12" in errors and "0.25 to 4" in errors and "bass.wav: it is too long" in errors
        )
        assert "key" not in app.console.status("standby")[0]
        app.console.replies.clear()


@pytest.mark.parametrize(
    ("names", "pitched"),
    [
        ("bass.wav|Drums 2.wav|CLICK.wav|SongGuide.m4a|drums/keys.wav", "10001"),
        ("Kick Out - Bass.wav|Kick Out - Snare.wav", "10"),
        ("Little Drummer Boy.wav|mix (no drums).mp3|song_ltc.wav", "110"),
        ("click.wav", "0"),
    ],
)
def test_names_tell_what_a_key_spares(names, pitched):
    assert pitched_by_name(names.split("|")) == [each == "1" for each in pitched]


def test_transpose_on_stems_gets_a_warning_that_names_key(library, drums):
    assert not clip_of(library, '["one.tsq1", "drums.wav"]\ntranspose = 2').timeline.warnings
    clip_of(library, '["one.tsq1", { name = "drums.wav", pitched = true }]\ntranspose = 2')
    check = tsq("check", "--strict", library / "setlist.toml")
    assert check.returncode == 1 and "`key` moves both" in check.stderr


@pytest.mark.parametrize("stretch", [0.8, 2 ** (-2 / 12), 1.25])
def test_a_stretched_tone_starts_without_a_tick(tmp_path, stretch):
    write(tmp_path / "bass.wav", tone(1, 55, 48_000), 48_000)
    stretch_file(bytes(tmp_path / "bass.wav"), tmp_path / "made.wav", stretch)
    assert np.abs(np.diff(soundfile.read(tmp_path / "made.wav")[0][:4800], prepend=0)).max() < 0.01
