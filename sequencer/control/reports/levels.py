"""The faders and meters, for /tsq/levels and the console. All figures are decibels."""

import math
from typing import Any

from sequencer.playback.transport import State
from sequencer.show.levels import Fader
from sequencer.show.show import Show
from sequencer.timeline.clip import Clip
from sequencer.timeline.mixes import CLICK, OFF_DB


def levels_of(
    show: Show, now: int, coming: Clip | None = None, *, has_click: bool
) -> dict[str, Any]:
    """Of the main layer's song, or else of `coming`. `has_click`: the card plays the click.

    Asking starts the meters, which stop again when nobody does.
    """
    levels, status = show.levels, show.main.status(now)
    clip, levels.watched_at, tracks = status.clip or coming, now, []
    cue = status.audio_cue if status.clip else show.cues.standby
    peaks = levels.peaks if status.state is State.PLAYING else {}
    for sound in clip.sounds if clip else ():
        assert clip
        name, peak = clip.stem_name(sound), peaks.get(sound.track)
        tracks.append(
            {
                "track": sound.track,
                "name": name,
                "gain": levels.of_stem(clip, sound),
                "mixes": [levels.in_mix(mix, name, sound.role) for mix in levels.mixes],
                "peak": max(round(20 * math.log10(peak), 1), OFF_DB) if peak else OFF_DB,
            }
        )
    return {
        "mixes": [mix.name for mix in levels.mixes],
        "tracks": tracks,
        "click": [levels.in_mix(mix, CLICK) for mix in levels.mixes],
        "click_gain": levels.of(Fader(stem=CLICK)) if has_click else None,
        "cue": levels.of(levels.cue_fader(clip, cue)) if clip else 0.0,
        "layers": {name: levels.of(Fader(layer=name)) for name in sorted(show.cues.layers)},
        "unkept": bool(levels.moved),
        "unkept_mixes": sorted({each.fader.mix for each in levels.moved if each.fader.mix}),
    }
