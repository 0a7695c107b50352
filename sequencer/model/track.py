"""A track's events, held in columns so that millions of them cost no object each."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import compress

from sequencer.model.events import Domain, Event, Kind, Meta
from sequencer.model.text import decode_text

ABSOLUTE_BIT = 0x80
KIND_MASK = 0x7F
KINDS_WITH_SUBTYPE = frozenset({Kind.OSC, Kind.META, Kind.CUSTOM})

_IS_META = bytes(head & KIND_MASK == Kind.META for head in range(256))
_EVENTS_A_SEARCH = 16  # finding one event costs as much as passing over this many
_DOMAIN_AND_KIND = {domain << 7 | kind: (domain, kind) for domain in Domain for kind in Kind}


class Track:
    """Events in stored order. Within one domain, positions never go back.

    Event `i` has `heads[i]` (ABSOLUTE_BIT or not, plus its kind), `positions[i]` and the bytes
    `payloads[offsets[i]:offsets[i + 1]]`, which start with the subtype if its kind has one.
    Readers that must be fast fill the columns themselves; other code passes events.
    """

    __slots__ = ("heads", "offsets", "payloads", "positions")

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.heads = bytearray()
        self.positions = array("Q")
        self.offsets = array("I", [0])
        self.payloads = bytearray()
        reached = [0, 0]
        for domain, position, kind, data, subtype in events:
            if position < reached[domain]:
                raise ValueError(f"event at {position} is stored after one at {reached[domain]}")
            reached[domain] = position
            self.heads.append(domain << 7 | kind)
            self.positions.append(position)
            if kind in KINDS_WITH_SUBTYPE:
                self.payloads.append(subtype)
            self.payloads += data
            self.offsets.append(len(self.payloads))

    def __len__(self) -> int:
        return len(self.heads)

    def __getitem__(self, index: int) -> Event:
        if index < 0:
            index = range(len(self))[index]
        domain, kind = _DOMAIN_AND_KIND[self.heads[index]]
        payload = bytes(self.payloads[self.offsets[index] : self.offsets[index + 1]])
        if kind in KINDS_WITH_SUBTYPE:
            return Event(domain, self.positions[index], kind, payload[1:], payload[0])
        return Event(domain, self.positions[index], kind, payload)

    def __iter__(self) -> Iterator[Event]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Track) and all(
            getattr(self, column) == getattr(other, column) for column in self.__slots__
        )

    def __repr__(self) -> str:
        return f"Track({list(self)})" if len(self) <= 50 else f"<Track of {len(self)} events>"

    def truncate(self, count: int) -> None:
        """Keep the first `count` events. For readers, while they fill the columns."""
        del self.payloads[self.offsets[count] :]
        del self.heads[count:], self.positions[count:], self.offsets[count + 1 :]

    def indexes_of(self, kind: Kind) -> list[int]:
        """Find the events of one kind, in stored order, without visiting the others."""
        found = []
        for head in (kind, kind | ABSOLUTE_BIT):
            index = self.heads.find(head)
            while index >= 0:
                found.append(index)
                index = self.heads.find(head, index + 1)
        return sorted(found)

    def metas(self, meta: int) -> list[Event]:
        return [
            self[index]
            for index in self.indexes_of(Kind.META)
            if self.payloads[self.offsets[index]] == meta
        ]

    def meta_types(self) -> bytes:
        """The type of each meta event, a byte each."""
        is_meta = self.heads.translate(_IS_META)
        if is_meta.count(1) * _EVENTS_A_SEARCH < len(self):
            return bytes(self.payloads[self.offsets[at]] for at in self.indexes_of(Kind.META))
        starts = compress(self.offsets, is_meta)
        return bytes(map(self.payloads.__getitem__, starts))

    def last_position(self, domain: Domain) -> int | None:
        index = max(self.heads.rfind(domain << 7 | kind) for kind in Kind)
        return self.positions[index] if index >= 0 else None

    @property
    def name(self) -> str:
        names = self.metas(Meta.TRACK_NAME)
        return decode_text(names[0].data).strip() if names else ""
