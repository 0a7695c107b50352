import errno
import socket
import subprocess
import sys

import pytest
import trio

from devices import backlog, udp
from devices.output import DeviceError
from devices.udp import UdpOutput
from tests.devices.support import running, until
from tests.rig.programs import require, unavailable
from tests.support import REPOSITORY


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    monkeypatch.setattr(udp, "_WATCH_SECONDS", 0.01)
    monkeypatch.setattr(udp, "_RESOLVE_SECONDS", 0.01)


@pytest.fixture
def hosts(monkeypatch):
    """The only names there are, so that no look-up leaves this machine."""
    known, look_up = {}, socket.getaddrinfo

    def fake(host, *arguments, **options):
        if host not in known:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [found for each in known[host] for found in look_up(each, *arguments, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", fake)
    return known


def desk(host="127.0.0.1", port=0):
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    listener.settimeout(10)
    listener.bind((host, port))
    return listener


def port_of(listener):
    return listener.getsockname()[1]


def test_a_name_with_both_kinds_of_address_reaches_an_ipv4_desk(hosts):
    hosts["localhost"] = ["::1", "127.0.0.1"]
    with desk() as listener:
        UdpOutput("localhost", port_of(listener)).send(b"cue")
        assert listener.recv(99) == b"cue"


def test_ipv6():
    try:
        listener = desk("::1")
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    with listener:
        UdpOutput("::1", port_of(listener)).send(b"cue")
        assert listener.recv(99) == b"cue"


def test_broadcast_in_a_network_of_our_own():
    alone = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make a network namespace")
    program = """
from tests.devices.test_udp import UdpOutput, desk
listener = desk("0.0.0.0", 9000)
UdpOutput("127.255.255.255", 9000).send(b"cue")
assert listener.recv(99) == b"cue"
"""
    script = f'{require("ip")} link set lo up && exec "$0" -c "$1"'
    subprocess.run(
        [*alone, "sh", "-c", script, sys.executable, program], cwd=REPOSITORY, check=True
    )


def test_no_cue_is_lost_to_the_error_of_an_earlier_one():
    with desk() as listener:
        port = port_of(listener)
        output = UdpOutput("127.0.0.1", port)
    output.send(b"unheard")
    with desk(port=port) as listener:
        output.send(b"first")
        output.send(b"second")
        assert [listener.recv(99), listener.recv(99)] == [b"first", b"second"]


async def test_a_desk_that_is_off_is_reported_until_it_hears_again():
    with desk() as listener:
        port = port_of(listener)
        output = UdpOutput("127.0.0.1", port)
    async with running(output) as changes:
        output.send(b"unheard")
        await until(lambda: changes)
        assert "nothing is listening" in output.problem
        with desk(port=port):
            output.send(b"heard")
            await until(lambda: output.problem is None)
    assert [connected for connected, _ in changes] == [True, True]


def test_an_unknown_host_is_an_error(hosts):
    with pytest.raises(DeviceError, match="cannot find the host 'desk'"):
        UdpOutput("desk", 9000)


async def test_an_unknown_host_can_be_waited_for(hosts):
    with desk() as listener:
        output = UdpOutput("desk", port_of(listener), wait=True)
        output.send(b"too early")
        assert (output.connected, output.dropped) == (False, 1)
        async with running(output) as changes:
            hosts["desk"] = ["127.0.0.1"]
            await until(lambda: changes)
            output.send(b"cue")
        assert (changes, listener.recv(99)) == ([(True, None)], b"cue")


async def test_an_oversize_packet_is_reported_and_the_next_arrives():
    with desk() as listener:
        output = UdpOutput("127.0.0.1", port_of(listener))
        async with running(output) as changes:
            output.send(bytes(output.longest_message + 1))
            output.send(b"cue")
            await until(lambda: changes)
        assert "too long" in changes[0][1]
        assert (output.dropped, listener.recv(99)) == (1, b"cue")


@pytest.fixture
def jam(monkeypatch):
    """Fills every socket's buffer, which loopback never does, until the function is called."""

    def refuse(*_):
        raise BlockingIOError(errno.EAGAIN, "full")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "send", refuse, raising=False)
        yield patch.undo


async def test_a_full_buffer_queues_in_order_up_to_a_bound(jam, monkeypatch):
    monkeypatch.setattr(backlog, "MOST_BYTES", 20)
    with desk() as listener:
        output = UdpOutput("127.0.0.1", port_of(listener))
        for number in range(25):
            output.send(bytes([number]))
        jam()
        await output.drain()
        assert b"".join(listener.recv(99) for _ in range(20)) == bytes(range(20))
        assert (output.sent, output.dropped) == (20, 5)


async def test_stale_packets_are_dropped(jam, monkeypatch):
    monkeypatch.setattr(backlog, "STALE_SECONDS", 0.001)
    with desk() as listener:
        output = UdpOutput("127.0.0.1", port_of(listener))
        output.send(b"late")
        await trio.sleep(0.002)
        jam()
        await output.drain()
        assert (output.sent, output.dropped) == (0, 1)


def test_osc_needs_no_midi_library():
    program = "import sys, devices.tcp, devices.udp; assert 'rtmidi' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], cwd=REPOSITORY, check=True)
