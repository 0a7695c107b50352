"""examples/museum, and the guide that is made of it."""

import re
import shlex
import shutil

import pytest
import trio

from devices.dmx.node import DmxNode
from sequencer.cli.main import main
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.device_specs import MidiPort
from tests.daemon.stage import RecordingOpener
from tests.dmx.wire import Wire
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "museum"
GUIDE = (REPOSITORY / "docs" / "guides" / "installations.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def test_the_guide_quotes_the_example_and_its_week(capsys, monkeypatch):
    files = "".join(path.read_text() for path in EXAMPLE.glob("*.*"))
    assert [block for block in blocks("toml") + blocks("csv") if block not in files] == []
    monkeypatch.chdir(REPOSITORY)
    (command,) = (each for each in blocks("sh") if each.startswith("tsq schedule"))
    assert main(shlex.split(command)[1:]) == 0
    assert capsys.readouterr().out.endswith(blocks("text")[0])


@pytest.mark.slow
async def test_a_sunday_in_the_museum(museum, autojump_clock, monkeypatch):
    """Times are in UTC, an hour behind London's."""
    shutil.copytree(EXAMPLE, museum.folder, dirs_exist_ok=True)
    wire, open_other = Wire(), RecordingOpener.open

    def open_device(opener, device, wait=False):
        is_dmx = isinstance(device, DmxNode)
        return DeviceOpener(None).open(device) if is_dmx else open_other(opener, device)

    monkeypatch.setattr("devices.dmx.output.open_socket", lambda _: wire)
    monkeypatch.setattr(RecordingOpener, "open", open_device)

    async def lights_after(time, seconds):
        museum.set_clock(f"2027-05-{time}")
        await trio.sleep(seconds)
        return list(bytes(wire.packets[-1].levels).ljust(5, b"\0")[:5])

    settings = (EXAMPLE / "tsq.toml").read_text()
    async with museum.running("2027-05-09 08:59:00", "", settings) as app:
        await museum.send("/button")
        assert await lights_after("09 09:00:00", 4) == [0, 0, 255, 0, 0]
        for _ in range(3):
            app.opened[MidiPort("Button Box")].send(bytes((0x90, 60, 100)))
            await trio.sleep(6)
        assert await lights_after("09 10:00:00", 3) == [16, 16, 48, 0, 0]
        await lights_after("09 16:45:00", 15)
        assert await lights_after("09 17:00:00", 5) == [0, 0, 0, 0, 0]
        assert await lights_after("09 19:22:00", 2) == [0, 0, 0, 0, 204]
        assert await lights_after("10 09:30:00", 5) == [0, 0, 0, 0, 0]
        assert museum.plays("by", "ended") == [
            ("Calm", "the schedule", "replaced by cue 2"),
            ("Storm", "the button panel", "finished"),
            ("Calm", "the schedule", "replaced by cue 2"),
            ("Storm", "the schedule", "finished"),
            ("Chime", "the schedule", "finished"),
            ("Calm", "the schedule", "faded out by the schedule"),
            ("Facade", "the schedule", "finished"),
        ]
