"""The console as it is installed, and a network that hangs when told to."""

import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

from tests.rig.programs import wait_until
from tests.udp import free_port

LONG_LIFE_MS = 30_000
CHROMIUM_FLAGS = [
    f"--disable-{each}"
    for each in ("gpu", "quic", "background-networking", "sync", "component-update")
]


class Console:
    def __init__(self, port, daemon_port, log):
        self.port, self.daemon_port, self._log = port, daemon_port, log
        self.url = f"http://127.0.0.1:{port}/"

    @property
    def log(self):
        return self._log.read_text()


@contextmanager
def console_for(daemon_port, installed, folder, *flags):
    """Start the wheel's `tsq web`, away from the sources, and wait until it listens."""
    port = free_port()
    log = folder / f"web-{port}.log"
    console = Console(port, daemon_port, log)
    command = [installed / "tsq", "web", "--to", daemon_port, "--listen", port, *flags]
    with (
        log.open("w") as stderr,
        subprocess.Popen(list(map(str, command)), stderr=stderr, cwd=folder) as process,
    ):
        try:
            wait_until(lambda: "is at" in console.log or process.poll() is not None, "tsq web")
            assert process.poll() is None, console.log
            yield console
            process.terminate()
            assert process.wait(20) == 0, console.log
        finally:
            process.kill()
    assert "Traceback" not in console.log, console.log
    assert "hung up on" not in console.log, console.log


class Relay:
    """Passes TCP on to a port. The first bytes that `trap` likes hang there until `released`."""

    def __init__(self, target):
        self.trap = None
        self.caught, self.released = threading.Event(), threading.Event()
        self._target, self._passing = target, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.released.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def cut(self):
        """End the connections that there are."""
        for each in self._passing.copy():
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(("127.0.0.1", self._target))
                self._passing.append(near)
                for ends in ((near, far, True), (far, near, False)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink, is_outward):
        with source, suppress(OSError):
            while data := source.recv(65_536):
                if is_outward and self.trap and self.trap(data):
                    self.trap = None
                    self.caught.set()
                    self.released.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
