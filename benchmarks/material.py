"""The files that the benchmarks play. Each is made once a run."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

from sequencer import Domain, Event, Kind, Sequence, Track, save
from sequencer.model import osc
from sequencer.model.events import Meta, meta_event, midi_event

TICK = osc.encode(osc.message("/tick"))
TRACKS = 16

_PPQ = 5000  # a tick is then 100 µs
_NS_A_TICK = 100_000
_MS = 1_000_000
_OPENING_CHANNELS = (0, 1, 9)

Song = list[tuple[int, bytes]]  # nanoseconds and messages, in order


def dense_song(seconds: float, seed: int = 1) -> Song:
    """Sixteen channels, played by hand: about 130 notes and 330 messages a second.

    All are set up at the very start. Three play at once, and the others come in soon after.
    """
    rng, song = random.Random(seed), Song()
    for channel in range(TRACKS):
        song.append((0, bytes([0xC0 | channel, rng.randrange(128)])))
        song += [(0, bytes([0xB0 | channel, each, rng.randrange(128)])) for each in (7, 10, 91)]
        time = 0 if channel in _OPENING_CHANNELS else rng.randrange(1000, 5000) * _NS_A_TICK
        while time < seconds * 1e9 - 100 * _MS:
            key, length = rng.randrange(36, 96), rng.randrange(400, 900) * _NS_A_TICK
            song.append((time, bytes([0x90 | channel, key, rng.randrange(40, 128)])))
            song.append((time + length, bytes([0x80 | channel, key, 0])))
            if rng.random() < 0.5:
                kind, number = rng.choice([(0xB0, 1), (0xB0, 11), (0xB0, 74), (0xE0, 0)])
                song.append((time + 20 * _MS, bytes([kind | channel, number, rng.randrange(128)])))
            time += rng.randrange(950, 1500) * _NS_A_TICK
    return sorted(song, key=lambda event: event[0])


def held_chords(song: Song) -> Song:
    """The song, and then two notes held on every channel."""
    time = song[-1][0] + _MS
    return song + [(time, bytes([0x90 | n, key, 100])) for n in range(TRACKS) for key in (48, 55)]


def drum_hits() -> Song:
    """As many as four minutes hold, with no note-offs, but in three seconds."""
    return [(n * 1_500_000, bytes([0x99, (36, 42, 38, 42, 46)[n % 5], 100])) for n in range(1921)]


def save_song(path: Path, song: Song, end_ns: int = 0) -> Path:
    events = [
        Event(Domain.MUSICAL, time // _NS_A_TICK, Kind.OSC if data == TICK else Kind.MIDI, data)
        for time, data in song
    ]
    ending = [meta_event(end_ns // _NS_A_TICK, Meta.END_OF_TRACK)] if end_ns else []
    save(Sequence(_PPQ, (Track(events + ending),)), path)
    return path


def at_times(path: Path, times_ns: Iterable[int], *messages: bytes, end_ns: int = 0) -> Path:
    """The same messages at each time."""
    return save_song(path, [(time, data) for time in times_ns for data in messages], end_ns)


def orchestra(folder: Path, events: int, extension: str = ".tsq1") -> Path:
    """Sixteen tracks of notes, a fifth of the events controllers; TSQ1 has one OSC level too."""
    path = folder / f"orchestra-{events}{extension}"
    if not path.exists():
        tracks = [Track(_part(channel, events // TRACKS)) for channel in range(TRACKS)]
        if extension == ".tsq1":
            level = osc.encode(osc.message("/level", 1.0))
            tracks.append(Track([Event(Domain.MUSICAL, 1, Kind.OSC, level)]))
        save(Sequence(480, tuple(tracks)), path)
    return path


def _part(channel: int, count: int) -> Iterator[Event]:
    yield midi_event(0, 0xC0 | channel, channel)
    for number in range(count - 1):
        tick, key = number * 60 + channel, 36 + (number // 5 * 7 + channel) % 60
        if number % 5 == 4:
            yield midi_event(tick, 0xB0 | channel, (1, 7, 10, 11)[number % 4], number % 128)
        else:
            yield midi_event(tick, (0x80 if number % 5 % 2 else 0x90) | channel, key, 100)
