"""Lays a file's channels out in universes, of which the file itself says nothing."""

from collections.abc import Iterator
from typing import NamedTuple

from sequencer.formats.fseq.header import Header
from sequencer.formats.options import ReadOptions
from sequencer.model import dmx
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Event, Kind


class Piece(NamedTuple):
    """The bytes of a frame from `start` to `end`, which are neighbours in one universe."""

    address: dmx.Address
    start: int
    end: int

    def event(self, time_ns: int, frame: bytes) -> Event:
        packet = dmx.levels_packet(self.address, frame[self.start : self.end])
        return Event(Domain.ABSOLUTE, time_ns, Kind.OSC, packet)


def pieces_of(header: Header, options: ReadOptions) -> Iterator[Piece]:
    start, size = 0, options.universe_size
    for channels in header.ranges:
        channel = channels.start
        while channel < channels.stop:
            universe, slot = options.first_universe + channel // size, channel % size
            if universe > dmx.LAST_UNIVERSE:
                raise FormatError(f"its channels would pass the last universe, {dmx.LAST_UNIVERSE}")
            count = min(size - slot, channels.stop - channel)
            yield Piece(dmx.Address(universe, slot + 1), start, start + count)
            start, channel = start + count, channel + count
