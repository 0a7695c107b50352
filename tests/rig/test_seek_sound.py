"""Real songs through FluidSynth: a second after a seek, they sound as when played through.

Run with `-s` to see the figures.
"""

import subprocess

import mido
import numpy as np
import pytest
from msgspec.structs import replace

import sequencer
from sequencer.timeline.routing import Routing
from tests.playback.deck import SYNTH, playing
from tests.rig.fluidsynth import SOUND_FONT
from tests.rig.programs import require, unavailable
from tests.shows import MS

pytestmark = pytest.mark.rig

ONE_SOUND = "smf/Clementi.mid"  # a piano, which is right even unchased
SONGS = ["smf/Beethoven.rmi", ONE_SOUND, "son/ALEXA'S.SON", "son/DEADNITE.SON"]
PLACES = [50_300, 20_700, 65_100, 35_900, 10_500]  # milliseconds; forward and back
LISTENED = range(1000, 2000)  # milliseconds after each
RATE, FRAME = 16_000, 2048


def rendered(timed, path):
    """The sound of (milliseconds, bytes), without reverb or chorus."""
    if not SOUND_FONT.exists():
        unavailable("timgm6mb-soundfont is not installed")
    track, last = mido.MidiTrack(), 0
    for ms, message in timed:
        track.append(mido.Message.from_bytes(message, time=round(ms) - last))
        last = round(ms)
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(path)
    sound = path.with_suffix(".raw")
    options = f"-ni -R 0 -C 0 -r {RATE} -T raw -O float -F".split()
    command = [require("fluidsynth"), *options, sound, SOUND_FONT, path]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return np.fromfile(sound, np.float32).reshape(-1, 2)


def spectrogram(sound, ms):
    first, last = (round((ms + each) * RATE / 1000) for each in (LISTENED.start, LISTENED.stop))
    frames = np.lib.stride_tricks.sliding_window_view(sound[first:last], FRAME, 0)[:: FRAME // 2]
    return np.abs(np.fft.rfft(frames * np.hanning(FRAME))).ravel()


def match(one, other):
    """1 if they are the same, and less for any difference in pitch, tone, pan or level."""
    return 2 * one @ other / (one @ one + other @ other)


def after_seeks(song, output, path):
    deck, starts = playing(song, Routing((output,))), []
    for place in PLACES:
        deck.seek(place * MS, deck.now)
        starts.append(deck.playhead.clock / MS)
        deck.run(starts[-1] - deck.now / MS + LISTENED.stop + 200)
    deck.panic()
    sound = rendered(deck.wire(), path)
    return [spectrogram(sound, start) for start in starts]


@pytest.mark.parametrize("name", SONGS)
def test_a_song_sounds_the_same_a_second_after_a_seek(name, corpus, tmp_path):
    song, path = sequencer.load(corpus / name), tmp_path / "take.mid"
    deck = playing(song).run(max(PLACES) + LISTENED.stop + 200)
    deck.panic()
    through = rendered(deck.wire(), path)
    expected = [spectrogram(through, place) for place in PLACES]
    outputs = {
        "chase_notes": replace(SYNTH, chase_notes=True),
        "chase": SYNTH,
        "no chase": replace(SYNTH, chase=False),
    }
    matches = {
        how: list(map(match, expected, after_seeks(song, output, path)))
        for how, output in outputs.items()
    }
    print(name, {how: np.round(found, 3).tolist() for how, found in matches.items()})
    assert min(matches["chase_notes"]) > 0.9
    if name != ONE_SOUND:
        assert min(matches["no chase"]) < 0.9
