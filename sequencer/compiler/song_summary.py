"""A song's folder in one line, so that the user sees what was made of its files."""

from sequencer.compiler.read_cue import CueContents
from sequencer.model.position import clock_text
from sequencer.model.text import counted


def summary_of(cue: CueContents) -> str:
    song, ruler = cue.song, cue.song.ruler
    parts = [clock_text(song.duration_ns, 0)]
    if last := ruler.last_beat_before(song.duration_ns):
        _, beats, note = song.meter_map.meters[0]
        bpm = round(song.time_map.bpm_at(0), 1)
        parts.append(f"{counted(last.bar, 'bar')}, from {beats}/{note} at {bpm:g} bpm")
    elif not song.has_tempo:
        parts.append("tempo unknown")
    if ruler.landmarks:
        parts.append(counted(len(ruler.landmarks), "marker"))
    if lights := cue.lights:
        channels = counted(lights.header.channels, "channel")
        parts.append(f"{counted(lights.frames, 'frame')} of {channels}")
    if cue.lyrics:
        parts.append("lyrics")
    for label, is_private in (("stems", False), ("for the band only", True)):
        own = (each for each in cue.sounds if bool(each.role) is is_private)
        if names := [song.tracks[each.track - 1].name for each in own]:
            parts.append(f"{label}: {', '.join(names)}")
    return "; ".join(parts)
