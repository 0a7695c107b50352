import getpass
import os
import socket
from pathlib import Path

import pytest

from devices import realtime, wakefulness
from sequencer.cli.doctor_checks import machine, unit
from sequencer.cli.main import main
from tests.support import REPOSITORY
from tests.udp import UdpPeer, free_port


@pytest.fixture
def doctor(library, desk, capsys, monkeypatch, tmp_path):
    """Runs it on a sound show, with lines added to the settings."""
    monkeypatch.setattr(unit, "UNIT", tmp_path / "tsq.service")

    def run(more="", *flags):
        config = library / "tsq.toml"
        config.write_text(f'set_list = "setlist.toml"\noutputs.desk.osc = {desk.port}\n{more}')
        words = ["doctor", "--config", config, "--listen", free_port(), *flags]
        return main(list(map(str, words))), capsys.readouterr().out

    return run


def fix_for(start, said):
    """The fix of the finding that starts so."""
    lines = said.split(f"{start}", 1)[1].splitlines()[1:]
    first = next(line for line in lines if line.startswith("      fix: ") or line[0] != " ")
    return first.split("fix: ", 1)[1]


@pytest.mark.rig
def test_a_sound_show_passes_and_no_output_hears_a_thing(doctor, desk, receiver):
    with socket.create_server(("127.0.0.1", 0)) as video:
        more = f'outputs.video = {{ osc = {video.getsockname()[1]}, protocol = "tcp-slip" }}\n'
        status, said = doctor(more + 'outputs.synth.midi = "usb midi"', "--midi-api", "jack")
        video.setblocking(False)
        with pytest.raises(BlockingIOError):
            video.accept()
    assert (status, desk.rest(), receiver.messages) == (0, [], [])
    assert "ok    output synth: receiver:USB MIDI" in said
    assert "ok    cues: all can be played" in said
    assert not list(Path(os.environ["STATE_DIRECTORY"]).iterdir())


@pytest.mark.rig
def test_a_missing_port_fails_and_lists_the_others(doctor, receiver):
    status, said = doctor(
        'outputs.synth.midi = "Moog"\ninputs.pedal.midi = "Boss"', "--midi-api", "jack"
    )
    assert (status, "receiver:USB MIDI" in said) == (1, True)
    assert "plug it in" in fix_for("FAIL  output synth", said)
    assert "plug it in" in fix_for("FAIL  input pedal", said)


def test_bad_settings_fail_and_the_machine_is_still_checked(doctor):
    status, said = doctor("libary = 1")
    assert (status, "did you mean 'library'?" in said, "real-time" in said) == (1, True, True)


def test_every_bad_cue_is_named(doctor, library):
    (library / "one.tsq1").unlink()
    (library / "three.tsq1").write_text("junk")
    status, said = doctor()
    assert (status, said.splitlines()[-1]) == (1, "Not fit for a show: 2 failures.")
    assert "FAIL  cue 1: one.tsq1" in said and "FAIL  cue 20: three.tsq1" in said
    assert "routes" in fix_for("warn  cue 12.1", said)  # its notes have no output


@pytest.mark.parametrize(
    ("more", "finding", "fix"),
    [
        ('library = "nowhere"', "FAIL  library", "correct `library`"),
        ('faults.state_file = "one.tsq1/state"', "FAIL  saved state", "faults.state_file"),
        ('control.allow = "192.0.2.1"', "warn  control port", "0.0.0.0"),
    ],
)
def test_each_trouble_has_its_fix(doctor, more, finding, fix):
    status, said = doctor(more)
    assert fix in fix_for(finding, said)
    assert status == finding.startswith("FAIL")


def test_a_control_port_in_use_only_warns_since_the_daemon_may_be_running(doctor):
    with UdpPeer() as holder:
        status, said = doctor("", "--listen", holder.port)
        assert (status, holder.rest()) == (0, [])
    assert "if that is tsq itself" in fix_for("warn  control port", said)


def test_a_machine_that_allows_nothing(doctor, monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "SEQUENCER", tmp_path / "seq")
    monkeypatch.setattr(wakefulness, "REQUESTS", tmp_path / "latency")
    monkeypatch.setattr(realtime, "raise_priority", lambda: "refused")
    for name, value in {"geteuid": 54321, "getegid": 54321, "getgroups": []}.items():
        monkeypatch.setattr(os, name, lambda value=value: value)
    status, said = doctor()
    assert status == 0
    assert "modprobe snd-seq" in fix_for("warn  ALSA sequencer", said)
    assert "usermod -aG audio" in fix_for("warn  groups", said)
    assert "rtprio 95" in fix_for("warn  real-time priority", said)
    assert "60-tsq.rules" in fix_for("warn  processor sleep", said)


def test_the_services_account_is_judged_by_the_unit_and_its_drop_ins(doctor, monkeypatch, tmp_path):
    monkeypatch.setattr(getpass, "getuser", lambda: "tsq")
    unit.UNIT.write_text((REPOSITORY / "systemd" / "tsq.service").read_text())
    assert "tsq.service has LimitRTPRIO=40" in doctor()[1]
    (tmp_path / "tsq.service.d").mkdir()
    (tmp_path / "tsq.service.d" / "override.conf").write_text("[Service]\nLimitRTPRIO=0\n")
    _, said = doctor('faults.state_file = "state.json"\nlibrary = "/home"')
    assert "systemctl edit" in fix_for("warn  real-time priority", said)
    assert "/var/lib/tsq" in fix_for("FAIL  saved state", said)
    assert "ProtectHome" in fix_for("FAIL  library", said)


def test_a_routes_track_that_no_cue_has_is_warned_of(doctor, library):
    (library / "setlist.toml").write_text('[[cues]]\nnumber = 1\nfile = "a.csv"')
    (library / "a.csv").write_text("at,send,track\n0,/go,Flute\n")
    _, said = doctor('[[routes]]\nto = "desk"\ntracks = ["flute", 1]')
    assert "warn  route" not in said
    _, said = doctor('[[routes]]\nto = "desk"\ntracks = ["Fltue", 9]')
    assert "did you mean 'Flute'?" in fix_for("warn  route 1: no cue has a track named", said)
    assert "warn  route 1: no cue has a track 9" in said


def test_dmx_with_no_output_for_it_is_told_of(doctor, library):
    (library / "setlist.toml").write_text('[[cues]]\nnumber = 1\nfile = "a.csv"')
    (library / "a.csv").write_text("at,send\n0,dmx 1/1 full\n")
    assert "ok    DMX: there is no DMX output, so the DMX of cue 1 is sent as OSC" in doctor()[1]
    (library / "a.csv").write_text("at,send\n0,dmx wash full\n")
    assert "sacn" in fix_for("warn  DMX: there is no DMX output", doctor()[1])
    assert "no DMX output" not in doctor('fixtures.wash = "1/1"\noutputs.a.sacn = "127.0.0.1"')[1]


def test_no_outputs_at_all_is_warned_of(library, capsys):
    (library / "tsq.toml").write_text('set_list = "setlist.toml"')
    main(["doctor", "--config", str(library / "tsq.toml"), "--listen", str(free_port())])
    assert "--port" in fix_for("warn  outputs: there are none", capsys.readouterr().out)


def test_no_idle_driver_is_warned_of(doctor, monkeypatch, tmp_path):
    monkeypatch.setattr(wakefulness, "IDLE_DRIVER", tmp_path / "driver")
    (tmp_path / "driver").write_text("none\n")
    assert "haltpoll" in fix_for("warn  idle driver", doctor()[1])
    (tmp_path / "driver").write_text("intel_idle\n")
    assert "idle driver" not in doctor()[1]
