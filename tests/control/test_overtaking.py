"""What acts, and what keeps its place, while a file takes a minute to load."""

from contextlib import asynccontextmanager

import pytest
import trio

from tests.daemon import stage
from tests.daemon.stage import Console, staged
from tests.shows import cue, end, written

CUES = {"old": "", "slow": "", "last": "", "bang": 'layer = "fx"'}
MINUTE = 60


@pytest.fixture
def slowed(tmp_path, monkeypatch):
    """The first cue plays, an effect has been fired, and the cue on standby is being read."""
    for name in CUES:
        written(
            tmp_path / f"{name}.tsq1", [cue(0, f"/{name}"), cue(500_000, "/late"), end(600_000)]
        )
    entry = '[[cues]]\nnumber = {0}\nfile = "{1}.tsq1"\n{2}\n'
    entries = (entry.format(n, *each) for n, each in enumerate(CUES.items(), 1))
    (tmp_path / "setlist.toml").write_text("".join(entries))

    @asynccontextmanager
    async def slowed():
        async with staged(tmp_path) as app:
            for address in ("/tsq/cue/bang/go", "/tsq/cue/old/go", "/tsq/cue/1/pause", "/tsq/play"):
                app.console.send(address)
                await trio.sleep(1)
            app.console.send("/tsq/cue", "last")
            await trio.sleep(1)
            monkeypatch.setattr(stage, "LOAD_SECONDS", MINUTE)
            app.console.send("/tsq/cue", "slow")
            await trio.sleep(1)
            monkeypatch.setattr(stage, "LOAD_SECONDS", 0.1)
            app.lights.messages.clear()
            app.other = Console(app.dispatcher)
            yield app

    return slowed


async def send(console, *commands, wait):
    for command in commands:
        address, *arguments = command.split()
        console.send(f"/tsq/{address}", *arguments)
    await trio.sleep(wait)


def playing(app):
    state, cue = app.other.status("state", "cue")
    return state, cue and cue["name"]


async def test_the_sender_and_the_log_are_told_once(autojump_clock, slowed, caplog):
    async with slowed() as app:
        await send(app.console, "go", wait=4)
        told = [("/tsq/go", "slow.tsq1 is still being read; is its drive answering?")]
        assert app.console.heard("/tsq/reply/waiting") == told
        await trio.sleep(MINUTE)
        assert app.console.heard("/tsq/reply/waiting") == told
        assert caplog.text.count("/tsq/go from console waits: slow.tsq1") == 1
        assert app.lights.spelt == ["/slow"]


@pytest.mark.parametrize(("later", "in_the_end"), [(0, "stopped"), (2, "playing")])
async def test_a_fade_acts_and_only_one_sent_with_the_go_is_meant_for_it(
    autojump_clock, slowed, later, in_the_end
):
    async with slowed() as app:
        await send(app.console, "go", wait=later)
        await send(app.console, "fade 1", wait=2.5)
        assert playing(app)[0] == "stopped"
        await trio.sleep(MINUTE)
        assert (app.lights.spelt, playing(app)[0]) == (["/slow"], in_the_end)


async def test_what_does_not_depend_on_the_file_acts(autojump_clock, slowed):
    async with slowed() as app:
        await send(app.console, "go", wait=2)
        await send(app.console, "count-in 0", "click", "layer/fx/stop", "cue/bang/go", wait=0.1)
        assert app.other.status("click") == (True,)
        assert app.lights.spelt == ["/bang"]
        await trio.sleep(MINUTE)
        assert (app.lights.spelt, app.console.errors) == (["/bang", "/slow"], [])
        layers, standby = app.console.status("layers", "standby")
        assert (len(layers), standby["name"]) == (1, "last")


async def test_what_belongs_with_a_load_keeps_its_order(autojump_clock, slowed):
    async with slowed() as app:
        await send(app.console, "load last.tsq1", "click", wait=2)
        await send(app.other, "seek 499", "play", wait=5)
        assert (app.lights.spelt, Console(app.dispatcher).status("click")) == ([], (False,))
        await trio.sleep(MINUTE)
        assert (app.lights.spelt, app.other.status("file")) == (["/late"], ("last.tsq1",))


async def test_moving_the_standby_does_not_change_what_a_waiting_go_starts(autojump_clock, slowed):
    async with slowed() as app:
        await send(app.console, "go", wait=2)
        await send(app.other, "next", wait=MINUTE)
        assert (app.lights.spelt, app.other.status()["standby"]["name"]) == (["/slow"], "bang")


@pytest.mark.parametrize("way_out", [["cue/old/go"], ["pause", "cue/old/go"], ["pause", "resume"]])
async def test_a_later_start_calls_off_the_one_that_waits(autojump_clock, slowed, way_out):
    async with slowed() as app:
        await send(app.console, "go", wait=2)
        await send(app.other, *way_out, wait=0.1)
        assert playing(app) == ("playing", "old")
        assert app.console.errors == [("/tsq/go", "called off while it waited for a file")]
        await trio.sleep(MINUTE)
        assert playing(app) == ("playing", "old")


async def test_a_pause_still_holds_the_go_that_waits(autojump_clock, slowed):
    async with slowed() as app:
        await send(app.console, "go", wait=2)
        await send(app.other, "pause", "click", wait=MINUTE)
        assert (playing(app), app.lights.spelt) == (("paused", "slow"), [])


@pytest.mark.parametrize("command", ["key 2", "rate 2", "keep-pitch on"])
async def test_a_go_does_not_overtake_a_tuning(autojump_clock, slowed, monkeypatch, command):
    async with slowed() as app:
        await trio.sleep(MINUTE)
        monkeypatch.setattr(stage, "LOAD_SECONDS", 5)
        await send(app.console, f"standby/{command}", wait=2)
        await send(app.other, "go", wait=MINUTE)
        assert (list(app.engine.show.cues.retuned), playing(app)) == (["2"], ("playing", "slow"))
