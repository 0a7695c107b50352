"""Each message on its own frame, on real JACK and real PipeWire.

A stall of the machine moves a few, so these judge the best quarter. On rtmidi's path even
that is tens of frames out.
"""

import ctypes
import statistics
from contextlib import closing
from itertools import pairwise

import pytest
import trio

from benchmarks.material import dense_song, save_song
from devices.clock import now_ns
from devices.midi import MidiSystem
from tests.daemon.served import served
from tests.devices.support import burst, running, until
from tests.rig.frames import FrameRecorder, note_errors
from tests.rig.jack import RATE
from tests.rig.pipewire import PipeWire
from tests.rig.programs import wait_until
from tests.shows import MS
from tests.support import tsq

pytestmark = [pytest.mark.rig, pytest.mark.realtime]

NOTES = [(7 * MS * n, bytes([0x90, n, 100])) for n in range(90)]


@pytest.fixture
def pipewire():
    server = PipeWire(period=2048)  # it waits for no client, so this leaves a busy machine time
    server.start()
    yield server
    server.stop()


@pytest.fixture
def system(jack):
    with closing(MidiSystem("jack")) as system:
        yield system


@pytest.fixture
def synth(jack):
    with closing(FrameRecorder(jack)) as synth:
        yield synth


def usual(errors):
    return statistics.quantiles(errors)[0]


def hand_over(output, song):
    start = now_ns() + 50 * MS
    for time, message in song:
        output.send(message, start + time)


def usual_error(synth, song, since=0):
    synth.wait_for(since + len(song))
    lost, errors = note_errors(synth.heard(since), song)
    assert lost == 0
    return usual(errors)


def play(server, folder, song, *flags):
    (folder / "patient.toml").write_text("[faults]\nlate_limit_ms = 60000\n")
    flags = ("--port", "synth:in", "--config", folder / "patient.toml", *flags)
    played = tsq("play", save_song(folder / "song.mid", song), *flags, env=server.environment)
    assert played.returncode == 0, played.stderr


def test_a_dense_song_reaches_a_jack_client_on_its_frames(jack, synth, tmp_path):
    play(jack, tmp_path, song := dense_song(1.5))
    assert usual_error(synth, song) <= 1


def test_and_one_of_pipewires_with_no_pw_jack(pipewire, tmp_path):
    with closing(FrameRecorder(pipewire)) as synth:
        play(pipewire, tmp_path, song := dense_song(1.5), "--midi-api", "jack")
    lost, errors = note_errors(synth.heard(), song)
    assert lost < len(errors) / 2  # PipeWire drops the periods that a stall makes anybody miss
    assert usual(errors) <= 1


def test_a_port_comes_back_with_pipewire(pipewire, tmp_path):
    flags = ("--port", "synth:in", "--midi-api", "jack")
    with served(tmp_path, *flags, env=pipewire.environment) as daemon:
        pipewire.kill()
        pipewire.start()
        with closing(FrameRecorder(pipewire)) as synth:
            daemon.wait_for_log("is connected")
            wait_until(lambda: daemon.send("/tsq/panic") or synth.messages, "a message")


def test_a_jack_server_that_is_named_is_not_swapped_for_pipewire(pipewire):
    listed = tsq(
        "ports",
        "--midi-api",
        "jack",
        env=pipewire.environment | {"JACK_DEFAULT_SERVER": "tsq-absent"},
    )
    assert (listed.returncode, "no JACK server is running" in listed.stderr) == (1, True)


def test_messages_leave_while_the_gil_is_held(synth, system):
    output = system.open_output("synth:in")
    hand_over(output, NOTES)
    ctypes.PyDLL(None).usleep(800_000)
    assert usual_error(synth, NOTES) <= 1


async def test_the_latency_is_two_periods_and_follows_a_change_of_period(jack, synth, system):
    output = system.open_output("synth:in")
    assert output.latency_ns == pytest.approx(2 * jack.period / RATE * 1e9)
    async with running(output) as changes:
        await trio.to_thread.run_sync(jack.tool, "jack_bufsize", "1024")
        await until(lambda: changes)
        assert output.latency_ns == pytest.approx(2 * 1024 / RATE * 1e9)
        hand_over(output, NOTES)
    assert changes == [(True, None)]
    assert usual_error(synth, NOTES) <= 1


def test_late_messages_and_more_than_a_period_holds_keep_their_order(synth, system):
    output, messages = system.open_output("synth:in"), burst(580)
    for number, message in enumerate(messages):
        output.send(message, now_ns() - number % 7 * 5 * MS)
    assert synth.wait_for(len(messages)) == messages


async def test_what_comes_in_has_the_time_of_its_frame(system):
    output, heard = system.open_output("Stage", virtual=True), []
    async with running(system.open_input("Stage"), heard):
        hand_over(output, NOTES)
        await until(lambda: len(heard) == len(NOTES))
    gaps = [after - before for (_, before), (_, after) in pairwise(heard)]
    assert usual(abs(gap - 7 * MS) for gap in gaps) < 2e9 / RATE
