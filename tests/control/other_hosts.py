"""Scenes with other machines in them. They run in a network namespace that has only loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

from devices.framing import encode_slip
from sequencer.control.server.tcp import MOST_CLIENTS_OF_ANOTHER_HOST
from sequencer.model import osc
from tests.daemon.served import served
from tests.shows import packet
from tests.udp import UdpPeer

NETWORK = "192.0.2.1/24"
DAEMON = ("192.0.2.1", 7770)
CONSOLE, NEIGHBOUR, STRANGER = "192.0.2.10", "192.0.2.11", "192.0.2.200"
FLOOD = f"""
import socket, time
until = time.monotonic() + 30
while time.monotonic() < until:
    with socket.socket(type=socket.SOCK_DGRAM) as flooder:
        flooder.bind(({NEIGHBOUR!r}, 0))
        for _ in range(4):
            flooder.sendto(b"/tsq/status\\0,\\0\\0\\0", {DAEMON!r})
"""


def serve(folder, *flags):
    return served(folder, "--listen", f"0.0.0.0:{DAEMON[1]}", *flags, port=DAEMON[1], cwd=folder)


def rate_after_asking_for(rate, peer):
    for command in (packet("/tsq/rate", str(rate)), packet("/tsq/status")):
        peer.socket.sendto(command, DAEMON)
    return json.loads(osc.decode(peer.receive()).arguments[0])["rate"]


def connect(host):
    return socket.create_connection(DAEMON, 20, (host, 0))


def is_answered(connection):
    try:
        connection.sendall(encode_slip(packet("/tsq/status")))
        return bool(connection.recv(4096))
    except ConnectionError:
        return False


def only_listed_hosts_are_obeyed(folder):
    with serve(folder, "--allow", "192.0.2.8/29") as daemon, UdpPeer(STRANGER) as stranger:
        assert rate_after_asking_for(2, UdpPeer(CONSOLE)) == 2
        stranger.socket.sendto(packet("/tsq/rate", 3), DAEMON)
        stranger.socket.sendto(packet("/tsq/status"), DAEMON)
        daemon.wait_for_log(f"ignored {STRANGER}, which control.allow does not list", 2)
        assert (daemon.status()["rate"], stranger.rest()) == (2, [])
        assert (is_answered(connect(CONSOLE)), is_answered(connect(STRANGER))) == (True, False)


def with_no_list_no_other_host_is(folder):
    with serve(folder) as daemon:
        daemon.wait_for_log("only this machine is obeyed")
        assert not is_answered(connect(CONSOLE))


def a_host_that_floods_from_changing_ports_locks_nobody_out(folder):
    with serve(folder, "--allow", NETWORK) as daemon, UdpPeer(CONSOLE) as console:
        held = [connect(NEIGHBOUR) for _ in range(MOST_CLIENTS_OF_ANOTHER_HOST)]
        assert all(map(is_answered, held))
        assert not is_answered(connect(NEIGHBOUR))
        with subprocess.Popen([sys.executable, "-c", FLOOD]) as flooder:
            try:
                daemon.wait_for_log(f"{NEIGHBOUR} sends too much")
                for rate in (1 + step / 100 for step in range(200)):
                    assert rate_after_asking_for(rate, console) == rate
                assert is_answered(connect(CONSOLE))
                assert flooder.poll() is None
            finally:
                flooder.kill()


SCENES = [
    only_listed_hosts_are_obeyed,
    with_no_list_no_other_host_is,
    a_host_that_floods_from_changing_ports_locks_nobody_out,
]

if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is not a network of our own"
    globals()[sys.argv[1]](Path(sys.argv[2]))
