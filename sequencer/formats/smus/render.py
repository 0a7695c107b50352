"""A Score to a Sequence."""

from dataclasses import replace
from itertools import cycle

from sequencer.formats.smus.instruments import Patch, sound_for
from sequencer.formats.smus.performer import Performer
from sequencer.formats.smus.score import PPQ, Note, Score, Setting, SettingChange
from sequencer.formats.tally import Tally
from sequencer.model import midi
from sequencer.model.events import Event, Meta, meter_event, tempo_event, text_event
from sequencer.model.meter_repair import repair_meter
from sequencer.model.metermap import Meter
from sequencer.model.sequence import Sequence
from sequencer.model.track import Track

_SLOWEST_BPM = 4  # a tempo meta holds nothing slower


def render(score: Score, tally: Tally) -> Sequence:
    sounds = {register: sound_for(each.name) for register, each in score.instruments.items()}
    details = _details(score, sounds)
    if not any(isinstance(step, Note) for steps in score.tracks for step in steps):
        warnings = ("the score is empty: it has no notes", *tally.warnings())
        return Sequence(PPQ, warnings=warnings, details=details)

    unknown = [n for n, each in score.instruments.items() if each.preset is None and not sounds[n]]
    tally.add("instruments with no General MIDI match, played as a piano", len(unknown))
    tracks = []
    shared = []
    channels = _channels(score, tally)
    for index, steps in enumerate(score.tracks):
        performer = Performer(score, sounds, channels[index], tally)
        if (register := _first_register(score) + index) in score.instruments:
            performer.select(register)
        for step in steps:
            performer.take(step)
        name = text_event(0, Meta.TRACK_NAME, performer.instrument_name or f"Track {index + 1}")
        tracks.append(Track([name, *performer.events()]))
        shared += performer.shared
    conductor = _conductor(score, sorted(shared, key=lambda placed: placed[0]), tally)
    sequence, repairs = repair_meter(Sequence(PPQ, (conductor, *tracks)))
    tally.add("repairs for meter changes inside a bar", len(repairs))
    return replace(sequence, warnings=tally.warnings(), details=details)


def _first_register(score: Score) -> int:
    """Track 1 starts on register 1, unless the score plainly counts its registers from 0."""
    return 0 if 0 in score.instruments and len(score.tracks) not in score.instruments else 1


def _channels(score: Score, tally: Tally) -> list[int]:
    """A channel for each track: not the drums', and not one that the score asks for."""
    asked = {instrument.channel for instrument in score.instruments.values()} | {
        step.value
        for steps in score.tracks
        for step in steps
        if isinstance(step, SettingChange) and step.setting is Setting.CHANNEL
    }
    melodic = [channel for channel in range(16) if channel != midi.DRUM_CHANNEL]
    tally.add("tracks that may share a MIDI channel", max(len(score.tracks) - len(melodic), 0))
    free_first = sorted(melodic, key=lambda channel: channel in asked)
    return [channel for _, channel in zip(score.tracks, cycle(free_first), strict=False)]


def _conductor(score: Score, shared: list[tuple[int, SettingChange]], tally: Tally) -> Track:
    texts = [
        (Meta.TRACK_NAME, score.title),
        (Meta.COPYRIGHT, score.copyright),
        *((Meta.TEXT, text) for text in (score.author, *score.annotations)),
    ]
    events = [
        *(text_event(0, meta, text) for meta, text in texts if text),
        *(meter_event(*meter) for meter in _meters(shared, tally)),
        *_tempos(score, shared, tally),
    ]
    return Track(sorted(events, key=lambda event: event.position))


def _meters(shared: list[tuple[int, SettingChange]], tally: Tally) -> list[Meter]:
    written = [
        Meter(tick, (value >> 3) + 1, 2 ** (value & 7))
        for tick, (setting, value) in shared
        if setting is Setting.METER
    ]
    overruled = len(set(written)) - len({meter.tick for meter in written})
    tally.add("meters overruled by another at the same moment", overruled)
    return list({meter.tick: meter for meter in (Meter(0, 4, 4), *written)}.values())


def _tempos(score: Score, shared: list[tuple[int, SettingChange]], tally: Tally) -> list[Event]:
    written = [(0, score.bpm)]
    written += [(tick, value) for tick, (setting, value) in shared if setting is Setting.TEMPO]
    possible = [(tick, bpm) for tick, bpm in written if bpm >= _SLOWEST_BPM]
    tally.add("impossible tempos left out", len(written) - len(possible))
    return [tempo_event(tick, round(60e6 / bpm)) for tick, bpm in dict(possible).items()]


def _details(score: Score, sounds: dict[int, Patch | None]) -> tuple[tuple[str, str], ...]:
    details = [("Title", score.title), ("Author", score.author), ("Copyright", score.copyright)]
    details += [("Comment", text) for text in score.annotations]
    for register, instrument in sorted(score.instruments.items()):
        unknown = instrument.preset is None and not sounds[register]
        remark = " (no General MIDI match)" if unknown else ""
        details.append((f"Instrument {register}", (instrument.name + remark).strip()))
    return tuple((label, text) for label, text in details if text)
