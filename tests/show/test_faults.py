"""Ways in which a show could do the wrong thing, each with exactly what the outputs must get.

The clock stands at 1000 ms when a test begins, and a load takes 100 ms.
"""

import logging

import pytest
import trio
from msgspec.structs import replace

from sequencer.settings.schema import MidiPort
from sequencer.settings.set_list import read_set_list
from sequencer.settings.sync_schema import InputSettings
from sequencer.timeline.routing import Route
from tests.daemon.stage import OUTPUTS, Console, staged
from tests.playback.synth import Synth
from tests.show.operating import send, since, until
from tests.shows import MS, cue, end, midi, note, written


def second_console(app):
    return Console(app.dispatcher)


def refused(console):
    return [address.removeprefix("/tsq/") for address, _ in console.errors]


def with_latency(synth=0, lights=0):
    return tuple(
        replace(output, destination=replace(output.destination, latency_ns=ms * MS))
        for output, ms in zip(OUTPUTS, (synth, lights), strict=True)
    )


async def reload(app, **changes):
    library = app.settings.library
    cues = read_set_list(library / "setlist.toml", library)
    await app.change_settings(replace(app.settings, **changes), cues)


def replug(output):
    """Return where in its messages the output's memory now begins."""
    output.set_connected(False)
    first = len(output.messages)
    output.set_connected(True)
    return first


class TestLoadingWhilePlaying:
    @pytest.mark.parametrize("move", ["seek 6", "seek/bar 4", "jump 6"])
    async def test_a_seek_is_for_the_loaded_file(self, autojump_clock, library, move):
        async with staged(library) as app:
            send(app.console, "go", "load two.tsq1", move, "play")
            await until(4000)
            assert app.lights.timed == [(1000, "/one 1"), (1100, "/two 4")]

    async def test_the_live_song_goes_on_while_the_next_is_prepared(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "load two.tsq1")
            await until(2500)
            send(second_console(app), "seek/marker Chorus")
            await until(3500)
            send(app.console, "play")
            assert app.lights.timed == [(1000, "/one 1"), (3000, "/one 2"), (3500, "/two 3")]

    async def test_a_pause_leaves_the_loaded_file_waiting(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "load two.tsq1")
            await until(2000)
            send(app.console, "pause", "seek 6", "play")
            assert app.lights.timed == [(1000, "/one 1"), (2000, "/two 4")]

    async def test_a_loop_is_for_the_loaded_file(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go")
            await until(3500)
            send(app.console, "load two.tsq1", "loop 0 1", "play")
            await until(5000)
            assert since(3500, app.lights) == [(3500, "/two 1"), (4500, "/two 1")]

    async def test_a_mute_sent_with_the_load_is_for_the_loaded_file(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "load two.tsq1", "track/1/mute")
            await until(3500)
            send(app.console, "play")
            await until(6000)
            assert app.lights.spelt == ["/one 1", "/one 2"]
            assert app.console.status("file", "muted") == ("two.tsq1", [1])

    @pytest.mark.parametrize(("own", "ms"), [(True, 2500), (False, 1200)])
    async def test_any_other_mute_is_for_the_live_song(self, autojump_clock, library, own, ms):
        async with staged(library) as app:
            send(app.console, "go", "load two.tsq1")
            await until(ms)
            send(app.console if own else second_console(app), "track/1/mute")
            await until(3500)
            send(app.console, "play")
            assert app.lights.timed == [(1000, "/one 1"), (3500, "/two 1")]

    @pytest.mark.parametrize("name", ["tow.tsq1", "damaged.tsq1"])
    @pytest.mark.parametrize("command", ["seek 6", "loop 0 1", "track/1/mute"])
    async def test_a_failed_load_changes_nothing(self, autojump_clock, library, name, command):
        (library / "damaged.tsq1").write_bytes(b"TSQ1")
        async with staged(library) as app:
            send(app.console, "go", f"load {name}", command, "play")
            await until(3500)
            assert app.lights.timed == [(1000, "/one 1"), (3000, "/one 2")]
            assert refused(app.console) == ["load", command.split()[0], "play"]


class TestLatency:
    @pytest.fixture(autouse=True)
    def pyro(self, library):
        notes = [note(0, 7000, 60), note(0, 1800, 62), note(1900, 1000, 64), midi(0, "B0 40 7F")]
        written(library / "one.tsq1", [cue(1900, "/pyro/fire"), end(8000)], notes)

    @pytest.mark.parametrize("command", ["panic", "stop"])
    async def test_no_trigger_leaves_after_a_halt(self, autojump_clock, library, command):
        async with staged(library, outputs=with_latency(synth=800)) as app:
            send(app.console, "go")
            await until(3000)
            send(app.console, command)
            await until(5000)
            assert app.lights.timed == []

    @pytest.mark.parametrize("command", ["panic", "stop"])
    async def test_a_halt_releases_at_once_even_what_was_about_to_end(
        self, autojump_clock, library, command
    ):
        async with staged(library, outputs=with_latency(lights=800)) as app:
            send(app.console, "go")
            await until(3000)
            assert set(+Synth(app.synth.messages).notes) == {(0, 60), (0, 62)}
            send(app.console, command)
            assert Synth(app.synth.messages).is_silent
            await until(5000)
            assert since(3001, app.synth) == []

    @pytest.mark.parametrize("before", ["pause", "go"])
    async def test_a_panic_overtakes_the_releases_of_an_earlier_command(
        self, autojump_clock, library, before
    ):
        async with staged(library, outputs=with_latency(lights=800)) as app:
            send(app.console, "go")
            await until(3000)
            send(app.console, before, "panic")
            assert Synth(app.synth.messages).is_silent

    async def test_a_pause_keeps_what_is_held_back(self, autojump_clock, library):
        async with staged(library, outputs=with_latency(synth=800)) as app:
            send(app.console, "go")
            await until(3000)
            send(app.console, "pause")
            await until(5000)
            send(app.console, "play")
            await until(7000)
            assert app.lights.timed == [(3700, "/pyro/fire")]

    async def test_a_level_that_a_stop_dropped_is_still_chased(self, autojump_clock, library):
        written(library / "one.tsq1", [cue(0, "/level/a", 1), end(8000)], [midi(0, "C0 05")])
        async with staged(library, outputs=with_latency(synth=800)) as app:
            send(app.console, "go")
            await until(1500)
            send(app.console, "stop", "seek 1", "play")
            await until(4000)
            assert set(app.lights.spelt) == {"/level/a 1"}
            assert 1800 not in app.lights.times


REWIRINGS = {
    "alone": {},
    "with a latency": {"outputs": with_latency(lights=40)},
    "with a route": {"routes": (Route(("synth",), channels=(1,), transpose=2),)},
}


@pytest.mark.parametrize("changes", REWIRINGS.values(), ids=REWIRINGS)
class TestReloadingAnEditedFile:
    """The edit moves /moved from 1 s to 3 s, and replaces /old with /new."""

    @pytest.fixture(autouse=True)
    def first_version(self, library):
        written(library / "one.tsq1", [cue(1000, "/moved"), cue(4000, "/old"), end(6000)])

    async def edit_at_two_seconds(self, app, changes, *commands):
        send(app.console, "go")
        await until(3000)
        send(app.console, *commands)
        edited = [cue(3000, "/moved"), cue(4000, "/new"), end(6000)]
        written(app.settings.library / "one.tsq1", edited)
        await reload(app, **changes)
        await until(4000)

    @pytest.mark.parametrize("move", ["seek 3.5", "jump 3.5"])
    async def test_it_applies_from_a_seek(self, autojump_clock, library, changes, move):
        async with staged(library) as app:
            await self.edit_at_two_seconds(app, changes, "pause")
            send(app.console, move, "play")
            await until(9000)
            assert app.lights.timed == [(2000, "/moved"), (4500, "/new")]

    async def test_it_applies_from_a_stop(self, autojump_clock, library, changes):
        async with staged(library) as app:
            await self.edit_at_two_seconds(app, changes, "pause")
            send(app.console, "stop", "play")
            await until(9000)
            assert since(4000, app.lights) == [(7000, "/moved"), (8000, "/new")]

    async def test_it_does_not_enter_a_paused_pass(self, autojump_clock, library, changes):
        async with staged(library) as app:
            await self.edit_at_two_seconds(app, changes, "pause")
            send(app.console, "play")
            await until(9000)
            assert app.lights.timed == [(2000, "/moved"), (6000, "/old")]

    async def test_it_waits_for_the_end_of_a_playing_one(self, autojump_clock, library, changes):
        async with staged(library) as app:
            await self.edit_at_two_seconds(app, changes)
            await until(8000)
            send(app.console, "play")
            await until(13_000)
            assert app.lights.times == [2000, 5000, 11_000, 12_000]
            assert app.lights.spelt == ["/moved", "/old", "/moved", "/new"]

    async def test_it_does_not_enter_at_a_seam(self, autojump_clock, library, changes):
        async with staged(library) as app:
            await self.edit_at_two_seconds(app, changes, "loop 3.5 4.5")
            await until(7200)
            assert since(4000, app.lights) == [(5000, "/old"), (6000, "/old"), (7000, "/old")]


class TestAFileThatChanges:
    """With no reload."""

    @pytest.fixture
    def whole(self, library):
        """Cue 1 is a MIDI file of 16 notes, of which a quarter has been copied."""
        path = written(library / "song.mid", [note(500 * n, 100, 60 + n) for n in range(16)])
        data = path.read_bytes()
        path.write_bytes(data[: 22 + (len(data) - 22) // 4])
        (library / "setlist.toml").write_text('[[cues]]\nnumber = 1\nfile = "song.mid"\n')
        return data

    @pytest.mark.parametrize("seconds", [0, 120])
    async def test_go_plays_all_of_a_file_that_was_being_copied(
        self, autojump_clock, library, whole, seconds
    ):
        async with staged(library) as app:
            (library / "song.mid").write_bytes(whole)
            await trio.sleep(seconds)
            send(app.console, "go")
            await trio.sleep(9)
            struck = [message[1] for message in app.synth.messages if message[0] == 0x90]
            assert struck == list(range(60, 76))

    async def test_the_warnings_of_a_background_load_are_logged(
        self, autojump_clock, library, whole, caplog
    ):
        async with staged(library):
            warnings = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
            assert [each for each in warnings if "song.mid" in each]

    async def test_go_is_still_instant_once_the_change_is_noticed(self, autojump_clock, library):
        async with staged(library) as app:
            written(library / "one.tsq1", [cue(0, "/edited")])
            await until(4000)
            send(app.console, "go")
            assert app.lights.timed == [(4000, "/edited")]

    async def test_a_cue_that_is_run_on_into_is_read_again(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "cue/12.1/go")
            await until(3000)
            written(library / "three.tsq1", [cue(0, "/edited")])
            await until(10_000)
            assert since(8000, app.lights) == [(9100, "/edited")]

    async def test_the_playing_file_is_read_again_for_the_next_seek(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go")
            written(library / "one.tsq1", [cue(0, "/edited"), end(8000)])
            await until(5500)
            send(app.console, "seek 0")
            assert since(3000, app.lights) == [
                (3000, "/one 2"),
                (5000, "/one 3"),
                (5500, "/edited"),
            ]


class TestAnOutputThatReturns:
    @pytest.fixture(autouse=True)
    def looks(self, library):
        lights = [cue(0, "/level/a", 10), cue(500, "/level/a", 80), cue(500, "/pyro"), end(2000)]
        written(library / "one.tsq1", lights, [midi(0, "C0 05"), midi(500, "B0 07 20")])
        written(library / "two.tsq1", [cue(0, "/level/b", 30), end(8000)])

    @pytest.mark.parametrize("command", ["status", "stop", "panic", "load three.tsq1"])
    async def test_a_desk_gets_its_levels_between_cues(self, autojump_clock, library, command):
        async with staged(library) as app:
            send(app.console, "go")
            await until(2000)
            send(app.console, command)
            await until(5000)
            first = replug(app.lights)
            await until(6000)
            assert app.lights.timed[first:] == [(5000, "/level/a 80")]

    async def test_a_desk_gets_what_an_earlier_cue_left(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go")
            await until(4000)
            send(app.console, "go")
            await until(5000)
            first = replug(app.lights)
            assert sorted(app.lights.spelt[first:]) == ["/level/a 80", "/level/b 30"]

    async def test_a_desk_gets_what_it_missed_of_a_cue_that_has_ended(
        self, autojump_clock, library
    ):
        async with staged(library) as app:
            app.lights.set_connected(False)
            send(app.console, "go")
            await until(5000)
            app.lights.set_connected(True)
            assert since(5000, app.lights) == [(5000, "/level/a 80")]

    async def test_a_synth_gets_its_program_between_cues(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go")
            await until(5000)
            first = replug(app.synth)
            settings = Synth(app.synth.messages[first:]).settings()
            assert settings == {(0, "patch"): (0, 0, 5), (0, 7): 0x20}


@pytest.mark.parametrize(
    ("output", "older", "newer", "wanted"),
    [
        ("lights", cue(0, "/level/a", 0), cue(2000, "/level/a", 100), "/level/a 100"),
        ("synth", midi(0, "B0 07 00"), midi(2000, "B0 07 64"), "B0 07 64"),
        ("synth", midi(0, "C0 01"), midi(2000, "C0 02"), "C0 02"),
    ],
    ids=["level", "controller", "program"],
)
class TestWhatIsSetRightWhereAJumpLands:
    @pytest.fixture(autouse=True)
    def song(self, library, older, newer):
        written(library / "one.tsq1", [older, newer, end(8000)])

    async def test_it_does_not_flash_at_a_seam(self, autojump_clock, library, output, wanted):
        async with staged(library) as app:
            send(app.console, "go", "loop 2 4")
            await until(7500)
            assert since(3000, getattr(app, output)) == [(ms, wanted) for ms in (3000, 5000, 7000)]

    @pytest.mark.parametrize(("move", "ms"), [("seek 2", 3500), ("jump 2", 5000)])
    async def test_it_does_not_flash_at_a_seek(
        self, autojump_clock, library, output, wanted, move, ms
    ):
        async with staged(library) as app:
            send(app.console, "go")
            await until(3500)
            send(app.console, move)
            await until(6000)
            assert since(3500, getattr(app, output)) == [(ms, wanted)]


class TestShowControlDuringALoad:
    GO_20 = "F0 7F 7F 02 7F 01 32 30 F7"
    STOP_20, STOP = "F0 7F 7F 02 7F 02 32 30 F7", "F0 7F 7F 02 7F 02 F7"
    RESUME_20 = "F0 7F 7F 02 7F 03 32 30 F7"
    INPUTS = (InputSettings("cable", "cable"),)

    async def hear(self, app, *messages):
        for message in messages:
            app.opened[MidiPort("cable")].send(bytes.fromhex(message))
            await trio.sleep(0.02)

    @pytest.mark.parametrize("stop", [STOP_20, STOP], ids=["that cue", "every cue"])
    async def test_stop_holds_the_cue_at_its_start(self, autojump_clock, library, stop):
        async with staged(library, inputs=self.INPUTS) as app:
            await self.hear(app, self.GO_20, stop)
            await until(4000)
            state, running, position = app.console.status("state", "cue", "position")
            assert (state, running["number"], position) == ("paused", "20", 0)
            assert app.lights.timed == []
            assert "90 3C 64" not in app.synth.spelt
            await self.hear(app, self.RESUME_20)
            assert app.lights.timed == [(4000, "/three 1")]

    async def test_resume_undoes_the_stop(self, autojump_clock, library):
        async with staged(library, inputs=self.INPUTS) as app:
            await self.hear(app, self.GO_20, self.STOP_20, self.RESUME_20)
            await until(4000)
            assert app.lights.timed == [(1100, "/three 1"), (3100, "/three 2")]

    async def test_a_stop_for_another_cue_does_not_hold_it(self, autojump_clock, library):
        async with staged(library, inputs=self.INPUTS) as app:
            await self.hear(app, self.GO_20, "F0 7F 7F 02 7F 02 39 F7")
            await until(2000)
            assert app.lights.timed == [(1100, "/three 1")]
