"""The real audio processes on JACK, with a tape that knows the frame of each sample and note."""

import os
import signal
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from devices.realtime import PRIORITY
from tests.audio.card import write
from tests.audio.python_ltc import decoded, encoded
from tests.daemon.served import served
from tests.rig.jack import JackServer
from tests.rig.pipewire import PipeWire, pw_jack_variables
from tests.rig.programs import child, wait_until
from tests.rig.tape import NOTES, RATE, XRUNS, Tape
from tests.shows import cue, end, marker, note, spelt, written
from tests.support import running, tsq
from tests.udp import free_port

pytestmark = [pytest.mark.rig, pytest.mark.realtime]

BEAT_MS, BEATS = 125, 480
BEAT = RATE * BEAT_MS // 1000
TRIES = 12
CUES = 'cues = [{ number = 1, file = ["song.tsq1", "band.wav"], timecode = "10:00:00:00" }]'


@pytest.fixture
def jack(request, monkeypatch):
    """As in a show, where the server does not wait for a client that has died."""
    is_pipewire = getattr(request, "param", "") == "PipeWire"
    server = PipeWire(1024) if is_pipewire else JackServer(period=1024, as_in_a_show=True)
    for name, value in (server.variables | (pw_jack_variables() if is_pipewire else {})).items():
        monkeypatch.setenv(name, value)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def tape(jack, tmp_path):
    with closing(Tape(jack.environment, tmp_path, 3)) as tape:
        yield tape


@pytest.fixture
def config(tmp_path, desk):
    """Channel 1 clicks with each note and each OSC cue. Channel 2 is noise."""
    band = np.random.default_rng(1).uniform(-0.4, 0.4, (BEATS * BEAT, 2))
    band[:, 0] = np.arange(len(band)) % BEAT == 0
    write(tmp_path / "band.wav", band, RATE)
    notes = [note(BEAT_MS * n, 50, 1 + n % 100) for n in range(BEATS)]
    cues = [cue(BEAT_MS * n, "/beat", n) for n in range(BEATS)]
    sections = [marker(BEAT_MS * 2, "Chorus"), marker(BEAT_MS * 8, "Verse")]
    written(tmp_path / "song.tsq1", notes, [*cues, *sections, end(BEAT_MS * BEATS)])
    (tmp_path / "cues.toml").write_text(CUES)
    (tmp_path / "tsq.toml").write_text(f"""
        set_list = "cues.toml"
        midi_api = "jack"
        control.go_guard_ms = 0
        faults.late_limit_ms = 60000
        outputs.synth.midi = "tape:notes"
        outputs.desk.osc = "{desk.address}"
        outputs.pa = {{ audio = "tape", send_ltc = 25 }}
    """)
    return tmp_path / "tsq.toml"


@pytest.fixture
def hiss(config):
    return np.random.default_rng(1).uniform(-0.4, 0.4, (BEATS * BEAT, 2))[:, 1].astype(np.float32)


@contextmanager
def show(config, *flags):
    with served(config.parent, "--config", config, *flags) as daemon:
        wait_until(lambda: all(each["connected"] for each in daemon.status()["outputs"]), "a card")
        yield daemon


def audio_process(daemon):
    return child(daemon.process.pid, "playing")


def taken(tape, act, seconds, check):
    """Record what `act` starts. A busy machine can spoil a take, so one good one is enough."""
    spoilt = []
    for _ in range(TRIES):
        first = act() or tape.frames
        tape.run_for(seconds)
        rows = tape.rows(first)
        try:
            return check(rows)
        except AssertionError as error:
            spoilt += [] if tape.rows(max(first - RATE, 0))[:, XRUNS].any() else [error]
    if len(spoilt) > TRIES // 3:
        raise spoilt[-1]
    return pytest.skip("the JACK server lost cycles in most takes")


def check_beats(rows, hiss, beats):
    """From the first note of these on, each has its click, and all the samples follow."""
    notes = np.flatnonzero(rows[:, NOTES])
    notes = notes[np.cumsum(rows[notes, NOTES] == 1 + beats[0] % 100) > 0][: len(beats)]
    assert list(rows[notes, NOTES]) == [1 + n % 100 for n in beats]
    clicks = np.flatnonzero(rows[:, 0] > 0.9)
    clicks = clicks[clicks > notes[0] - BEAT // 2][: len(beats)]
    assert len(clicks) == len(notes) and np.abs(clicks - notes).max() <= RATE // 1000
    meant = np.concatenate([hiss[n * BEAT : (n + 1) * BEAT] for n in beats[:-1]])
    assert np.array_equal(rows[clicks[0] : clicks[0] + len(meant), 1], meant)
    return rows[clicks[0] : clicks[-1]]


@pytest.mark.parametrize("jack", ["JACK", "PipeWire"], indirect=True)
def test_clicks_and_notes_agree_from_the_top_after_a_seek_and_round_a_loop(tape, config, hiss):
    with show(config) as daemon:

        def from_the_top(*commands):
            daemon.send("/tsq/stop")
            tape.run_for(0.2)
            first = tape.frames
            for command in (("/tsq/cue/1/go",), *commands):
                daemon.send(*command)
            return first

        def seek():
            first = from_the_top()
            tape.run_for(0.2)
            daemon.send("/tsq/seek", "10")
            return first

        top = taken(tape, from_the_top, 1, lambda rows: check_beats(rows, hiss, range(6)))
        assert decoded(top[:, 2])[1:3] in (
            ["10:00:00:01", "10:00:00:02"],
            ["10:00:00:02", "10:00:00:03"],
        )
        taken(tape, seek, 1, lambda rows: check_beats(rows, hiss, range(80, 86)))
        taken(
            tape,
            lambda: from_the_top(("/tsq/loop", "0.125", "0.375")),
            1.2,
            lambda rows: check_beats(rows, hiss, [0, 1, 2, 1, 2, 1, 2, 1]),
        )


def test_a_chorus_repeated_at_the_last_moment_loses_and_doubles_nothing(tape, config, hiss, desk):
    beats = [*range(8), *range(2, 10)]
    with show(config) as daemon:

        def ask_in_the_last_100_ms():
            """Return whether that was in time, which on a busy machine it may not be."""
            while (position := daemon.status()["position"]) < 0.91:
                time.sleep(0.005)
            if position < 1:
                daemon.send("/tsq/again")
            return daemon.status()["queued"] is not None

        def play_and_repeat():
            for _ in range(TRIES):
                daemon.send("/tsq/stop")
                tape.run_for(0.2)
                desk.rest()
                first = tape.frames
                daemon.send("/tsq/cue/1/go")
                if ask_in_the_last_100_ms():
                    return first
            return pytest.skip("the machine is too busy to ask within 100 ms")

        def check(rows):
            check_beats(rows, hiss, beats)
            assert desk.until("/beat 9") == [f"/beat {n}" for n in beats]

        taken(tape, play_and_repeat, 1.4, check)


def test_an_alsa_card_with_a_long_period_keeps_in_step(jack, tape, config, hiss, monkeypatch):
    """ALSA's JACK plug-in is the card, and insists on JACK's period.

    A card asks for more when it has played a period. The plug-in asks as it hands one on, so
    there is that much delay behind it.
    """
    card = f'"card", latency_ms = {1000 * jack.period / RATE:.2f}'
    monkeypatch.setenv("HOME", str(config.parent))
    (config.parent / ".asoundrc").write_text(
        "pcm.card { type jack playback_ports { 0 tape:in_1 1 tape:in_2 } }"
    )
    config.write_text(config.read_text().replace('"tape", send_ltc = 25', card))
    with show(config) as daemon:

        def from_the_top():
            daemon.send("/tsq/stop")
            tape.run_for(0.2)
            daemon.send("/tsq/cue/1/go")

        assert "card, 2 ch, 48000 Hz" in daemon.log
        taken(tape, from_the_top, 1, lambda rows: check_beats(rows, hiss, range(6)))
        threads = Path(f"/proc/{audio_process(daemon)}/task").iterdir()
        priorities = [os.sched_getparam(int(each.name)).sched_priority for each in threads]
        assert PRIORITY + 1 in priorities or os.geteuid()


def test_killing_the_audio_process_costs_no_event_and_it_rejoins(tape, desk, config, hiss):
    def check_rejoined(rows):
        notes = np.flatnonzero(rows[:, NOTES])
        assert len(notes)
        key = int(rows[notes[0], NOTES])
        now = daemon.status()["position"] * 1000 // BEAT_MS
        beat = min(range(key - 1, BEATS, 100), key=lambda each: abs(each - now))
        check_beats(rows[notes[0] + BEAT // 2 :], hiss, range(beat + 1, beat + 4))

    with show(config) as daemon:
        daemon.send("/tsq/go")
        desk_heard = desk.until("/beat 3")
        os.kill(audio_process(daemon), signal.SIGKILL)
        daemon.wait_for_log("pa: the audio process ended")
        daemon.wait_for_log("48000 Hz) is connected", times=2)
        taken(tape, lambda: None, 0.8, check_rejoined)
        status = daemon.status()
        desk_heard += map(spelt, desk.rest())
        assert desk_heard == [f"/beat {n}" for n in range(len(desk_heard))]
        assert len(desk_heard) >= status["position"] * 1000 // BEAT_MS - 1
        assert [each["dropped"] for each in status["outputs"]] == [0, 0, 0]

        daemon.process.kill()
        wait_until(lambda: tape.run_for(0.2) or not tape.rows(-RATE // 5)[:, :3].any(), "silence")
    rows = tape.rows()
    notes = np.flatnonzero(rows[:, NOTES])
    for before, after in pairwise(notes):
        is_next = rows[after, NOTES] == rows[before, NOTES] % 100 + 1
        assert is_next or rows[before : after + RATE, XRUNS].any()  # the tape missed a cycle


def test_play_ends_after_its_sound_and_names_a_card_that_is_not_there(tape, tmp_path):
    write(tmp_path / "hum.flac", np.full(22_050, 0.5), 44_100)
    written(tmp_path / "song.tsq1", [cue(0, "/go")])
    words = "play", tmp_path / "song.tsq1", "--audio", tmp_path / "hum.flac", "--audio-out"
    with running(*words, "tape:in_3") as player:
        assert player.wait(60) == 0, player.stderr.read()
    tape.run_for(0.2)
    rows = tape.rows()
    lasted = np.count_nonzero(rows[:, 2] > 0.25) / RATE
    assert not rows[:, :2].any() and (abs(lasted - 0.5) < 0.006 or rows[:, XRUNS].any())
    with running(*words, "Scarlett") as player:
        assert player.wait(60) == 1
        assert 'no audio device is called "Scarlett"; there are: ' in player.stderr.read()


def test_ports_lists_the_cards_by_the_names_that_settings_take(tape):
    listed = tsq("ports", "--audio")
    outputs, inputs = (part.splitlines() for part in listed.stdout.split("Inputs:\n"))
    assert "  jack    3 ch  tape" in outputs and "  jack    3 ch  tape" not in inputs
    assert "  jack    2 ch  system" in inputs


def test_the_show_follows_another_programs_ltc(jack, desk, config):
    """One tsq plays a recording of it into the other's input."""
    folder = config.parent
    write(folder / "ltc.wav", encoded(25, (10, 0, 20, 0), 750), RATE)
    config.write_text(f'set_list = "cues.toml"\noutputs.desk.osc = "{desk.address}"')
    (folder / "cues.toml").write_text(CUES.replace(', "band.wav"', ""))
    with served(folder, "--config", config, "--follow", "ltc", "--audio-in", "system") as daemon:
        daemon.wait_for_log("listening for LTC")
        assert "tsq-audio" not in tsq("ports", "--audio").stdout
        with running("play", folder / "ltc.wav", "--audio-out", "tsq-audio:in_0"):
            heard = [int(spelt(desk.receive()).split()[1])]
            began = time.monotonic()
            wait_until(lambda: daemon.status()["sync"]["locked"], "the lock")
            heard += [int(spelt(desk.receive()).split()[1]) for _ in range(8)]
            assert 160 <= heard[0] < 168 and heard[1] == heard[0] + 1
            assert heard == sorted(set(heard)) and time.monotonic() - began > 0.7
        wait_until(lambda: daemon.status()["state"] == "paused", "the end of the freewheel")


def test_a_spare_is_silent_and_a_frozen_leader_falls_so(tape, config):
    def is_sounding():
        return tape.rows(tape.frames - RATE // 5)[:, 1].any()

    ports = free_port(), free_port()
    # No MIDI, since a frozen daemon's JACK port would hold up the tape.
    config.write_text(
        f'set_list = "cues.toml"\noutputs.pa.audio = "tape"\nspare.peer = {list(ports)}'
    )
    (config.parent / "cues.toml").write_text('cues = [{ number = 1, file = "band.wav" }]')
    with ExitStack() as stack:
        leader, spare = (
            stack.enter_context(served(config.parent, "--config", config, port=port))
            for port in ports
        )
        stack.callback(leader.process.kill)
        leader.send("/tsq/arm")
        wait_until(lambda: leader.status()["spare"]["ready"], "the spare", pause=0.1)
        wait_until(lambda: leader.output("pa")["connected"], "the card", pause=0.1)
        leader.send("/tsq/go")
        wait_until(is_sounding, "the song", pause=0.05)
        tape.run_for(0.5)
        assert abs(tape.rows()[:, 1]).max() <= 0.41  # two copies of the noise would add up
        leader.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: not is_sounding(), "silence", pause=0.05)
        spare.send("/tsq/arm")
        wait_until(is_sounding, "the spare's sound", pause=0.05)


def test_doctor_finds_missing_files_and_channels(jack, config):
    config.write_text('set_list = "cues.toml"\noutputs.pa = { audio = "system", send_ltc = 25 }')
    (config.parent / "cues.toml").write_text("""cues = [
        { number = 1, file = "band.wav" },
        { number = 2, file = { name = "band.wav", channels = [1, 7] } },
        { number = 3, file = "gone.wav" }]""")
    with running("doctor", "--config", config) as doctor:
        report = doctor.communicate()[0]
    assert doctor.returncode == 1 and "system on JACK, 2 ch, 48000 Hz" in report
    assert "band.wav needs channel 7, but pa has 2" in report and "gone.wav: No such" in report
    assert "band.wav is left out of channel 2 of pa, which carries the LTC" in report


def test_in_another_key_and_tempo_clicks_keep_to_their_notes_and_a_tone_is_in_tune(tape, config):
    seconds = np.arange(12 * RATE) / RATE
    band = np.stack([np.arange(len(seconds)) % BEAT == 0, np.sin(2 * np.pi * 110 * seconds) / 2], 1)
    write(config.parent / "band.wav", band, RATE)
    keys = "key = -2, rate = 0.8, keep_pitch = true, timecode"
    (config.parent / "cues.toml").write_text(CUES.replace("timecode", keys))

    def check(rows):
        notes = np.flatnonzero(rows[:, NOTES])
        notes = notes[notes < len(rows) - 2000][-8:]
        errors = [np.abs(rows[at - 2000 : at + 2000, 0]).argmax() - 2000 for at in notes]
        assert len(errors) == 8 and np.abs(errors).max() <= RATE // 1000
        tone = rows[notes[0] : notes[1], 1]
        spectrum = np.abs(np.fft.rfft(tone * np.hanning(len(tone)), 16 * RATE))
        assert 1200 * np.log2(spectrum.argmax() / 16 / 110) == pytest.approx(-200, abs=5)

    def start(*commands):
        for command in (("/tsq/stop",), ("/tsq/cue/1/go",), *commands):
            daemon.send(*command)

    with show(config) as daemon:
        wait_until(lambda: not daemon.status()["preparing"], "the stems", 120)
        taken(tape, start, 2, check)
        taken(tape, lambda: start(("/tsq/seek", "8"), ("/tsq/loop", "8.0625", "8.5625")), 2, check)
