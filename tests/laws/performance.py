"""Plays a script on a whole daemon, on the virtual clock, to equipment that outlives a crash."""

import errno
import io
import json
import os
import time
import wave
from contextlib import ExitStack, asynccontextmanager
from copy import deepcopy
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import trio
import trio.testing
from msgspec.structs import asdict

from devices.dmx.node import DmxNode
from sequencer.daemon.dmx_memory import DmxMemory
from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.device_specs import MidiPort
from tests.daemon import stage
from tests.dmx.wire import Packet, settings_of
from tests.engine.virtual import Recorder, VirtualTimer
from tests.formats.fseq.build import counting, fseq
from tests.laws import leader
from tests.laws.disk import Disk
from tests.laws.received import Received
from tests.laws.shows import RIG, TRACKS, Cue, Row

DOWN_SECONDS = 0.3  # from a crash to the start of the next daemon
UNIX_NS = 1_700_000_000 * 10**9


def perform(script, until):
    """Return what was Received by that time."""
    from tests.laws.pair import Pair  # late, since it builds on this module

    with TemporaryDirectory() as memory:
        performance = (Pair if script.has_spare else Performance)(script, Path(memory))
        # Trio shuffles its tasks. A seed must give the same run each time.
        trio._core._run._r.seed(0)
        with patch("trio._core._run._ALLOW_DETERMINISTIC_SCHEDULING", True):
            trio.run(performance.run, until, clock=trio.testing.MockClock(autojump_threshold=0))
        return performance.received


def _now():
    return round(trio.current_time(), 6)


class Port(Recorder):
    """A MIDI port or a connection to a desk."""

    def __init__(self, performance, name):
        super().__init__()
        self._performance, self._name = performance, name
        if name in performance.unplugged:
            self.connected, self.problem = False, "unplugged"

    def send(self, message, due=None):
        if self.connected and self._performance.is_alive:
            getattr(self._performance.received, self._name).append((_now(), bytes(message)))


class Socket:
    """That of the real DMX output."""

    def __init__(self, performance):
        self._performance = performance

    def send(self, data):
        if "node" in self._performance.unplugged:
            raise OSError(errno.EHOSTUNREACH, "no route to host")
        packet = Packet(_now(), data)
        if self._performance.is_alive and packet.universe == 1:
            self._performance.received.node.append((packet.seconds, bytes(packet.levels)))

    def getsockname(self):
        return "127.0.0.1", 5568

    getpeername = getsockname

    def close(self):
        pass


class Performance:
    def __init__(self, script, memory):
        self.script, self.received = deepcopy(script), Received(script)
        self.is_alive, self.unplugged = False, set()
        self._disk, self._memory = Disk(), memory
        self._library = self._disk.folder
        self._state_file = self._library / "state.json"  # on the drive that may hang
        self._ports = {}
        self._leading = trio.CancelScope()

    async def run(self, until):
        async with self.set_up():
            await self._play([step for step in self.script.steps if step.at < until], until)
        self.received.ended, self.received.touched_by_loop = until, self._disk.touched_by_loop

    @asynccontextmanager
    async def set_up(self):
        for path in self._library.glob("state.*"):
            path.unlink()
        self._write_files()
        with self._surroundings():
            async with trio.open_nursery() as self._nursery:
                yield
                self._nursery.cancel_scope.cancel()

    async def _play(self, steps, until):
        for _ in range(sum(step.does == "crash" for step in steps)):
            await self._serve(steps, until)
            await trio.sleep(DOWN_SECONDS)
        await self._serve(steps, until)

    def _apps(self):
        return [self._app]

    def _surroundings(self):
        stack = ExitStack()
        for each in (
            patch.dict(os.environ, RUNTIME_DIRECTORY=str(self._memory)),
            patch.object(time, "time_ns", lambda: UNIX_NS + VirtualTimer.now()),
            patch.object(time, "sleep", lambda _: None),
            patch.object(stage, "RecordingOpener", lambda: self),
            patch("devices.dmx.output.open_socket", lambda _: Socket(self)),
            patch("devices.realtime.raise_priority", lambda: None),
            self.received.card.plugged_in(),
            self._disk.mounted(),
            self._disk.allowed(),
        ):
            stack.enter_context(each)
        return stack

    async def _serve(self, steps, until):
        """One daemon's life, to the next crash or the end."""
        async with self._daemon() as self._app:
            while steps:
                at, does = steps.pop(0)
                await trio.sleep_until(at)
                if does == "crash":
                    return
                await self._take(*does.split())
            await trio.sleep_until(until)
            self._note_status()

    @asynccontextmanager
    async def _daemon(self):
        """It ends as if killed: nothing that it sends or writes on its way out counts."""
        saved = StateStore(self._state_file, self._library).interrupted_show()
        self._dmx, self.opened = DeviceOpener(None), {}
        self._dmx.dmx_identity = DmxMemory(self._state_file, is_spare=False, recovering=bool(saved))
        settings = asdict(self._settings()) | {"set_list": True, "state_file": self._state_file}
        self.is_alive, self.received.card.is_cut_off = True, "pa" in self.unplugged
        async with stage.staged(**settings, saved=saved) as app:
            replies = app.console.replies = Replies(self.received.refusals)
            with self._disk.allowed(False):
                yield app
            replies.refusals, self.is_alive = [], False
            self.received.card.fall_silent()
            files = [*self._memory.iterdir(), *self._library.glob("state.*")]
            left = {path: path.read_bytes() for path in files}
        for path, data in left.items():
            path.unlink(missing_ok=True)
            path.touch(0o600)
            path.write_bytes(data)

    def open(self, device, wait=False):
        if isinstance(device, DmxNode):
            return self._dmx.open(device)
        name = device.name if isinstance(device, MidiPort) else "desk"
        self._ports[name] = Port(self, name) if name in ("synth", "desk") else Recorder()
        return self._ports[name]

    def open_input(self, port):
        self._cable = stage.Cable()
        return self._cable

    async def _take(self, word, *arguments):
        if word.startswith("/"):
            self._app.console.send(word, *arguments)
        else:
            await ACTIONS[word](self, *arguments)

    def _note_status(self):
        self.received.statuses.append((_now(), self._app.console.status()))

    def _settings(self):
        return settings_of(self._library, _toml(RIG | self.script.settings))

    def _write_files(self):
        entries = []
        for cue in self.script.cues:
            rows = [*(Row(cue.length, "end", track) for track in TRACKS), *cue.rows]
            lines = (f"{row}\n" for row in rows)
            self._disk.write(f"{cue.name}.csv", "".join(["at,send,track\n", *lines]).encode())
            folder = f"{cue.name}{cue.length:g}/" if cue.has_folder and cue.stems else ""
            stems = [{"name": f"{folder}{cue.name}{cue.length:g}.wav", **it} for it in cue.stems]
            for stem in stems:
                self._disk.write(stem["name"], _silence(cue.length))
            keys = {"number": cue.number, "name": cue.name, "file": [f"{cue.name}.csv", *stems]}
            if cue.fseq and cue.length:
                keys["file"].append(f"{cue.name}.fseq")
                frames = counting(round(cue.length * 4), first=ord(cue.name[0]))
                data = fseq(frames, step=250, ranges=[(cue.fseq - 1, 2)])
                self._disk.write(f"{cue.name}.fseq", data)
            if folder:
                self._disk.write(f"{folder}words.cho", b"[Verse]\n[G]La")
                keys |= {"folder": folder, "bpm": 120}
            elif not cue.has_file:
                del keys["file"]
            if folder := cue.keys.get("playlist"):
                for name, seconds in (("first", 1.5), ("second", 1)):
                    self._disk.write(f"{folder}/{name}.wav", _silence(seconds))
            entries.append("[[cues]]\n" + _toml(keys | cue.keys))
        self._disk.write("setlist.toml", "".join(entries).encode())

    async def reload(self):
        with self._disk.allowed():
            self._write_files()
            settings = self._settings()
            cues = stage.read_cues(self._library, settings)
        for app in self._apps():
            await app.change_settings(settings, cues)

    async def save_again(self):
        """Every sheet is written anew, with what it held."""
        with self._disk.allowed():
            for cue in self.script.cues:
                self._disk.touch(f"{cue.name}.csv")
        await self.reload()

    async def renumber(self):
        """Each cue takes the number that the next one had."""
        for cue in self.script.cues:
            cue.number += 1
        await self.reload()

    async def insert(self, name):
        """At the top, with the others numbered on from there."""
        self.script.cues.insert(0, Cue(name, 0, rows=[Row(0, f"/fire/{name} 0", "Triggers")]))
        for number, cue in enumerate(self.script.cues, 1):
            cue.number = number
        await self.reload()

    async def move_to_end(self, name):
        self.script.cues.sort(key=lambda cue: cue.name == name)
        await self.reload()

    async def set_key(self, name, key, *value):
        self.script.cue(name).keys[key] = json.loads(" ".join(value))
        await self.reload()

    async def add_row(self, name, *send):
        cue = self.script.cue(name)
        cue.rows.append(Row(cue.length * 3 / 4, " ".join(send), "Lights"))
        await self.reload()

    async def configure(self, key, *value):
        self.script.settings[key] = json.loads(" ".join(value))
        await self.reload()

    async def hang(self):
        self._disk.hang()

    async def look(self):
        self._note_status()

    async def plug(self, name, *, is_in):
        (self.unplugged.discard if is_in else self.unplugged.add)(name)
        if name == "pa":
            await (self.received.card.come_back() if is_in else self.received.card.fail())
        elif name != "node":
            self._ports[name].set_connected(is_in)

    async def lead(self, value, *, sender):
        async def run(scope):
            with scope:
                await sender(lambda message: self._cable.send(message), int(value))

        self._leading.cancel()
        self._leading = trio.CancelScope()
        self._nursery.start_soon(run, self._leading)

    async def stop_leading(self):
        self._leading.cancel()
        self._cable.send(b"\xfc")


# What a step can do besides a command and "crash". Each edit ends in a reload.
ACTIONS = {
    "reload": Performance.reload,
    "save-again": Performance.save_again,
    "renumber": Performance.renumber,
    "insert": Performance.insert,
    "move-to-end": Performance.move_to_end,
    "set": Performance.set_key,
    "add-row": Performance.add_row,
    "configure": Performance.configure,
    "hang": Performance.hang,
    "look": Performance.look,
    "unplug": partial(Performance.plug, is_in=False),
    "plug": partial(Performance.plug, is_in=True),
    "clock": partial(Performance.lead, sender=leader.send_clock),
    "timecode": partial(Performance.lead, sender=leader.send_timecode),
    "leader-stops": Performance.stop_leading,
    "takeover": lambda pair: pair.takeover(),
    "handover": lambda pair: pair.handover(),
}


class Replies(list):
    """A console's replies, which notes when each refusal came."""

    def __init__(self, refusals):
        self.refusals = refusals

    def append(self, reply):
        super().append(reply)
        if reply.address == "/tsq/reply/error":
            self.refusals.append((_now(), reply.arguments[0]))


def _toml(keys):
    return "".join(f"{key} = {_toml_value(value)}\n" for key, value in keys.items())


def _toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value)


def _silence(seconds):
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, 4000, 0, "NONE", ""))
        file.writeframes(bytes(2 * round(4000 * seconds)))
    return data.getvalue()
