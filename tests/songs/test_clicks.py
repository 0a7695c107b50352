"""Beats from generated click stems, compared with the times at which the clicks were put there."""

import numpy as np
import pytest

from sequencer.compiler import click_bars
from sequencer.model.position import AtBar
from tests.audio.card import write
from tests.songs import clicks
from tests.songs.clicks import RATE, beats, rendered, spoken_over
from tests.songs.folders import clip_of

pytestmark = pytest.mark.slow

# With a bar of 2/4, a sudden change of tempo, a gradual one, and a change to 3/4.
SONG = beats((3, 4, 120), (1, 2, 120), (3, 4, 93.5), (3, 4, 93.5, 140), (4, 3, 140))
CALLS = [SONG[at][0] for first in (0, 10, 22, 34) for at in range(first, first + 4)]


def clip_with(folder, samples, keys="", rate=RATE):
    (folder / "Song").mkdir(exist_ok=True)
    write(folder / "Song" / "click.wav", samples, rate)
    return clip_of(folder, keys)


def assert_beats(clip, wanted):
    """Each must be the right beat of the right bar, within a millisecond."""
    assert not clip.timeline.warnings
    bar = beat = 0
    for time, accent in wanted:
        bar, beat = (bar + 1, 1) if accent else (bar, beat + 1)
        assert clip.timeline.ruler.time_of(AtBar(bar, beat)) / 1e9 == pytest.approx(time, abs=1e-3)


@pytest.mark.parametrize("sound", ["beep", "same_but_louder", "wood_block", "cowbell"])
def test_beats_under_a_voice_that_is_louder_than_the_click(tmp_path, sound):
    samples = spoken_over(rendered(SONG, getattr(clicks, sound)), CALLS, seed=1)
    assert_beats(clip_with(tmp_path, samples), SONG)


@pytest.mark.parametrize("sound", ["long_ring", "noise_burst"])
def test_a_ritardando_and_back_with_an_awkward_sound(tmp_path, sound):
    song = beats((4, 4, 121), (2, 4, 121, 50), (3, 4, 121))
    assert_beats(clip_with(tmp_path, rendered(song, getattr(clicks, sound))), song)


@pytest.mark.parametrize("rate", [8000, 96_000])
def test_any_rate_with_the_voice_on_the_other_channel(tmp_path, rate):
    click = rendered(SONG, rate=rate)
    voice = spoken_over(np.zeros(len(click)), CALLS, rate=rate)
    assert_beats(clip_with(tmp_path, np.column_stack([click, voice]), rate=rate), SONG)


def test_an_mp3_with_hiss(tmp_path):
    samples = spoken_over(rendered(SONG), CALLS)
    samples += np.random.default_rng(0).normal(0, 0.001, len(samples))
    (tmp_path / "Song").mkdir()
    write(tmp_path / "Song" / "click.mp3", samples, RATE)
    assert_beats(clip_of(tmp_path), SONG)


def test_the_beat_goes_on_where_the_click_rests(tmp_path):
    song = beats((4, 4, 100), (4, 4, 128), start=0)
    clip = clip_with(tmp_path, rendered(song[:6] + song[9:14] + song[18:]))
    assert_beats(clip, song)
    assert [round(clip.timeline.ruler.time_map.bpm_at(n * 10**9), 1) for n in (1, 12)] == [100, 128]


def test_eighths_between_the_beats_are_no_beats(tmp_path):
    song = beats((6, 4, 72))
    samples = rendered(song)
    between = rendered([(time + 30 / 72, False) for time, _ in song[:-1]], clicks.wood_block)
    samples[: len(between)] += 0.4 * between
    assert_beats(clip_with(tmp_path, samples), song)


def test_clicks_before_the_first_accent_are_before_bar_1(tmp_path):
    song = beats((5, 4, 110))
    assert_beats(clip_with(tmp_path, rendered(song[2:])), song[4:])


@pytest.mark.parametrize(
    ("count", "sound", "meter"), [(3, "no_accent", "3/4"), (6, "beep", "6/8"), (2, "beep", "6/8")]
)
def test_the_cues_meter_says_what_a_click_counts(tmp_path, count, sound, meter):
    samples = rendered(beats((6, count, 30 * count)), getattr(clicks, sound))
    ruler = clip_with(tmp_path, samples, f'meter = "{meter}"').timeline.ruler
    assert ruler.time_of(AtBar(5)) / 1e9 == pytest.approx(8.5, abs=1e-3)
    assert round(ruler.time_map.bpm_at(10**9)) == 90


def _notes(random):
    """Short and in time, but each of its own pitch."""
    seconds = np.arange(RATE // 2) / RATE
    pitches = 220 * 2 ** (random.integers(0, 36, 24) / 12)
    return np.concatenate(
        [np.sin(2 * np.pi * it * seconds) * np.exp(-60 * seconds) for it in pitches]
    )


NO_CLICKS = {
    "silence": lambda _: np.zeros(4 * RATE),
    "noise": lambda random: random.normal(0, 0.1, 4 * RATE),
    "a pad": lambda _: np.sin(np.arange(4 * RATE) / 20) * np.sin(np.arange(4 * RATE) / 7000),
    "counting": lambda _: spoken_over(np.zeros(9 * RATE), np.arange(1, 17) / 2),
    "a tune": _notes,
    "a geiger counter": lambda it: rendered([(t, 0) for t in np.cumsum(it.uniform(0.2, 0.9, 24))]),
    "a drum pattern": lambda _: rendered([(n / 4, n % 8 in (0, 3, 4)) for n in range(40)]),
    "a count-in": lambda _: rendered(beats((1, 4, 120))),
}


@pytest.mark.parametrize("name", NO_CLICKS)
def test_a_stem_that_is_no_click_is_refused(tmp_path, name):
    timeline = clip_with(tmp_path, NO_CLICKS[name](np.random.default_rng(1))).timeline
    (warning,) = timeline.warnings
    assert warning.startswith("Song/click.wav: it is not a click track: ")
    assert warning.endswith("give the cue a `bpm`") and not timeline.ruler.has_tempo


def test_beats_are_found_once_for_each_content(tmp_path, monkeypatch):
    calls, find = [], click_bars.find_clicks
    monkeypatch.setattr(click_bars, "find_clicks", lambda *given: calls.append(1) or find(*given))
    first, second = beats((3, 4, 120)), beats((3, 4, 100))
    assert_beats(clip_with(tmp_path, rendered(first)), first)
    (tmp_path / "Song" / "click.wav").rename(tmp_path / "Song" / "Metronome.wav")
    assert_beats(clip_of(tmp_path), first)
    assert len(calls) == 1
    write(tmp_path / "Song" / "Metronome.wav", rendered(second), RATE)
    assert_beats(clip_of(tmp_path), second)
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "setlist.toml"))  # cannot be written
    assert_beats(clip_of(tmp_path), second)
