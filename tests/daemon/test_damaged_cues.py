"""The real daemon, with `faults.damaged_cues = "leave out"` and cues that act."""

import msgspec
import pytest

from sequencer.daemon.recovery import with_damage
from sequencer.daemon.saved_state import SavedState
from sequencer.model import osc
from sequencer.settings.set_list import read_set_list
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.show.acting import write
from tests.udp import UdpPeer, free_port

CUES = (
    {"send": "/before", "then": "continue"},
    {"file": "missing.tsq1", "name": "Storm", "then": "continue"},
    {"send": "/after"},
    {"file": "missing.tsq1"},
    {"playlist": "walk-in"},
    {"send": "/late", "pre_wait": 600},
)


def left_out(daemon):
    return [each["number"] for each in daemon.status()["left_out"]]


@pytest.mark.slow
def test_it_starts_without_them_and_names_them_through_a_crash_and_a_reload(library):
    write(library, *CUES)
    (library / "walk-in").mkdir()
    (library / "walk-in/1.mid").write_bytes(b"MThd")
    (library / "walk-in/2.tsq1").write_bytes((library / "two.tsq1").read_bytes())
    flags, port = ("--config", library / "tsq.toml"), free_port()
    with UdpPeer() as desk:
        (library / "tsq.toml").write_text(
            f'set_list = "setlist.toml"\noutputs.desk.osc = "127.0.0.1:{desk.port}"\n'
            'faults = { damaged_cues = "leave out", state_file = "state.json" }\n'
            "control.go_guard_ms = 0\n"
        )
        with served(library, *flags, port=port) as daemon:
            assert "cue 2 (Storm) is left out: missing.tsq1" in daemon.log
            assert "cue 5 (walk-in) plays on without: walk-in/1.mid" in daemon.log
            daemon.send("/tsq/go")
            daemon.send("/tsq/go")
            heard = [osc.decode(desk.receive()).address for _ in range(3)]
            assert heard == ["/before", "/after", "/two"]
            daemon.send("/tsq/cue/Storm/go")
            daemon.wait_for_log("cue 2 has been left out: missing.tsq1")
            daemon.send("/tsq/go")
            assert left_out(daemon) == ["2", "4"]
            wait_until((library / "state.json").exists, "the saved state")
            daemon.process.kill()
            daemon.process.wait()
        with served(library, *flags, port=port) as daemon:
            assert left_out(daemon) == ["2", "4"]
            (wait,) = daemon.status()["waits"]
            assert (wait["number"], wait["paused"]) == ("6", True)
            daemon.send("/tsq/cue/5/go")
            wait_until(lambda: daemon.status()["state"] == "playing", "its first good file")
            write(library, {"file": "typo.tsq1"}, *CUES[1:])
            daemon.send("/tsq/reload")
            daemon.wait_for_log("not reloaded")
            write(library, CUES[0], {"file": "one.tsq1"}, *CUES[2:])
            daemon.send("/tsq/reload")
            wait_until(lambda: left_out(daemon) == ["4"], "the mended cue")


@pytest.mark.parametrize(("file", "expected"), [("missing.tsq1", ["2"]), ("two.tsq1", [])])
def test_after_a_crash_they_are_known_by_more_than_their_numbers(library, file, expected):
    storm = {"cue": "1", "name": "Storm", "file": "missing.tsq1", "fault": "it is missing"}
    state = {"version": 1, "library": "", "run": 0, "change": 0, "unix_ns": 0, "state": "stopped"}
    saved = msgspec.convert(state | {"damaged": [storm]}, SavedState)
    write(library, {"file": "one.tsq1"}, {"file": file, "name": "Storm"})
    cues = with_damage(read_set_list(library / "setlist.toml", library), saved)
    assert [cue.number for cue in cues if cue.damage] == expected


@pytest.mark.slow
def test_a_half_edited_send_brings_back_the_settings_with_their_cues(library):
    settings = 'set_list = "setlist.toml"\nfaults.state_file = "state.json"\n'
    (library / "tsq.toml").write_text(settings)
    write(library, {"file": "one.tsq1"})
    flags, port = ("--config", library / "tsq.toml"), free_port()
    with served(library, *flags, port=port) as daemon:
        wait_until((library / "state.json").exists, "the saved state")
        daemon.process.kill()
        daemon.process.wait()
    (library / "tsq.toml").write_text(settings + '[[schedule]]\nidle = "New"\n')
    write(library, {"file": "one.tsq1"}, {"file": "two.tsq1", "name": "New", "send": "mcs go"})
    with served(library, *flags, port=port) as daemon:
        daemon.wait_for_log("the settings on disk were refused")
        daemon.send("/tsq/go")
        wait_until(lambda: daemon.status()["state"] == "playing", "the old cue")
