"""The MIDI messages of one channel."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from sequencer.formats.tef.sound import PlayedNote
from sequencer.model import midi
from sequencer.model.events import Event, midi_event
from sequencer.model.score import Score

_USUAL_BEND_RANGE = 8  # semitones, as in TablEdit's exports
_RELEASE_VELOCITY = 64


class Turn(IntEnum):
    """The order of a track's events on one tick."""

    TEXT = 0
    SET_UP = 1
    RELEASE = 2
    STRIKE = 3
    BEND = 4


class ModuleEvent(NamedTuple):
    """An event for a module's track."""

    module: int
    turn: Turn
    event: Event


def channel_entries(
    score: Score, channel: int, sounds: list[PlayedNote], end: int
) -> Iterator[ModuleEvent]:
    """`end` is the last tick of the piece, where a bend that is left over is undone."""
    if not sounds:
        return
    widest = max((abs(glide.semitones) for sound in sounds for glide in sound.glides), default=0)
    bend_range = max(_USUAL_BEND_RANGE, math.ceil(widest))
    first = next((sound for sound in sounds if sound.program is not None), sounds[0])
    voice = _voice(score, channel, first)
    for message in (*voice, *_set_up(score, channel, bend_range)):
        yield ModuleEvent(first.module, Turn.SET_UP, midi_event(0, *message))
    centre = _bend(channel, 0, bend_range)
    bent = False
    for sound in sounds:
        wanted = _voice(score, channel, sound) or voice
        before = [message for message in wanted if message not in voice]
        if bent:  # not at the bent note's own end, where its tail would snap back
            before.append(centre)
        for message in before:
            yield ModuleEvent(sound.module, Turn.STRIKE, midi_event(sound.start, *message))
        yield from _sound_entries(channel, sound, bend_range)
        voice, bent = wanted, bool(sound.glides)
    if bent:
        yield ModuleEvent(sounds[-1].module, Turn.BEND, midi_event(end, *centre))


def _voice(score: Score, channel: int, sound: PlayedNote) -> list[tuple[int, ...]]:
    if sound.program is None:
        return []
    step = score.modules[sound.module].pan
    pan = 9 * step if step <= 7 else 9 * step - 8
    return [(midi.PROGRAM | channel, sound.program), (midi.CONTROL | channel, midi.PAN, pan)]


def _set_up(score: Score, channel: int, bend_range: int) -> list[tuple[int, ...]]:
    controls = [(midi.VOLUME, 127), (midi.REVERB, score.reverb), (midi.CHORUS, score.chorus)]
    if channel != midi.DRUM_CHANNEL:
        controls += [(midi.RPN, 0), (midi.RPN_FINE, 0), (midi.DATA_ENTRY, bend_range)]
        controls += [(midi.RPN, 127), (midi.RPN_FINE, 127)]
    return [(midi.CONTROL | channel, *control) for control in controls]


def _sound_entries(channel: int, sound: PlayedNote, bend_range: int) -> Iterator[ModuleEvent]:
    strike = midi_event(sound.start, midi.NOTE_ON | channel, sound.key, sound.velocity)
    yield ModuleEvent(sound.module, Turn.STRIKE, strike)
    for tick, semitones in sound.bend_steps():
        step = midi_event(tick, *_bend(channel, semitones, bend_range))
        yield ModuleEvent(sound.module, Turn.BEND, step)
    release = midi_event(sound.end, midi.NOTE_OFF | channel, sound.key, _RELEASE_VELOCITY)
    yield ModuleEvent(sound.module, Turn.RELEASE, release)


def _bend(channel: int, semitones: float, bend_range: int) -> tuple[int, ...]:
    value = min(round(midi.BEND_CENTRE * (1 + semitones / bend_range)), 0x3FFF)
    return midi.BEND | channel, value & 0x7F, value >> 7
