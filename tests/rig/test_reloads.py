"""Reloads that change nothing in a song change nothing at the receiving end."""

import json
import random
import time
from contextlib import contextmanager
from itertools import groupby

import pytest

from sequencer.model import osc
from tests.daemon.served import served
from tests.dmx.wire import Packet
from tests.rig.programs import wait_until
from tests.shows import cue, end, midi, note, written
from tests.udp import UdpPeer

pytestmark = pytest.mark.rig

RELOADS = 200
LENGTH_MS = 4000
LOOK_MS = 400  # long enough for a frame, however busy the machine
FENCE = bytes.fromhex("BF 50 7F")
CUES = """
cues = [
    {{ number = 1, file = "song.tsq1", loop = true }},
    {{ number = 2, file = "next.tsq1", transpose = {transpose} }},
]
"""
SETTINGS = """
set_list = "setlist.toml"
faults.late_limit_ms = 10000
outputs.synth.midi = "{synth}"
outputs.desk = {{ osc = "{desk}", chase = ["/level"] }}
outputs.node.sacn = "{node}"
"""


def write_song(path):
    """Sixteen tracks of overlapping notes, pedals and bends; OSC levels and triggers; DMX looks."""
    rng, length = random.Random(1), LENGTH_MS
    tracks = []
    for channel in range(16):
        track = [midi(0, f"C{channel:X} {channel:02X}"), midi(0, f"B{channel:X} 07 50")]
        for step, ms in enumerate(range(rng.randrange(100), length - 500, 125)):
            track.append(note(ms, rng.randrange(50, 400), 40 + step % 30, channel))
            move = rng.choice([f"B{channel:X} 40", f"B{channel:X} 0B", f"E{channel:X} 00"])
            track.append(midi(ms + 20, f"{move} {rng.randrange(128):02X}"))
        tracks.append(track)
    desk = [cue(ms, "/level" if ms % 100 else "/flash", ms) for ms in range(0, length, 50)]
    looks = [cue(ms, "/dmx/1/1", *rng.randbytes(24)) for ms in range(0, length, LOOK_MS)]
    ending = [midi(length - 20, FENCE.hex()), cue(length - 20, "/end"), end(length)]
    written(path, *tracks, desk, looks, ending)


@contextmanager
def performing(folder, make_receiver):
    """Yield a daemon that plays the song over and over, and a way to ask what its devices got."""
    folder.mkdir()
    write_song(folder / "song.tsq1")
    written(folder / "next.tsq1", [note(0, 100, 60)])
    (folder / "setlist.toml").write_text(CUES.format(transpose=0))
    synth = make_receiver(folder.name)
    with UdpPeer() as desk, UdpPeer() as node:
        addresses = {"synth": folder.name, "desk": desk.address, "node": node.address}
        (folder / "tsq.toml").write_text(SETTINGS.format(**addresses))

        def received(passes):
            cues = [each for _ in range(passes) for each in desk.until("/end")]
            notes = synth.wait_for(lambda messages: messages.count(FENCE) >= passes)
            last = [at for at, message in enumerate(notes) if message == FENCE][passes - 1]
            frames = (Packet(0, data).levels for data in node.rest())
            looks = [look for look, _ in groupby(frames) if look]
            return notes[:last], cues, looks[: passes * LENGTH_MS // LOOK_MS]

        with served(folder, "--config", folder / "tsq.toml") as daemon:
            wait_until(lambda: daemon.output("synth")["connected"], "the synth")
            yield daemon, received


def test_a_song_with_lights_is_the_same_through_200_reloads(tmp_path, make_receiver):
    """Two daemons play side by side. Every tenth reload brings an edit to the cue on standby."""
    with (
        performing(tmp_path / "plain", make_receiver) as (plain, received_plain),
        performing(tmp_path / "reloaded", make_receiver) as (daemon, received),
    ):
        began = time.monotonic()
        for each in (plain, daemon):
            each.send("/tsq/go")
        for turn in range(RELOADS):
            time.sleep(0.015)  # so that they are spread over the whole song
            (tmp_path / "reloaded" / "setlist.toml").write_text(CUES.format(transpose=turn // 10))
            daemon.send("/tsq/reload")
            (answer,) = osc.decode(daemon.console.receive()).arguments
            assert [json.loads(answer)[key] for key in ("warnings", "deferred")] == [[], []]
        passes = int((time.monotonic() - began) * 1000) // LENGTH_MS + 1
        notes, cues, looks = received_plain(passes)
        assert (len(cues), len(looks)) == (81 * passes, 10 * passes)
        assert len(notes) > 1300 * passes
        assert received(passes) == (notes, cues, looks)
