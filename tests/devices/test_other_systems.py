"""What Windows, macOS and a bare Linux lack, taken away on this system."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import trio

from devices import runtime_files
from devices.audio import card
from devices.child import start_child
from devices.runtime_files import mapped, remove, runtime_path
from sequencer.cli.main import main
from tests.daemon.served import served
from tests.dmx.wire import Packet
from tests.rig.programs import wait_until
from tests.support import tsq
from tests.udp import UdpPeer


@pytest.fixture
def no_shared_memory(monkeypatch, tmp_path):
    monkeypatch.delenv("RUNTIME_DIRECTORY")
    monkeypatch.delattr(os, "posix_fallocate")
    monkeypatch.setattr(runtime_files, "_IN_MEMORY", tmp_path / "absent")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = runtime_path("levels")
    mapped(path, 4)[:] = b"kept"
    return path


def test_without_dev_shm_memory_outlives_the_process(no_shared_memory, tmp_path):
    assert no_shared_memory.parent == tmp_path
    assert mapped(no_shared_memory, 4)[:] == b"kept"


def test_but_not_the_machine(no_shared_memory):
    booted = time.time() - float(Path("/proc/uptime").read_text().split()[0])
    os.utime(no_shared_memory, (booted - 60, booted - 60))
    assert mapped(no_shared_memory, 4)[:] == bytes(4)


def test_a_file_that_cannot_go_while_it_is_mapped_goes_later(no_shared_memory, monkeypatch):
    def refuse(*_):
        raise PermissionError

    with monkeypatch.context() as as_on_windows:
        as_on_windows.setattr(Path, "unlink", refuse)
        remove(no_shared_memory)
    memory = mapped(no_shared_memory, 4)
    assert memory[:] == bytes(4)
    memory[:] = b"anew"
    assert mapped(no_shared_memory, 4)[:] == b"anew"


@pytest.mark.slow
def test_without_libasound_osc_and_dmx_play_and_midi_says_why_not(tmp_path, desk):
    (tmp_path / "libasound.so.2").touch()  # which the linker finds first, and cannot load
    environment = {**os.environ, "LD_LIBRARY_PATH": str(tmp_path)}
    (tmp_path / "a.csv").write_text("at,send\n0s,/first\n0s,dmx 1/1 200\n")
    with UdpPeer() as node:
        flags = "--library", tmp_path, "--osc", desk.address, "--sacn", node.address
        with served(tmp_path, *flags, "--port", "synth", env=environment) as daemon:
            daemon.send("/tsq/load", "a.csv")
            daemon.send("/tsq/play")
            desk.until("/first")
            wait_until(lambda: Packet(0, node.receive()).levels == [200], "the level")
            assert "sudo apt install libasound2" in daemon.log
    listing = tsq("ports", env=environment)
    assert listing.returncode == 1
    assert "sudo apt install libasound2" in listing.stderr


@pytest.mark.slow
def test_every_command_has_help_without_the_modules_of_unix():
    program = (
        "import sys, trio, serial\n"
        "sys.modules.update(dict.fromkeys(['grp', 'pwd', 'fcntl', 'resource', 'rtmidi']))\n"
        "from sequencer.cli.main import top_parser\n"
        "top_parser(whole=True)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_service_says_that_it_is_for_systemd(monkeypatch, capsys):
    import sequencer.cli.reading
    import sequencer.cli.setup.service  # noqa: F401

    monkeypatch.setattr(sys, "platform", "darwin")
    assert main(["service", "print"]) == 1
    assert capsys.readouterr().err == "tsq: `tsq service` is for systemd, which only Linux has\n"


async def test_a_helper_that_is_not_read_drops_only_whole_messages():
    program = (
        "import os, devices.child\n"
        "parent = devices.child.Parent()\n"
        "for _ in range(50): parent.offer(b'x' * 9999 + b'\\n')\n"
        "os.close(0)\n"
        "while True: parent.offer(b'end\\n')"
    )
    child = await start_child([sys.executable, "-c", program])
    with pytest.raises(trio.BrokenResourceError):
        await child.stdin.send_all(bytes(1 << 20))  # until it has offered them all
    said = b""
    while b"end\n" not in said:
        said += await child.stdout.receive_some()
    await child.stop(0)
    await child.wait()
    lines = said.partition(b"end\n")[0].splitlines()
    assert 0 < len(lines) < 50
    assert set(lines) == {b"x" * 9999}


class WindowsPortAudio:
    """One laptop's list: each card once for each of Windows' four systems."""

    SYSTEMS = "MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"

    class default:
        device = {"output": 1}  # noqa: RUF012

    def query_hostapis(self):
        named = enumerate(self.SYSTEMS)
        return [{"name": name, "default_output_device": 2 * n + 1} for n, name in named]

    def query_devices(self):
        cards = [("Line (USB Mixer)", 32), ("Speakers", 2)] * len(self.SYSTEMS)
        return [
            {"index": n, "hostapi": n // 2, "name": name, "max_output_channels": channels}
            | {"default_samplerate": 48_000.0}
            for n, (name, channels) in enumerate(cards)
        ]


def test_on_windows_a_card_is_found_once_and_opened_whole(monkeypatch):
    monkeypatch.setattr(card, "portaudio", WindowsPortAudio)
    monkeypatch.setattr(sys, "platform", "win32")
    assert card.find_card("") == card.Card(5, "Speakers", False, 2, 48_000)
    assert card.find_card("usb").channels == 32
    assert card.find_card("usb", 3) == card.Card(4, "Line (USB Mixer)", False, 3, 48_000, (), 29)


def test_the_ring_plays_on_when_rtmixers_count_wraps(monkeypatch):
    """rtmixer's own callback is called as a card would, from just short of its count's end."""
    import _rtmixer
    import rtmixer
    import sounddevice

    from devices.audio.ring_stream import RingStream

    ffi, block = _rtmixer.ffi, np.zeros(256, np.float32)

    class CardlessMixer(rtmixer.Mixer):
        samplerate, channels, samplesize = 48_000, 1, 4

    def start(stream, _):
        stream._portaudio_stream = CardlessMixer()
        stream._portaudio_stream._state = ffi.new("struct state*", state_of(stream))

    def state_of(stream):
        own = stream._portaudio_stream._state
        queues = {"action_q": own.action_q, "result_q": own.result_q}
        return {"output_channels": 1, "samplerate": 48_000, **queues}

    def cycle():
        times = sounddevice._ffi.new("PaStreamCallbackTimeInfo*", [1, 1, 1])
        when = ffi.cast("void*", int(sounddevice._ffi.cast("size_t", times)))
        state = stream._portaudio_stream._state
        _rtmixer.lib.callback(ffi.NULL, ffi.from_buffer(block), len(block), when, 0, state)

    monkeypatch.setattr(sounddevice._StreamBase, "__init__", lambda *_, **__: None)
    monkeypatch.setattr(RingStream, "_start_portaudio", start)
    monkeypatch.setattr("devices.audio.stream.Stream.begin", lambda _: cycle())
    stream = RingStream(card.Card(0, "card", False, 1, 48_000), "output")
    stream.begin()
    stream.write(0, np.ones((24_000, 1), np.float32))
    stream._action.done_frames = _rtmixer.lib.ULONG_MAX + 1 - 3 * len(block)
    before = stream.taken
    for count in range(1, 8):
        cycle()
        assert block.all()
        assert stream.taken == before + count * len(block)
    assert not stream.has_run_dry
