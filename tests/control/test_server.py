import random
import signal
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from devices.framing import ENCODERS, Decoder, encode_slip
from sequencer.control.server.tcp import MOST_CLIENTS
from sequencer.model import osc
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.shows import packet, spelt
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow

FLOOD = """
import socket, sys, time
flooder, until = socket.socket(type=socket.SOCK_DGRAM), time.monotonic() + 20
flooder.connect(("127.0.0.1", int(sys.argv[1])))
while time.monotonic() < until:
    flooder.send(b"/tsq/status\\0,\\0\\0\\0")
"""


@pytest.fixture
def daemon(library, desk, tmp_path):
    with served(tmp_path, "--library", library, "--osc", desk.address) as daemon:
        yield daemon


def first_reply(connection, framing="slip"):
    decoder = Decoder(framing)
    while data := connection.recv(4096):
        if packets := decoder.feed(data):
            return spelt(packets[0])
    return None


@pytest.mark.parametrize("framing", ["slip", "length"])
def test_tcp_is_answered_in_its_own_framing_however_it_is_cut(daemon, desk, framing):
    commands = packet("/tsq/load", "one.tsq1"), packet("/tsq/play"), packet("/tsq/status")
    with daemon.connect() as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in b"".join(map(ENCODERS[framing], commands)):
            connection.send(bytes([byte]))
        assert '"state":"playing"' in first_reply(connection, framing)
    assert desk.until("/one") == ["/one 1"]


def test_a_bundle_runs_in_order_and_at_once_whatever_its_time_tag(daemon, desk):
    parts = [packet("/tsq/load", "two.tsq1"), packet("/tsq/seek", 4), packet("/tsq/play", None)]
    daemon.console.socket.sendto(osc.raw_bundle(2**64 - 1, parts), ("127.0.0.1", daemon.port))
    assert desk.until("/two") == ["/two 3"]


def test_no_packet_ends_it_or_is_half_obeyed(daemon):
    rate = packet("/tsq/rate", 2.0)
    nested = rate
    for _ in range(100):
        nested = osc.raw_bundle(1, [nested])
    bad = [
        *(b"", b"/", rate[:-4], rate.replace(b",f", b",x"), b"/tsq/\xff\xfe\0,\0\0\0"),
        osc.raw_bundle(1, [rate]) + struct.pack(">i", -4),
        *(nested, osc.raw_bundle(1, [rate] * 65), rate + bytes(60_000)),
    ]
    for each in bad:
        daemon.console.socket.sendto(each, ("127.0.0.1", daemon.port))
    assert daemon.status()["rate"] == 1
    rng, seed = random.Random(1), packet("/tsq/loop", "bar:1", 2.5, b"ab")
    for _ in range(500):
        mutant = bytearray(seed)
        mutant[rng.randrange(len(seed))] = rng.randrange(256)
        daemon.console.socket.sendto(mutant, ("127.0.0.1", daemon.port))
    assert daemon.status()["state"] == "stopped"


@pytest.mark.realtime
def test_a_flood_does_not_cost_the_console_one_command(daemon):
    with subprocess.Popen([sys.executable, "-c", FLOOD, str(daemon.port)]) as flooder:
        try:
            daemon.wait_for_log("being slowed down")
            for step in range(200):
                daemon.send("/tsq/rate", str(1 + step / 100))
                assert daemon.status()["rate"] == 1 + step / 100
        finally:
            flooder.kill()
    with pytest.raises(OSError, match="in use"):
        UdpPeer(port=daemon.port)


def test_a_burst_gets_a_lane_at_once_and_keeps_its_order(daemon):
    def sockets():
        return Path("/proc/net/udp").read_text().count(f": 0100007F:{daemon.port:04X} ")

    daemon.process.send_signal(signal.SIGSTOP)
    for step in range(100):
        daemon.send(f"/tsq/wrong/{step}")
    daemon.process.send_signal(signal.SIGCONT)
    for step in range(100, 200):
        daemon.send(f"/tsq/wrong/{step}")
    wait_until(lambda: sockets() == 2, "a lane")
    refused = [osc.decode(daemon.console.receive()).arguments[0] for _ in range(200)]
    assert refused == [f"/tsq/wrong/{step}" for step in range(200)]
    wait_until(lambda: sockets() == 1, "the lane to be given up")


def test_idle_connections_cannot_keep_a_console_out(daemon):
    idle = [daemon.connect() for _ in range(MOST_CLIENTS + 5)]
    with daemon.connect() as console:
        console.sendall(encode_slip(packet("/tsq/status")))
        assert first_reply(console).startswith("/tsq/reply/status")
    assert idle[0].recv(1) == b""
    for each in idle:
        each.close()


@pytest.mark.parametrize(
    "data",
    [
        b"POST / HTTP/1.1\r\n\r\n" + encode_slip(packet("/tsq/rate", 2)),
        struct.pack(">I", 2**24 - 1),
    ],
)
def test_what_is_not_osc_is_hung_up_on(daemon, data):
    with daemon.connect() as connection:
        connection.sendall(data)
        assert connection.recv(1) == b""
    assert daemon.status()["rate"] == 1
