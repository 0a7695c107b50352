"""The real daemon in a process of its own."""

import json
import socket
from contextlib import contextmanager

from sequencer.model import osc
from tests.rig.programs import wait_until
from tests.support import running
from tests.udp import UdpPeer, free_port


class Daemon:
    def __init__(self, process, port, console, log):
        self.process, self.port, self.console, self._log = process, port, console, log

    @property
    def log(self):
        return self._log.read_text()

    def send(self, address, *arguments):
        self.console.send(self.port, address, *arguments)

    def status(self):
        """Since commands run in order, this also waits for those sent before."""
        self.send("/tsq/status")
        while (reply := osc.decode(self.console.receive())).address != "/tsq/reply/status":
            pass
        return json.loads(reply.arguments[0])

    def wait_for_log(self, text, times=1):
        wait_until(lambda: self.log.count(text) >= times, f"{text!r} in the log")

    def output(self, name):
        return next(each for each in self.status()["outputs"] if each["name"] == name)

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=20)


@contextmanager
def served(folder, *flags, port=None, command="serve", timeout=60, **options):
    """Start `tsq serve` with its log in `folder`, and wait until it listens."""
    port = port or free_port()
    log = folder / f"daemon-{port}.log"
    with (
        log.open("w") as stderr,
        UdpPeer() as console,
        running(command, "--listen", port, *flags, stderr=stderr, **options) as process,
    ):
        daemon = Daemon(process, port, console, log)
        wait_until(
            lambda: "listening on" in daemon.log or process.poll() is not None,
            "the daemon",
            timeout,
        )
        assert process.poll() is None, daemon.log
        yield daemon
    assert "Traceback" not in daemon.log
    assert "internal error" not in daemon.log, daemon.log
