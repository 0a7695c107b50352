"""Whole apps on the virtual clock: a leader and its spare."""

from contextlib import asynccontextmanager
from decimal import Decimal

import pytest
import trio
from msgspec.structs import replace

from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_specs import MidiPort
from sequencer.model.timecode import FrameRate, parse_timecode
from sequencer.settings.schema import OutputSettings
from sequencer.settings.sync_schema import InputSettings, SyncSettings
from sequencer.show.cues import Cue
from sequencer.sync.steering import Source
from sequencer.timeline.clip import ClipSpec, Excerpt
from tests.daemon.stage import LOAD_SECONDS, OUTPUTS, SET_LIST, staged
from tests.playback.deck import SYNTH
from tests.playback.synth import Synth
from tests.shows import MS, cue, end, written

pytestmark = pytest.mark.slow

CABLE = InputSettings("cable", "cable")
SPARE = {"inputs": (CABLE,), "sync": SyncSettings(Source.MTC, armed=False)}


def bars(name, *numbers):
    return [f"/{name} {number}" for number in numbers or range(1, 5)]


def sending(**what):
    return (OutputSettings(replace(SYNTH, **what), MidiPort("synth")), OUTPUTS[1])


@pytest.fixture
def timed(library):
    text = SET_LIST
    for hour, name in enumerate(("one", "two", "three"), 1):
        text = text.replace(f'{name}.tsq1"', f'{name}.tsq1"\ntimecode = "0{hour}:00:00:00"')
    (library / "setlist.toml").write_text(text)
    return library


@asynccontextmanager
async def joined(library, source=Source.MTC, *, armed=False, rate=FrameRate.FPS_25, **more):
    inputs = (replace(CABLE, fps=rate if rate.per_second.denominator > 1 else None),)
    what = {"send_mtc": rate} if source is Source.MTC else {"send_clock": True}
    async with (
        staged(library, inputs=inputs, sync=SyncSettings(source, armed=armed), **more) as spare,
        staged(library, outputs=sending(**what)) as leader,
    ):
        leader.synth.send = spare.opened[MidiPort("cable")].send
        leader.engine.outputs.set_armed(True)
        leader.kill = lambda: leader.engine.outputs.set_armed(False)
        yield leader, spare


@pytest.mark.parametrize("source", [Source.MTC, Source.CLOCK])
@pytest.mark.parametrize("set_list", ["timed", "library"])
async def test_a_follower_plays_the_whole_set_list(autojump_clock, request, source, set_list):
    async with joined(request.getfixturevalue(set_list), source, armed=True) as (leader, follower):
        leader.console.send("/tsq/go")
        await trio.sleep(3)
        sync = follower.console.status()["sync"]
        assert sync == {"source": source, "state": "locked", "locked": True, "offset_ms": 0}
        await trio.sleep(7)
        leader.console.send("/tsq/go")
        await trio.sleep(20)
        assert follower.lights.spelt == bars("one") + bars("two") + bars("three")
        assert follower.lights.times == pytest.approx(leader.lights.times, abs=0.01)
        assert Synth(follower.synth.messages).is_silent


async def test_timecode_picks_a_cue_that_has_yet_to_be_loaded(autojump_clock, timed):
    async with joined(timed, armed=True) as (leader, follower):
        leader.console.send("/tsq/cue/20/go")
        await trio.sleep(3)
        assert follower.lights.spelt == bars("three", 1, 2)
        assert follower.console.status()["cue"]["number"] == "20"


@pytest.mark.parametrize("armed_after", [0.3, 1.5, 60])
async def test_an_armed_spare_finishes_the_show(autojump_clock, timed, armed_after):
    async with joined(timed) as (leader, spare):
        leader.console.send("/tsq/cue/12.1/go")
        await trio.sleep(3.5)
        leader.kill()
        spare.synth.set_connected(False)
        spare.synth.set_connected(True)
        await trio.sleep(armed_after)
        assert spare.synth.messages == spare.lights.messages == []
        spare.console.send("/tsq/arm")
        assert {"80 3C 00", "B0 40 00", "BF 7B 00"} <= set(spare.synth.spelt)
        armed, sync, state = spare.console.status("armed", "sync", "state")
        assert (armed, sync["state"], state) == (True, "off", "playing")
        await trio.sleep(20)
        assert leader.lights.spelt == bars("two", 1, 2)
        assert spare.lights.spelt == bars("two", 3, 4) + bars("three")


@pytest.mark.parametrize(("seconds", "command"), [(3, "/tsq/pause"), (3, "/tsq/stop"), (9, "")])
async def test_a_spare_armed_while_the_show_rests_waits_for_go(
    autojump_clock, timed, seconds, command
):
    async with joined(timed) as (leader, spare):
        leader.console.send("/tsq/go")
        await trio.sleep(seconds)
        leader.console.send(command or "/tsq/status")
        await trio.sleep(5)
        spare.console.send("/tsq/arm")
        await trio.sleep(5)
        assert spare.lights.spelt == []
        spare.console.send("/tsq/go")
        assert spare.lights.spelt == ["/two 1"]


async def test_a_spare_that_freewheels_past_a_cues_end_still_runs_on(autojump_clock, timed):
    async with joined(timed) as (leader, spare):
        leader.console.send("/tsq/cue/12.1/go")
        await trio.sleep(7.6)
        leader.kill()
        await trio.sleep(0.8)
        spare.console.send("/tsq/arm")
        await trio.sleep(10)
        assert spare.lights.spelt == bars("three")


async def test_running_timecode_starts_each_cue_on_time(autojump_clock, timed):
    text = (timed / "setlist.toml").read_text()
    text = text.replace("01:00:00:00", "00:00:02:00").replace("02:00:00:00", "00:00:10:00")
    (timed / "setlist.toml").write_text(text)
    written(timed / "tape.tsq1", [end(15_000)])
    async with joined(timed, armed=True) as (leader, follower):
        leader.console.send("/tsq/load", "tape.tsq1")
        leader.console.send("/tsq/play")
        began = 1000 * (trio.current_time() + LOAD_SECONDS)
        await trio.sleep(20)
        assert follower.lights.spelt == bars("one") + bars("two", 1, 2, 3)
        assert [ms - began for ms in follower.lights.times] == pytest.approx(
            range(2000, 15_000, 2000), abs=0.01
        )


@pytest.mark.parametrize(
    ("keys", "is_warned_of"),
    [
        ('file = "one.tsq1"', True),  # though the cue before continues: the leader chooses songs
        ('file = "one.tsq1"\nlayer = "fx"', False),
        ('send = "/house 1"', False),
        ('send = "/house 1"\nlayer = "main"', False),
    ],
)
async def test_only_a_song_needs_a_timecode(autojump_clock, timed, caplog, keys, is_warned_of):
    path = timed / "setlist.toml"
    path.write_text(f'{path.read_text()}then = "continue"\n[[cues]]\nnumber = 21\n{keys}')
    async with staged(timed, **SPARE):
        assert ("cue 21 has no timecode" in caplog.text) == is_warned_of


async def test_a_spare_armed_in_a_vamp_keeps_vamping(autojump_clock, timed):
    path = timed / "setlist.toml"
    path.write_text(path.read_text().replace('name = "Overture"', 'loop = ["bar:2", "bar:3"]'))
    async with joined(timed) as (leader, spare):
        leader.console.send("/tsq/go")
        await trio.sleep(7)
        leader.kill()
        spare.console.send("/tsq/arm")
        await trio.sleep(4)
        assert spare.lights.spelt == bars("one", 2, 2)


async def test_a_leader_that_shuts_down_does_not_rewind_its_spare(autojump_clock, timed):
    async with staged(timed, outputs=sending(send_mtc=FrameRate.FPS_25, send_clock=True)) as leader:
        leader.console.send("/tsq/go")
        await trio.sleep(1.001)
        before = len(leader.synth.messages)
    assert leader.synth.spelt[before:] == ["FC", "80 3C 00"]


async def test_a_spare_that_is_never_armed_sends_nothing(autojump_clock, timed):
    async with joined(timed) as (leader, spare):
        leader.console.send("/tsq/go")
        await trio.sleep(1)
        spare.console.send("/tsq/panic")
    assert spare.synth.messages == spare.lights.messages == []


@pytest.mark.parametrize("source", [Source.MTC, Source.CLOCK])
async def test_a_stop_that_is_heard_early_does_not_hurry_the_last_cue(
    autojump_clock, timed, source
):
    """JACK hands over a whole period's messages at its start, each with its own time."""
    written(timed / "one.tsq1", [cue(3990, "/nearly"), cue(4000, "/blackout")])
    async with joined(timed, source, armed=True) as (leader, follower):
        cable = follower.opened[MidiPort("cable")]
        leader.synth.send = lambda message, _: cable.send(message, ahead_ns=20 * MS)
        leader.engine.outputs.set_armed(True)
        leader.console.send("/tsq/go")
        await trio.sleep(6)
        assert follower.lights.spelt == ["/nearly", "/blackout"]
        in_time = [ms + 20 for ms in leader.lights.times]
        assert follower.lights.times == pytest.approx(in_time, abs=0.1)


async def test_an_effect_does_not_continue_into_the_layer_that_is_led(autojump_clock, timed):
    written(timed / "thunder.tsq1", [end(500)])
    effect = '[[cues]]\nnumber = 0\nfile = "thunder.tsq1"\nlayer = "fx"\nthen = "continue"\n'
    (timed / "setlist.toml").write_text(effect + (timed / "setlist.toml").read_text())
    async with joined(timed, armed=True) as (leader, follower):
        leader.console.send("/tsq/cue/12.1/go")
        await trio.sleep(1)
        follower.console.send("/tsq/cue/0/go")
        await trio.sleep(6)
        assert (follower.console.errors, follower.lights.spelt) == ([], bars("two"))


async def test_disarming_ends_the_notes_and_follows_again(autojump_clock, timed):
    async with joined(timed) as (leader, spare):
        spare.console.send("/tsq/arm")
        spare.console.send("/tsq/go")
        await trio.sleep(1)
        spare.console.send("/tsq/disarm")
        leader.console.send("/tsq/cue/12.1/go")
        await trio.sleep(3)
        assert spare.synth.spelt[-1] == "80 3C 00"
        assert spare.lights.spelt == ["/one 1"]
        assert spare.console.status("file", "armed") == ("two.tsq1", False)


async def test_the_clock_stops_while_disarmed_and_goes_on_when_armed(autojump_clock, library):
    async with staged(library, outputs=sending(send_clock=True)) as app:
        for command in ("go", "disarm", "arm"):
            app.console.send(f"/tsq/{command}")
            await trio.sleep(0.51)
        clock = [text for text in app.synth.spelt if text[0] == "F"]
        assert clock[:30] == ["FA", *["F8"] * 25, "FC", "F2 09 00", "FB", "F8"]


async def test_a_go_is_refused_until_following_is_turned_off(autojump_clock, timed):
    async with joined(timed, armed=True) as (leader, follower):
        leader.console.send("/tsq/go")
        await trio.sleep(1)
        follower.console.send("/tsq/go")
        assert "following mtc" in follower.console.errors[0][1]
        follower.console.send("/tsq/follow/off")
        follower.console.send("/tsq/go")
        await trio.sleep(1)
        assert follower.lights.spelt == ["/one 1", "/two 1"]


@pytest.mark.parametrize("armed", [False, True])
async def test_a_spare_comes_back_from_a_crash_as_it_was(autojump_clock, timed, tmp_path, armed):
    path = tmp_path / "state.json"
    async with joined(timed, state_file=path) as (leader, spare):
        leader.console.send("/tsq/go")
        await trio.sleep(1)
        spare.console.send("/tsq/arm" if armed else "/tsq/status")
        await trio.sleep(0.5)
    saved = StateStore(path, timed).interrupted_show()
    async with staged(timed, saved=saved, **SPARE) as again:
        assert bool(again.synth.messages) == armed
        is_armed, sync = again.console.status("armed", "sync")
        assert (is_armed, sync["state"]) == (armed, "off" if armed else "waiting")


async def test_new_settings_start_the_clock_and_change_the_inputs(autojump_clock, library):
    async with staged(library, inputs=(CABLE,)) as app:
        app.console.send("/tsq/go")
        await trio.sleep(0.91)
        inputs, cues = (InputSettings("other", "other"),), app.cues
        settings = replace(app.settings, outputs=sending(send_clock=True), inputs=inputs)
        await app.change_settings(settings, cues)
        await trio.sleep(0.2)
        assert app.synth.spelt[2:5] == ["F2 0A 00", "FB", "F8"]
        assert app.opened[MidiPort("cable")].closed
        assert not app.opened[MidiPort("other")].closed


async def test_commands_on_the_cable_that_is_followed_are_for_others(autojump_clock, library):
    async with staged(library, **SPARE) as spare:
        for message in ("F0 7F 7F 06 02 F7", "F0 7F 7F 02 01 01 F7"):
            spare.opened[MidiPort("cable")].send(bytes.fromhex(message))
        assert spare.console.status("state") == ("stopped",)


def with_timecodes(library, **labels):
    cues = (
        f'[[cues]]\nnumber = {number}\nfile = "{name}.tsq1"\ntimecode = "{label}"\n'
        for number, (name, label) in enumerate(labels.items(), 1)
    )
    (library / "setlist.toml").write_text("".join(cues))


async def play_tape(leader, library, label, seconds):
    """Have the leader send timecode from a label on, and nothing else."""
    written(library / "tape.tsq1", [end(1000 * seconds)])
    spec = ClipSpec(
        ("tape.tsq1",), Excerpt(timecode=parse_timecode(f"{label}@25")), library=library
    )
    await leader.change_settings(leader.settings, [Cue(Decimal(99), "tape", spec)])
    leader.console.send("/tsq/go")
    await trio.sleep(seconds + 2)


@pytest.mark.parametrize("rate", FrameRate, ids=str)
async def test_a_cue_plays_on_through_midnight(autojump_clock, library, rate):
    with_timecodes(library, one="23:59:58:00")
    async with joined(library, armed=True, rate=rate) as (leader, follower):
        leader.console.send("/tsq/go")
        await trio.sleep(10)
        assert follower.lights.spelt == bars("one")
        assert follower.lights.times == pytest.approx(leader.lights.times, abs=0.01)


@pytest.mark.parametrize(
    ("labels", "tape", "played"),
    [
        (("23:59:55:00", "00:00:04:00"), "23:59:54:00", bars("one") + bars("two")),
        (("23:59:51:00", "00:00:00:00"), "23:59:50:00", bars("one") + bars("two")),
        (("00:00:00:00", "00:00:09:00"), "23:59:59:00", bars("one") + bars("two")),
        (("23:59:58:00", "00:00:07:00"), "00:00:01:00", bars("one", 3, 4) + bars("two")),
    ],
    ids=["spanning", "on the stroke", "pre-roll", "joining after"],
)
async def test_a_set_list_around_midnight(autojump_clock, library, labels, tape, played):
    with_timecodes(library, one=labels[0], two=labels[1])
    async with joined(library, armed=True) as (leader, follower):
        await play_tape(leader, library, tape, 19)
        assert follower.lights.spelt == played


async def test_a_leader_that_parks_at_zero_leaves_an_evenings_standby_alone(
    autojump_clock, library
):
    with_timecodes(library, one="20:00:00:00", two="21:00:00:00")
    async with joined(library, armed=True) as (leader, follower):
        await play_tape(leader, library, "00:00:00:00", 2)
        cue, standby = follower.console.status("cue", "standby")
        assert (cue, standby["number"], follower.lights.spelt) == (None, "1", [])


async def test_a_locate_after_midnight_finds_the_cue_from_before(autojump_clock, library):
    with_timecodes(library, one="23:59:58:00", two="00:10:00:00")
    async with staged(library) as app:
        app.console.send("/tsq/locate", "00:00:03:00@23.976")
        await trio.sleep(1)
        assert app.console.status("file", "position") == ("one.tsq1", 5.005)


@pytest.mark.parametrize(
    ("fps", "hours_and_frame", "complaint"),
    [
        (None, "00 00 00 1B", "they end at 23; the input's fps names the rate"),
        (FrameRate.FPS_30, "20 00 00 00", "names the rate 25, but the input's fps is 30"),
    ],
)
async def test_timecode_at_another_rate_is_logged_once(
    autojump_clock, library, caplog, fps, hours_and_frame, complaint
):
    async with staged(library, **SPARE | {"inputs": (replace(CABLE, fps=fps),)}) as spare:
        for _ in range(3):
            message = bytes.fromhex(f"F0 7F 7F 01 01 {hours_and_frame} F7")
            spare.opened[MidiPort("cable")].send(message)
    assert caplog.text.count(complaint) == 1
