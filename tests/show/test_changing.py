"""A show that is changed while it runs, judged by what the node, the desk and the synth get."""

import json
import logging
import time

import pytest
import trio
from msgspec.structs import replace

from sequencer.daemon.bookmark import Bookmark
from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_specs import MidiPort
from sequencer.settings.set_list import read_set_list
from tests.dmx.wire import NODE, lit, settings_of, write_sheet
from tests.engine.virtual import VirtualTimer
from tests.playback.synth import Synth

RIG = '[outputs.node]\nsacn = "127.0.0.1"\n[fixtures]\npar = "1/{}"\n'
FX = 'layer = "fx"'
LIT = "0,dmx 1/1 240 / 0,/level/a 240"
DESK = '[outputs.lights]\nosc = "127.0.0.1:10"\nchase = "/level/*"\n'
FOLLOWING = '[inputs.cable]\nmidi = "cable"\n[sync]\nfollow = "clock"\n'


@pytest.fixture
def show(tmp_path, monkeypatch, threads_take_no_time):
    """Cue N is the Nth sheet."""
    monkeypatch.setattr(time, "time_ns", VirtualTimer.now)

    def start(*sheets, settings=NODE + DESK, **options):
        inputs = settings_of(tmp_path, '[outputs.s]\nmidi = "s"\n' + settings).inputs
        options = {"state_file": tmp_path / "state.json", "inputs": inputs} | options
        return lit(tmp_path, monkeypatch, *sheets, settings=settings, **options)

    return start


def crashed(folder):
    return StateStore(folder / "state.json", folder).interrupted_show()


def desk(app):
    return next(each for key, each in app.opened.items() if getattr(key, "port", 0) == 10)


def level(app):
    return [int(each.split()[1]) for each in desk(app).spelt if each.startswith("/level/a")][-1]


def frame(app):
    return app.node.packets[-1].levels


def fired(app, start="/fire"):
    return [each for each in desk(app).spelt if each.startswith(start)]


def names(app):
    return tuple(each and each["name"] for each in app.console.status("cue", "standby"))


async def reload(app, *entries, settings=None):
    """Each entry is a number, a sheet's name, and perhaps more keys."""
    folder, changed = app.settings.library, app.settings
    if entries:
        form = '[[cues]]\nnumber = {}\nfile = "{}.csv"\n{}\n'
        (folder / "setlist.toml").write_text("".join(form.format(*each, "") for each in entries))
    if settings:
        outputs = changed.outputs[:2] + settings_of(folder, settings).outputs
        changed = replace(changed, outputs=outputs)
    return await app.change_settings(changed, read_set_list(folder / "setlist.toml", folder))


class TestAFadeReachesItsEnd:
    async def test_when_the_song_ends_first(self, autojump_clock, show):
        async with show(f"{LIT} / 2,end") as app:
            await app.do("/tsq/go", wait=1)
            await app.do("/tsq/fade", 4, wait=2.01)
            assert (frame(app), level(app)) == ([120], 120)
            await trio.sleep(2.1)
            assert (frame(app), level(app)) == ([], 0)

    @pytest.mark.parametrize("cut", ["pause", "go", "stop", "panic", "layer/main/stop"])
    @pytest.mark.parametrize("is_crossfade", [False, True])
    async def test_whatever_cuts_it_short(self, autojump_clock, show, cut, is_crossfade):
        sheets = f"{LIT} / 60,end", "0,dmx 1/2 0 / 60,end", "60,end"
        async with show(*sheets, cues=["", "fade = 3" if is_crossfade else ""]) as app:
            await app.do("/tsq/go")
            await (app.do("/tsq/go") if is_crossfade else app.do("/tsq/fade", 3))
            assert 0 < frame(app)[0] < 240
            await app.do(f"/tsq/{cut}", wait=3)
            assert (frame(app), level(app)) == ([], 0)

    @pytest.mark.parametrize("is_crossfade", [False, True])
    async def test_through_a_crash(self, autojump_clock, show, tmp_path, is_crossfade):
        sheets = f"{LIT} / 1.5,dmx 1/3 99 / 0,note 60 for 50s / 60,end", "0,dmx 1/2 7 / 60,end"
        async with show(*sheets, cues=["", "fade = 3"]) as app:
            await app.do("/tsq/go")
            await (app.do("/tsq/go", wait=1) if is_crossfade else app.do("/tsq/fade", 3, wait=1))
            saved = crashed(tmp_path)
        async with show(*sheets, cues=["", "fade = 3"], saved=saved) as app:
            assert app.report()["universes"][0]["levels"] == [0, 7 if is_crossfade else 0, 0]
            assert level(app) == 0
            assert "80 3C 00" in app.synth.spelt

    async def test_when_a_panic_drops_its_last_steps(self, autojump_clock, show):
        slow = '[outputs.slow]\nosc = "127.0.0.1:11"\nlatency_ms = 800\ndefault = false\n'
        async with show(f"{LIT} / 60,end", settings=NODE + DESK + slow) as app:
            await app.do("/tsq/go", wait=2)
            await app.do("/tsq/fade", 1, wait=1.2)
            await app.do("/tsq/panic", wait=0.05)
            assert (frame(app), level(app)) == ([], 0)


class TestALookOutlivesItsMusic:
    @pytest.mark.parametrize("command", [("/tsq/fade", 2), ("/tsq/go",)])
    async def test_and_can_be_faded(self, autojump_clock, show, command):
        async with show(LIT, "0,dmx 1/2 9", cues=["", "fade = 2"]) as app:
            await app.do("/tsq/go", wait=5)
            await app.do(*command, wait=1.01)
            assert (frame(app)[0], level(app)) == (120, 120)
            await trio.sleep(1.1)
            assert (frame(app), level(app)) == ([0, 9] if len(command) == 1 else [], 0)

    async def test_the_cue_that_it_replaced_takes_nothing_back(self, autojump_clock, show):
        sheets = f"{LIT} / 60,end", "0,dmx 1/1 50 / 0,/level/a 50"
        async with show(*sheets, cues=["", "fade = 2"]) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/go", wait=3)
            assert (frame(app), level(app)) == ([50], 50)

    async def test_an_effect_fades_to_the_main_layers_look(self, autojump_clock, show):
        async with show("0,dmx 1/1 50", "0,dmx 1/1-2 200", cues=["", FX]) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/go")
            assert frame(app) == [200, 200]
            await app.do("/tsq/layer/fx/fade", 0.2)
            assert frame(app) == [50]

    async def test_a_song_does_not_fade_to_what_an_old_effect_left(self, autojump_clock, show):
        async with show("0,dmx 1/1 30", f"{LIT} / 60,end", cues=[FX]) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/go")
            await app.do("/tsq/fade", 0.2)
            assert frame(app) == []

    async def test_through_a_power_cut(self, autojump_clock, show, tmp_path):
        sheets = "0,dmx 1/2 30", LIT, "60,end"
        async with show(*sheets) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/go")
            Bookmark(tmp_path / "state.json").remove()
            saved = crashed(tmp_path)
        async with show(*sheets, saved=saved) as app:
            assert frame(app) == [240, 30]
            await app.do("/tsq/fade", 0.2)
            assert (frame(app), level(app)) == ([0, 30], 0)


class TestAReload:
    @pytest.mark.parametrize(("rate", "gap"), [(2, 250), (0.5, 1000)])
    async def test_of_a_new_rate_keeps_the_beat_at_a_jump(self, autojump_clock, show, rate, gap):
        async with show(" / ".join(f"{n / 2},/fire {n}" for n in range(99))) as app:
            await app.do("/tsq/go", wait=10.2)
            await reload(app, (1, 1, f"rate = {rate}"))
            await app.do("/tsq/jump", 4, wait=4)
            after = [each for each in desk(app).timed if each[0] >= 13_000][:3]
            assert after == [(13_000 + n * gap, f"/fire {8 + n}") for n in range(3)]

    @pytest.mark.parametrize("is_saved_again", [False, True])
    async def test_of_nothing_leaves_a_seek_as_it_was(
        self, autojump_clock, show, tmp_path, is_saved_again
    ):
        async with show(rows := "0,dmx 1/1 5 / 2,dmx 1/2 200 / 60,end") as app:
            await app.do("/tsq/go", wait=3)
            if is_saved_again:
                write_sheet(tmp_path / "1.csv", rows)
            await reload(app)
            await app.do("/tsq/seek", 1)
            assert frame(app) == [5]

    async def test_that_renumbers_keeps_what_plays_and_what_stands_by(self, autojump_clock, show):
        async with show(*(f"0,/fire {n} / 60,end" for n in range(1, 5))) as app:
            await app.do("/tsq/cue/2/go")
            reply = await reload(app, (1, 4), (2, 1), (3, 2), (4, 3))
            assert (names(app), reply.changes) == (("2", "3"), [])
            assert app.console.status()["cue"]["number"] == "3"
            await app.do("/tsq/seek", 0)
            await reload(app, (1, 4), (2, 1), (3, 2), (3.5, 3), (4, 4))
            await app.do("/tsq/go")
            assert fired(app) == ["/fire 2", "/fire 2", "/fire 3"]

    @pytest.mark.parametrize("numbers", [(5, 4, 3), (3, 4, 5)])
    async def test_that_reorders_the_second_half_skips_none_of_it(
        self, autojump_clock, show, numbers
    ):
        async with show(*(f"0,/fire {n}" for n in range(1, 6))) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/go")
            reply = await reload(app, (1, 1), (2, 2), *zip(numbers, (5, 4, 3), strict=True))
            assert reply.changes == [f"cue {numbers[0]} (5) is now on standby"]
            for _ in range(3):
                await app.do("/tsq/go")
            assert fired(app) == [f"/fire {n}" for n in (1, 2, 5, 4, 3)]

    async def test_leaves_a_standby_that_the_operator_chose(self, autojump_clock, show):
        async with show(*(f"0,/fire {n}" for n in range(1, 5))) as app:
            await app.do("/tsq/cue", 3)
            await reload(app, (1, 1), (2, 2), (4, 4), (3, 3))
            assert names(app) == (None, "3")

    async def test_tells_one_effect_from_its_twins_by_its_neighbours(self, autojump_clock, show):
        async with show("0,/thunder", "0,/a", "0,/b", "0,/c") as app:
            await reload(app, *enumerate((2, 1, 3, 1, 4), 1))
            await app.do("/tsq/cue", 4)
            await reload(app, *enumerate((1, 2, 1, 3, 1, 4), 1))
            assert app.console.status()["standby"]["number"] == "5"

    async def test_that_never_came_does_not_mislead_a_recovery(
        self, autojump_clock, show, tmp_path
    ):
        sheets = "60,end", "60,end", "60,end"
        async with show(*sheets) as app:
            await app.do("/tsq/go")
            saved = replace(crashed(tmp_path), cue="2", standby="3")  # as they were numbered then
        async with show(*sheets, saved=saved) as app:
            assert names(app) == ("1", "2")

    @pytest.mark.parametrize("rows", ["0,dmx par 200 / 0,note 60 for 50s", "0,dmx par 200"])
    async def test_that_moves_a_fixture_darkens_its_old_address(self, autojump_clock, show, rows):
        async with show(rows, settings=RIG.format(1)) as app:
            await app.do("/tsq/go")
            before = app.synth.spelt
            await reload(app, settings=RIG.format(3))
            await trio.sleep(0.1)
            assert (frame(app), app.synth.spelt) == ([0, 0, 200], before)

    async def test_that_moves_a_fixture_moves_it_for_a_file_whose_edit_waits(
        self, autojump_clock, show, tmp_path
    ):
        async with show("0,dmx par 200 / 3,dmx par 90 / 60,end", settings=RIG.format(1)) as app:
            await app.do("/tsq/go")
            write_sheet(tmp_path / "1.csv", "0,dmx par 1 / 60,end")
            await reload(app, settings=RIG.format(3))
            await trio.sleep(3)
            assert frame(app) == [0, 0, 90]


class TestAVamp:
    VAMP = 'loop = ["0", "2"]\nonce = ["A"]'

    @pytest.mark.parametrize("plays_on", [False, True])
    async def test_fires_a_once_track_once_through_a_crash(
        self, autojump_clock, show, tmp_path, plays_on
    ):
        rows = "1,/fire/once,A / 1,/fire/each,B / 9,end,B"
        async with show(rows, cues=[self.VAMP]) as app:
            await app.do("/tsq/go", wait=2.5)
            saved = crashed(tmp_path)
            assert fired(app) == ["/fire/once", "/fire/each"]
        async with show(rows, cues=[self.VAMP], saved=saved, resume_playing=plays_on) as app:
            await app.do("/tsq/play", wait=4)
            assert set(fired(app)) == {"/fire/each"}

    async def test_is_left_where_it_was_to_be_through_a_crash(self, autojump_clock, show, tmp_path):
        rows, cues = "3,/fire/in / 4,/fire/out / 9,end", ['loop = ["0", "4"]']
        async with show(rows, cues=cues) as app:
            await app.do("/tsq/go")
            await app.do("/tsq/devamp")
            saved = crashed(tmp_path)
        async with show(rows, cues=cues, saved=saved) as app:
            await app.do("/tsq/play", wait=5)
            assert fired(app) == ["/fire/out"]

    @pytest.mark.parametrize("is_muted", [False, True])
    async def test_leaves_the_channels_of_a_silent_track_at_its_seam(
        self, autojump_clock, show, is_muted
    ):
        rows = "0.5,dmx 1/1 200,A / 0,dmx 1/2 5,B / 9,end,B"
        async with show(rows, cues=['loop = ["0", "2"]' if is_muted else self.VAMP]) as app:
            await app.do("/tsq/go", wait=1)
            await app.do("/tsq/track/A/mute", int(is_muted), wait=5)
            assert app.node.looks() == [[0, 5], [200, 5]]

    @pytest.mark.parametrize("move", [("seek", 2), ("loop", 2, 3)])
    @pytest.mark.parametrize(("older", "newer"), [(1, 2), (70, 3)])
    async def test_switches_a_guitar_processor_once(self, autojump_clock, show, move, older, newer):
        async with show(f"0,cc 69 {older} / bar:2,cc 69 {newer} / 9,end") as app:
            await app.do("/tsq/go", wait=2.5)
            first = len(app.synth.messages)
            await app.do(f"/tsq/{move[0]}", *move[1:], wait=2)
            assert {each[2] for each in app.synth.messages[first:]} == {newer}


async def test_a_trigger_that_a_crash_caught_waiting_fires_when_the_show_goes_on(
    autojump_clock, show, tmp_path
):
    slow = '[outputs.slow]\nosc = "127.0.0.1:11"\nlatency_ms = 800\ndefault = false\n'
    rows, settings = "0,/fire 1 / 2,/fire 2 / 3,/fire 3 / 9,end", DESK + slow
    async with show(rows, settings=settings) as app:
        await app.do("/tsq/go", wait=2.4)
        saved, before = crashed(tmp_path), fired(app)
    async with show(rows, settings=settings, saved=saved) as app:
        assert fired(app) == []
        await app.do("/tsq/play", wait=3)
        assert before + fired(app) == ["/fire 1", "/fire 2", "/fire 3"]


@pytest.mark.parametrize("crashes_again", [False, True])
async def test_such_a_trigger_waits_for_its_own_song(autojump_clock, show, tmp_path, crashes_again):
    slow = '[outputs.slow]\nosc = "127.0.0.1:11"\nlatency_ms = 800\ndefault = false\n'
    sheets, settings = ("2,/fire 1 / 9,end", "9,end"), DESK + slow
    async with show(*sheets, settings=settings) as app:
        await app.do("/tsq/go", wait=2.4)
        saved = crashed(tmp_path)
    if crashes_again:
        async with show(*sheets, settings=settings, saved=saved):
            saved = crashed(tmp_path)
    async with show(*sheets, settings=settings, saved=saved) as app:
        assert fired(app) == []
        if not crashes_again:
            await app.do("/tsq/load", "2.csv")
        for command in ("play", "pause", "play"):
            await app.do(f"/tsq/{command}")
        assert fired(app) == (["/fire 1"] if crashes_again else [])


async def test_a_waiting_file_may_be_left_past_its_end(autojump_clock, show):
    async with show("3,end", "1,/fire 2") as app:
        for command in ("go", "load 2.csv", "loop 0 4", "seek 3", "loop/off"):
            await app.do(*f"/tsq/{command}".split(), wait=0.2)
        await trio.sleep(3)
        assert app.console.status("file", "position") == ("2.csv", 1)


async def test_resuming_an_effect_does_not_start_a_finished_song(autojump_clock, show):
    async with show("0,/fire 1", "9,end", cues=["", FX]) as app:
        for command in ("load 2.csv", "go", "go", "cue/2/pause", "play"):
            await app.do(*f"/tsq/{command}".split())
        assert fired(app) == ["/fire 1"]


class TestFollowingClock:
    SHEETS = "0,/fire 1 / 60,end", "0,/fire 2 / 3,/fire 2.5 / 60,end", "0,/fire 3 / 60,end"

    async def lead(self, app, seconds):
        cable = app.opened[MidiPort("cable")]
        cable.send(b"\xfa")
        for _ in range(round(seconds * 48)):
            cable.send(b"\xf8")
            await trio.sleep(1 / 48)

    async def test_a_restart_after_an_effect_plays_the_same_song(self, autojump_clock, show):
        async with show(*self.SHEETS, cues=["", FX], settings=DESK + FOLLOWING) as app:
            await self.lead(app, 1)
            await app.do("/tsq/go", wait=0)
            app.opened[MidiPort("cable")].send(b"\xfc")
            await self.lead(app, 1)
            assert fired(app) == ["/fire 1", "/fire 2", "/fire 1"]

    async def test_no_start_puts_an_effect_on_the_main_layer(self, autojump_clock, show):
        async with show(*self.SHEETS, cues=[FX], settings=DESK + FOLLOWING) as app:
            await self.lead(app, 1)
            assert (fired(app), names(app)) == (["/fire 2"], ("2", "3"))

    async def test_nor_does_a_locate(self, autojump_clock, show):
        async with show(*self.SHEETS, cues=[FX]) as app:
            await app.do("/tsq/locate", "00:00:01:00@25")
            assert names(app) == ("2", "3")

    @pytest.mark.parametrize("resume", ["cue/2/resume", "resume", "play"])
    async def test_a_paused_effect_can_be_resumed(self, autojump_clock, show, resume):
        async with show(*self.SHEETS, cues=["", FX], settings=DESK + FOLLOWING) as app:
            app.nursery.start_soon(self.lead, app, 9)
            await trio.sleep(1)
            for command in ("go", "cue/2/pause", resume):
                await app.do(f"/tsq/{command}", wait=1.6)
            assert fired(app) == ["/fire 1", "/fire 2", "/fire 2.5"]
            app.console.send("/tsq/play")
            assert "following clock" in app.console.errors[0][1]


async def test_a_go_resets_the_rate_of_the_new_cue_only(autojump_clock, show, tmp_path):
    control = settings_of(tmp_path, DESK + "[control]\ngo_resets_rate = true").control
    beats = " / ".join(f"{n},/fire/{{0}} {n}" for n in range(20))
    async with show(*map(beats.format, "ab"), cues=["", "fade = 3"], control=control) as app:
        await app.do("/tsq/go", wait=0)
        await app.do("/tsq/rate", 2, wait=1.1)
        await app.do("/tsq/go", wait=2.5)
        assert (len(fired(app, "/fire/a")), len(fired(app, "/fire/b"))) == (8, 3)


async def test_crossfades_leave_nothing_behind_them(autojump_clock, show):
    """What a GO costs follows from how much it has to look through, which `len` can count."""

    def kept(value, seen):
        if id(value) in seen or isinstance(value, type | str | bytes | int):
            return 0
        seen.add(id(value))
        if isinstance(value, dict | list | set | tuple):
            inner = value.values() if isinstance(value, dict) else value
            return len(value) + sum(kept(each, seen) for each in inner)
        is_ours = type(value).__module__.startswith(("sequencer.playback", "sequencer.show"))
        return kept(getattr(value, "__dict__", {}), seen) if is_ours else 0

    rows, sizes = f"{LIT} / 0,note 60 for 5s / 9,end", []
    async with show(rows, rows, cues=["fade = 0.1"] * 2, state_file=None) as app:
        for _ in range(2):
            for number in (1, 2) * 10:
                await app.do(f"/tsq/cue/{number}/go", wait=0.3)
            sizes.append(kept(app.engine.show, set()))
        assert 0 < sizes[0] == sizes[1]
        await app.do("/tsq/stop")
        assert Synth(app.synth.messages).is_silent


class TestTheLog:
    async def test_has_every_start_with_its_name_and_layer(self, autojump_clock, show, caplog):
        caplog.set_level(logging.INFO)
        async with show("9,end", "9,end", cues=['name = "Song"', f'name = "Rain"\n{FX}']) as app:
            for number in (1, 1, 2):
                await app.do(f"/tsq/cue/{number}/go", wait=1)
        assert [each for each in caplog.messages if each.startswith("started")] == [
            "started cue 1 (Song)",
            "started cue 1 (Song)",
            "started cue 2 (Rain) on layer fx",
        ]

    async def test_tells_of_a_long_power_cut(self, autojump_clock, show, tmp_path, caplog):
        async with show("9,end") as app:
            await app.do("/tsq/go")
        Bookmark(tmp_path / "state.json").remove()
        await trio.sleep(7200)
        assert json.loads((tmp_path / "state.json").read_text())["cue"] == "1"
        assert crashed(tmp_path) is None
        assert "cut off 2.0 hours ago" in caplog.text
