"""The files of the soak's show. Whatever it sends says where in the show it came from."""

from pathlib import Path

import numpy as np
import soundfile

from tests.rig.tape import RATE
from tests.shows import cue, end, midi, note, written

CUES, STEP_MS = 400, 10
LOOP_MS = CUES * STEP_MS
CUES_TO_A_LOOK = 5

EFFECTS_MS = (300, 1000, 3000, 20_000)
FIRST_EFFECT_CUE = 10
EFFECT_STRIDE = 1000  # trigger n of effect k is `/effect k * EFFECT_STRIDE + n`
LOWEST_EFFECT_KEY = 96

MOVING, STILL, SHARED = 1, 2, 3  # universes; the effects take the last over
STILL_LEVELS, SHARED_LEVELS, EFFECT_LEVELS = bytes([1, 128, 255]), bytes([40]), bytes([200])

_BEAT_MS = 100  # between the notes that are never muted, whose keys count them from 1
_SETTINGS = """
set_list = "cues.toml"
outputs.steady.midi = "Steady"
outputs.loose.midi = "Loose"
outputs.tape.midi = "tape:notes"
outputs.lights.osc = {osc}
outputs.sacn.sacn = "127.0.0.1:{sacn}"
outputs.artnet.artnet = "127.0.0.1:{artnet}"
routes = [
    {{ to = ["steady", "loose"], transpose = {transpose} }},
    {{ to = "tape", channels = [2] }},
    {{ to = ["sacn", "artnet"] }},
]
"""


def look(number: int) -> bytes:
    """Its number, then levels that all change with it, so that half a change shows."""
    return bytes([number, *(1 + (number * n) % 255 for n in range(2, 25))])


def ms_of_beat(key: int) -> int:
    """Off the beat, since the sound is crossfaded where the loop joins."""
    return _BEAT_MS * key - _BEAT_MS // 2


def band() -> np.ndarray:
    """The backing track is one ramp, which stays one at any speed."""
    return np.linspace(0.25, 0.75, RATE * LOOP_MS // 1000, endpoint=False)


def ms_of_sample(sample: float) -> float:
    return (sample - 0.25) * 2 * LOOP_MS


def write_settings(folder: Path, ports: dict[str, int], transpose: str, *, audio: bool) -> None:
    """In place, as many editors do, so that a reload may catch the file empty."""
    card = 'outputs.card.audio = "tape"\n' * audio
    (folder / "tsq.toml").write_text(_SETTINGS.format(transpose=transpose, **ports) + card)


def write_cues(folder: Path, *, audio: bool) -> None:
    _write_loop(folder / "loop.tsq1")
    soundfile.write(folder / "band.wav", band(), RATE, "FLOAT")
    files = ["loop.tsq1", "band.wav"] if audio else ["loop.tsq1"]
    cues = [f"number = 1\nfile = {files}\nloop = true", 'number = 2\nfile = "loop.tsq1"']
    for index in range(len(EFFECTS_MS)):
        _write_effect(folder / f"fx{index}.tsq1", index)
        cues.append(f'number = {FIRST_EFFECT_CUE + index}\nfile = "fx{index}.tsq1"\nlayer = "fx"')
    (folder / "cues.toml").write_text("".join(f"[[cues]]\n{each}\n" for each in cues))


def _write_loop(path: Path) -> None:
    counting = [cue(n * STEP_MS, "/count", n) for n in range(CUES)]
    notes = [note(50 * n, 120, 48 + n % 24) for n in range(LOOP_MS // 50 - 3)]
    pedal = [midi(1000, "B0 40 7F"), midi(3000, "B0 40 00")]
    keys = range(1, LOOP_MS // _BEAT_MS + 1)
    beats = [note(ms_of_beat(key), 40, key, channel=1) for key in keys]
    lights = [cue(0, f"/dmx/{STILL}/1", *STILL_LEVELS), cue(0, f"/dmx/{SHARED}/1", *SHARED_LEVELS)]
    for n in range(CUES // CUES_TO_A_LOOK):
        lights.append(cue(n * CUES_TO_A_LOOK * STEP_MS, f"/dmx/{MOVING}/1", *look(n)))
    written(path, [*counting, end(LOOP_MS)], [*notes, *pedal], beats, lights)


def _write_effect(path: Path, index: int) -> None:
    """It holds a note on a channel of its own, and plays others on the loop's."""
    length = EFFECTS_MS[index]
    times = list(enumerate(range(0, length - 100, 50)))
    triggers = [cue(ms, "/effect", index * EFFECT_STRIDE + n) for n, ms in times]
    notes = [note(ms, 90, LOWEST_EFFECT_KEY + n % 12) for n, ms in times]
    held = note(0, length, LOWEST_EFFECT_KEY, channel=2)
    written(path, triggers, [*notes, held], [cue(0, f"/dmx/{SHARED}/1", *EFFECT_LEVELS)])
