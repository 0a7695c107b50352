"""Where cues that act meet a reload, a recovery, a button that is leant on, and the status."""

import trio

from sequencer.control.sender import Sender
from sequencer.daemon.state_store import StateStore
from sequencer.model import osc
from tests.daemon.stage import LOAD_SECONDS, staged
from tests.show.acting import Operator, running, write

SONG = {"file": "one.tsq1", "name": "Storm"}


async def test_a_song_plays_out_if_a_reload_takes_its_cues_file_away(
    library, autojump_clock, caplog
):
    async with running(library, SONG) as show:
        await show.at(0, "go")
        await show.at(1)
        await show.reload({"name": "Storm", "send": "/storm"})
        await show.at(9, "play")
        await show.at(10)
        assert [text for _, text in show.heard] == [f"/one {bar}" for bar in (1, 2, 3, 4, 1)]
        assert all(spec.files for spec in show.app.engine.show.wanted_clips())


async def test_a_fade_that_has_been_taken_over_is_played_no_further(library, autojump_clock):
    fade = {"send": "fade /level from 0.0 to 1.0 over 60s"}
    async with running(library, fade | {"hotkey": True}, {"send": "/level 0.5"}) as show:
        await show.at(0, "cue/1/go")
        await show.at(1, "cue/1/go")
        await show.at(2, "go")
        await show.at(3)
        assert show.heard[-1] == (2, "/level 0.5")
        assert show.app.engine.show.acting.is_idle


async def test_a_cue_may_stop_the_show_while_a_recovery_loads(library, autojump_clock, monkeypatch):
    missed = {"pre_wait": 1, "then": "continue"}
    write(library, missed, SONG, {"pre_wait": 20, "do": "stop"})
    state = library / "state.json"
    monkeypatch.setattr("time.time_ns", lambda: round(trio.current_time() * 1e9))
    async with staged(library, state_file=state) as app:
        show = Operator(app, library)
        await show.at(0, "cue/1/go", "cue/3/go")
        await show.at(0.5)
        saved = StateStore(state, library).interrupted_show()
    await trio.sleep_until(show.began + 20 - LOAD_SECONDS / 2)
    async with staged(library, saved=saved, resume_playing=True) as app:
        assert app.console.status("state", "waits") == ("stopped", [])


async def test_a_status_too_long_for_a_datagram_is_refused_and_not_lost(library, autojump_clock):
    wordy = SONG | {"name": "ж" * 200, "notes": "ж" * 500}
    async with running(library, *(wordy | {"layer": f"l{n}"} for n in range(16))) as show:
        for number in range(1, 17):
            await show.at(number / 4, f"cue/{number}/go")
        await show.at(5)
        replies = []
        sender = Sender("desk", send=replies.append, over_udp=True)
        show.app.dispatcher.submit(osc.message("/tsq/status"), sender)
        assert len(show.status("layers")) == 16
        assert "ask over TCP" in osc.decode(replies[0]).arguments[1]


async def test_a_play_that_bounces_fires_one_cue(library, autojump_clock):
    async with running(library, {"send": "/a"}, {"send": "/b"}, guard_ms=500) as show:
        for at in (0, 0.05, 1):
            await show.at(at, "play")
        assert show.heard == [(0, "/a"), (1, "/b")]
