import pytest
import trio
from msgspec.structs import replace

from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.model import osc
from sequencer.settings.schema import ControlSettings, FeedbackTarget
from sequencer.timeline.routing import Route
from tests.daemon.stage import OUTPUTS, Console, staged
from tests.playback.synth import Synth


async def test_go_is_instant_and_a_cue_can_run_on_without_a_gap(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await trio.sleep(1)
        app.console.send("/tsq/go")
        await trio.sleep(9)
        assert app.console.status("cue", "standby") == (
            {"number": "20", "name": "Finale"},
            None,
        )
        app.console.send("/tsq/go")
        assert "has ended" in app.console.errors[0][1]
    assert app.lights.timed == [
        (1000, "/one 1"),
        *[(2000 * bar, f"/two {bar}") for bar in range(1, 5)],
        (10_000, "/three 1"),
    ]
    assert Synth(app.synth.messages).is_silent


async def test_a_second_go_too_soon_is_ignored(autojump_clock, library):
    async with staged(library) as app:
        for address in ("/tsq/go", "/tsq/go", "/tsq/cue/1/go"):
            app.console.send(address)
            await trio.sleep(0.2)
        assert app.lights.spelt == ["/one 1"]
        assert app.console.errors[0] == ("/tsq/go", "ignored, only 200 ms after the last GO")


@pytest.mark.parametrize("release", [0, 0.0, False, "0", "0.000"])
async def test_letting_go_of_a_button_is_no_command(autojump_clock, library, release):
    async with staged(library) as app:
        app.console.send("/tsq/go", 1.0)
        await trio.sleep(1)
        app.console.send("/tsq/go", release)
        app.console.send("/tsq/stop", release)
        assert app.console.status("state", "file") == ("playing", "one.tsq1")
        assert app.console.errors == []


@pytest.mark.parametrize(
    ("given", "number"),
    [
        (12.1, "12.1"),
        ("12.10", "12.1"),
        (20, "20"),
        (20.0, "20"),
        ("20.000", "20"),
        ("FINALE", "20"),
    ],
)
async def test_cues_are_found_however_a_console_writes_them(autojump_clock, library, given, number):
    async with staged(library) as app:
        app.console.send("/tsq/cue", given)
        assert app.console.status()["standby"]["number"] == number


async def test_next_and_previous_stop_at_the_ends(autojump_clock, library):
    async with staged(library) as app:
        for word in ("previous", "next", "next", "next", "previous"):
            app.console.send(f"/tsq/{word}")
        assert app.console.status()["standby"]["number"] == "12.1"
        assert len(app.console.errors) == 2


async def test_commands_wait_their_turn_behind_a_load(autojump_clock, library):
    async with staged(library, set_list=False) as app:
        console, other = app.console, Console(app.dispatcher)
        console.send("/tsq/load", "two.tsq1")
        console.send("/tsq/seek/bar", 3.0, "1")
        console.send("/tsq/play")
        console.send("/tsq/status")
        assert (console.replies, other.status("file")) == ([], (None,))
        await trio.sleep(1)
        assert '"state":"playing"' in console.replies[0].arguments[0]
        assert app.lights.timed == [(1100, "/two 3")]


async def test_a_load_leaves_what_plays_alone_until_play(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        app.console.send("/tsq/load", "three.tsq1")
        await trio.sleep(3)
        assert app.console.status("file", "next_file") == ("one.tsq1", "three.tsq1")
        app.console.send("/tsq/play")
        assert app.lights.timed == [(1000, "/one 1"), (3000, "/one 2"), (4000, "/three 1")]


async def test_stop_does_not_wait_for_a_load_and_calls_off_its_play(autojump_clock, library):
    async with staged(library) as app:
        for command in (["/tsq/go"], ["/tsq/load", "three.tsq1"], ["/tsq/play"], ["/tsq/stop"]):
            app.console.send(*command)
        assert Synth(app.synth.messages).is_silent
        await trio.sleep(1)
        assert app.console.status("state", "file") == ("stopped", "three.tsq1")
        assert app.lights.spelt == ["/one 1"]


@pytest.mark.parametrize(
    "name",
    ["gone.mid", "setlist.toml", "../out.tsq1", r"..\out.tsq1", "link", "up/out.tsq1", "", "*"],
)
async def test_a_failed_load_changes_nothing(autojump_clock, library, name):
    outside = library.parent / "out.tsq1"
    outside.write_bytes((library / "two.tsq1").read_bytes())
    (library / "link").symlink_to(outside)
    (library / "up").symlink_to(library.parent)
    async with staged(library) as app:
        app.console.send("/tsq/load", "one.tsq1")
        await trio.sleep(1)
        before = app.console.status()
        app.console.send("/tsq/load", str(outside) if name == "*" else name)
        app.console.send("/tsq/play")
        await trio.sleep(1)
        assert app.console.status() == before
        assert [address for address, _ in app.console.errors] == ["/tsq/load", "/tsq/play"]


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (["/tsq/seek"], "it takes POS"),
        (["/tsq/seek", 99], "outside the piece"),
        (["/tsq/seek", -1], "not a position"),
        (["/tsq/seek", float("nan")], "not a usable number"),
        (["/tsq/seek", None], "expected a number or text"),
        (["/tsq/seek/bar", 1.5], "whole number"),
        (["/tsq/seek/bar", 1, 9], "no beat 9"),
        (["/tsq/seek/marker", "Chorous"], "did you mean 'Chorus'"),
        (["/tsq/loop", 2, 1], "must last"),
        (["/tsq/loop", 2, 1], "name its start first"),
        (["/tsq/standby/seek", "bar", 5], "one word, such as"),
        (["/tsq/loop", 0, "9" * 19], "100 years"),
        (["/tsq/rate", "fast"], "expected a number"),
        (["/tsq/rate", 5], "0.25 to 4"),
        (["/tsq/track/9/mute", 1], "no track 9"),
        (["/tsq/track/1/solo", "maybe"], "on or off"),
        (["/tsq/cue/99/go"], "no cue '99'"),
        (["/tsq/*"], "no such command"),
    ],
)
async def test_a_refusal_names_address_and_reason(autojump_clock, library, command, reason):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        before = app.console.status()
        app.console.send(*command)
        ((address, said),) = app.console.errors
        assert (address, reason in said) == (command[0], True), said
        assert app.console.status() == before


async def test_loop_devamp_rate_jump_and_mute_reach_the_transport(autojump_clock, library):
    async with staged(library) as app:
        console = app.console
        for command in (
            ["go"],
            ["loop", "bar:1", "marker:chorus"],
            ["rate", 2],
            ["track/2/mute", 1],
        ):
            console.send(f"/tsq/{command[0]}", *command[1:])
        assert console.status("loop", "tempo", "muted") == ([0, 4], 240, [2])
        await trio.sleep(2.5)
        console.send("/tsq/devamp")
        await trio.sleep(1)
        console.send("/tsq/jump", "bar:2")
        await trio.sleep(0.6)
        bars = zip(range(1000, 6000, 1000), (1, 2, 1, 3, 2), strict=True)
        assert app.lights.timed == [(ms, f"/one {bar}") for ms, bar in bars]


async def test_foreign_addresses_and_replies_get_no_answer(autojump_clock, library, caplog):
    caplog.set_level("INFO")
    async with staged(library) as app:
        for address in ("/eos/out/active/cue", "/*", "/tsq/reply/error", "/tsq/out/state") * 50:
            app.console.send(address, "x")
        assert app.console.replies == []
        assert caplog.text.count("ignored") == 10


async def test_a_prefix_and_addresses_of_ones_own(autojump_clock, library):
    aliases = {
        "/push": osc.message("/tsq/go"),
        "/speed": osc.message("/tsq/rate"),
        "/chorus": osc.message("/tsq/seek/marker", "Chorus"),
    }
    async with staged(library, control=ControlSettings(prefix="/gma3", aliases=aliases)) as app:
        for command in (["/gma3/push", 1], ["/speed", 0.5], ["/chorus", 0], ["/gma3/tsq/pause"]):
            app.console.send(*command)
        assert app.console.status("state", "rate", "position") == ("paused", 0.5, 0)
        app.console.send("/chorus", 1)
        assert app.console.status("position", "bar", "marker") == (4, 3, "Chorus")


async def test_a_subscriber_hears_changes_until_its_lease_ends(autojump_clock, library):
    async with staged(library) as app:
        console = app.console
        console.send("/tsq/subscribe")
        await trio.sleep(1)
        console.send("/tsq/go")
        await trio.sleep(70)
        console.send("/tsq/go")
        await trio.sleep(1)
        assert console.heard("/tsq/out/state") == [("stopped",), ("playing",), ("stopped",)]
        assert console.heard("/tsq/out/cue") == [("", ""), ("1", "Overture")]
        assert console.heard("/tsq/out/bar")[1:6] == [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1)]
        assert ("Chorus",) in console.heard("/tsq/out/marker")
        assert all(isinstance(reply, osc.Message) for reply in console.replies)


async def test_a_fixed_target_hears_state_refusals_and_troubles(autojump_clock, library):
    peer = OscPeer("console", 9000)
    control = ControlSettings(feedback=(FeedbackTarget(peer, "/gma3"),))
    async with staged(library, control=control) as app:
        app.console.send("/tsq/play/louder")
        app.synth.set_connected(False)
        await trio.sleep(1)
        told = app.opened[peer].spelt
    assert "/gma3/tsq/out/standby 1 Overture" in told
    assert "/gma3/tsq/out/error /tsq/play/louder there is no such command" in told
    assert "unplugged" in told[-1]


async def test_new_routes_take_over_mid_song_with_no_cue_lost_or_doubled(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await trio.sleep(1.8)
        outputs = (OUTPUTS[1], replace(OUTPUTS[0], device=MidiPort("other")))
        settings = replace(app.settings, outputs=outputs, routes=(Route(("synth",), transpose=2),))
        await app.change_settings(settings, app.cues[:2])
        await trio.sleep(7)
        assert (app.synth.closed, Synth(app.synth.messages).is_silent) == (True, True)
        app.console.send("/tsq/go")
        assert app.opened[MidiPort("other")].spelt[-1] == "90 3E 64"
        assert app.lights.timed[:4] == [(1000 + 2000 * n, f"/one {n + 1}") for n in range(4)]
        assert app.lights.spelt[4:] == ["/two 1"]


async def test_a_new_set_list_alone_ends_no_note(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        first, _, last = app.cues
        await app.change_settings(app.settings, [first, last])
        assert app.synth.spelt == ["90 3C 64"]
        assert app.console.status()["standby"]["name"] == "Finale"
