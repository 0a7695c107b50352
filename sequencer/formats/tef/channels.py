"""Shares out MIDI channels, so that a bend never moves a note that it is not meant for.

A module has a home channel, and spares as far as they go round: first for its bent notes, then
for two strings on one key, where the first note-off would stop both. A bent note that finds no
silent channel is struck again at each goal instead.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from sequencer.formats.tally import Tally
from sequencer.formats.tef.performance import Performance
from sequencer.formats.tef.sound import PlayedNote
from sequencer.model.midi import DRUM_CHANNEL

_PITCHED_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


@dataclass
class _Lane:
    """A channel, filled with sounds in the order of their starts."""

    sounds: list[PlayedNote] = field(default_factory=list)
    busy_until: int = 0
    bent_until: int = 0
    key_until: dict[int, int] = field(default_factory=dict)

    def is_free_for(self, sound: PlayedNote) -> bool:
        if sound.glides:
            return self.busy_until <= sound.start
        return max(self.bent_until, self.key_until.get(sound.key, 0)) <= sound.start

    def add(self, sound: PlayedNote) -> None:
        self.sounds.append(sound)
        self.busy_until = max(self.busy_until, sound.end)
        self.key_until[sound.key] = max(self.key_until.get(sound.key, 0), sound.end)
        if sound.glides:
            self.bent_until = sound.end


def assign_channels(performance: Performance, tally: Tally) -> dict[int, list[PlayedNote]]:
    """The sounds of each channel in use, in order."""
    parts = _parts(performance.pitched, tally)
    thrifty_needs = [_need(part, thrifty=True) for part in parts]
    full_needs = [_need(part, thrifty=False) for part in parts]
    shares = _shares(thrifty_needs, full_needs)
    lanes = [
        lane
        for part, share, full_need in zip(parts, shares, full_needs, strict=True)
        for lane in _spread(part, share, share < full_need, tally)
    ]
    channels = dict(zip(_PITCHED_CHANNELS, lanes, strict=False))
    if performance.drums:
        channels[DRUM_CHANNEL] = performance.drums
    return {channel: _one_note_a_key(_in_order(sounds)) for channel, sounds in channels.items()}


def _in_order(sounds: list[PlayedNote]) -> list[PlayedNote]:
    return sorted(sounds, key=lambda sound: (sound.start, sound.module))


def _parts(sounds: list[PlayedNote], tally: Tally) -> list[list[PlayedNote]]:
    """One part a module, until there are more modules than channels."""
    by_module = defaultdict(list)
    for sound in sounds:
        by_module[sound.module].append(sound)
    parts: list[list[PlayedNote]] = []
    for place, own in enumerate(by_module.values()):
        if place < len(_PITCHED_CHANNELS):
            parts.append(own)
            continue
        tally.add("modules that share a channel with another")
        alike = (part for part in parts if part[0].program == own[0].program)
        next(alike, parts[place % len(parts)]).extend(own)
    return [_in_order(part) for part in parts]


def _need(part: list[PlayedNote], thrifty: bool) -> int:
    return len(_spread(part, len(_PITCHED_CHANNELS), thrifty, Tally()))


def _shares(*rounds_of_needs: list[int]) -> list[int]:
    """Deal the channels one at a time, meeting each list of needs before the next."""
    shares = [1] * len(rounds_of_needs[0])
    for needs in rounds_of_needs:
        for level in range(1, max(needs, default=0)):
            for part, need in enumerate(needs):
                if shares[part] == level < need and sum(shares) < len(_PITCHED_CHANNELS):
                    shares[part] += 1
    return shares


def _spread(
    part: list[PlayedNote], count: int, thrifty: bool, tally: Tally
) -> list[list[PlayedNote]]:
    """Put a part on at most `count` channels. If `thrifty`, only bends that must leave home do."""
    home, *spares = lanes = [_Lane() for _ in range(count)]
    for sound, next_start in _with_next_start(part):
        if not sound.glides:
            choices = [home] if thrifty else lanes
        elif thrifty and sound.end <= next_start:
            choices = lanes
        else:
            choices = spares  # which also keeps the bend off the dying tails of other notes
        if lane := next((lane for lane in choices if lane.is_free_for(sound)), None):
            lane.add(sound)
            continue
        tally.add("slides and bends played unbent for lack of a channel", bool(sound.glides))
        for piece in sound.restruck():
            home.add(piece)
    return [home.sounds, *(spare.sounds for spare in spares if spare.sounds)]


def _with_next_start(part: list[PlayedNote]) -> Iterator[tuple[PlayedNote, int]]:
    return zip(part, [*(sound.start for sound in part[1:]), part[-1].end], strict=True)


def _one_note_a_key(sounds: list[PlayedNote]) -> list[PlayedNote]:
    """End a note where its key is struck again, or its note-off would cut the new one short."""
    sounding: dict[int, list[PlayedNote]] = {}
    for sound in sounds:
        earlier = sounding.get(sound.key)
        if earlier and earlier[0].start == sound.start:
            earlier.append(sound)
            continue
        for other in earlier or ():
            other.end = min(other.end, sound.start)
        sounding[sound.key] = [sound]
    return sounds
