"""A UDP port on loopback that stands in for a lighting desk or a console."""

import fcntl
import itertools
import os
import socket
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from tests.shows import packet, spelt

# Below the ports that the kernel hands out, or another socket could get one before its user does.
_PORTS = range(20_000, 32_000)
_turns = itertools.count(os.getpid() * 1000)


class UdpPeer:
    def __init__(self, host="127.0.0.1", port=0):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.bind((host, port))
        self.socket.settimeout(30)
        self.port = self.socket.getsockname()[1]
        self.address = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, port, address, *arguments):
        self.socket.sendto(packet(address, *arguments), ("127.0.0.1", port))

    def receive(self):
        return self.socket.recv(65_536)

    def until(self, text):
        """All that comes, in words, up to and including the message that starts with `text`."""
        seen = [spelt(self.receive())]
        while not seen[-1].startswith(text):
            seen.append(spelt(self.receive()))
        return seen

    def rest(self):
        """What has come already."""
        self.socket.setblocking(False)
        packets = []
        try:
            while True:
                packets.append(self.receive())
        except BlockingIOError:
            self.socket.settimeout(30)
        return packets


@cache
def _reservations():
    """A process reserves a port by locking the byte of that number, until it ends."""
    path = Path(tempfile.gettempdir(), f"tsq-test-ports-{os.geteuid()}")
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o600)


def free_port():
    """A port that is free for both UDP and TCP, and that no other process's tests will be given."""
    for _ in _PORTS:
        port = _PORTS[next(_turns) % len(_PORTS)]
        with suppress(OSError):
            fcntl.lockf(_reservations(), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
            with socket.create_server(("127.0.0.1", port)), UdpPeer(port=port):
                return port
    raise AssertionError("no port is free")
