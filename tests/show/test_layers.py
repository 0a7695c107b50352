"""Layers, fades, and what outputs are told at a stop."""

import pytest
import trio

from sequencer.daemon.state_store import StateStore
from sequencer.settings.toml_file import SettingsError
from tests.daemon.stage import staged
from tests.playback.synth import Synth
from tests.show.operating import send, since, staged_with, until, write_cues
from tests.shows import cue, end, midi, note, written

RESET = "F0 7E 7F 09 01 F7"


@pytest.fixture(autouse=True)
def show(library):
    beats = [cue(1000 * n, "/beat", n) for n in range(20)]
    song = [midi(0, "C0 05"), midi(0, "B0 07 50"), note(0, 19_000, 60)]
    written(library / "song.tsq1", [cue(0, "/level/wash", 80), *beats, end(20_000)], song)
    thunder = [midi(0, RESET), midi(0, "C1 7A"), note(0, 3000, 40, 1)]
    flashes = [cue(0, "/level/wash", 100), cue(0, "/flash", 1), cue(2000, "/flash", 2)]
    written(library / "thunder.tsq1", [*flashes, end(4000)], thunder)
    written(library / "next.tsq1", [cue(0, "/next"), end(9000)], [note(0, 8000, 64)])
    write_cues(library, song="", thunder='layer = "fx"', next="")


async def with_thunder(app):
    send(app.console, "go")
    await until(2500)
    send(app.console, "go")


def values(timed):
    return [int(text.split()[-1], 10 if text[0] == "/" else 16) for _, text in timed]


async def test_thunder_fired_again_leaves_the_standby_alone(autojump_clock, library):
    write_cues(library, thunder='layer = "fx"', song="", next="")
    async with staged(library) as app:
        send(app.console, "cue/2/go")
        send(app.console, "standby/seek 4")
        await until(1000)
        send(app.console, "cue/1/go")
        await until(2000)
        assert app.console.status()["standby"]["number"] == "3"
        assert values(since(0, app.lights, "/flash")) == [1]
        send(app.console, "go")
        assert app.console.status()["position"] == 4


async def test_thunder_leaves_the_song_playing_and_hands_the_level_back(autojump_clock, library):
    async with staged(library) as app:
        await with_thunder(app)
        (layer,) = app.console.status()["layers"]
        assert (layer["name"], layer["state"], layer["cue"]["number"]) == ("fx", "playing", "2")
        await until(8500)
        assert values(since(0, app.lights, "/beat")) == list(range(8))
        assert since(2000, app.lights, "/level") == [
            (2500, "/level/wash 100"),
            (6500, "/level/wash 80"),
        ]
        assert not [text for _, text in since(2000, app.synth) if text[1] == "0"]
        status = app.console.status()
        assert (status["cue"]["number"], status["standby"]["number"], status["layers"]) == (
            "1",
            "3",
            [],
        )


async def test_the_next_song_leaves_the_thunder(autojump_clock, library):
    async with staged(library) as app:
        await with_thunder(app)
        await until(3500)
        send(app.console, "go")
        assert set(+Synth(app.synth.messages).notes) == {(0, 64), (1, 40)}


@pytest.mark.parametrize(
    ("command", "sounding"),
    [("layer/fx/stop", {(0, 60)}), ("layer/main/stop", {(1, 40)}), ("seek 5", {(1, 40)})]
    + [(each, set()) for each in ("stop", "pause", "panic")],
)
async def test_what_a_command_acts_on(autojump_clock, library, command, sounding):
    async with staged(library) as app:
        await with_thunder(app)
        send(app.console, command)
        assert set(+Synth(app.synth.messages).notes) == sounding


async def test_play_after_a_pause_takes_up_only_what_was_playing(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "cue/2/go", "pause")
        await until(3000)
        send(app.console, "play")
        await until(9000)
        assert since(0, app.lights, "/flash") == [(3000, "/flash 1"), (5000, "/flash 2")]
        assert since(0, app.lights, "/beat") == []


async def test_a_file_loaded_during_a_pause_starts_with_the_play(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "cue/2/go", "pause", "load next.tsq1", "play")
        await until(2000)
        assert {"/next", "/flash 1"} <= set(app.lights.spelt)


async def test_a_cue_continues_into_another_layer_on_time(autojump_clock, library):
    write_cues(library, thunder='layer = "fx"\nthen = "continue"', next="")
    async with staged(library) as app:
        send(app.console, "go")
        await until(6000)
        assert since(0, app.lights, "/next") == [(5000, "/next")]
        assert app.console.status("standby", "layers") == (None, [])


async def test_a_layer_that_no_cue_has_is_refused_by_name(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "layer/fz/stop")
        assert app.console.errors[0][1] == "there is no layer 'fz'; there are fx, main"


@pytest.mark.parametrize("keep_playing", [False, True])
async def test_layers_come_back_from_a_kill_and_double_nothing(
    autojump_clock, library, tmp_path, monkeypatch, keep_playing
):
    monkeypatch.setattr("time.time_ns", lambda: round(trio.current_time() * 1e9))
    path = tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        await with_thunder(app)
        await until(4500.001)
        assert app.lights.spelt[-1] == "/flash 2"
        saved = StateStore(path, library).interrupted_show()
    async with staged(library, saved=saved, resume_playing=keep_playing) as app:
        send(app.console, "play")
        assert [each["state"] for each in app.console.status()["layers"]] == ["playing"]
        await trio.sleep(3)
        assert since(0, app.lights, "/flash") == []
        assert values(since(0, app.lights, "/beat"))[:2] == [4, 5]
        assert app.lights.spelt.count("/level/wash 80") >= 1


class TestFades:
    async def test_volume_and_levels_go_down_and_then_it_stops(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go")
            await until(2500)
            send(app.console, "fade 2")
            await until(3500)
            assert app.console.status("state", "fade") == ("playing", 1)
            await until(9000)
            for fall in since(2500, app.synth, "B0 07"), since(2500, app.lights, "/level"):
                assert values(fall) == sorted(values(fall), reverse=True)
                assert (values(fall)[0], dict(fall)[3500][-2:], fall[-1][0]) in [
                    (80, "28", 4500),
                    (78, "40", 4500),
                ]
                assert values(fall)[-1] == 0
            assert values(since(0, app.lights, "/beat")) == [0, 1, 2, 3]
            assert Synth(app.synth.messages).is_silent

    async def test_the_next_cue_is_at_full_level(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 1")
            await until(3000)
            send(app.console, "cue/3/go")
            await until(4000)
            before_the_note = app.synth.spelt[: app.synth.spelt.index("90 40 64")]
            assert [each for each in before_the_note if each[:5] == "B0 07"][-1] == "B0 07 64"

    async def test_neither_the_file_nor_a_seam_brings_it_back_up(self, autojump_clock, library):
        swell = [midi(0, "B0 07 50"), midi(300, "B0 07 51"), note(0, 400, 60)]
        written(library / "song.tsq1", [cue(100, "/level/a", 1.0), end(500)], swell)
        write_cues(library, song='loop = true\nthen = "continue"', next="")
        async with staged(library) as app:
            send(app.console, "go", "fade 2")
            await until(9000)
            assert max(values(since(2000, app.synth, "B0 07"))) <= 41
            assert max(float(text.split()[1]) for _, text in since(2000, app.lights)) <= 0.5

    async def test_a_cue_that_ends_while_it_fades_continues_into_nothing(
        self, autojump_clock, library
    ):
        write_cues(library, thunder='then = "continue"', next="")
        async with staged(library) as app:
            send(app.console, "go", "fade 10")
            await until(15_000)
            assert since(0, app.lights, "/next") == []

    async def test_a_layer_fades_to_the_level_beneath_it(self, autojump_clock, library):
        async with staged(library) as app:
            await with_thunder(app)
            send(app.console, "layer/fx/fade 1")
            await until(5000)
            assert min(values(since(2500, app.lights, "/level"))) == 80
            assert 0 in values(since(2500, app.synth, "B1 07"))
            assert since(2500, app.synth, "B0") == []

    async def test_a_cue_starts_at_once_and_fades_what_it_replaces(self, autojump_clock, library):
        written(library / "next.tsq1", [cue(0, "/next"), end(9000)], [note(0, 8000, 64, 2)])
        write_cues(library, song="", next="fade = 2")
        async with staged(library) as app:
            await with_thunder(app)
            await until(9000)
            assert since(0, app.lights, "/next") == [(2500, "/next")]
            assert {(3500, "B0 07 28"), (4500, "B0 07 00"), (4500, "80 3C 00")} <= set(
                app.synth.timed
            )
            assert since(0, app.synth, "B2 07") == []
            assert since(0, app.lights, "/level")[-1] == (4500, "/level/wash 0")

    async def test_a_channel_that_the_new_cue_plays_on_is_not_taken_down(
        self, autojump_clock, library
    ):
        write_cues(library, song="", next="fade = 2")
        async with staged(library) as app:
            await with_thunder(app)
            await until(3000)
            assert set(+Synth(app.synth.messages).notes) == {(0, 64)}
            await until(6000)
            assert min(values(since(2500, app.synth, "B0 07"))) >= 80

    async def test_a_button_that_is_let_go_changes_nothing(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 4", "fade 0")
            assert app.console.status("fade") == (4,)

    async def test_the_volume_is_put_back_when_tsq_ends(self, autojump_clock, library):
        async with staged(library) as app:
            send(app.console, "go", "fade 1")
            await until(3000)
        assert since(0, app.synth, "B0 07")[-1] == (3000, "B0 07 50")


class TestWhatAnOutputIsToldAtAHalt:
    LIGHTS = 'on_stop = ["/house 1"]\non_panic = ["/strobe 0", "/level/wash 0"]'

    @pytest.mark.parametrize(
        ("commands", "told"),
        [
            (["stop"], ["/house 1"]),
            (["panic"], ["/strobe 0", "/level/wash 0"]),
            (["pause"], []),
            (["load thunder.tsq1", "load gone.tsq1", "stop"], ["/house 1"]),
        ],
    )
    async def test_it_is_told_once_and_at_once(self, autojump_clock, library, commands, told):
        async with staged_with(library, "latency_ms = 800", self.LIGHTS) as app:
            send(app.console, "go")
            await until(2500)
            send(app.console, *commands)
            await until(5000)
            assert [each for each in since(2500, app.lights) if "/beat" not in each[1]] == [
                (2500, each) for each in told
            ]

    async def test_a_fade_ends_in_a_stop_but_an_end_does_not(self, autojump_clock, library):
        async with staged_with(library, lights=self.LIGHTS) as app:
            send(app.console, "cue/2/go")
            await until(6000)
            send(app.console, "cue/1/go", "fade 1")
            await until(9000)
            assert since(0, app.lights, "/house") == [(7100, "/house 1")]

    async def test_notes_and_fades_take_their_time(self, autojump_clock, library):
        sends = 'on_stop = ["note 1 for 100ms ch 16", "fade cc 4 from 2 to 0 over 1s every 500ms"]'
        async with staged_with(library, sends) as app:
            send(app.console, "panic")
            await until(5000)
            assert since(1001, app.synth) == [
                (1100, "8F 01 40"),
                (1500, "B0 04 01"),
                (2000, "B0 04 00"),
            ]

    @pytest.mark.parametrize(
        ("text", "cause"), [("/go", "on this MIDI output"), ("nite 60", "did you mean note")]
    )
    def test_a_mistake_is_named(self, library, text, cause):
        with pytest.raises(SettingsError, match=f"outputs.synth.on_stop: .*{cause}"):
            staged_with(library, f'on_stop = "{text}"')
