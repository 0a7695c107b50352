"""A whole piece, as every reader returns it and every writer takes it."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from sequencer.model.events import Domain, Event, Meta
from sequencer.model.metermap import Meter, MeterMap
from sequencer.model.position import Landmark, Ruler
from sequencer.model.text import decode_text
from sequencer.model.timemap import Anchor, TempoChange, TimeMap
from sequencer.model.track import Track

if TYPE_CHECKING:
    from mido import MidiFile


class TimeUnit(IntEnum):
    """What absolute positions count. The values are those of TSQ1."""

    MICROSECONDS = 0
    NANOSECONDS = 1

    @property
    def nanoseconds(self) -> int:
        return 1000 if self is TimeUnit.MICROSECONDS else 1


class Marker(NamedTuple):
    """An entry of TSQ1's MARK chunk. `colour` is 0xAARRGGBB."""

    domain: Domain
    position: int
    name: str
    category: int = 0
    colour: int | None = None


class SmpteDivision(NamedTuple):
    """The division of the SMF that a sequence came from; 29 frames means 29.97 drop."""

    frames: int
    subframes: int


class Chunk(NamedTuple):
    """A TSQ1 chunk that tsq does not know, kept for rewriting."""

    id: bytes
    data: bytes


@dataclass(frozen=True)
class Sequence:
    """Tracks of events, and the maps that place them in time.

    With `tempos` None the tempo metas of the tracks rule; otherwise they are only kept.
    """

    ppq: int = 960
    tracks: tuple[Track, ...] = ()
    unit: TimeUnit = TimeUnit.MICROSECONDS
    tempos: tuple[TempoChange, ...] | None = None
    anchors: tuple[Anchor, ...] = ()
    markers: tuple[Marker, ...] = ()
    smpte: SmpteDivision | None = None
    unknown_chunks: tuple[Chunk, ...] = ()

    # How it was stored and what reading it showed. None of these is part of the piece.
    flags: int = field(default=0, compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    details: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # for `tsq info`
    has_tempo: bool = field(default=True, compare=False)  # False: nothing gives its stems' bpm

    @property
    def event_count(self) -> int:
        return sum(map(len, self.tracks))

    @property
    def counts_bars(self) -> bool:
        """Whether the tempo matters to any event or marker."""
        in_markers = any(each.domain is Domain.MUSICAL and each.position for each in self.markers)
        return in_markers or any(track.last_position(Domain.MUSICAL) for track in self.tracks)

    @cached_property
    def tempo_changes(self) -> tuple[TempoChange, ...]:
        """The tempo map in force. A tempo meta that is zero or short counts for nothing."""
        if self.tempos is not None:
            return tuple(change for change in self.tempos if change.us_per_quarter)
        by_tick = {
            event.position: tempo
            for event in self._musical_metas(Meta.TEMPO, least_bytes=3)
            if (tempo := int.from_bytes(event.data[:3], "big"))
        }
        return tuple(TempoChange(*entry) for entry in sorted(by_tick.items()))

    @cached_property
    def meters(self) -> tuple[Meter, ...]:
        """Every declared meter, whether or not the meter map takes it."""
        by_tick = {
            event.position: Meter(event.position, event.data[0], 2 ** event.data[1])
            for event in self._musical_metas(Meta.METER, least_bytes=2)
        }
        return tuple(sorted(by_tick.values()))

    @cached_property
    def time_map(self) -> TimeMap:
        anchors = (Anchor(tick, time * self.unit.nanoseconds) for tick, time in self.anchors)
        return TimeMap(self.ppq, self.tempo_changes, anchors)

    @cached_property
    def meter_map(self) -> MeterMap:
        return MeterMap(self.ppq, self.meters)

    @cached_property
    def duration_ns(self) -> int:
        return max(
            (
                self.time_at(domain, position)
                for track in self.tracks
                for domain in Domain
                if (position := track.last_position(domain)) is not None
            ),
            default=0,
        )

    @cached_property
    def ruler(self) -> Ruler:
        """Resolves positions. Its landmarks are the MARK entries and the marker metas."""
        named = [(marker.domain, marker.position, marker.name) for marker in self.markers]
        for track in self.tracks:
            metas = track.metas(Meta.MARKER)
            named += [(meta.domain, meta.position, decode_text(meta.data)) for meta in metas]
        landmarks = dict.fromkeys(
            Landmark(self.time_at(domain, at), name, at if domain is Domain.MUSICAL else None)
            for domain, at, name in named
        )
        in_order = tuple(sorted(landmarks, key=lambda landmark: landmark.time_ns))
        return Ruler(self.time_map, self.meter_map, in_order, self.duration_ns, self.has_tempo)

    def time_at(self, domain: Domain, position: int) -> int:
        """Nanoseconds from the start to a position in either domain."""
        if domain is Domain.MUSICAL:
            return self.time_map.time_at(position)
        return position * self.unit.nanoseconds

    def to_mido(self) -> "MidiFile":
        """As it would be saved to a MIDI file. What is left out is warned of through `logging`."""
        from sequencer.to_mido import midi_file  # the one import that points up, for users' sake

        return midi_file(self)

    def _musical_metas(self, meta: Meta, least_bytes: int) -> list[Event]:
        return [
            event
            for track in self.tracks
            for event in track.metas(meta)
            if event.domain is Domain.MUSICAL and len(event.data) >= least_bytes
        ]
