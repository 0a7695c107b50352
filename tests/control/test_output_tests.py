"""A note, a tone or a flash to tell which output is which, on the virtual clock."""

from functools import partial

import numpy as np
import pytest
import trio

from tests.audio.card import RATE, Card, with_card
from tests.daemon.stage import staged
from tests.dmx.wire import NODE, RIG, lit
from tests.show.operating import send, since, until

LOOK = "0,dmx house 40 / 0,dmx par blue / 1,end"
BENEATH, PAR_LIT, PAR_DARK = [40, 0, 0, 255], [40, 255, 255, 255], [40]


@pytest.fixture
def show(tmp_path, monkeypatch):
    return partial(lit, tmp_path, monkeypatch, settings=NODE + RIG)


async def test_a_fixture_flashes_and_then_its_look_is_back(show, autojump_clock):
    async with show(LOOK) as app:
        await app.do("/tsq/go", wait=2)
        app.node.take()
        await app.do("/tsq/identify", "Par", wait=3)
        assert app.node.looks() == [PAR_LIT, PAR_DARK] * 4 + [BENEATH]


@pytest.mark.parametrize(
    ("command", "after"), [("go", [9, 0, 0, 255]), ("stop", BENEATH), ("blackout", [])]
)
async def test_the_show_takes_over_from_a_flash_at_once(show, autojump_clock, command, after):
    async with show(LOOK, "0,dmx house 9 / 60,end") as app:
        await app.do("/tsq/go", wait=2)
        await app.do("/tsq/identify", "par", wait=0.1)
        assert app.node.looks()[-1] == PAR_LIT
        await app.do(f"/tsq/{command}", wait=3)
        assert app.node.looks() == [after]


@pytest.mark.parametrize(
    ("rig", "channel", "on", "off"),
    [
        (RIG, [], [*[255] * 4, 0, 0, *[255] * 4], [*[0] * 7, *[255] * 3]),
        (RIG, [3], [0, 0, 255], []),
        ("", [], [255] * 4, []),
    ],
    ids=["every lamp, but no pan", "one channel", "no fixtures yet"],
)
async def test_a_dmx_output_flashes(show, autojump_clock, rig, channel, on, off):
    async with show("1,end", settings=NODE + rig) as app:
        await app.do("/tsq/test", "node", *channel, wait=3)
        assert app.node.looks() == [on, off] * 4 + [[]] * bool(off)


async def test_a_note_ends_even_if_it_is_asked_for_twice(library, autojump_clock):
    async with staged(library) as app:
        send(app.console, "test synth 3")
        await until(1200)
        send(app.console, "test synth 3")
        await until(3000)
        times, messages = zip(*since(1000, app.synth), strict=True)
    assert times == (1000, 1200, 1200, 1700)
    assert messages == ("92 3C 50", "82 3C 00") * 2


async def test_a_tone_is_quiet_and_only_on_its_channel(library, autojump_clock):
    async with with_card(library, ['file = "one.tsq1"'], Card(3)) as app:
        send(app.console, "test AUDIO 3")
        await until(3000)
        tone = app.card.heard(1000, 2000, 3)
        assert np.abs(np.fft.rfft(tone)).argmax() == 440
        assert tone.max() == pytest.approx(10 ** (-30 / 20), rel=0.01)
        whole = app.card.heard(900, 2500, 3)
        assert np.abs(np.diff(whole)).max() < 1.1 * tone.max() * 2 * np.pi * 440 / RATE  # no click
        assert not app.card.heard(2010, 2500, 3).any()
        assert not any(app.card.heard(900, 2500, channel).any() for channel in (1, 2))


@pytest.mark.parametrize(
    ("before", "command", "reason"),
    [
        (["go"], "test synth", "stop what is playing"),
        (["go", "pause"], "test node", "stop what is playing"),
        (["go", "fade 9"], "identify par", "stop what is playing"),
        (["cue/2/go"], "identify par", "stop what is playing"),
        (["disarm"], "test synth", "not armed"),
        (["blackout"], "identify par", "blackout"),
        ([], "test desk", "an OSC output has no test"),
        ([], "test synth 17", "channels 1 to 16"),
        ([], "test sinth", "there are synth, desk, node"),
        ([], "identify parr", "no fixture or group"),
    ],
)
async def test_refusals(show, autojump_clock, before, command, reason):
    async with show("60,end", "60,end", cues=["", 'layer = "fx"']) as app:
        for each in (*before, command):
            send(app.console, each)
            await trio.sleep(0.6)
        ((_, refusal),) = app.console.errors
        assert reason in refusal
        assert not any(app.node.looks())
        assert not since(0, app.synth, "90")
