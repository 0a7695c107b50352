"""`--synth`, heard on a JACK server."""

import os
import select
import subprocess

import pytest

from tests.daemon.served import served
from tests.rig.fluidsynth import AUDIBLE, loudest_sample
from tests.rig.programs import children, require, wait_until
from tests.support import REPOSITORY, running, tsq

pytestmark = pytest.mark.rig

DEMO = REPOSITORY / "examples" / "demo.tsq1"
ON_JACK = ("--midi-api", "jack")


@pytest.fixture(autouse=True)
def synth_is_installed():
    require("fluidsynth")


@pytest.fixture
def jack_patience_ms():
    return 500


def speakers(jack):
    """What is connected to the left one."""
    return jack.tool("jack_lsp", "-c", "system:playback_1").stdout.split()[1:]


def is_audible(jack, take):
    (source,) = wait_until(lambda: speakers(jack), "the synth", timeout=60)
    return loudest_sample(jack, source, take) > AUDIBLE


@pytest.mark.parametrize(("flag", "end"), [("--synth", "terminate"), ("--synth-fallback", "kill")])
def test_the_demo_is_heard_and_the_synth_goes_with_the_player(jack, tmp_path, desk, flag, end):
    flags = ("--loop", flag, "--osc", desk.address, *ON_JACK)
    with running("play", DEMO, *flags, stdout=subprocess.DEVNULL) as player:
        # JACK can hang if its tools come and go while the player opens and closes its clients.
        desk.socket.settimeout(90)
        desk.receive()
        wait_until(lambda: is_audible(jack, tmp_path / "take.wav"), "sound", timeout=60)
        # JACK is not asked, since it stands still for a long time when a client is killed.
        programs = {pid: line.partition(" ")[0] for pid, line in children(player.pid).items()}
        (synth,) = (pid for pid, program in programs.items() if program.endswith("/fluidsynth"))
        with os.fdopen(os.pidfd_open(synth), "rb") as ended:
            getattr(player, end)()
            assert select.select([ended], [], [], 120)[0]


def test_it_stands_in_for_the_port_of_the_settings_also_after_a_reload(jack, tmp_path, desk):
    flags = ("--config", REPOSITORY / "config" / "tsq.toml", "--osc", desk.address)
    with served(tmp_path, *flags, "--synth", *ON_JACK) as daemon:
        daemon.send("/tsq/reload")
        daemon.wait_for_log("reloaded")
        daemon.send("/tsq/go")
        wait_until(lambda: is_audible(jack, tmp_path / "take.wav"), "sound")


def test_the_waltz_is_heard_though_its_settings_name_no_port(jack, tmp_path, desk):
    flags = ("--config", REPOSITORY / "examples" / "waltz" / "tsq.toml", "--osc", desk.address)
    with served(tmp_path, *flags, "--synth", *ON_JACK) as daemon:
        daemon.send("/tsq/go")
        wait_until(lambda: is_audible(jack, tmp_path / "take.wav"), "sound")


def test_the_fallback_leaves_a_named_port_alone(receiver):
    done = tsq("play", DEMO, "--end", "0.1", "--synth-fallback", "--port", "USB MIDI", *ON_JACK)
    assert (done.returncode, "FluidSynth" in done.stderr) == (0, False)
    receiver.wait_for(bytes.fromhex("904560"))


@pytest.mark.parametrize("content", [b"MThd", b"RIFF\0\0\0\0sfbk, but cut off"])
def test_a_bad_sound_font_is_an_error_and_not_silence(jack, tmp_path, content):
    (tmp_path / "bad.sf2").write_bytes(content)
    done = tsq("play", DEMO, "--sound-font", tmp_path / "bad.sf2", *ON_JACK)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "bad.sf2 is not a sound font" in done.stderr
