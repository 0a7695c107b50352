"""A private PipeWire with no sound card and no session manager."""

import os
import subprocess
import tempfile
from pathlib import Path

from tests.rig.jack import QUIET, RATE
from tests.rig.programs import require, wait_until

SETTINGS = """
context.properties = {{
    core.daemon = true  core.name = pipewire-0  support.dbus = false
    default.clock.rate = {rate}  default.clock.quantum = {period}
    default.clock.min-quantum = {period}  default.clock.max-quantum = {period}
}}
context.spa-libs = {{ support.* = support/libspa-support }}
context.modules = [
    {{ name = libpipewire-module-rt  flags = [ nofail ] }}
    {{ name = libpipewire-module-protocol-native }}
    {{ name = libpipewire-module-metadata }}
    {{ name = libpipewire-module-spa-node-factory }}
    {{ name = libpipewire-module-client-node }}
    {{ name = libpipewire-module-access }}
    {{ name = libpipewire-module-link-factory }}
]
context.objects = [{{
    factory = spa-node-factory
    args = {{
        factory.name = support.node.driver  node.name = Dummy-Driver
        node.group = pipewire.dummy  priority.driver = 20000
    }}
}}]
"""


def pw_jack_variables():
    """What `pw-jack` sets for the program that it runs."""
    path = subprocess.check_output([require("pw-jack"), "printenv", "LD_LIBRARY_PATH"], text=True)
    return {"LD_LIBRARY_PATH": path.strip()}


class PipeWire:
    """`variables` are those of a desktop: nothing in them points to PipeWire's libjack."""

    def __init__(self, period=256):
        self.period = period
        self.client_prefix = [require("pw-jack")]
        self._folder = tempfile.TemporaryDirectory(prefix="tsq-pipewire-")
        self._settings = Path(self._folder.name, "private.conf")
        self._settings.write_text(SETTINGS.format(rate=RATE, period=period))
        self.variables = {
            "XDG_RUNTIME_DIR": self._folder.name,
            "PIPEWIRE_RUNTIME_DIR": self._folder.name,
            "PIPEWIRE_REMOTE": "pipewire-0",
            "JACK_DEFAULT_SERVER": "default",
            "DISABLE_RTKIT": "1",
        }
        self.receivers = []

    @property
    def environment(self):
        return {**os.environ, **self.variables}

    def start(self):
        command = [require("pipewire"), "-c", self._settings]
        self.process = subprocess.Popen(command, env=self.environment, **QUIET)
        wait_until(self._is_up, "PipeWire")

    def kill(self):
        self.process.kill()
        self.process.wait()
        while self.receivers:
            self.receivers.pop().close(timeout=0)

    def stop(self):
        self.kill()
        self._folder.cleanup()

    def _is_up(self):
        assert self.process.poll() is None, "pipewire ended"
        look = [require("pw-cli"), "info", "0"]
        return not subprocess.run(look, env=self.environment, check=False, **QUIET).returncode
