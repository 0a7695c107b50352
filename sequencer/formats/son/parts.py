"""Gathers the passes of pattern tracks into tracks that run through the whole song."""

from collections import defaultdict
from typing import NamedTuple

from sequencer.formats.son.arrange import Playthrough
from sequencer.formats.son.song import Message, Note, Song, Text
from sequencer.formats.tally import Tally
from sequencer.model import midi
from sequencer.model.events import Event, Kind, Meta, meta_event, midi_event, text_event
from sequencer.model.track import Track


class Part(NamedTuple):
    """Pattern tracks that agree in these are one track of the result."""

    name: str
    port: int
    channel: int | None


class _Release(NamedTuple):
    struck_at: int
    event: Event


class Parts:
    """`lead` is added to every tick, to make room for an upbeat."""

    def __init__(self, song: Song, lead: int, tally: Tally) -> None:
        self._song = song
        self._lead = lead
        self._tally = tally
        self._events: defaultdict[Part, list[Event]] = defaultdict(list)
        self._releases: defaultdict[Part, list[_Release]] = defaultdict(list)

    def add(self, one: Playthrough) -> None:
        track = one.track
        part = Part(track.name or f"Track {one.slot}", track.port, track.channel)
        for index in one.items:
            item = track.items[index]
            tick = self._placed(one, item.tick + one.offset)
            if isinstance(item, Note):
                self._add_note(part, one, tick, item)
            elif isinstance(item, Message):
                self._add_message(part, one, tick, item)
            elif isinstance(item, Text):
                self._events[part].append(text_event(tick, Meta.TEXT, item.text))

    def tracks(self) -> list[Track]:
        tracks = []
        struck: set[tuple[int, int, int, int]] = set()
        for part, events in self._events.items():
            # Tracks are played in order, so a release here would end a note that an earlier
            # track starts on the same key at the same tick. It goes one tick sooner.
            releases = [
                event._replace(position=max(event.position - 1, struck_at + 1))
                if _stroke(part, event) in struck
                else event
                for struck_at, event in self._releases[part]
            ]
            struck.update(_stroke(part, event) for event in events if _is_note_on(event))
            in_order = sorted(releases + events, key=lambda event: event.position)
            tracks.append(Track(self._heading(part) + in_order))
        return tracks

    def _placed(self, one: Playthrough, tick: int) -> int:
        return max(tick + one.track.delay + self._lead, 0)

    def _add_note(self, part: Part, one: Playthrough, tick: int, note: Note) -> None:
        channel = note.channel if part.channel is None else part.channel
        key = self._transposed(one, channel, note.key)
        if key is None:
            return
        velocity = min(max(note.velocity + one.track.velocity_offset, 1), 127)
        end = one.end if note.end is None else min(note.end + one.offset, one.release)
        end = max(self._placed(one, end), tick + 1)
        self._events[part].append(midi_event(tick, midi.NOTE_ON | channel, key, velocity))
        self._releases[part].append(
            _Release(tick, midi_event(end, midi.NOTE_OFF | channel, key, 0))
        )

    def _add_message(self, part: Part, one: Playthrough, tick: int, message: Message) -> None:
        channel = message.channel if part.channel is None else part.channel
        first: int | None = message.data[0]
        if message.status == midi.KEY_PRESSURE:
            first = self._transposed(one, channel, message.data[0])
        if first is not None:
            event = midi_event(tick, message.status | channel, first, *message.data[1:])
            self._events[part].append(event)

    def _transposed(self, one: Playthrough, channel: int, key: int) -> int | None:
        key += one.track.transpose
        if (one.track.port, channel) not in self._song.untransposed:
            key += one.entry.transpose
        if 0 <= key <= 127:
            return key
        self._tally.add("events transposed off the keyboard left out")
        return None

    def _heading(self, part: Part) -> list[Event]:
        heading = [
            text_event(0, Meta.TRACK_NAME, part.name),
            meta_event(0, Meta.PORT, bytes([part.port])),
        ]
        if part.port == 0 and part.channel is not None and self._song.instruments[part.channel]:
            heading.append(text_event(0, Meta.INSTRUMENT, self._song.instruments[part.channel]))
        return heading


def _is_note_on(event: Event) -> bool:
    return event.kind is Kind.MIDI and event.data[0] & 0xF0 == midi.NOTE_ON


def _stroke(part: Part, note: Event) -> tuple[int, int, int, int]:
    return note.position, part.port, note.data[0] & 0x0F, note.data[1]
