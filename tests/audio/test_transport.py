"""The sound goes with all that the transport does, sample for sample."""

import numpy as np
import pytest

from sequencer.engine.audio_specs import AudioOut
from tests.audio.card import A_MS, LATENCY_MS, RATE, Card, noise, tone, with_card, write
from tests.show.operating import send, since, until
from tests.shows import end, note, written

pytestmark = pytest.mark.usefixtures("either_mixer")

RAMP = 5  # milliseconds
BAND = 'file = "band.wav"'


def same(heard, meant):
    return len(heard) == len(meant) > 0 and np.array_equal(heard, meant)


def part(samples, from_ms, to_ms):
    return samples[from_ms * A_MS : to_ms * A_MS]


async def operate(app, *steps, to):
    for ms, *commands in steps:
        await until(ms)
        send(app.console, *commands)
    await until(to + 2 * LATENCY_MS)


@pytest.fixture
def band(library):
    return write(library / "band.wav", noise(6))


async def test_a_file_alone_plays_whole_and_ends_the_cue(library, autojump_clock, band):
    async with with_card(library, [BAND]) as app:
        await operate(app, (1000, "go"), to=7500)
        for channel in (1, 2):
            assert same(app.card.heard(1000, 7000 - RAMP, channel), part(band, 0, 6000 - RAMP))
        assert not app.card.heard(0, 1000).any() and not app.card.heard(7000, 7500).any()
        assert app.console.status("state", "duration") == ("stopped", 6)


@pytest.mark.parametrize("card_ms", [0, 12, -7, 900])
async def test_the_other_outputs_wait_for_the_card(library, autojump_clock, band, card_ms):
    audio = AudioOut(latency_ns=card_ms * 10**6)
    async with with_card(library, ['file = ["one.tsq1", "band.wav"]'], audio=audio) as app:
        await operate(app, (1000, "go"), to=2000)
        assert since(0, app.synth, "90")[0][0] == 1000 + LATENCY_MS + card_ms
        assert since(0, app.lights)[0][0] == 1000 + LATENCY_MS + card_ms
        assert same(app.card.heard(1000, 2000), part(band, 0, 1000))


async def test_the_card_waits_for_equipment_slower_than_its_ring(library, autojump_clock, band):
    async with with_card(
        library, [BAND], audio=AudioOut(latency_ns=-(1000 + LATENCY_MS) * 10**6)
    ) as app:
        await operate(app, (1000, "go"), (1300, "seek 4"), (1500, "stop"), to=3000)
        assert same(app.card.heard(2000, 2300 - RAMP), part(band, 0, 300 - RAMP))
        assert same(app.card.heard(2300, 2500 - RAMP), part(band, 4000, 4200 - RAMP))
        assert not app.card.heard(2500, 3000).any()


async def test_each_file_has_its_start_gain_and_channels(library, autojump_clock):
    stems, click = write(library / "stems.wav", noise(2, [3])), write(library / "c.wav", noise(2))
    files = """file = [
        { name = "stems.wav", channels = [2, 0, 1], start = -0.5 },
        { name = "c.wav", channels = 4, start = 0.25, gain = -20 }]"""
    async with with_card(library, [files], Card(channels=4)) as app:
        await operate(app, (1000, "go"), to=2000)
        assert same(app.card.heard(1000, 2000, 1), part(stems[:, 2], 500, 1500))
        assert same(app.card.heard(1000, 2000, 2), part(stems[:, 0], 500, 1500))
        assert not app.card.heard(0, 2000, 3).any() and not app.card.heard(0, 1250, 4).any()
        assert np.allclose(app.card.heard(1250, 2000, 4), part(click, 0, 750) / 10)


async def test_pause_and_seek(library, autojump_clock, band):
    async with with_card(library, [BAND + "\npre_wait = 0.2"]) as app:
        steps = (1000, "go"), (1633, "pause"), (2000, "play"), (2417, "seek 4.5"), (3000, "stop")
        await operate(app, *steps, to=3500)
        assert same(app.card.heard(1200, 1633 - RAMP), part(band, 0, 433 - RAMP))
        assert not app.card.heard(1633, 2000 - RAMP).any()
        assert same(app.card.heard(2000, 2417 - RAMP), part(band, 433, 850 - RAMP))
        assert same(app.card.heard(2417, 3000 - RAMP), part(band, 4500, 5083 - RAMP))
        assert not app.card.heard(3000, 3500).any()


@pytest.mark.parametrize("samples", [pytest.param(83, marks=pytest.mark.slow), 1001, 12_345])
async def test_a_loop_loses_no_sample(library, autojump_clock, samples):
    round_ = write(library / "vamp.wav", noise(samples / RATE))
    async with with_card(library, ['file = "vamp.wav"\nloop = true']) as app:
        await operate(app, (1000, "go"), to=6000)
        assert same(app.card.heard(1000, 6000), np.resize(round_, 5 * RATE))


async def test_a_devamp_and_a_run_on_lose_no_sample(library, autojump_clock, band):
    after = write(library / "after.wav", noise(2, seed=2))
    cues = [BAND + '\nloop = [0, 4]\nthen = "continue"', 'file = "after.wav"']
    async with with_card(library, cues) as app:
        await operate(app, (1000, "go"), (6990, "devamp"), to=10_000)
        meant = [part(band, 0, 4000), part(band, 0, 2000), part(band, 4000, 6000), after[:RATE]]
        assert same(app.card.heard(1000, 10_000), np.concatenate(meant))


async def test_layers_add_up_and_a_mute_takes_one_file_out(library, autojump_clock, band):
    bell = write(library / "bell.wav", noise(1, seed=2))
    async with with_card(library, [BAND, 'file = "bell.wav"\nlayer = "fx"']) as app:
        await operate(app, (1000, "go"), (2000, "go"), (2500, "track/band/mute 1"), to=3000)
        await operate(app, (3500, "track/band/mute 0"), to=4000)
        together = part(band, 1000, 1500 - RAMP) + part(bell, 0, 500 - RAMP)
        assert same(app.card.heard(2000, 2500 - RAMP), together)
        assert same(app.card.heard(2500, 3000 - RAMP), part(bell, 500, 1000 - RAMP))
        assert same(app.card.heard(3500, 4000), part(band, 2500, 3000))


async def test_a_cue_that_is_replaced_fades_under_the_next(library, autojump_clock):
    write(library / "hum.wav", np.full(6 * RATE, 0.5))
    write(library / "next.wav", np.full(6 * RATE, 0.25))
    async with with_card(library, ['file = "hum.wav"', 'file = "next.wav"\nfade = 2']) as app:
        await operate(app, (1000, "go"), (2000, "go"), to=4500)
        meant = 0.25 + 0.5 * np.linspace(1, 0, 2 * RATE) ** 2
        assert np.allclose(app.card.heard(2000, 4000), meant, atol=1e-3)
        assert same(app.card.heard(4000, 4500), np.full(RATE // 2, 0.25))


async def test_nothing_that_the_operator_does_pops(library, autojump_clock):
    write(library / "tone.wav", tone(20, 97) * np.minimum(np.arange(20 * RATE) / 400, 1))
    commands = [
        "seek 3.21",
        "pause",
        "play",
        "rate 1.3",
        "track/1/mute 1",
        "track/1/mute 0",
        "rate 1",
    ]
    commands += ["loop 1.234 1.345", "rate 0.7", "fade 1", "fade 0.5", "stop", "play", "panic"]
    async with with_card(library, ['file = "tone.wav"']) as app:
        steps = [(1313 + 237 * n, command) for n, command in enumerate(commands)]
        await operate(app, (1000, "go"), *steps, to=5000)
        heard = app.card.heard(1001, 5000)
        pops_ms = 1001 + np.flatnonzero(np.abs(np.diff(heard, 2)) > 0.012) / A_MS
        assert heard.max() > 0.49 and pops_ms.tolist() == []


@pytest.mark.parametrize("rate", [0.25, 0.8, 1.5, 4])
async def test_another_rate_changes_the_pitch_as_on_a_tape(library, autojump_clock, rate):
    write(library / "tone.wav", tone(10, 440))
    async with with_card(library, [f'file = "tone.wav"\nrate = {rate}']) as app:
        await operate(app, (1000, "go"), to=3000)
        assert np.abs(app.card.heard(1000, 3000) - tone(2, 440 * rate))[100:].max() < 2e-4


@pytest.mark.parametrize(
    ("name", "rate", "error"),
    [
        ("a.wav", 44_100, 1e-5),
        ("a.flac", 96_000, 1e-4),
        ("a.mp3", 44_100, 0.03),
        ("a.wav", 8001, 1e-5),
    ],
)
async def test_any_format_and_rate_is_in_time(library, autojump_clock, name, rate, error):
    write(library / name, tone(8, 441, rate), rate)
    async with with_card(library, [f'file = "{name}"']) as app:
        await operate(app, (1000, "go"), (3000, "seek 5.5"), to=4500)
        meant = tone(8, 441)
        assert np.abs(app.card.heard(1100, 2990) - part(meant, 100, 1990)).max() < error
        assert np.abs(app.card.heard(3000, 4500) - part(meant, 5500, 7000)).max() < error


async def test_the_count_in_and_the_click_sound_on_their_own_channel(library, autojump_clock, band):
    written(library / "song.tsq1", [note(0, 100, 60), end(6000)])
    cue = 'file = ["song.tsq1", { name = "band.wav", channels = 1 }]\ncount_in = 1\nloop = [0, 1]'
    async with with_card(library, [cue], audio=AudioOut(click_channels=(2,))) as app:
        await operate(app, (1000, "click 1", "go"), (5200, "click 0"), to=6000)
        beats = np.abs(app.card.heard(1000, 6000, 2)).reshape(10, -1)
        assert (beats[:9, 1] > 0.3).all() and not beats[:, 40 * A_MS :].any() and not beats[9].any()
        assert list(np.flatnonzero(beats.max(axis=1) > 0.5)) == [0, 4, 6, 8]
        assert same(app.card.heard(3000, 4000), part(band, 0, 1000))
        assert not since(0, app.synth, "99")


async def test_a_disarmed_spare_is_silent_until_it_is_armed(library, autojump_clock, band):
    async with with_card(library, [BAND]) as app:
        await operate(app, (1000, "disarm", "go"), (2000, "arm"), to=3000)
        assert not app.card.heard(0, 2000 - RAMP).any()
        assert same(app.card.heard(2000, 3000), part(band, 1000, 2000))


async def test_the_cue_on_standby_is_open_before_go(library, autojump_clock, band):
    async with with_card(library, [BAND]) as app:
        (library / "band.wav").unlink()
        await operate(app, (1000, "go"), to=3000)
        assert same(app.card.heard(1000, 3000), part(band, 0, 2000))
