"""What the player decodes, and when."""

import numpy as np
import pytest
from msgspec.structs import replace

from devices.audio.software_mixer import SoftwareMixer
from devices.audio.voices import CHUNK, NEVER, Voice, VoiceList
from sequencer.audio.card_clock import CardClock
from sequencer.audio.messages import Faders, Pass, Plan, ShowClock
from sequencer.audio.player import Player
from sequencer.audio.sources import Stems
from sequencer.timeline.sounds import Sound
from tests.audio.card import noise, write

RATE = 48_000


class Mixer:
    rate, channels, taken = RATE, 2, 0

    def play(self, voices):
        self.latest = voices

    def set_gains(self, gains):
        self.gains = gains


@pytest.fixture
def stems(tmp_path):
    """Two sounds, each with its samples."""
    paths = [tmp_path / f"{n}.wav" for n in range(2)]
    return {
        Sound(path.name, bytes(path), 0, 0, 1.0, ((0, n, 1.0),), n + 1, RATE, 1): samples
        for n, path in enumerate(paths)
        if len(samples := write(path, noise(24, seed=n), RATE))
    }


def playing(stems, complain=pytest.fail):
    mixer, clock = Mixer(), CardClock(RATE)
    clock.origin = 0
    played = Pass(0, 0, 4 * 10**9, 1.0, tuple(stems), "main", ((1.0,), (1.0,)))
    player, plan = (
        Player(mixer, 2, clock, complain),
        Plan(ShowClock(), 0, 0, (played,), serial=1),
    )
    player.take_up(plan)
    assert player.fill()
    return player, mixer, plan


def test_a_stretch_that_is_interrupted_after_each_file_comes_out_whole(stems):
    source = Stems(list(stems), pytest.fail)
    assert not source.make(range(2, 5), lambda: True) and not source.chunks
    source.make(range(2, 5), lambda: True)
    made = np.concatenate([source.chunks[number] for number in range(2, 5)], axis=1)
    assert np.array_equal(made, np.array(list(stems.values()))[:, 2 * CHUNK : 5 * CHUNK])


def test_damage_silences_only_the_chunks_that_it_is_in(tmp_path):
    samples = write(path := tmp_path / "a.flac", noise(16), RATE)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 100] = bytes(100)
    path.write_bytes(data)
    sound, complaints = Sound(path.name, bytes(path), 0, 0, 1.0, (), 1, RATE, 1), []
    source = Stems([sound], complaints.append)
    assert source.make(range(10, 20), lambda: False)
    assert 1 <= len(source.incomplete) <= 2 and len(complaints) == 1 and not source.problem
    for number, (chunk,) in source.chunks.items():
        whole = samples[number * CHUNK :][:CHUNK] * (number not in source.incomplete)
        after_ramp = RATE // 200 * bool({number - 1, number} & source.incomplete)
        assert np.allclose(chunk[after_ramp:], whole[after_ramp:], atol=1e-4)


def test_a_file_that_fails_falls_silent_without_a_click(tmp_path):
    write(path := tmp_path / "a.wav", np.full(RATE, 0.8), RATE)
    source = Stems([Sound(path.name, bytes(path), 0, 0, 1.0, (), 1, RATE, 1)], lambda _: None)
    source.make(range(2), lambda: False)
    path.write_bytes(b"")
    source.make(range(2, 4), lambda: False)
    made = np.concatenate([source.chunks[number][0] for number in range(4)])
    assert np.abs(np.diff(made)).max() < 0.01 and not made[2 * CHUNK + RATE // 200 :].any()


def test_a_problem_ends_with_its_file_though_a_stem_at_another_rate_plays_on(stems):
    first, second = stems
    player, mixer, plan = playing([first, replace(second, rate=RATE // 2)], lambda _: None)
    assert player.problem == "1.wav: it has changed since the cue was loaded"
    mended = replace(plan.passes[0], sounds=(first, replace(second, stretch=2.0)))
    player.take_up(replace(plan, passes=(mended,), serial=2))
    for mixer.taken in range(0, RATE, RATE // 10):
        player.fill()
    assert player.problem is None


def test_it_decodes_in_few_turns_and_stays_over_half_a_second_ahead(stems):
    (player, mixer, _), ends = playing(stems), set()
    for mixer.taken in range(0, 2 * RATE, RATE * 13 // 100):
        assert mixer.latest.until - mixer.taken > RATE / 2
        player.fill()
        ends.add(mixer.latest.until)
    assert len(ends) <= 3


def test_a_fader_reaches_the_mixer_without_any_decoding(stems, monkeypatch):
    player, mixer, plan = playing(stems)
    before, mixer.taken = mixer.latest, RATE // 2
    monkeypatch.setattr(Stems, "make", None)
    player.take_up(Faders([(0, 1, (0.5,))], (1.0,)).laid_on(plan))
    assert player.follow_faders() and mixer.latest is before
    assert len(mixer.gains) == len(before.voices)
    assert mixer.gains[0].tolist() == [[1, 0], [0, 0.5]]
    player.take_up(Plan(ShowClock(), 0, 0, serial=2))
    assert not player.follow_faders()


class HastyRing:
    """The card takes a period just before each write."""

    rate, channels, period, written, taken = RATE, 1, 256, 0, 0

    def __init__(self):
        self.samples, self.is_running = np.zeros((RATE, 1), np.float32), False

    def read_back(self, first, count):
        return self.samples[first : first + count].copy()

    def write(self, first, samples):
        self.taken += self.period * self.is_running
        missed = max(self.taken - first, 0)
        self.samples[first + missed : first + len(samples)] = samples[missed:]
        self.written = max(self.written, first + len(samples))


def test_without_the_native_part_a_fader_makes_no_click_though_the_card_takes_a_period():
    mixer, gains = SoftwareMixer(ring := HastyRing()), np.ones((1, 1), np.float32)
    voice = Voice(0, RATE, 0, 1, gains, chunks=[np.ones((1, CHUNK), np.float32)] * 12)
    mixer.play(VoiceList([voice], NEVER, NEVER))
    ring.is_running = True
    mixer.set_gains([gains / 4])
    heard = ring.samples[: RATE // 2, 0]
    assert (heard[0], heard[-1]) == (1, 0.25) and np.abs(np.diff(heard)).max() < 0.01
