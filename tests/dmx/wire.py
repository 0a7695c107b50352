"""A node that reads packets as the two standards lay them out, and a daemon that plays to one."""

import base64
import json
import socket
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

import trio

from devices.dmx import output
from devices.dmx.node import DmxNode
from sequencer.control.commands.table import check_command
from sequencer.engine.device_opener import DeviceOpener
from sequencer.settings.reader import read_settings
from tests.daemon import stage

PROFILES = Path(__file__).parent / "profiles"
NODE = '[outputs.node]\nsacn = "127.0.0.1"\n'
RIG = """
[fixtures]
house = "1/1"
par = { at = "1/2", channels = ["red", "green", "blue"] }
spot = { at = "1/5", channels = ["pan", "pan fine", "dimmer", "red", "green", "blue"] }
[groups]
wash = ["par", "spot"]
"""


class Packet(NamedTuple):
    seconds: float
    data: bytes

    @property
    def is_sacn(self):
        return self.data[4:13] == b"ASC-E1.17"

    @property
    def universe(self):
        own = self.data[113:115] if self.is_sacn else self.data[15:13:-1]
        return int.from_bytes(own, "big")

    @property
    def sequence(self):
        return self.data[111 if self.is_sacn else 12]

    @property
    def levels(self):
        """Up to the last that is not 0."""
        return list(self.data[126 if self.is_sacn else 18 :].rstrip(b"\0"))


class Wire:
    """Stands in for the socket, so that packets can be stamped on the virtual clock."""

    def __init__(self):
        self.packets, self.addresses = [], set()

    def send(self, data):
        self.packets.append(Packet(trio.current_time(), data))

    def sendto(self, data, address):
        self.addresses.add(address)
        self.send(data)

    def close(self):
        pass

    def take(self):
        packets, self.packets = self.packets, []
        return packets

    def looks(self):
        """The levels of all frames since last asked, less repeats."""
        frames = [each.levels for each in self.take()]
        return [now for before, now in zip([None, *frames], frames, strict=False) if now != before]


def sacn_packet(universe, levels, *, sequence=1, priority=100, cid=1, options=0, start_code=0):
    def length(base):
        return (0x7000 | base + len(levels)).to_bytes(2, "big")

    root = b"\0\x10\0\0ASC-E1.17\0\0\0" + length(110) + b"\0\0\0\4" + bytes([cid]) * 16
    name = f"tsq node on {socket.gethostname()}".encode()[:63].ljust(64, b"\0")
    framing = length(88) + b"\0\0\0\2" + name + bytes([priority, 0, 0, sequence, options])
    count = (len(levels) + 1).to_bytes(2, "big")
    properties = length(11) + b"\x02\xa1\0\0\0\1" + count + bytes([start_code, *levels])
    return root + framing + universe.to_bytes(2, "big") + properties


def artnet_packet(universe, levels, sequence=1):
    head = b"Art-Net\0\0\x50\0\x0e" + bytes([sequence, 0, universe & 0xFF, universe >> 8])
    return head + len(levels).to_bytes(2, "big") + bytes(levels)


def settings_of(folder, text):
    (folder / "tsq.toml").write_text(text)
    return read_settings(folder / "tsq.toml", check_command)


def write_sheet(path, rows):
    path.write_text("at,send,track\n" + rows.replace(" / ", "\n") + "\n")
    return path


@asynccontextmanager
async def lit(folder, monkeypatch, *sheets, settings=NODE, cues=(), **options):
    """Cue N is the Nth sheet, with the Nth of `cues` as its further keys."""
    wires = {}
    monkeypatch.setattr(output, "open_socket", lambda node: wires.setdefault(node.name, Wire()))

    class Opener(stage.RecordingOpener):
        real = DeviceOpener(None)

        def open(self, device, wait=False):
            return (self.real if isinstance(device, DmxNode) else super()).open(device)

    monkeypatch.setattr(stage, "RecordingOpener", Opener)
    entries = []
    for number, rows in enumerate(sheets, 1):
        if isinstance(rows, bytes):  # a file of another format, which goes by its content
            (folder / f"{number}.csv").write_bytes(rows)
        else:
            write_sheet(folder / f"{number}.csv", rows)
        keys = cues[number - 1] if number <= len(cues) else ""
        entries.append(f'[[cues]]\nnumber = {number}\nfile = "{number}.csv"\n{keys}\n')
    (folder / "setlist.toml").write_text("".join(entries))
    others = '[outputs.synth]\nmidi = "synth"\n[outputs.desk]\nosc = "127.0.0.1:9"\n'
    read = settings_of(folder, others + settings)
    changes = {"outputs": read.outputs, "routes": read.routes, "sync": read.sync, "rig": read.rig}
    async with stage.staged(folder, **changes, **options) as app:

        async def do(address, *arguments, wait=0.6):
            app.console.send(address, *arguments)
            await trio.sleep(wait)
            assert app.console.errors == []

        def report():
            app.console.send("/tsq/dmx")
            found = json.loads(app.console.heard("/tsq/reply/dmx")[-1][0])
            for each in found["universes"]:
                each["levels"] = list(base64.b64decode(each["levels"]))
            return found

        app.do, app.report, app.wires, app.node = do, report, wires, wires.get("node")
        yield app
