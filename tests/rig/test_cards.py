"""Each channel arrives where it should, on every kind of card, and comes back with the card."""

import os
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from benchmarks.bench import cpu_seconds
from devices.jack import native
from tests.audio.card import tone, write
from tests.daemon.served import served
from tests.rig.jack import JackServer
from tests.rig.pipewire import Desktop, pw_jack_variables
from tests.rig.programs import wait_until
from tests.rig.tape import RATE, Tape
from tests.rig.test_audio import audio_process, jack, tape  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.rig

LEVELS = [0.5, 0.25, 0.125, 0.0625]
ON_THE_TAPE = "pcm.card { type jack playback_ports { %s } }"


@contextmanager
def playing(folder, card, samples=None, variables=None):
    """Unless told, each channel has a steady level of its own."""
    write(folder / "a.wav", np.tile(LEVELS, (RATE, 1)) if samples is None else samples, RATE)
    (folder / "cues.toml").write_text('cues = [{ number = 1, file = "a.wav", loop = true }]')
    (folder / "tsq.toml").write_text(f'set_list = "cues.toml"\noutputs.pa = {{ audio = {card} }}')
    environment = {**os.environ, "HOME": str(folder), **(variables or {})}
    with served(folder, "--config", folder / "tsq.toml", env=environment) as daemon:
        daemon.send("/tsq/go")
        yield daemon


@contextmanager
def desktop(folder, positions, name="card"):
    with ExitStack() as stack:
        server = Desktop(positions.split(), name)
        server.start()
        stack.callback(server.stop)
        recorder = Tape(server.environment | pw_jack_variables(), folder, len(server.positions))
        stack.enter_context(closing(recorder))
        server.record_with_tape()
        yield server, recorder


def wait_for_levels(tape, levels):
    wait_until(lambda: list(tape.rows(-1)[0, :-2]) == levels, f"the levels {levels}")


def output(daemon):
    return daemon.status()["outputs"][-1]


@pytest.mark.parametrize(
    ("positions", "channels", "heard"),
    [
        ("FL FR", 4, LEVELS[:2]),
        ("AUX0 AUX1 AUX2 AUX3 AUX4", 4, [*LEVELS, 0]),
        ("FL FR RL RR FC LFE", 3, [*LEVELS[:3], 0, 0, 0]),
    ],
)
def test_pipewires_alsa_device_does_not_remix(tmp_path, positions, channels, heard):
    with desktop(tmp_path, positions) as (server, tape):
        card = f'"pipewire", channels = {channels}'
        with playing(tmp_path, card, variables=server.variables) as daemon:
            wait_for_levels(tape, heard)
            assert ("no output for channel 3, 4" in daemon.log) == (len(heard) == 2)


def test_a_card_with_signs_in_its_name_plays_in_tune_as_pipewire_changes_rate(tmp_path):
    def is_in_tune(rate):
        heard = tape.rows(-rate)[:, 0]
        return heard.max() > 0.4 and np.abs(np.fft.rfft(heard)).argmax() * rate / len(heard) == 1000

    with desktop(tmp_path, "FL FR", "SSL 2+ (3rd Gen.)") as (server, tape):
        variables = server.variables | pw_jack_variables()
        with playing(tmp_path, '"SSL 2+"', tone(1, 1000, RATE), variables) as daemon:
            wait_until(lambda: is_in_tune(RATE), "the tone")
            server.run("pw-metadata", "-n", "settings", "0", "clock.force-rate", "44100")
            daemon.wait_for_log("44100 Hz) is connected")
            wait_until(lambda: is_in_tune(44_100), "the tone at the new rate")


@pytest.mark.parametrize("switch", ["1", "0"], ids=["native", "without the native part"])
def test_a_jack_client_that_leaves_and_returns_is_connected_again(jack, tmp_path, switch):
    with ExitStack() as stack:
        with closing(Tape(jack.environment, tmp_path, 3)) as tape:
            variables = {native.SWITCH: switch}
            daemon = stack.enter_context(playing(tmp_path, '"tape"', variables=variables))
            wait_for_levels(tape, LEVELS[:3])
        wait_until(lambda: "has gone" in (output(daemon)["problem"] or ""), "the problem")
        assert not output(daemon)["connected"]
        with closing(Tape(jack.environment, tmp_path, 3)) as tape:
            wait_for_levels(tape, LEVELS[:3])
            wait_until(lambda: output(daemon)["connected"], "the connection")


def test_three_channels_of_an_alsa_card_leave_the_fourth_silent(jack, tmp_path):
    ports = " ".join(f"{n} tape:in_{n + 1}" for n in range(4))
    (tmp_path / ".asoundrc").write_text(ON_THE_TAPE % ports)
    recorder = Tape(jack.environment, tmp_path, 4)
    with closing(recorder) as tape, playing(tmp_path, '"card", channels = 3'):
        wait_for_levels(tape, [*LEVELS[:3], 0])


@pytest.mark.parametrize(("key", "rate"), [("", 48_000), (", sample_rate = 96000", 96_000)])
def test_an_alsa_device_runs_at_the_shows_rate_unless_told(tape, tmp_path, key, rate):
    card = ON_THE_TAPE % "0 tape:in_1 1 tape:in_2"
    (tmp_path / ".asoundrc").write_text(card + "\npcm.any { type plug slave.pcm card }")
    with playing(tmp_path, f'"any"{key}') as daemon:
        daemon.wait_for_log(f"any, 2 ch, {rate} Hz) is connected")


def test_with_no_card_one_process_waits_and_plays_when_it_comes(tmp_path):
    server = JackServer(period=1024, as_in_a_show=True)
    with playing(tmp_path, '"tape"', variables=server.variables) as daemon:
        daemon.wait_for_log('no audio device is called "tape"')
        waiting = audio_process(daemon)
        used = cpu_seconds(waiting)
        time.sleep(2.5)
        assert audio_process(daemon) == waiting and cpu_seconds(waiting) - used < 0.05
        server.start()
        try:
            with closing(Tape(server.environment, tmp_path, 2)) as tape:
                wait_for_levels(tape, LEVELS[:2])
        finally:
            server.stop()


def test_a_card_that_went_is_found_again_while_the_show_keeps_changing(jack, tmp_path):
    def wait_for(text, times):
        def is_logged():
            daemon.send("/tsq/seek", 0.5)  # which sends the waiting process a plan
            return daemon.log.count(text) >= times

        wait_until(is_logged, text, pause=0.1)

    with playing(tmp_path, '"system"') as daemon:
        wait_for("is connected", 1)
        jack.kill()
        wait_for("no audio device", 1)
        jack.start()
        wait_for("is connected", 2)
        assert "frozen" not in daemon.log
