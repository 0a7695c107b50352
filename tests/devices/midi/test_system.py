"""With no MIDI system at all. tests/rig has the tests with one."""

import os
from contextlib import closing

import pytest

from devices.midi import MidiSystem, alsa, backends
from devices.output import DeviceError


@pytest.fixture
def system(monkeypatch, tmp_path):
    monkeypatch.setattr(alsa, "DEVICE", str(tmp_path / "seq"))
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"tsq-absent-{os.getpid()}")
    system = MidiSystem(None)
    yield system
    system.close()


@pytest.mark.parametrize("virtual", [False, True])
def test_each_system_is_tried_quietly_and_its_cure_named(system, capfd, virtual):
    assert system.outputs() == system.inputs() == []
    with pytest.raises(DeviceError, match=r"(?s)modprobe snd-seq.*no JACK server is running"):
        system.open_output("USB MIDI", virtual=virtual)
    assert capfd.readouterr() == ("", "")


def test_no_permission_names_the_group(system, monkeypatch):
    def refuse(*_):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert "audio group" in system.problems()["alsa"]


async def test_a_waiting_output_counts_what_it_cannot_send(system):
    output = system.open_output("USB MIDI", wait=True)
    output.send(b"\xc0\x05")
    output.discard_backlog()
    await output.drain()
    assert (output.connected, output.sent, output.dropped) == (False, 0, 1)
    assert output.problem.startswith("no MIDI system is available: alsa: ")


@pytest.mark.parametrize("asked_for", [False, True])
@pytest.mark.parametrize(
    ("api", "package"), [("alsa", "libasound2-dev"), ("jack", "libjack-jackd2-dev")]
)
def test_a_system_left_out_of_rtmidi_names_its_package(monkeypatch, api, package, asked_for):
    monkeypatch.delitem(backends._APIS, api)
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"tsq-absent-{os.getpid()}")
    with closing(MidiSystem(api if asked_for else None)) as system:
        assert f"built without it; install {package}" in system.problems()[api]


def test_an_unknown_api_lists_the_known():
    with pytest.raises(DeviceError, match="there are: alsa, jack"):
        MidiSystem("oss")
