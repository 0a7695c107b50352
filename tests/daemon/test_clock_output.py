"""The settings of an output's MIDI clock, in a whole app. Its files are at 120 unless said."""

from contextlib import asynccontextmanager
from itertools import pairwise

import pytest
import trio

from sequencer import save
from sequencer.control.commands.table import check_command
from sequencer.model.timemap import TempoChange
from sequencer.settings.reader import read_settings
from tests.daemon.stage import OUTPUTS, staged
from tests.shows import end, sequence

PULSE_MS = 500 / 24


@asynccontextmanager
async def clocked(library, keys):
    (library / "tsq.toml").write_text(f'[outputs.synth]\nmidi = "synth"\n{keys}')
    outputs = (*read_settings(library / "tsq.toml", check_command).outputs, OUTPUTS[1])
    async with staged(library, outputs=outputs) as app:

        async def after(*command, seconds=1):
            """The clock's messages from a command on, with their times in ms since it."""
            known, began = len(app.synth.timed), 1000 * trio.current_time()
            app.console.send(*command)
            await trio.sleep(seconds)
            return [(ms - began, text) for ms, text in app.synth.timed[known:] if text[0] == "F"]

        app.after = after
        yield app


def but_pulses(sent):
    return [(round(ms), text) for ms, text in sent if text != "F8"]


def assert_steady(sent, period_ms=PULSE_MS, lasting_ms=1000):
    times = [ms for ms, text in sent if text == "F8"]
    assert len(times) == pytest.approx(lasting_ms / period_ms, abs=1.01)
    assert all(abs(later - ms - period_ms) < 0.01 for ms, later in pairwise(times))


async def test_pulses_go_on_at_the_tempo_of_the_place(autojump_clock, library):
    tempos = (TempoChange(0, 600_000), TempoChange(1000, 400_000))
    save(sequence([end(8000)], tempos=tempos), library / "one.tsq1")
    async with clocked(library, "clock_when_stopped = true") as app:
        assert_steady(before_go := await app.after("/tsq/status"), 25)
        assert but_pulses(before_go) == []
        assert (await app.after("/tsq/go", seconds=2.01))[:2] == [(0, "FA"), (0, "F8")]
        assert_steady(paused := await app.after("/tsq/pause"), 400 / 24)
        assert but_pulses(paused) == [(0, "FC")]
        assert_steady(await app.after("/tsq/stop"), 25)
        assert_steady(await app.after("/tsq/rate", 0.5), 50)
        assert await app.after("/tsq/disarm") == []
        assert_steady(await app.after("/tsq/arm"), 50)


async def test_a_followers_count_is_right_with_pulses_between(autojump_clock, library):
    path = library / "setlist.toml"
    path.write_text(path.read_text().replace('name = "Overture"', "pre_wait = 1"))
    async with clocked(library, "clock_when_stopped = true") as app:
        assert_steady(waiting := await app.after("/tsq/go", seconds=0.99))
        assert but_pulses(waiting) == []
        await app.after("/tsq/status", seconds=0.77)
        await app.after("/tsq/pause")
        await app.after("/tsq/play", seconds=9)
        count, running = 0, False
        for text in app.synth.spelt[
            : app.synth.spelt.index("80 3C 00", app.synth.spelt.index("FB"))
        ]:
            running = {"FA": True, "FB": True, "FC": False}.get(text, running)
            count += running and text == "F8"
        assert count == 14 * 24 + 1  # the note ends on the fifteenth beat


async def test_the_pulses_do_not_keep_a_player_from_ending(autojump_clock, library):
    async with clocked(library, "clock_when_stopped = true") as app:
        with trio.fail_after(1):
            await app.engine.outputs.drain()


@pytest.mark.parametrize(
    ("loop", "position"), [(("bar:2", "bar:3"), "F2 11 00"), (("bar:1", "bar:2"), "F2 01 00")]
)
async def test_a_follower_is_given_time_to_locate(autojump_clock, library, loop, position):
    async with clocked(library, "send_clock = true\nclock_locate_ms = 100") as app:
        assert (await app.after("/tsq/go", seconds=0.5))[:2] == [(0, "FA"), (0, "F8")]
        seam = 3500 if loop[0] == "bar:2" else 1500
        sent = await app.after("/tsq/loop", *loop, seconds=seam / 1000 + 0.13)
        assert but_pulses(sent) == [(seam, "FC"), (seam, position), (seam + 124, "FB")]
        assert [text for _, text in sent[-4:]] == ["FC", position, "FB", "F8"]
        assert sent[-1][0] == pytest.approx(seam + 125)
        assert app.lights.times[-1] - app.lights.times[-2] == 2000


async def test_a_follower_that_has_located_already_starts_with_the_music(autojump_clock, library):
    async with clocked(library, "send_clock = true\nclock_locate_ms = 100") as app:
        for command in (["/tsq/go"], ["/tsq/pause"], ["/tsq/seek", "bar:2"]):
            await app.after(*command)
        assert (await app.after("/tsq/play"))[:2] == [(0, "FB"), (0, "F8")]


@pytest.mark.parametrize(
    ("key", "seam"),
    [("clock_announce_loops = false", []), ("clock_locate_ms = 100", ["FC", "F2 11 00", "FB"])],
)
async def test_the_pulses_are_even_through_a_vamp(autojump_clock, library, key, seam):
    async with clocked(library, f"clock_when_stopped = true\n{key}") as app:
        await app.after("/tsq/go")
        sent = await app.after("/tsq/loop", "bar:2", "bar:3", seconds=8)
        assert_steady(sent, lasting_ms=8000)
        assert [text for _, text in but_pulses(sent)] == seam * 3
        assert but_pulses(await app.after("/tsq/seek", "bar:2"))[0] == (0, "FC")
