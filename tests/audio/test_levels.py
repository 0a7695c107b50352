"""Faders, fades, mixes and the limiter, as they come out of the card."""

import json
from contextlib import asynccontextmanager

import numpy as np
import pytest
from msgspec.structs import replace

from devices.audio.files import AudioFile
from sequencer.cli.main import main
from sequencer.control.commands.table import check_command
from sequencer.daemon.state_store import StateStore
from sequencer.engine.audio_specs import AudioOut
from sequencer.model.errors import TsqError
from sequencer.settings.reader import read_settings
from tests.audio.card import A_MS, LATENCY_MS, RATE, Card, noise, tone, with_card, write
from tests.audio.test_transport import operate, part, same
from tests.show.operating import send, since, until
from tests.shows import end, note, written

CEILING = 10 ** (-1 / 20)
SONGS = [f'file = ["{song}/keys.wav", "{song}/Bass.wav"]' for song in "ab"]
MIXES = """
mixes.pa = { channels = [1, 2], levels = { click = "off" } }
mixes.Drummer = { channels = 3, levels = { click = 0, BASS = "off", "*" = -20 } }
"""


def audio_of(folder, text):
    (path := folder / "tsq.toml").write_text(text)
    return read_settings(path, check_command).audio


def level(app, ms, channel=1):
    heard = app.card.heard(ms, ms + 50, channel)
    assert np.ptp(heard) < 1e-6
    return pytest.approx(float(heard[0]), abs=1e-6)


@pytest.fixture
def songs(library):
    for song in "ab":
        (library / song).mkdir()
        write(library / song / "keys.wav", np.full(9 * RATE, 0.2))
        write(library / song / "Bass.wav", np.full(9 * RATE, 0.01))


@asynccontextmanager
async def daemon(library, text=MIXES, saved=None):
    """It is ready a second after the last one ended."""
    options = {"state_file": library / "state.json", "saved": saved}
    async with with_card(library, SONGS, Card(3), audio_of(library, text), **options) as app:
        yield app


async def test_one_mix_is_kept_or_reset_without_the_others(library, songs, autojump_clock):
    def levels(app):
        send(app.console, "pulse")
        found = json.loads(app.console.heard("/tsq/reply/pulse")[-1][0])["levels"]
        return found["tracks"][0]["mixes"], found["unkept_mixes"]

    async with daemon(library) as app:
        assert levels(app) == ([0, -20], [])  # of the song on standby
        send(app.console, "mix/pa/track/keys/gain -3", "mix/drummer/track/keys/gain -6")
        send(app.console, "mix/drummer/keep", "mix/drummer/track/keys/gain -9")
        assert levels(app) == ([-3, -9], ["drummer", "pa"])
        send(app.console, "mix/drummer/reset")
        assert levels(app) == ([-3, -6], ["pa"])
    async with daemon(library) as app:
        assert levels(app) == ([0, -6], [])


@pytest.mark.usefixtures("either_mixer")
async def test_a_fader_is_heard_at_once_and_without_a_click(library, autojump_clock):
    wave = write(library / "keys.wav", tone(6, 97))
    slow = AudioOut(latency_ns=-300 * 10**6)  # the card waits that long for the other outputs
    async with with_card(library, ['file = "keys.wav"'], audio=slow) as app:
        steps = [(2000 + 33 * n, f"track/keys/gain {-40 * (n % 2)}") for n in range(10)]
        await operate(app, (1000, "go"), *steps, (3000, "track/1/gain 0"), to=4500)
        heard = app.card.read_back(app.card.frame_at(1300), 3 * RATE)[:, 0]
    first = np.flatnonzero(heard)[0] - 1
    heard, moved = heard[first:], 1700 * A_MS - first
    assert np.abs(np.diff(heard[100:], 2)).max() < 0.006
    assert np.allclose(heard[moved - 500 : moved], wave[moved - 500 : moved] / 100)
    settled = moved + (10 + 1 + 5) * A_MS  # a period, the lookahead and the ramp
    assert same(heard[settled:], wave[settled : len(heard)])


async def test_the_gains_of_file_cue_stem_and_layer_multiply(library, autojump_clock, songs):
    cue = 'file = [{ name = "a/keys.wav", gain = 20 }]\ngain = -40'
    async with with_card(library, [cue]) as app:
        steps = (1500, "track/keys/gain 20"), (2000, "cue/1/gain -20"), (2500, "cue/1/gain 0")
        await operate(app, (1000, "go"), *steps, (3000, "layer/main/gain off 2"), to=5500)
        assert [level(app, ms) for ms in (1200, 1700, 2200, 5000)] == [0.02, 0.2, 0.02, 0]
        meant = 0.2 * np.linspace(1, 0, 2 * RATE) ** 2
        assert np.allclose(app.card.heard(3000, 5000), meant, atol=1e-4)
        await operate(app, (6000, "layer/main/gain 0"), to=6500)
        assert level(app, 6100) == 0.2


@pytest.mark.usefixtures("either_mixer")
async def test_a_cue_fades_in_once_and_out_at_its_end(library, autojump_clock):
    write(library / "rain.wav", np.full(4 * RATE, 0.5))
    cues = ['file = "rain.wav"\nstart = 1\nend = 3.5\nloop = [1, 1.5]\nfade_in = 2\nfade_out = 1']
    async with with_card(library, cues) as app:
        await operate(app, (1000, "go"), (3700, "loop/off"), to=6500)
        rise, fall = (0.5 * np.linspace(0, 1, n * RATE) ** 2 for n in (2, 1))
        meant = np.concatenate([rise, np.full(2 * RATE, 0.5), fall[::-1], np.zeros(RATE // 2)])
        assert np.allclose(app.card.heard(1000, 6500), meant, atol=1e-3)


async def test_each_mix_has_its_levels_and_the_click_is_a_stem(library, autojump_clock, songs):
    written(library / "song.tsq1", [note(0, 100, 60), end(6000)])
    cue = 'file = ["song.tsq1", "a/keys.wav", "a/Bass.wav"]'
    async with with_card(library, [cue], Card(4), audio_of(library, MIXES)) as app:
        moves = "mix/drummer/track/bass/gain 0", "mix/drummer/track/click/gain -20"
        await operate(app, (1000, "click 1", "go"), (2200, *moves), to=3200)
        assert [level(app, 1200, n) for n in (1, 2, 3, 4)] == [0.21, 0.21, 0.02, 0]
        assert [level(app, 2300, n) for n in (1, 3)] == [0.21, 0.03]
        assert np.ptp(app.card.heard(1010, 3000)) == 0 and not since(0, app.synth, "99")
        beats = [np.ptp(app.card.heard(ms, ms + 40, 3)) for ms in (1500, 2500)]
        assert beats[0] > 0.7 and beats[1] == pytest.approx(beats[0] / 10)


@pytest.mark.parametrize(
    ("command", "heard"),
    [
        ("levels/reset", [0.21, 0.21]),
        ("levels/keep", [0.03, 0.21]),
        ("levels/keep/all", [0.03] * 2),
    ],
)
async def test_what_is_kept_outlasts_the_daemon(library, autojump_clock, songs, command, heard):
    async with daemon(library) as app:
        send(app.console, "track/keys/gain -20", command, "track/bass/gain 20")
        await until(1200)
    async with daemon(library) as app:
        await operate(app, (2500, "go"), (3000, "go"), to=3500)
        assert [level(app, 2700), level(app, 3200)] == heard


@pytest.mark.parametrize("second", ['"a/Bass.wav"', '"b/Bass.wav"'])
async def test_cues_that_begin_with_one_file_have_a_fader_each(
    library, autojump_clock, songs, second
):
    cues = [f'file = ["a/keys.wav", {each}]' for each in ('"a/Bass.wav"', second)]
    for start, commands in ((1000, ("cue/1/gain -20", "levels/keep")), (3000, ())):
        async with with_card(library, cues, state_file=library / "state.json") as app:
            await operate(app, (start, "go", *commands), (start + 500, "go"), to=start + 900)
            assert [level(app, start + each) for each in (200, 700)] == [0.021, 0.21]


async def test_faders_come_back_after_a_crash(library, autojump_clock, songs):
    async with daemon(library) as app:
        moves = "track/keys/gain -20", "mix/drummer/track/2/gain 0", "layer/main/gain 6 9"
        await operate(app, (1000, "go"), (1200, *moves), to=1300)
    saved = StateStore(library / "state.json", library).interrupted_show()
    async with daemon(library, saved=saved) as app:
        await operate(app, (3000, "play"), to=3500)
        assert [level(app, 3200, n) for n in (1, 3)] == [each * 10**0.3 for each in (0.03, 0.012)]


async def test_a_crash_under_a_moving_fader_keeps_its_last_move_and_the_place(
    library, autojump_clock, songs
):
    moves = [(1100 + 30 * n, f"track/keys/gain {n - 119}") for n in range(100)]
    async with daemon(library) as app:
        await operate(app, (1000, "go"), *moves, to=moves[-1][0] + 1)
        saved = StateStore(library / "state.json", library).interrupted_show()
    assert [each.db for each in saved.faders] == [-20]
    assert saved.position_ns / 1e9 == pytest.approx(3.07, abs=0.01)


async def test_an_edit_of_a_mix_outranks_what_was_kept(library, autojump_clock, songs):
    async with daemon(library) as app:
        send(app.console, "mix/drummer/track/keys/gain 0", "mix/pa/track/keys/gain off")
        send(app.console, "levels/keep")
        await until(1200)
    async with daemon(library, MIXES.replace("-20", "-40")) as app:
        await operate(app, (3000, "go"), to=3500)
        assert [level(app, 3200, n) for n in (1, 3)] == [0.01, 0.002]


async def test_a_damaged_file_of_levels_is_set_aside(library, autojump_clock, songs, caplog):
    text = json.dumps({str(library): [{"fader": {"stem": "keys"}, "db": 900}]})
    (library / "state.levels.json").write_text(text)
    async with daemon(library) as app:
        await operate(app, (1000, "go"), to=1500)
        assert level(app, 1200) == 0.21 and "kept levels cannot be read" in caplog.text
    assert (library / "state.levels.json.unread").read_text() == text


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("track/keys/gain 25", "up to 24 dB"),
        ("track/keys/gain nan", "number"),
        ("track/sax/gain 0", "there is no track sax"),
        ("track/1/gain 0", "track 1 is not audio"),
        ("mix/bass/track/keys/gain 0", "there is no mix 'bass'; there are pa, drummer"),
        ("layer/main/gain 0 -1", "0 to 600 s"),
    ],
)
async def test_a_move_that_makes_no_sense_is_refused(
    library, autojump_clock, songs, command, cause
):
    cue = 'file = ["one.tsq1", "a/keys.wav"]'
    async with with_card(library, [cue], audio=audio_of(library, MIXES)) as app:
        send(app.console, command)
        await until(1100)
        assert cause in str(app.console.errors) and not app.engine.show.levels.moved
        app.console.replies.clear()


@pytest.mark.usefixtures("either_mixer")
async def test_the_limiter_holds_its_ceiling_and_otherwise_changes_nothing(library, autojump_clock):
    wave = tone(5, 60)
    wave[RATE : 2 * RATE] *= 8
    wave[3 * RATE + 33] = 30
    wave, quiet = write(library / "loud.wav", wave), write(library / "ears.wav", noise(5))
    cue = 'file = ["loud.wav", { name = "ears.wav", channels = 3 }]'
    async with with_card(library, [cue], Card(3), AudioOut(limiter=True)) as app:
        await operate(app, (1000, "go"), to=5900)
        heard = app.card.heard(1000, 5900)
        assert np.abs(heard).max() <= np.float32(CEILING)
        assert same(app.card.heard(1000, 5900, 3), part(quiet, 0, 4900))
    for span in (0, 990), (2300, 2990), (3300, 4900):
        assert same(part(heard, *span), part(wave, *span))
    assert (
        np.abs(part(heard - wave[: len(heard)] * CEILING / 4, 1050, 1990)).max() < 0.08
    )  # not clipped
    assert abs(heard[3 * RATE + 32]) < 0.1  # it was ready for the spike


async def test_a_surround_file_is_mixed_down_as_the_warning_says(library, autojump_clock, caplog):
    write(library / "film.wav", np.tile([0.1, 0.2, 0.01, 0.5, 0.001, 0.002], (3 * RATE, 1)))
    cues = ['file = "film.wav"', 'file = { name = "film.wav", channels = [1, 2] }']
    async with with_card(library, cues) as app:
        await operate(app, (1000, "go"), (2000, "go"), to=2500)
        assert "`channels = [1, 2]` mixes it down" in caplog.text
        assert [level(app, 2200, n) for n in (1, 2)] == [0.1 + 0.011 / 2**0.5, 0.2 + 0.012 / 2**0.5]


@pytest.mark.parametrize("device", ["usual", "other"])
async def test_each_reload_warns_of_channels_that_the_card_lacks(library, autojump_clock, device):
    write(library / "keys.wav", noise(1))
    audio = audio_of(library, f'outputs.pa.audio = "{device}"\n{MIXES}')
    async with with_card(library, ['file = "keys.wav"'], audio=AudioOut("pa", "usual")) as app:
        for _ in range(2):
            before = app.warnings.count
            await app.change_settings(replace(app.settings, audio=audio), app.cues)
            assert app.warnings.texts_since(before) == ["mix drummer needs channel 3, but pa has 2"]


async def test_the_sound_rejoins_when_its_drive_returns(library, autojump_clock, monkeypatch):
    def read(file, *place):
        if file in dead or not (library / "band.wav").exists():
            dead.append(file)  # a descriptor does not come back with its drive
            raise OSError(5, "Input/output error")
        return really_read(file, *place)

    band, dead, really_read = write(library / "band.wav", noise(9)), [], AudioFile.read
    monkeypatch.setattr(AudioFile, "read", read)
    async with with_card(library, ['file = "band.wav"']) as app:
        await operate(app, (1000, "go"), to=2000)
        (library / "band.wav").rename(library / "away")
        await until(5000)
        assert app.audio.health()[0]["problem"].startswith("band.wav: ")
        (library / "away").rename(library / "band.wav")
        await until(8000 + 2 * LATENCY_MS)
        assert not app.card.heard(4000, 5000).any() and not app.audio.health()[0]["problem"]
        assert same(app.card.heard(6500, 8000), part(band, 5500, 7000))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mixes.a.channels = [1, 2]\nmixes.b.channels = 2", "2 is in mix a already"),
        ("mixes.a.levels = {}", r"mixes\.a\.channels"),
        ('mixes.a = { channels = 1, levels = { bass = "-6 dB" } }', "without quotes or a unit"),
        ("mixes.a = { channels = 1, levels = { bass = nan } }", "-96 to 24"),
        ('mixes."a/b".channels = 1', "must be one word"),
        ("mixes.a.channels = 1\nmixes.A.channels = 2", "another mix has this name"),
    ],
)
def test_a_wrong_mix_is_named_with_its_cause(tmp_path, text, cause):
    with pytest.raises(TsqError, match=cause):
        audio_of(tmp_path, text)


@pytest.mark.parametrize(
    ("settings", "file", "warning"),
    [
        ("", '"02 Click.wav"', "02 Click.wav would reach channel 1"),
        ("", '{ name = "02 Click.wav", channels = 3 }', None),
        ("", '"misguided.wav"', None),
        (MIXES.replace('click = "off"', '"*" = "off"'), '"02 Click.wav"', None),
        (MIXES, '{ name = "02 Click.wav", channels = 4 }', "`levels` of mix pa"),
        ("mixes.pa.channels = [1, 2]", '"misguided.wav"', "the click would reach channel 1"),
        ('outputs.pa = { audio = "x", send_ltc = 25, channels = 2 }', '"misguided.wav"', "the LTC"),
    ],
)
def test_check_warns_of_what_the_audience_must_not_hear(tmp_path, capsys, settings, file, warning):
    for name in ("02 Click.wav", "misguided.wav"):
        write(tmp_path / name, noise(0.1))
    (tmp_path / "cues.toml").write_text(f"cues = [{{ number = 1, file = {file} }}]")
    (tmp_path / "tsq.toml").write_text(f'set_list = "cues.toml"\n{settings}')
    assert main(["check", "--strict", str(tmp_path / "tsq.toml")]) == bool(warning)
    assert (warning or "") in capsys.readouterr().err
