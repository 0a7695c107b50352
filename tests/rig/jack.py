"""A private JACK server with no sound card, and ports on it that stand in for devices."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from tests.rig.programs import require, wait_or_kill, wait_until

__all__ = ["JackServer", "Receiver", "require", "wait_until"]

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
RATE = 48_000
PEER = (sys.executable, "-P", Path(__file__).with_name("jack_peer.py"))


def keep_apart_from_other_servers():
    """Give this process and its children a /dev/shm of their own, if it is root.

    All JACK servers share that folder, where clients of one name take each other's sockets.
    """
    new_mounts, new_semaphores = 0x20000, 0x8000000  # CLONE_NEWNS, CLONE_NEWIPC
    if sys.platform == "linux" and ctypes.CDLL(None).unshare(new_mounts | new_semaphores) == 0:
        subprocess.run(["mount", "--make-rslave", "/"], check=True)
        subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/dev/shm"], check=True)


class JackServer:
    PERIOD_FRAMES = 512

    client_prefix = ()

    def __init__(
        self,
        patience_ms=2000,
        period=PERIOD_FRAMES,
        *,
        as_in_a_show=False,
        realtime=False,
        rate=RATE,
        channels=2,
    ):
        """When a client is killed, the server stands still for ten times its patience."""
        self.period, self._rate, self._channels = period, rate, channels
        # Synchronous mode waits for slow clients, so that a busy machine loses no period.
        self._mode = [] if as_in_a_show else ["-S"]
        self._mode += ["-R", "-P", "70"] if as_in_a_show or realtime else ["-r"]
        self._patience = str(patience_ms)
        self.name = f"tsq-test-{uuid.uuid4().hex[:12]}"
        self.variables = {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        self.process = None
        self._log = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        self._said = ""
        self.receivers = []

    @property
    def environment(self):
        return {**os.environ, **self.variables}

    def start(self):
        command = [require("jackd"), "-n", self.name, *self._mode, "-t", self._patience]
        command += ["-d", "dummy", "-r", str(self._rate), "-p", str(self.period)]
        command += ["-P", str(self._channels)]
        output = {"stdout": subprocess.DEVNULL, "stderr": self._log}
        self.process = subprocess.Popen(command, env=self.environment, **output)
        wait_until(self._is_up, "the JACK server")

    def ports(self):
        return self.tool("jack_lsp").stdout.splitlines()

    def tool(self, *command):
        """Run one of JACK's own programs against this server.

        They close their clients, which can hang if another comes or goes just then (see
        devices/jack/server.py). So one that hangs is run again.
        """
        options = {"capture_output": True, "text": True, "env": self.environment}
        for _ in range(2):
            with suppress(subprocess.TimeoutExpired):
                return subprocess.run(command, timeout=6, check=False, **options)
        return subprocess.run(command, timeout=90, check=False, **options)

    def said(self):
        self._log.seek(0)
        return self._log.read()

    def xruns_inside(self, client):
        """Once stopped: how often a period ended with such a client still in its callback."""
        return len(re.findall(rf"client = {client}\S* was not finished, state = Run", self._said))

    def kill(self):
        """Crash the server. Receivers go too, or they steal their successors' wake-ups."""
        self.process.kill()
        self.process.wait()
        while self.receivers:
            self.receivers.pop().close(timeout=0)

    def stop(self):
        if self.process.poll() == -signal.SIGKILL:
            self.start()  # JACK has eight slots a machine, and only this frees a dead server's
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:  # as it can when a client has only just been killed
            self.kill()
            self.start()
            self.process.terminate()
            wait_or_kill(self.process, 10)
        for leftover in Path("/dev/shm").glob(f"jack*{self.name}*"):
            leftover.unlink(missing_ok=True)
        with self._log:
            self._said = self.said()

    def _is_up(self):
        assert self.process.poll() is None, "jackd ended; are eight servers running already?"
        return self.ports()


class Receiver:
    """A device in a process of its own. Collects `messages`, with their `times` of arrival."""

    def __init__(self, server, name="USB MIDI", program=PEER):
        self.xruns = 0
        self.messages = []
        self.times = []
        self._process = subprocess.Popen(
            [*program, name],
            env=server.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        assert self._process.stdout.readline() == "ready\n", f"jackd said: {server.said()[-2000:]}"
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()
        server.receivers.append(self)

    def wait_for(self, wanted, timeout=20):
        """Wait for a message, a count of them, or a test of the list. Return all so far."""

        def has_come():
            if callable(wanted):
                return wanted(list(self.messages))
            if isinstance(wanted, int):
                return len(self.messages) >= wanted
            return wanted in self.messages

        try:
            wait_until(has_come, repr(wanted)[:80], timeout)
        except AssertionError as error:
            latest = [message[:8].hex(" ") for message in self.messages[-20:]]
            raise AssertionError(f"{error}; got {len(self.messages)}, ending {latest}") from None
        return list(self.messages)

    def send(self, *messages):
        """Play messages from the device's output, which has the same name."""
        self._process.stdin.write("".join(f"{message.hex()}\n" for message in messages))
        self._process.stdin.flush()

    def close(self, timeout=5):
        """Unplug the device."""
        self._process.stdin.close()
        wait_or_kill(self._process, timeout)
        self._collector.join()
        self._process.stdout.close()

    def _collect(self):
        for line in self._process.stdout:
            time, _, data = line.partition(" ")
            self.xruns += line == "xrun\n"
            if time.isdigit():
                self.times.append(int(time))
                self.messages.append(bytes.fromhex(data))
