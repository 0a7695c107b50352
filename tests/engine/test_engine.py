import gc
import time
from contextlib import asynccontextmanager

import pytest
import trio
from msgspec.structs import replace

from devices import realtime
from sequencer.engine.play_clip import ClipPlayer
from sequencer.model import osc
from sequencer.timeline.routing import Routing, TimeTags
from tests.daemon.stage import staged
from tests.engine.virtual import Recorder, VirtualTimer
from tests.playback.deck import LIGHTS, SYNTH, clip_of
from tests.playback.synth import Synth
from tests.shows import MS, cue, end, midi, note, packet, raw_osc, sequence, written

HELD = sequence([midi(0, "C0 05"), midi(0, "B0 40 7F"), note(0, 5000, 60), cue(900, "/go")])
NTP_TO_UNIX = 2_208_988_800


@asynccontextmanager
async def playing(song, outputs, destinations=(SYNTH, LIGHTS)):
    player = ClipPlayer(clip_of(song, routing=Routing(destinations)), outputs, VirtualTimer())
    async with player.running():
        player.start()
        yield player


@pytest.fixture
def outputs():
    return Recorder(), Recorder()


async def test_leaving_silences_and_closes_the_outputs(autojump_clock, outputs):
    async with playing(HELD, outputs):
        await trio.sleep(1)
        assert not gc.isenabled()
    assert outputs[0].timed[3:] == [(1000, "80 3C 00"), (1000, "B0 40 00")]
    assert outputs[1].timed == [(900, "/go")]
    assert outputs[0].closed
    assert gc.isenabled()


async def test_an_internal_error_between_a_note_off_and_its_sending_strands_nothing(
    autojump_clock, outputs
):
    synth, lights = outputs
    lights.send = lambda *_: 1 / 0
    with pytest.RaisesGroup(ZeroDivisionError):
        async with playing(sequence([cue(10, "/go")], [note(0, 10, 60), end(99)]), outputs):
            await trio.sleep(1)
    assert "90 3C 64" in synth.spelt
    assert Synth(synth.messages).is_silent


async def test_a_fast_output_waits_for_a_slow_one(autojump_clock, outputs):
    song = sequence([note(100, 10, 60), cue(100, "/go")])
    async with playing(song, outputs, (SYNTH, replace(LIGHTS, latency_ns=40 * MS))) as player:
        await trio.sleep(0.12)
        await player.wait_for_end()
    assert outputs[1].timed == [(100, "/go")]
    assert outputs[0].timed == [(140, "90 3C 64"), (150, "80 3C 00")]


@pytest.mark.parametrize(
    ("policy", "sent_at", "tag"), [("keep", 1000, 9), ("restamp", 1000, 1), ("honour", 9000, 9)]
)
async def test_time_tag_policies(autojump_clock, outputs, monkeypatch, policy, sent_at, tag):
    monkeypatch.setattr(time, "time_ns", VirtualTimer.now)
    bundle = osc.raw_bundle((NTP_TO_UNIX + 9) << 32, [packet("/go")])
    destinations = SYNTH, replace(LIGHTS, time_tags=TimeTags(policy))
    async with playing(sequence([raw_osc(1000, bundle)]), outputs, destinations):
        await trio.sleep(20)
    assert outputs[1].times == [sent_at]
    assert osc.time_tag_of(outputs[1].messages[0]) == (NTP_TO_UNIX + tag) << 32


async def test_a_held_bundle_does_not_fire_after_a_stop(autojump_clock, outputs):
    bundle = osc.raw_bundle((NTP_TO_UNIX + int(time.time()) + 60) << 32, [packet("/go")])
    destinations = SYNTH, replace(LIGHTS, time_tags=TimeTags.HONOUR)
    async with playing(sequence([raw_osc(0, bundle), cue(1, "/now")]), outputs, destinations):
        await trio.sleep(1)
    assert outputs[1].spelt == ["/now"]


async def test_a_replugged_output_gets_the_state_while_the_other_plays_on(
    autojump_clock, outputs, caplog
):
    synth, lights = outputs
    async with playing(HELD, outputs):
        await trio.sleep(0.5)
        synth.set_connected(False)
        await trio.sleep(0.5)
        synth.set_connected(True)
        assert synth.timed[-2:] == [(1000, "C0 05"), (1000, "B0 40 7F")]
    assert lights.timed == [(900, "/go")]
    assert "synth (recorder): unplugged" in caplog.text


async def test_other_work_waits_for_a_deadline_that_is_too_near(autojump_clock, library):
    written(library / "one.tsq1", [cue(2, "/go"), end(100)])
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await app.engine.scheduler.wait_for_gap(1 * MS)
        assert app.lights.spelt == []
        await app.engine.scheduler.wait_for_gap(3 * MS)
        assert app.lights.spelt == ["/go"]


async def test_without_real_time_priority_it_warns_once_and_plays(
    autojump_clock, outputs, monkeypatch, caplog
):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(realtime.os, "sched_setscheduler", refuse)
    async with playing(HELD, outputs):
        await trio.sleep(1)
    assert caplog.text.count("no real-time priority") == 1
    assert outputs[1].spelt == ["/go"]
