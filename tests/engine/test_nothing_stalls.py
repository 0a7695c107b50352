"""The playing loop imports nothing, touches no disk, starts no thread and collects no old objects.

The real commands run under loop_guard.py, with songs that loop.
"""

import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from sequencer.control.commands.table import COMMANDS
from tests import support
from tests.daemon.served import served
from tests.formats.fseq.build import counting, fseq
from tests.rig.programs import wait_until
from tests.shows import cue, end, marker, midi, note, written
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow

SETTINGS = """
set_list = "cues.toml"
midi_api = "jack"
control.go_guard_ms = 0
outputs.synth.midi = "synth"
outputs.desk.osc = "{desk}"
outputs.node.artnet = "{node}"
"""
CUES = """
cues = [
    {{ number = 1, file = [{song}], loop = true }},
    {{ number = 2, file = [{song}], loop = true, fade = 0.1 }},
    {{ number = 3, file = "song.tsq1", loop = true, layer = "rain" }},
]
"""
# What stands for the words in capitals, in a command's address and among its arguments.
IN_ADDRESS = {"NAME": "rain", "ID": "2", "N": "1"}
ARGUMENTS = {
    "FILE": ["other.tsq1"],
    "ID": ["2"],
    "POS": ["0.1"],
    "POS POS": ["0", "0.4"],
    "NAME": ["Chorus"],
    "BAR [BEAT]": [1],
    "LENGTH [UNIT]": [0.1, "s"],
    "TIMECODE [HUNDREDTHS]": ["00:00:00:01"],
    "RATE": [1.5],
    "BARS": [1],
}


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """Has tsq's commands run under the guard. Returns a function that reads its report."""
    report = tmp_path / "report"
    command = [sys.executable, "-P", Path(__file__).with_name("loop_guard.py"), report]
    monkeypatch.setattr(support, "TSQ", [*command, "sequencer"])
    return lambda: report.read_text().splitlines()


def write_song(path, length_ms=500):
    ticks = [cue(ms, "/tick", ms) for ms in range(0, length_ms, 50)]
    notes = [note(ms, 40, 60) for ms in range(0, length_ms, 50)]
    return written(
        path, [*ticks, marker(250, "Chorus"), end(length_ms)], [midi(0, "C0 05"), *notes]
    )


def test_the_guard_sees_each_kind(tmp_path, desk):
    (tmp_path / "careless.py").write_text(
        "import gc, os, socket, threading\n"
        "out = socket.socket(type=socket.SOCK_DGRAM)\n"
        f"out.connect(('127.0.0.1', {desk.port})); os.stat('.'); out.send(b'')\n"
        "os.path.exists('.'); open('careless.py').close(); threading.Thread().start()\n"
        "gc.collect(0); gc.collect(); import errno, _symtable\n"
    )
    guard, report = Path(__file__).with_name("loop_guard.py"), tmp_path / "report"
    command = [
        sys.executable,
        "-c",
        f"import runpy; runpy.run_path({str(guard)!r}, None, '__main__')",
    ]
    subprocess.run([*command, report, "careless"], cwd=tmp_path, check=True)
    kinds = [line.split()[0].split("_")[0] for line in report.read_text().splitlines()]
    assert kinds[:5] == ["stat", "open", "start", "full", "import"]


def test_tsq_play_through_several_files(tmp_path, desk, guarded):
    files = [write_song(tmp_path / f"{n}.tsq1") for n in range(2)]
    with support.running("play", *files, "--loop", "--osc", desk.port, "--midi-api", "jack"):
        for _ in range(5):  # past the first look at the files, a second in
            desk.until("/tick 450")
        assert guarded() == []


def run_a_show(folder, desk, guarded, settings="", song='"song.tsq1", "lights.csv"'):
    for name in ("song", "other"):
        write_song(folder / f"{name}.tsq1")
    (folder / "lights.csv").write_text("at,send\n0,fade dmx 1/1 from 0 to 255 over 0.4s\n")
    (folder / "cues.toml").write_text(CUES.format(song=song))
    with UdpPeer() as node:
        config = folder / "tsq.toml"
        config.write_text(SETTINGS.format(desk=desk.address, node=node.address) + settings)
        with served(folder, "--config", config, timeout=60) as daemon:
            daemon.status()
            daemon.send("/tsq/go")
            node.receive()
            for command in COMMANDS:
                daemon.send("/tsq/cue/3/go")  # so that each finds something playing
                parts = [IN_ADDRESS.get(each, each) for each in command.address.split("/")]
                daemon.send("/".join(parts), *ARGUMENTS.get(command.arguments, []))
                daemon.status()
            daemon.send("/tsq/arm")
            daemon.send("/tsq/load", "missing.tsq1")
            daemon.connect().close()
            daemon.send("/tsq/cue/1/go")
            daemon.send("/tsq/rate", 1)
            daemon.status()
            write_song(folder / "song.tsq1", 600)
            daemon.send("/tsq/reload")
            wait_until(
                lambda: daemon.send("/tsq/cue/1/go") or daemon.status()["duration"] == 0.6,
                "the edit",
            )
            # Stop and panic made pauses, in which a full collection is right.
            so_far = guarded()
            assert [each for each in so_far if not each.startswith("full collection")] == []
            desk.rest()
            for _ in range(20):
                desk.receive()
            assert guarded() == so_far


def test_tsq_serve_through_every_command_and_an_edit(tmp_path, desk, guarded):
    run_a_show(tmp_path, desk, guarded)


def test_the_same_with_a_synth_and_a_card(tmp_path, desk, guarded, make_receiver):
    soundfile.write(tmp_path / "stem.wav", [0.0] * 24_000, 48_000)
    (tmp_path / "pixels.fseq").write_bytes(fseq(counting(10), ranges=[(8, 2)], media="stem.wav"))
    card, song = 'outputs.card.audio = "system"\n', '"song.tsq1", "lights.csv", "pixels.fseq"'
    make_receiver("synth")
    run_a_show(tmp_path, desk, guarded, card, song)
