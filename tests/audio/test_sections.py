"""The sound of a section that is repeated or skipped, sample for sample."""

import numpy as np
import pytest

from sequencer.audio.sources import Stems
from tests.audio.card import A_MS, RATE, noise, with_card, write
from tests.audio.test_transport import RAMP, operate, part, same
from tests.show.operating import send, until
from tests.shows import end, marker, written

pytestmark = pytest.mark.slow

SONG = 'file = ["form.tsq1", "band.wav"]'


@pytest.fixture
def band(library):
    names = ("Verse", "Chorus", "Bridge", "Outro")
    written(library / "form.tsq1", [*map(marker, range(0, 8000, 2000), names), end(8000)])
    return write(library / "band.wav", noise(8))


@pytest.mark.parametrize(
    ("steps", "second"),
    [
        ([(4900, "again")], 2000),
        ([(4999.9, "again")], 2000),
        ([(4940, "section Outro")], 6000),
        ([(4000, "again"), (4999.9, "again/off")], 4000),
    ],
)
async def test_no_sample_is_lost_or_doubled(library, autojump_clock, band, steps, second):
    async with with_card(library, [SONG]) as app:
        await operate(app, (1000, "go"), *steps, to=6500)
        assert same(app.card.heard(1000, 5000 - RAMP), part(band, 0, 4000 - RAMP))
        assert same(app.card.heard(5000, 6500), part(band, second, second + 1500))


async def test_the_last_chorus_of_stems_alone_repeats_before_they_ring_out(
    library, autojump_clock, band
):
    cue = (
        'file = "band.wav"\nbpm = 240\nfirst_beat = 0.25\nsections = "Chorus 1, Verse 1, Chorus 2"'
    )
    async with with_card(library, [cue]) as app:
        await operate(app, (1000, "go"), (5200, "again"), to=9000)
        assert same(app.card.heard(1000, 5250 - RAMP), part(band, 0, 4250 - RAMP))
        assert same(app.card.heard(5250, 9000), part(band, 2250, 6000))


async def test_a_song_without_a_tempo_has_sections_but_no_bars(library, autojump_clock):
    band = write(library / "band.wav", noise(4.3))
    (library / "labels.txt").write_text("0.000000\t0.000000\tVerse\n2.000000\t2.000000\tChorus\n")
    async with with_card(library, ['file = ["band.wav", "labels.txt"]']) as app:
        await operate(app, (1000, "go"), (4000, "again", "section Verse bar"), to=6500)
        assert same(app.card.heard(5300, 6500), part(band, 2000, 3200))
        assert app.console.status()["section"]["bars_left"] is None
        assert ["has no bars" in reason for _, reason in app.console.errors] == [True]
        app.console.replies.clear()


async def test_a_last_moment_repeat_waits_for_no_decoder(
    library, autojump_clock, band, monkeypatch
):
    async with with_card(library, [SONG]) as app:
        await operate(app, (1000, "go"), to=4900)
        monkeypatch.setattr(Stems, "make", lambda *_: False)
        send(app.console, "again")
        await until(5200)
        assert same(app.card.heard(5000, 5100), part(band, 2000, 2100))


async def test_stems_need_time_to_reach_another_section(library, autojump_clock, band):
    async with with_card(library, [SONG]) as app:
        await until(1000)
        send(app.console, "go")
        await until(2980)
        send(app.console, "section Outro", "section Outro bar")
        assert [reason[:8] for _, reason in app.console.errors] == ["too late"]
        assert app.console.status()["queued"]["at"] == 4
        app.console.replies.clear()


async def test_a_fade_out_comes_back_up_and_waits_for_the_real_end(library, autojump_clock, band):
    write(library / "band.wav", np.full(8 * RATE, 0.5))
    async with with_card(library, [f"{SONG}\nfade_out = 1.5"]) as app:
        await operate(app, (1000, "go"), (8250, "again"), to=11_000)
        heard = app.card.heard(1000, 11_000)
        levels = [heard[ms * A_MS] for ms in (7250, 7900, 8400, 9250, 9999)]
        assert levels == pytest.approx([0.125, 0.5, 0.5, 0.125, 0], abs=0.01)
        assert np.abs(np.diff(heard)).max() < 0.001
