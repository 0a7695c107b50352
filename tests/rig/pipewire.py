"""A private PipeWire: bare, or as on a desktop, with a card and a session manager."""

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
context.spa-libs = {{
    support.* = support/libspa-support  audio.convert.* = audioconvert/libspa-audioconvert
}}
context.modules = [
    {{ name = libpipewire-module-rt  flags = [ nofail ] }}
    {{ name = libpipewire-module-protocol-native }}
    {{ name = libpipewire-module-metadata }}
    {{ name = libpipewire-module-spa-node-factory }}
    {{ name = libpipewire-module-client-node }}
    {{ name = libpipewire-module-access }}
    {{ name = libpipewire-module-link-factory }}
    {{ name = libpipewire-module-adapter }}
]
context.objects = [{{
    factory = spa-node-factory
    args = {{
        factory.name = support.node.driver  node.name = Dummy-Driver
        node.group = pipewire.dummy  priority.driver = 20000
    }}
}} {card}]
"""
CARD = """{{
    factory = adapter
    args = {{
        factory.name = support.null-audio-sink  media.class = Audio/Sink
        node.name = card  node.description = "{name}"  audio.position = [ {positions} ]
    }}
}}"""
# WirePlumber's policy alone, so that it looks for no hardware and needs no D-Bus.
POLICY = """
context.spa-libs = { support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-protocol-native } { name = libpipewire-module-client-node }
    { name = libpipewire-module-adapter } { name = libpipewire-module-metadata }
    { name = libpipewire-module-session-manager }
]
wireplumber.components = [
    { name = libwireplumber-module-lua-scripting, type = module }
    { name = libwireplumber-module-metadata, type = module }
    { name = libwireplumber-module-default-nodes, type = module }
    { name = policy.lua, type = config/lua }
]
"""


def pw_jack_variables():
    """What `pw-jack` sets for the program that it runs."""
    path = subprocess.check_output([require("pw-jack"), "printenv", "LD_LIBRARY_PATH"], text=True)
    return {"LD_LIBRARY_PATH": path.strip()}


class PipeWire:
    """`variables` are those of a desktop: nothing in them points to PipeWire's libjack."""

    def __init__(self, period=256, card=""):
        self.period = period
        self.client_prefix = [require("pw-jack")]
        self._folder = tempfile.TemporaryDirectory(prefix="tsq-pipewire-")
        self._settings = Path(self._folder.name, "private.conf")
        self._settings.write_text(SETTINGS.format(rate=RATE, period=period, card=card))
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


class Desktop(PipeWire):
    """The card is a null sink, whose monitor ports carry what its outputs would."""

    def __init__(self, positions, name="card"):
        super().__init__(1024, CARD.format(name=name, positions=" ".join(positions)))
        self.positions = positions
        self.variables["XDG_STATE_HOME"] = self._folder.name

    def start(self):
        super().start()
        (policy := self._settings.with_name("policy.conf")).write_text(POLICY)
        command = [require("wireplumber"), "-c", policy]
        self._manager = subprocess.Popen(command, env=self.environment, **QUIET)
        wait_until(lambda: "card:monitor" in self.run("pw-link", "-o"), "the card's ports")

    def run(self, program, *words):
        return subprocess.check_output([require(program), *words], env=self.environment, text=True)

    def record_with_tape(self):
        for number, position in enumerate(self.positions, 1):
            self.run("pw-link", f"card:monitor_{position}", f"tape:in_{number}")

    def stop(self):
        self._manager.kill()
        self._manager.wait()
        super().stop()
