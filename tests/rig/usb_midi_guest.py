"""Runs inside the emulated machine: plays each scene, and leaves what it saw in NAME.json."""

import json
import subprocess
import sys
import time
import traceback
from contextlib import asynccontextmanager, closing, contextmanager
from pathlib import Path

import alsa_midi
import rtmidi
import trio

from devices.midi import MidiSystem
from tests.devices.support import burst, running, sysex, until
from tests.rig.instrument import Instrument, instrument_device

LAST = b"\xbf\x77\x77"  # sent after everything else, so that its arrival ends a recording


@contextmanager
def recording(seen):
    """Put every byte that reaches the far end of the cable in `seen["wire"]`."""
    with Instrument() as instrument:
        yield
        send_last()
        deadline = time.monotonic() + 20
        while not instrument.wire().endswith(LAST) and time.monotonic() < deadline:
            time.sleep(0.05)
        seen["wire"] = instrument.wire().removesuffix(LAST).hex()


def send_last():
    client = rtmidi.MidiOut(rtmidi.API_LINUX_ALSA)
    client.open_port(["USB MIDI" in name for name in client.get_ports()].index(True))
    client.send_message(LAST)
    client.delete()


@asynccontextmanager
async def usb_output(system, seen):
    output = system.open_output("usb midi")
    with recording(seen), closing(output):
        async with running(output):
            yield output


async def listing(system, seen):
    seen["outputs"] = {port.stable_name: port.hardware for port in system.outputs()}
    for _ in range(70):
        system.open_output("USB MIDI").close()
        system.outputs()
    seen["clients"] = (await trio.Path("/proc/asound/seq/clients").read_text()).count('"tsq"')


async def traffic(system, seen):
    async with usb_output(system, seen) as output:
        for message in [b"\xc0\x05\x00", *[sysex(200)] * 30, sysex(3002), *burst(3000)]:
            output.send(message)
        await output.drain()


async def clock_in_dump(system, seen):
    async with usb_output(system, seen) as output:
        output.send(sysex(3000))
        output.send(b"\x90\x3c\x40")
        await trio.sleep(0.1)
        output.send(b"\xf8")
        await output.drain()


async def close_in_dump(system, seen):
    async with usb_output(system, seen) as output:
        for message in [sysex(20_000), sysex(10), b"\x90\x3e\x40", b"\x80\x3c\x00"]:
            output.send(message)
        await trio.sleep(0.3)


async def replug(system, seen):
    output, source = system.open_output("USB MIDI"), system.open_input("USB MIDI")
    heard = []
    # Nothing is watching yet, so this is as quick as a replug can be.
    await trio.run_process("usb-cable out && usb-cable in", shell=True)
    async with running(output) as changes, running(source, heard) as input_changes:
        await until(lambda: len(changes) == len(input_changes) == 2)
        await trio.run_process(["usb-cable", "out"])
        await until(lambda: not output.connected and not source.connected)
        output.send(b"\xc0\x01")
        await trio.run_process(["usb-cable", "in"])
        await until(lambda: output.connected and source.connected)
        with recording(seen):
            output.send(b"\xc0\x02")
            await output.drain()
        with instrument_device().open("wb", buffering=0) as device:
            device.write(b"\xf1\x10" + sysex(900)[:500] + b"\xf8" + sysex(900)[500:] + LAST)
        await until(lambda: heard and heard[-1][0] == LAST)
    seen["changes"] = [connected for connected, _ in changes]
    seen["dropped"] = output.dropped
    seen["heard"] = [message.hex() for message, _ in heard[:-1]]


async def virtual(system, seen):
    output, heard = system.open_output("Stage", virtual=True), []
    async with running(output), running(system.open_input("Stage"), heard):
        for message in [sysex(1000), *burst(100), LAST]:
            output.send(message)
        await until(lambda: heard and heard[-1][0] == LAST)
    seen["heard"] = [message.hex() for message, _ in heard[:-1]]


def tuning(program, keys):
    """The MIDI Tuning Standard's note change, a semitone up. 100 keys take 408 bytes."""
    changes = b"".join(bytes([key, key + 1, 0, 0]) for key in range(keys))
    return b"\xf0\x7f\x00\x08\x02" + bytes([program, keys]) + changes + b"\xf7"


async def fluidsynth(system, seen):
    """It starts after tsq, so our port is also made by the watcher's thread."""
    command = ["fluidsynth", "-m", "alsa_seq", "-a", "file", "-o", "audio.file.name=/dev/null"]
    command += ["-T", "raw", "-r", "8000", "-z", "1024", "-R", "0", "-C", "0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    synth = await trio.lowlevel.open_process(["stdbuf", "-oL", *command], **pipes)
    try:
        output, said = system.open_output("FLUID", wait=True), b""
        async with running(output):
            with trio.fail_after(240):
                while not output.connected:  # noqa: ASYNC110
                    await trio.sleep(0.2)
            output.send(tuning(5, 100))
            output.send(tuning(6, 127))
            await output.drain()
        with trio.move_on_after(30):
            while b"000-006" not in said:
                await trio.sleep(0.5)
                await synth.stdin.send_all(b"tunings\n")
                said += await synth.stdout.receive_some()
        seen["said"] = said.decode()
    finally:
        synth.kill()


async def program(system, seen):
    """A program with the usual pool, which tells each event's sender and size."""
    reader = alsa_midi.SequencerClient("Reader")
    port = reader.create_port("in", alsa_midi.WRITE_PORT, alsa_midi.PortType.APPLICATION)
    output, events = system.open_output("Reader"), []
    dumps = [sysex(408), sysex(5000), sysex(6000)]

    def has_all():
        while event := reader.event_input(timeout=0.001):
            if event.type == alsa_midi.EventType.SYSEX:
                events.append((reader.get_port_info(event.source).name, event.data))
        return sum(len(data) for _, data in events) == sum(map(len, sent))

    async with running(output) as changes:
        for count, dump in enumerate(dumps, 1):
            sent = dumps[:count]
            output.send(dump)
            await until(has_all)
        await until(lambda: changes)
    seen["problem"] = changes[0][1]
    port.close()
    reader.close()
    seen["senders"] = sorted({sender for sender, _ in events})
    seen["events"] = [data.hex() for _, data in events]


async def command(_, seen):
    flags = ["--port", "USB MIDI", "--config", "patient.toml"]
    with recording(seen):
        played = await trio.run_process(
            [Path(sys.executable).with_name("tsq-play"), "file.tsq1", *flags],
            capture_stderr=True,
            check=False,
        )
    seen["status"], seen["stderr"] = played.returncode, played.stderr.decode()


def main():
    scenes = listing, traffic, clock_in_dump, close_in_dump, virtual, program, fluidsynth
    for scene in (*scenes, replug, command):
        seen = {}
        try:
            with closing(MidiSystem(None)) as system:
                trio.run(scene, system, seen)
        except Exception:
            seen["error"] = traceback.format_exc()
        Path(f"{scene.__name__}.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main()
