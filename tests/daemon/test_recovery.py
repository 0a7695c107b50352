import json
import time
from functools import partial

import msgspec
import pytest
import trio

from sequencer.daemon.recovery import recover
from sequencer.daemon.saved_state import SavedState, read_state
from sequencer.daemon.state_store import StateStore
from tests.daemon.stage import staged
from tests.engine.virtual import VirtualTimer

pytestmark = pytest.mark.usefixtures("threads_take_no_time")

# As released. Every later version has to read it.
VERSION_1 = json.loads("""{
    "version": 1, "library": "", "run": 7, "change": 3, "unix_ns": 0, "state": "playing",
    "file": "two.tsq1", "cue": "12.1", "standby": "20", "position_ns": 3000000000,
    "wait_ns": 0, "rate": 1.0, "loop": null, "muted": [], "soloed": []
}""")


@pytest.fixture
def recovered(library, monkeypatch):
    def start(seconds_ago, keep_playing, **changes):
        monkeypatch.setattr(time, "time_ns", VirtualTimer.now)
        saved = msgspec.convert(VERSION_1 | {"unix_ns": -seconds_ago * 10**9} | changes, SavedState)
        before = partial(recover, saved=saved, library=library, keep_playing=keep_playing)
        return staged(library, before=before)

    return start


async def test_it_comes_back_silent_and_paused_at_its_place(autojump_clock, recovered):
    async with recovered(5, False, muted=[2], rate=2.0) as app:
        status = app.console.status("state", "file", "position", "muted", "rate")
        assert status == ("paused", "two.tsq1", 3, [2], 2)
        assert {"80 3C 00", "B0 40 00", "BF 7B 00"} <= set(app.synth.spelt)
        assert app.lights.spelt == []


@pytest.mark.parametrize(
    ("away", "changes", "expected"),
    [
        (2, {}, ("playing", "two.tsq1", 6.1)),
        (8, {}, ("playing", "three.tsq1", 4.2)),
        (60, {}, ("stopped", "three.tsq1", 0)),
        (60, {"loop": [0, 4 * 10**9]}, ("playing", "two.tsq1", 0.1)),
        (2, {"state": "paused"}, ("paused", "two.tsq1", 3)),
        (2, {"cue": None, "file": "one.tsq1"}, ("playing", "one.tsq1", 6.1)),
        (2, {"cue": None, "file": "gone.tsq1"}, ("stopped", None, 0)),
        (-9, {}, ("paused", "two.tsq1", 3)),  # the calendar clock went back
    ],
)
async def test_it_can_play_from_where_it_would_be(
    autojump_clock, recovered, away, changes, expected
):
    async with recovered(away, True, **changes) as app:
        assert app.console.status("state", "file", "position") == expected
        assert len(app.lights.spelt) <= 1  # only what fell in the second since


async def test_the_bookmark_is_past_a_cue_that_the_file_is_not(autojump_clock, library, tmp_path):
    path = tmp_path / "state.json"
    async with staged(library) as app:
        app.nursery.start_soon(StateStore(path, library).run, app.show)
        app.console.send("/tsq/go")
        await trio.sleep(2.000_001)
        assert app.lights.spelt[-1] == "/one 2"
        assert read_state(path).position_ns < 2 * 10**9
        assert StateStore(path, library).interrupted_show().position_ns == 2 * 10**9 + 1
        app.console.send("/tsq/go")
        marked = StateStore(path, library).interrupted_show()
        assert (read_state(path).cue, marked.cue, marked.position_ns) == ("1", "12.1", 1)


@pytest.mark.parametrize(("hours", "taken_up"), [(0.5, True), (12, False)])
def test_after_a_long_power_cut_it_starts_afresh(tmp_path, hours, taken_up):
    then = time.time_ns() - int(hours * 3600e9)
    path = tmp_path / "state.json"
    path.write_text(json.dumps(VERSION_1 | {"library": str(tmp_path), "unix_ns": then}))
    assert (StateStore(path, tmp_path).interrupted_show() is not None) == taken_up
    assert StateStore(path, tmp_path / "another").interrupted_show() is None


@pytest.mark.parametrize("text", ['{"version": 2}', '{"version": 1, "run"', ""])
def test_state_that_cannot_be_read_is_set_aside(tmp_path, text):
    path = tmp_path / "state.json"
    path.write_text(text)
    assert read_state(path) is None
    assert (tmp_path / "state.json.unread").read_text() == text
