"""One clock: the show follows the card, or else the sound follows the leader."""

from functools import partial

import numpy as np
import pytest
import trio

from sequencer.model.timecode import FrameRate
from sequencer.settings.sync_schema import SyncSettings
from sequencer.sync.mtc import TimeMark
from sequencer.sync.reports import Moved
from sequencer.sync.steering import Source
from tests.audio.card import LATENCY_MS, RATE, Card, noise, tone, with_card, write
from tests.engine.virtual import VirtualTimer
from tests.show.operating import send, since, until
from tests.shows import end, note, written

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("ppm", "seconds"), [(200, 3600), (-200, 120)])
async def test_notes_stay_with_a_card_that_is_off_and_no_sample_changes(
    library, autojump_clock, ppm, seconds
):
    rate = 4000
    sound = write(library / "band.wav", noise(30), rate)
    written(library / "song.tsq1", [*(note(5000 * n, 100, 60) for n in range(12)), end(60_000)])
    card = Card(1, rate, ppm, period_ms=50, seconds=seconds + 10)
    card.run = partial(card.run, cycles_at_once=8, lateness_ns=150_000)
    async with with_card(library, ['file = ["song.tsq1", "band.wav"]\nloop = true'], card) as app:
        await until(2000)
        send(app.console, "go")
        await trio.sleep(seconds + 2)
        assert app.console.status("rate") == (1,)
    heard = card.read_back(0, card.taken)[:, 0]
    first = np.flatnonzero(heard)[0]
    assert np.array_equal(heard[first:], np.resize(sound, len(heard) - first))
    notes = np.array([ms for ms, _ in since(0, app.synth, "90")])
    sounded = (first + 5 * rate * np.arange(len(notes))) / rate / (1 + ppm / 1e6) * 1000
    assert len(notes) > seconds // 5 and np.abs(notes - sounded).max() < 0.5


async def test_after_an_xrun_the_sound_skips_to_its_place_and_the_show_runs_on(
    library, autojump_clock
):
    band = write(library / "band.wav", noise(8))
    async with with_card(library, ['file = ["one.tsq1", "band.wav"]']) as app:
        send(app.console, "go")
        await until(2000)
        app.card.lost_ns = 8_000_000
        await until(5200)
        assert np.array_equal(app.card.heard(2300, 5000), band[RATE * 13 // 10 : 4 * RATE])
        assert [ms - LATENCY_MS for ms, _ in app.lights.timed] == [1000, 3000, 5000]


async def test_following_a_jittery_leader_the_sound_is_resampled_without_wow(
    library, autojump_clock
):
    speed, hertz, random = 1.001, 50, np.random.default_rng(1)
    write(library / "tone.wav", tone(25, hertz))
    cues = ['file = "tone.wav"\ntimecode = "00:00:00:00"']
    async with with_card(library, cues, Card(ppm=200), sync=SyncSettings(Source.LTC)) as app:
        for frame in range(1, 500):
            await until(1000 + 40 * frame / speed + random.uniform(0, 0.5))
            mark = TimeMark(40_000_000 * frame, FrameRate.FPS_25)
            app.engine.following.hear_report(Moved(mark), VirtualTimer.now())
        heard = app.card.heard(9005 - LATENCY_MS, 20_000)
    rises = np.flatnonzero((heard[:-1] < 0) & (heard[1:] >= 0))
    exact = rises + heard[rises] / (heard[rises] - heard[rises + 1])
    times_ms = (app.card.frame_at(9005) + exact) / RATE / 1.0002 * 1000
    cycles = (times_ms - 1000) * speed * hertz / 1000
    assert np.abs(cycles - np.round(cycles)).max() * 1000 / hertz < 1
    assert np.abs(np.diff(cycles) - 1).max() < 0.001  # under two cents
