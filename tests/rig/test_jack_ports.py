"""Ports on a private JACK server: our own, and where it matters rtmidi's too."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
import rtmidi
import trio

from devices.jack import library, native, server
from devices.midi import MidiSystem, PortInfo, backends
from devices.midi.rtmidi_backend import PortableBackend
from devices.output import DeviceError
from tests.devices.support import burst, running, sysex, until
from tests.rig.programs import require
from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.rig

PROGRAM = b"\xc0\x05"


@pytest.fixture
def system(jack):
    with closing(MidiSystem("jack")) as system:
        yield system


@pytest.fixture(params=["native", "rtmidi"])
def either_path(request, monkeypatch):
    monkeypatch.setenv(native.SWITCH, "1" if request.param == "native" else "0")


def states(changes):
    return [connected for connected, _ in changes]


def test_ports_are_listed_and_a_wrong_name_shows_them(receiver, system):
    assert system.outputs() == [PortInfo("receiver:USB MIDI", "jack", hardware=False)]
    with pytest.raises(DeviceError, match="there are:\n  receiver:USB MIDI"):
        system.open_output("Moog")
    system.open_output("USB MIDI")  # the ends of these two are left out
    system.open_input("USB MIDI")
    system.open_output("for a DAW", virtual=True)
    listed = tsq("ports", "--midi-api", "jack")
    assert (listed.returncode, listed.stderr) == (0, "")
    assert listed.stdout.splitlines() == [
        "Outputs:",
        "  jack  software  receiver:USB MIDI",
        "Inputs:",
        "  jack  software  sender:USB MIDI",
        "  jack  software  tsq:for a DAW",
    ]


def test_a_show_closes_no_client_since_that_can_hang_and_piles_none_up(jack, receiver, system):
    own = set()
    for program in range(5):
        with closing(system.open_output("USB MIDI")) as output:
            output.send(bytes((0xC0, program)))
            receiver.wait_for(bytes((0xC0, program)))
            own |= {name for name in jack.ports() if name.startswith("tsq")}
        assert not own & set(jack.ports())
    assert len(own) == 1  # another client would have had another name


def test_the_end_does_not_wait_for_a_client_that_hangs(jack, system, monkeypatch):
    libjack, let_go, closed = next(library.installed("")), threading.Event(), queue.Queue()
    close = libjack.jack_client_close
    monkeypatch.setattr(server, "_CLOSING_SECONDS", 0.05)
    monkeypatch.setattr(
        libjack, "jack_client_close", lambda it: closed.put(let_go.wait(20) and close(it))
    )
    system.outputs()
    system.close()
    assert closed.empty()
    let_go.set()
    assert closed.get(timeout=20) == 0


def test_tsq_ports_explains_a_missing_system(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-absent")
    listed = tsq("ports", "--midi-api", "jack")
    assert listed.returncode == 1
    assert "no JACK server is running" in listed.stderr


@pytest.mark.usefixtures("either_path")
async def test_more_than_the_ring_holds_arrives_and_oversize_is_reported(receiver, system):
    output = system.open_output("usb midi")
    messages = [PROGRAM, *burst(3000), sysex(output.longest_message), *[sysex(3000)] * 6]
    async with running(output) as changes:
        for message in [sysex(output.longest_message + 1), *messages]:
            output.send(message)
        await output.drain()
    assert receiver.wait_for(len(messages)) == messages
    assert changes == [(True, "a SysEx of 16,380 bytes was not sent: the limit here is 16,379")]


def test_closing_delivers_what_was_queued_and_frees_the_client(jack, receiver, system):
    before = jack.ports()
    output = system.open_output("USB MIDI")
    for message in burst(1000):
        output.send(message)
    output.close()
    output.send(PROGRAM)
    assert receiver.wait_for(1000) == burst(1000)
    assert jack.ports() == before


async def test_a_port_is_waited_for_and_found_again(make_receiver, system):
    output = system.open_output("USB MIDI", wait=True)
    async with running(output) as changes:
        first = make_receiver()
        await until(lambda: output.connected)
        first.close()
        second = make_receiver()
        await until(lambda: states(changes)[-2:] == [False, True] and len(changes) >= 3)
        output.send(PROGRAM)
    assert second.wait_for(1) == [PROGRAM]


async def test_the_connection_itself_is_watched(jack, receiver, system):
    output = system.open_output("USB MIDI")
    (own,) = [port for port in jack.ports() if port.endswith(":output")]
    jack.tool("jack_disconnect", own, "receiver:USB MIDI")
    async with running(output) as changes:
        await until(lambda: len(changes) == 2)
        output.send(PROGRAM)
    assert (states(changes), receiver.wait_for(1)) == ([False, True], [PROGRAM])


@pytest.mark.usefixtures("either_path")
async def test_an_input_gets_every_kind_of_message_with_its_time(receiver, system):
    messages, heard = [b"\xf8", b"\xf1\x20", sysex(2000), *burst(200)], []
    async with running(system.open_input("USB MIDI"), heard):
        start = time.monotonic_ns()
        receiver.send(*messages)
        await until(lambda: len(heard) == len(messages))
    assert [message for message, _ in heard] == messages
    # A frame's time is when its cycle should have begun, which on a busy machine is well before.
    times = [start - 10**9, *(arrival for _, arrival in heard), time.monotonic_ns() + 10**8]
    assert times == sorted(times)


@pytest.mark.usefixtures("either_path")
async def test_everything_comes_back_after_the_server_is_killed(jack, make_receiver, system, capfd):
    make_receiver()
    output, stage = system.open_output("USB MIDI"), system.open_output("Stage", virtual=True)
    source, heard = system.open_input("Stage"), []
    ports = [output, stage, source]
    async with running(output), running(stage), running(source, heard):
        jack.kill()
        for message in burst(10_000):  # four times the ring
            output.send(message)
        await until(lambda: not any(port.connected for port in ports))
        assert "JACK server has stopped" in output.problem
        jack.start()
        receiver = await trio.to_thread.run_sync(make_receiver)
        await until(lambda: all(port.connected for port in ports))
        output.send(PROGRAM)
        stage.send(PROGRAM)
        await until(lambda: heard)
    assert receiver.wait_for(1) == [heard[0][0]] == [PROGRAM]
    assert capfd.readouterr().err == ""


@pytest.mark.usefixtures("either_path")
def test_a_port_plays_though_another_program_left_while_tsq_was_joining(make_receiver, tmp_path):
    program = """
from devices.midi import MidiSystem
system = MidiSystem("jack")
system.open_output("USB MIDI").send(b"\\xc0\\x05")
input()
system.close()
"""
    source, slow = Path(__file__).with_name("slow_opening.c"), tmp_path / "slow.so"
    subprocess.run([require("gcc"), "-shared", "-fPIC", "-o", slow, source], check=True)
    leaving, receiver = make_receiver("Leaving"), make_receiver()
    with subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=REPOSITORY,
        env=os.environ | {"LD_PRELOAD": str(slow)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    ) as player:
        try:
            assert player.stdout.readline() == b"half open\n"
            leaving.close()
            player.stdin.write(b"\n")
            assert receiver.wait_for(1) == [PROGRAM]
            player.communicate(b"\n", timeout=60)
        finally:
            player.kill()


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_process_ends_cleanly_without_its_server(jack, receiver, blow):
    program = f"""
import faulthandler, os, pathlib, time
from devices.midi import MidiSystem
faulthandler.dump_traceback_later(30, exit=True)
system = MidiSystem("jack")
output, source = system.open_output("USB MIDI"), system.open_input("USB MIDI")
os.kill({jack.process.pid}, {blow.value})
threads = pathlib.Path("/proc/{jack.process.pid}/task")
if {blow == signal.SIGSTOP}:
    while not all(") T " in (thread / "stat").read_text() for thread in threads.iterdir()):
        time.sleep(0.01)
for _ in range(10_000):
    output.send(b"\\x80\\x3c\\0")
system.close()
"""
    command = [sys.executable, "-c", program]
    ended = subprocess.run(command, cwd=REPOSITORY, capture_output=True, timeout=60, check=False)
    jack.kill()
    assert (ended.returncode, ended.stderr) == (0, b"")


async def test_the_back_end_for_other_systems_reconnects_too(make_receiver, system, monkeypatch):
    monkeypatch.setenv(native.SWITCH, "0")
    system.outputs()  # silences rtmidi's libjack
    monkeypatch.setattr(backends, "JackBackend", lambda: PortableBackend(rtmidi.API_UNIX_JACK))
    first = make_receiver()
    with closing(MidiSystem("jack")) as portable:
        output = portable.open_output("USB MIDI")
        async with running(output):
            first.close()
            await until(lambda: not output.connected)
            second = make_receiver()
            await until(lambda: output.connected)
            await until(lambda: output.send(PROGRAM) or second.messages)
    assert second.messages[0] == PROGRAM
