"""Two machines on a switch, each a network namespace with keepalived and `tsq serve`.

A program that uses them is run by `run_apart`. It is then the desk on that switch, nothing has a
way out, and every process and namespace ends with it.
"""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from sequencer.model import osc
from tests.rig.programs import children, require, unavailable, wait_until
from tests.shows import packet
from tests.support import REPOSITORY

DESK, SHARED, PORT = "192.0.2.1", "192.0.2.10", 7770
SETTINGS = f"""
set_list = "setlist.toml"
control = {{ listen = "0.0.0.0:{PORT}", allow = ["192.0.2.0/24"], go_guard_ms = 0 }}
"""
WITH_A_SPARE = f"""
spare = {{ peer = ["192.0.2.11:{PORT}", "192.0.2.12:{PORT}"], address = "{SHARED}" }}
"""
TSQ = (sys.executable, "-m", "sequencer")

_ADDRESSES = {"a": "192.0.2.11", "b": "192.0.2.12"}


def run_apart(module, *arguments, **options):
    for program in ("ip", "nsenter", "keepalived", "systemd-tmpfiles"):
        require(program)
    apart = [require("unshare"), "--net", "--ipc", "--pid", "--kill-child", "--mount-proc"]
    if subprocess.run([*apart, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make namespaces; that needs root")
    python = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run([*apart, *python], cwd=REPOSITORY, check=True, **options)


def make_switch():
    assert os.getpid() == 1, "this is for run_apart"
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/dev/shm"], check=True)
    _ip("link set lo up")
    _ip("link add switch up type bridge")
    _ip(f"address add {DESK}/24 dev switch")


def send(host, address, *arguments):
    with socket.socket(type=socket.SOCK_DGRAM) as desk:
        desk.sendto(packet(address, *arguments), (host, PORT))


def status_at(host):
    """None if no answer comes from that very address, as a connected socket demands."""
    with socket.socket(type=socket.SOCK_DGRAM) as desk, suppress(OSError):
        desk.settimeout(0.2)
        desk.connect((host, PORT))
        desk.send(packet("/tsq/status"))
        return json.loads(osc.decode(desk.recv(65_536)).arguments[0])
    return None


def ready_pair(machines):
    """Wait for a leader at the shared address with a spare that is ready. Return both."""

    def pair():
        for leader, spare in (machines, machines[::-1]):
            ours, theirs = leader.spare(), spare.spare()
            is_ready = ours.get("ready") and theirs.get("ready")
            if is_ready and ours["role"] == "leader" and leader.has_shared_address():
                return leader, spare
        return None

    return wait_until(pair, "a leader and a spare that is ready", 30, pause=0.05)


class Machine:
    """It has its own copy of the show, and its own /run and /etc/keepalived."""

    def __init__(self, name, folder, show):
        self.name, self.address, self.folder = name, _ADDRESSES[name], folder / name
        self.show = shutil.copytree(show, self.folder / "show")
        self.config = self.show / "tsq.toml"
        self.variables = {"STATE_DIRECTORY": str(self.folder), "RUNTIME_DIRECTORY": "/run"}
        self._root = self.folder / "root"
        holding = ["unshare", "--net", "--mount", "sh", "-c", "echo; exec sleep infinity"]
        self._holder = subprocess.Popen(holding, stdout=subprocess.PIPE)
        self._holder.stdout.readline()
        (self._root / "etc/keepalived").mkdir(parents=True)
        _ip(f"link add to-{name} up master switch type veth peer eth0 netns {self._holder.pid}")
        self.run("ip", "address", "add", f"{self.address}/24", "dev", "eth0")
        for link in ("lo", "eth0"):
            self.run("ip", "link", "set", link, "up")
        self.run("mount", "-t", "tmpfs", "tmpfs", "/run")
        self.run("mount", "--bind", self._root / "etc/keepalived", "/etc/keepalived")

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def run(self, *command, check=True):
        options = {"env": os.environ | self.variables, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run(self._inside(command), check=check, **options).stdout

    def start(self, *command):
        with (self.folder / "log").open("a") as log:
            options = {"env": os.environ | self.variables, "stdout": log, "stderr": log}
            return subprocess.Popen(self._inside(command), **options)

    def install(self):
        self.run(*TSQ, "service", "install", "--config", self.config, "--root", self._root)

    def start_keepalived(self, advert_seconds=None):
        """As systemd would, from the files that `install` wrote."""
        if advert_seconds:
            path = self._root / "etc/keepalived/tsq.conf"
            path.write_text(re.sub(r"(?<=advert_int )\S+", str(advert_seconds), path.read_text()))
        self.run("systemd-tmpfiles", "--create", self._root / "etc/tmpfiles.d/tsq-spare.conf")
        self.run("mkdir", "-p", "/run/tsq-keepalived")
        unit = (self._root / "etc/systemd/system/tsq-keepalived.service").read_text()
        command = shlex.split(re.search(r"ExecStart=(.*)", unit.replace("\\\n", ""))[1])
        self.keepalived = self.start(*command, "--log-console", "--no-syslog")

    def start_daemon(self):
        self.daemon = self.start(*TSQ, "serve", "--config", self.config)

    def kill_service(self):
        """The daemon with all its helpers, as `systemctl kill -s KILL` does."""
        self.daemon.send_signal(signal.SIGSTOP)  # so that it sees none of them go
        for helper in children(self.daemon.pid):
            os.kill(helper, signal.SIGKILL)
        self.daemon.kill()

    def spare(self):
        """That part of its status; empty if it does not answer."""
        return (status_at(self.address) or {}).get("spare", {})

    def has_shared_address(self):
        return f"|-- {SHARED}\n" in Path(f"/proc/{self._holder.pid}/net/fib_trie").read_text()

    def unplug(self):
        _ip(f"link set to-{self.name} down")

    def plug_in(self):
        _ip(f"link set to-{self.name} up")

    def _inside(self, command):
        enter = ["nsenter", "--target", self._holder.pid, "--net", "--mount", f"--wd={REPOSITORY}"]
        return list(map(str, [*enter, *command]))


def _ip(words):
    subprocess.run([require("ip"), *words.split()], check=True)
