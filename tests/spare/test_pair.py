"""A leader and its spare on the virtual clock. tests/laws has them in random shows."""

import socket
from contextlib import asynccontextmanager

import msgspec
import pytest
import trio

from devices.framing import Decoder, encode_length
from sequencer.daemon.spare import link
from tests.laws.pair import Pair
from tests.laws.shows import Cue, Row, Script
from tests.playback.synth import Synth

pytestmark = pytest.mark.slow

_PRIORITY, _OPTIONS, _CID = 108, 112, slice(22, 38)  # in an sACN packet, by E1.31


def _cues():
    rows = [Row(n / 10, f"/fire/song {n}", "Triggers") for n in range(80)]
    rows += [Row(0, "dmx house 200", "Lights"), Row(0, "note 60 for 1s", "Keys")]
    rows += [Row(n / 4, f"dmx 1/20 {n + 1}", "Lights") for n in range(8)]
    return [
        Cue("Song", 1, length=8, rows=rows, stems=[{}]),
        Cue("Bang", 2, length=2, rows=[Row(0, "/fire/bang 0", "Triggers")]),
        Cue("Last", 3, length=2, rows=[Row(0, "/fire/last 0", "Triggers")]),
    ]


@pytest.fixture
def paired(tmp_path):
    @asynccontextmanager
    async def paired(settings=None, cues=None, prepare=lambda pair: None):
        """Yield it at 2 s."""
        pair = Pair(Script(cues or _cues(), settings or {}, []).with_spare(), tmp_path)
        prepare(pair)
        async with pair.set_up(), pair.running():
            await trio.sleep_until(2)
            yield pair

    return paired


FIRING = {"spare.missed_triggers": "fire"}


def _send(machine, address, *arguments):
    machine.app.console.send(address, *arguments)


def _counted(pair):
    return [int(text.split()[1]) for _, text in pair.received.triggers() if "song" in text]


async def test_the_song_goes_on_in_its_place_though_the_clocks_drift(
    autojump_clock, paired, caplog
):
    def drift(pair):
        pair.other.pace = 1.000_5  # which would be 3 ms by the takeover

    async with paired(prepare=drift) as pair:
        spare = pair.other
        _send(pair.leader, "/tsq/go")
        await trio.sleep(6.02)
        assert spare.sacn == spare.card.sounding(8.02) == []
        await pair.takeover()
        await trio.sleep(0.3)
        took_over = spare.spare["took_over"]
    assert _counted(pair) == [*range(61), 62, 63, 64]
    assert pair.received.triggers()[61][0] == pytest.approx(8.2, abs=0.001)
    assert spare.card.sounding(8.2)[0][1] == pytest.approx(6.2, abs=0.0011)
    assert (took_over["planned"], took_over["missed"]) == (False, 1)
    assert "1 trigger fell in the gap of the takeover, and did not fire: /fire/song" in caplog.text


async def test_a_takeover_leaves_no_note_and_sends_no_dark_frame(autojump_clock, paired):
    async with paired({"outputs.pa.latency_ms": 300}) as pair:
        old, new = pair.leader, pair.other
        _send(old, "/tsq/go")
        await trio.sleep(0.62)
        assert +Synth(message for _, message in pair.received.synth).notes
        await pair.takeover()
        await trio.sleep(0.31)
        assert not +Synth(message for _, message in pair.received.synth).notes
        await trio.sleep(4.5)
    assert new.sacn[0].seconds < 2.8
    assert {each.levels[0] for each in new.sacn} == {200}
    assert new.sacn[0].data[_CID] != old.sacn[0].data[_CID]
    assert [new.sacn[n].data[_PRIORITY] for n in (0, -1)] == [101, 100]


async def test_a_go_whose_trigger_was_the_leaders_last_act_is_not_repeated(autojump_clock, paired):
    async with paired(FIRING) as pair:
        leader, desk = pair.leader, pair.leader.ports["desk"]
        _send(leader, "/tsq/next")

        def send_and_die(message, due, send=desk.send):
            send(message, due)
            pair.kill(leader)

        desk.send = send_and_die
        leader.app.engine.outputs.set_armed(True)  # which takes up the new `send`
        _send(leader, "/tsq/go")
        await pair.elect()
        _send(pair.leader, "/tsq/go")
        await trio.sleep(0.5)
        pair.start(leader)
        await trio.sleep(0.1)
    assert [text for _, text in pair.received.triggers()] == ["/fire/bang 0", "/fire/last 0"]


async def test_a_spare_refuses_a_go_unless_the_leader_has_gone(autojump_clock, paired):
    async with paired() as pair:
        _send(pair.other, "/tsq/go")
        assert pair.other.app.console.errors == [
            ("/tsq/go", "this daemon is the spare; 127.0.0.1:7001 has the show")
        ]
        pair.kill(pair.leader)
        await trio.sleep(0.05)
        _send(pair.other, "/tsq/go")
        await pair.elect()
        await trio.sleep(0.05)
    assert _counted(pair) == [0]


async def test_a_leader_that_wakes_after_a_takeover_sends_nothing(autojump_clock, paired):
    async with paired(FIRING) as pair:
        old = pair.leader
        _send(old, "/tsq/go")
        await trio.sleep(0.52)
        await pair.freeze()
        await pair.elect()
        await trio.sleep(1)
        packets, heard = len(old.sacn), len(pair.received.synth)
        await pair.wake()
        await trio.sleep(0.5)
        assert (old.spare["role"], old.app.spare.readiness.is_in_step) == ("spare", True)
        assert len(old.sacn) == packets
        assert old.card.sounding(trio.current_time()) == []
    assert _counted(pair) == list(range(22))
    assert [message[:2] for _, message in pair.received.synth[heard:]] == [b"\x80\x3c"]


async def test_a_leader_that_wakes_and_is_still_the_leader_loses_nothing(autojump_clock, paired):
    async with paired() as pair:
        _send(pair.leader, "/tsq/go")
        await trio.sleep(0.52)
        await pair.freeze()
        await trio.sleep(0.5)
        await pair.wake()
        await trio.sleep(0.1)
        assert pair.leader.spare["role"] == "leader"
    assert _counted(pair) == list(range(12))


async def test_over_a_cut_cable_the_new_leader_outranks_the_old_and_then_stays(
    autojump_clock, paired, caplog
):
    cues = _cues()
    cues[0].rows.append(Row(0.6, "msc go 5", "Triggers"))
    async with paired(FIRING, cues) as pair:
        old, new = pair.leader, pair.other
        _send(old, "/tsq/go")
        await trio.sleep(0.52)
        pair.is_cut = True
        await pair.elect()
        await trio.sleep(1.2)
        assert [each.spare["role"] for each in (old, new)] == ["leader", "leader"]
        assert [each.sacn[-1].data[_PRIORITY] for each in (old, new)] == [100, 101]
        pair.is_cut = False
        await trio.sleep(0.01)
        assert [each.spare["role"] for each in (old, new)] == ["spare", "leader"]
    assert sum(message[0] == 0xF0 for _, message in pair.received.synth) == 1
    assert "did not fire: f0 7f" in caplog.text


async def test_a_machine_that_returns_and_is_armed_unseen_gives_way(autojump_clock, paired):
    async with paired() as pair:
        _send(pair.leader, "/tsq/go")
        pair.kill(pair.other)
        await trio.sleep(0.1)
        pair.is_cut = True
        pair.start(pair.other)
        await trio.sleep(0.1)
        _send(pair.other, "/tsq/arm")
        await trio.sleep(1.1)
        assert pair.other.spare["role"] == "leader"
        pair.is_cut = False
        await trio.sleep(0.5)
        assert [each.spare["role"] for each in (pair.leader, pair.other)] == ["leader", "spare"]
        assert pair.other.app.console.status("state") == ("playing",)


async def test_a_handover_has_no_gap_and_ends_no_stream(autojump_clock, paired):
    async with paired({"outputs.pa.latency_ms": 300}) as pair:
        old, new = pair.leader, pair.other
        _send(old, "/tsq/go")
        await trio.sleep(0.999_7)  # so that a trigger falls between the two
        await pair.handover()
        assert (pair.leader, new.spare["took_over"]["planned"]) == (new, True)
        await trio.sleep(1)
        _send(new, "/tsq/fade", 2)
        _send(new, "/tsq/handover")
        assert "a fade is running" in new.app.console.errors[-1][1]
    times = [at for at, _ in pair.received.triggers()]
    assert times == pytest.approx([2.3 + n / 10 for n in range(18)], abs=0.002)
    assert not any(each.data[_OPTIONS] for each in old.sacn)
    assert all(len(pair.received.card.sounding(2.99 + n / 500)) == 1 for n in range(1, 12, 2))


FOLLOWING = {"inputs.cable.midi": "cable", "sync.follow": "clock"}


async def _send_clock(pair, tempos):
    """So many beats at each tempo, and then Stop."""

    def send(message):
        for machine in (pair.leader, pair.other):
            machine.cable.send(message)

    send(b"\xfa")
    for beats, bpm in tempos:
        for _ in range(24 * beats):
            send(b"\xf8")
            await trio.sleep(60 / bpm / 24)
    send(b"\xfc")


@pytest.mark.parametrize("heard_the_start", [True, False])
async def test_a_spare_that_takes_over_follows_midi_clock_too(
    autojump_clock, paired, heard_the_start
):
    async with paired(FOLLOWING | FIRING) as pair, trio.open_nursery() as nursery:
        if not heard_the_start:
            pair.kill(pair.other)
            pair.start(pair.other, after=0.1)
        nursery.start_soon(_send_clock, pair, [(4, 100), (3, 150)])
        await trio.sleep(1.8)
        await pair.takeover()
        await trio.sleep(1.5)
        assert pair.leader.app.console.status()["sync"]["state"] == "locked"
        await trio.sleep(0.3)
        assert pair.leader.app.console.status("state") == ("paused",)
    assert _counted(pair)[:35] == list(range(35))
    # The song is written at 120, so this is its seventh beat.
    assert pair.received.triggers()[30][0] == pytest.approx(2 + 4 * 0.6 + 2 * 0.4, abs=0.003)


async def test_a_clock_that_stops_in_the_gap_stops_the_spare(autojump_clock, paired):
    async with paired(FOLLOWING) as pair, trio.open_nursery() as nursery:
        nursery.start_soon(_send_clock, pair, [(2, 120)])
        await trio.sleep(0.95)
        await pair.takeover()
        await trio.sleep(0.1)
        assert pair.leader.app.console.status("state") == ("paused",)


async def test_faders_that_are_kept_reach_the_spare(autojump_clock, paired):
    async with paired() as pair:
        _send(pair.leader, "/tsq/layer/main/gain", -6)
        _send(pair.leader, "/tsq/levels/keep")
        _send(pair.leader, "/tsq/go")
        await trio.sleep(0.2)
        kept = pair.leader.app.engine.show.levels.kept
        assert [each.db for each in kept] == [-6]
        assert pair.other.app.engine.show.levels.kept == kept


async def test_the_schedule_neither_repeats_a_start_nor_forgets_a_stop(autojump_clock, paired):
    """The virtual clock starts at 22:13:20, and the spare's time of day is 2 s behind."""

    def set_back(pair):
        pair.other.wall_ahead_ns = -2 * 10**9

    schedule = [
        {"from": "22:00", "idle": "Song"},
        {"at": ["22:13:23"], "do": "cue Bang go"},
    ]
    async with paired({"schedule": schedule, "place.time_zone": "UTC"}, prepare=set_back) as pair:
        await trio.sleep_until(3.5)
        _send(pair.leader, "/tsq/stop")
        await trio.sleep(0.1)
        await pair.takeover()
        await trio.sleep(3)
        assert pair.leader.app.console.status()["schedule"]["held"] == ["main"]
    assert pair.received.triggers(since=3.01) == []
    assert pair.received.fired()["times /fire/bang 0"] == 1


def _changing(kind, change):
    def tamper(data):
        messages = [msgspec.msgpack.decode(each) for each in Decoder("length").feed(data)]
        for message in messages:
            if message["type"] == kind:
                change(message)
        return b"".join(encode_length(msgspec.msgpack.encode(each)) for each in messages)

    return tamper


def _with_state(**fields):
    return _changing("Snapshot", lambda it: it["state"].update(fields))


BAD = {
    "it is of version 2": _with_state(version=2),
    "a loop of no length": _with_state(loop=[5, 5]),
    "at `$.muted`": _with_state(muted="all"),
    "there is no track 99": _with_state(muted=[99]),
    "at `$.clock`": _changing("Snapshot", lambda it: it.update(clock=None)),
    "longer than the limit of 4,194,304 bytes": lambda data: b"\x7f\0\0\0",
}


async def test_bad_state_is_refused_with_the_cause_and_the_next_is_taken(autojump_clock, paired):
    async with paired() as pair:
        _send(pair.leader, "/tsq/go")
        _send(pair.leader, "/tsq/pause")
        for cause, pair.tamper in BAD.items():
            _send(pair.leader, "/tsq/seek", 1)
            await trio.sleep(0.1)
            assert cause in pair.other.spare["problem"]
            assert not pair.leader.app.spare.readiness.is_in_step
            pair.tamper = lambda data: data
            _send(pair.leader, "/tsq/seek", 2)
            await trio.sleep(0.1 if pair.other.spare["peer_role"] else 2.1)
            assert pair.leader.app.spare.readiness.is_in_step
            assert pair.other.app.console.status("position") == (2,)


async def test_a_newer_tsq_is_refused(autojump_clock, paired, caplog):
    def make_newer(pair):
        pair.tamper = _changing("Hello", lambda it: it.update(version=2))

    async with paired(prepare=make_newer) as pair:
        problem = "127.0.0.1:7001 speaks version 2, and this tsq knows 1"
        assert pair.other.spare["problem"] == problem
        _send(pair.leader, "/tsq/handover")
        assert "the spare is not in step" in pair.leader.app.console.errors[-1][1]
    assert problem in caplog.text


async def test_only_the_named_peer_is_given_the_state(autojump_clock, paired):
    async with paired() as pair:
        for host, port in (("127.0.0.2", 7002), ("127.0.0.1", 7003)):
            theirs, ours = socket.socketpair()
            with theirs, ours:
                assert pair.leader.app.spare.link.adopt(theirs, host, link.call_from(port))
                _send(pair.leader, "/tsq/next")
                await trio.sleep(0.1)
                (answer,) = Decoder("length").feed(ours.recv(10_000))
            assert msgspec.msgpack.decode(answer)["refusal"] == "its peer is 127.0.0.1:7002"
        assert pair.other.app.console.status()["standby"]["name"] == "Last"
