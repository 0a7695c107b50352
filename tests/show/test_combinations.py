"""Fades, count-ins, layers and the standby, each met by something else. A bar lasts 2 s."""

import pytest

from sequencer.daemon.state_store import StateStore
from sequencer.settings.set_list import read_set_list
from tests.daemon.stage import staged
from tests.playback.synth import Synth
from tests.show.operating import send, since, staged_with, until, write_cues
from tests.shows import cue, end, meta, midi, note, written

FX = 'layer = "fx"'


@pytest.fixture(autouse=True)
def show(library):
    beats = [cue(1000 * n, "/beat", n) for n in range(20)]
    song = [midi(0, "B0 07 50"), midi(0, "B9 07 50"), note(0, 19_000, 60), note(0, 100, 36, 9)]
    written(library / "song.tsq1", [*beats, end(20_000)], song)
    for name, channel in (("thunder", 1), ("next", 0)):
        written(library / f"{name}.tsq1", [cue(0, f"/{name}")], [note(0, 4000, 40, channel)])
    write_cues(library, song="", thunder=FX, next="")


def volumes(app, first=0, channel=0):
    return [int(text[-2:], 16) for _, text in since(first, app.synth, f"B{channel} 07")]


def clicks(app):
    return [(ms, text[3:5] == "4C") for ms, text in since(0, app.synth, "99 4")]


async def reload(app, library):
    await app.change_settings(app.settings, read_set_list(library / "setlist.toml", library))


class TestAFade:
    async def test_does_not_jump_up_at_a_reload(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 4")
            await until(3010)
            await reload(app, library)
            await until(6000)
            assert volumes(app) == sorted(volumes(app), reverse=True)

    async def test_does_not_jump_up_when_the_next_cue_takes_it_over(self, autojump_clock, library):
        write_cues(library, song="", thunder="fade = 1")
        async with staged(library) as app:
            send(app.console, "go", "fade 4")
            await until(3010)
            send(app.console, "go")
            await until(3900)
            assert volumes(app) == sorted(volumes(app), reverse=True)

    async def test_is_not_left_half_way_by_disarming(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 4")
            await until(3010)
            send(app.console, "disarm")
            await until(6000)
            assert volumes(app)[-2] < volumes(app)[-1] == 0x50

    async def test_spares_the_channel_of_a_layers_second_cue(self, autojump_clock, library):
        write_cues(library, thunder=FX, song="", next=FX)
        async with staged(library) as app:
            send(app.console, "go", "cue/2/go", "fade 4")
            await until(2000)
            send(app.console, "go")
            await until(4900)
            assert min(volumes(app, 2100), default=80) >= 80 <= volumes(app)[-1]

    @pytest.mark.parametrize("command", ["layer/main/stop", "layer/main/fade 0.1"])
    async def test_of_a_replaced_cue_ends_with_its_layer(self, autojump_clock, library, command):
        write_cues(library, song="", thunder="fade = 10")
        async with staged(library) as app:
            send(app.console, "go")
            await until(2500)
            send(app.console, "go", command)
            await until(4000)
            assert since(2500, app.lights, "/beat") == []
            assert not +Synth(app.synth.messages).notes

    async def test_does_not_silence_the_next_count_in(self, autojump_clock, library):
        async with staged_with(library) as app:
            send(app.console, "go", "fade 1")
            await until(3000)
            send(app.console, "count-in 1", "play")
            await until(3100)
            assert clicks(app) == [(3000, True)]
            assert volumes(app, channel=9)[-1] == 80

    async def test_on_each_of_two_layers_is_undone_when_tsq_ends(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "cue/2/go")
            await until(1500)
            send(app.console, "fade 2", "layer/fx/fade 2")
            await until(3000)
        assert (volumes(app)[-1], volumes(app, channel=1)[-1]) == (80, 100)

    async def test_is_undone_for_the_spare(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 1")
            await until(3000)
            send(app.console, "disarm")
            assert volumes(app)[-1] == 80

    async def test_is_undone_on_an_output_that_missed_the_next_go(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 2")
            await until(2500)
            send(app.console, "disarm", "cue/3/go")
            await until(3000)
            send(app.console, "arm")
            assert volumes(app)[-1] == 100

    @pytest.mark.parametrize("crash", [2500, 4000])
    async def test_leaves_no_volume_down_after_a_crash(self, autojump_clock, library, crash):
        path = library / "state.json"
        async with staged(library, state_file=path) as app:
            send(app.console, "go", "fade 2")
            await until(crash)
            saved, before = StateStore(path, library).interrupted_show(), list(app.synth.spelt)
        StateStore(path, library).forget()
        async with staged(library, saved=saved) as app:
            send(app.console, "cue/3/go")
            await until(crash + 2000)
            assert [each for each in before + app.synth.spelt if "B0 07" in each][-1] == "B0 07 64"


class TestACountIn:
    async def test_ends_at_a_seek(self, autojump_clock, library):
        write_cues(library, song="count_in = 1")
        async with staged_with(library) as app:
            send(app.console, "go")
            await until(1600)
            send(app.console, "seek 5")
            await until(4000)
            assert clicks(app) == [(1000, True), (1500, False)]

    async def test_of_a_cue_starts_afresh_until_the_music_has_begun(self, autojump_clock, library):
        write_cues(library, song="count_in = 1")
        async with staged_with(library) as app:
            send(app.console, "go")
            for ms in (1600, 4100):
                await until(ms)
                send(app.console, "pause", "play")
            await until(5000)
            assert [ms for ms, _ in since(0, app.lights)] == [3600, 4600]

    async def test_before_a_pickup_is_in_the_meter_of_the_song(self, autojump_clock, library):
        meters = [meta(0, 0x58, b"\1\2\x18\x08"), meta(500, 0x58, b"\3\2\x18\x08")]
        written(library / "song.tsq1", [*meters, cue(0, "/upbeat"), end(9000)])
        async with staged_with(library) as app:
            send(app.console, "count-in 1", "go")
            await until(5000)
            assert clicks(app) == [(1000 + 500 * n, n % 3 == 0) for n in range(5)]
            assert app.lights.timed == [(3500, "/upbeat")]


class TestTheStandby:
    async def test_forgets_its_start_once_it_has_run_by_itself(self, autojump_clock, library):
        write_cues(library, thunder='then = "continue"', song="")
        async with staged(library) as app:
            send(app.console, "go", "standby/seek 10")
            await until(6500)
            send(app.console, "cue/2/go")
            assert since(6500, app.lights) == [(6500, "/beat 0")]

    async def test_keeps_a_solo_when_it_starts_in_the_middle(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "track/2/solo", "track/1/mute")
            await until(2000)
            send(app.console, "stop", "cue 1", "standby/seek 10", "go")
            assert app.console.status("position", "soloed", "muted") == (10, [2], [1])

    @pytest.mark.parametrize("last", [{}, {"next": ""}])
    async def test_does_not_go_back_to_a_fired_effect(self, autojump_clock, library, last):
        write_cues(library, song="", thunder=FX, **last)
        async with staged(library) as app:
            send(app.console, "go", "cue/2/go")
            await until(2000)
            write_cues(library, song="", thunder=FX)
            await reload(app, library)
            assert app.console.status("standby") == (None,)

    async def test_is_not_started_by_a_second_play(self, autojump_clock, library):
        write_cues(library, thunder=FX, song="")
        async with staged(library) as app:
            send(app.console, "play", "play")
            await until(3000)
            assert (app.lights.spelt, app.console.errors) == (["/thunder"], [])


async def test_resume_starts_no_file_that_was_only_loaded(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "cue/2/go", "pause", "load song.tsq1", "resume")
        await until(3000)
        assert since(0, app.lights, "/beat") == []


@pytest.mark.parametrize("command", ["stop", "go", "play"])
async def test_what_a_panic_fades_is_never_left_half_way(autojump_clock, library, command):
    lights = 'on_panic = ["fade /strobe from 100 to 0 over 2s every 500ms"]'
    async with staged_with(library, lights=lights) as app:
        send(app.console, "go", "panic")
        await until(1700)
        send(app.console, command)
        await until(5000)
        assert since(1600, app.lights, "/strobe") == [(1700, "/strobe 0.0")]


@pytest.mark.parametrize("command", ["stop", "panic"])
async def test_a_halt_overrides_what_two_layers_had_set(autojump_clock, library, command):
    for name in ("song", "thunder"):
        written(library / f"{name}.tsq1", [cue(0, "/level/a", 9), midi(0, "B0 14 7F"), end(9000)])
    async with staged_with(library, 'on_stop = ["cc 20 0"]', 'on_stop = ["/level/a 0"]') as app:
        send(app.console, "go", "cue/2/go")
        await until(2000)
        send(app.console, command)
        assert (app.synth.spelt[-1], app.lights.spelt[-1]) == ("B0 14 00", "/level/a 0")
