"""One event as a file stores it."""

from enum import IntEnum
from typing import NamedTuple


class Domain(IntEnum):
    """The clock that a position counts on."""

    MUSICAL = 0  # ticks
    ABSOLUTE = 1  # the sequence's time unit


class Kind(IntEnum):
    """What an event holds. The values are those of TSQ1."""

    OSC = 0x00
    MIDI = 0x01
    META = 0x02
    SYSEX = 0x03
    CUSTOM = 0x7E


class OscFormat(IntEnum):
    """The subtypes of an OSC event."""

    RAW = 0
    MESSAGEPACK = 1
    CBOR = 2


class Meta(IntEnum):
    """The subtypes of a meta event that tsq knows by name, as in SMF."""

    TEXT = 0x01
    COPYRIGHT = 0x02
    TRACK_NAME = 0x03
    INSTRUMENT = 0x04
    LYRIC = 0x05
    MARKER = 0x06
    CUE_POINT = 0x07
    PORT = 0x21
    END_OF_TRACK = 0x2F
    TEMPO = 0x51
    METER = 0x58
    KEY = 0x59


TEXT_META_TYPES = range(0x01, 0x10)  # SMF keeps all of these for text


class Event(NamedTuple):
    """An event at a position counted from the start of the sequence.

    `data` is, by kind:

    MIDI    the message as sent: a program change has two bytes
    SYSEX   F0 and what follows, with the closing F7 if this event has it; or F7 and then
            a continuation or an escape
    others  the payload, with `subtype` holding the OSC format, meta type or custom type
    """

    domain: Domain
    position: int
    kind: Kind
    data: bytes
    subtype: int = 0


def midi_event(tick: int, *message: int) -> Event:
    return Event(Domain.MUSICAL, tick, Kind.MIDI, bytes(message))


def meta_event(tick: int, meta: int, data: bytes = b"") -> Event:
    return Event(Domain.MUSICAL, tick, Kind.META, data, meta)


def text_event(tick: int, meta: int, text: str) -> Event:
    return meta_event(tick, meta, text.encode())


def tempo_event(tick: int, us_per_quarter: int) -> Event:
    return meta_event(tick, Meta.TEMPO, us_per_quarter.to_bytes(3, "big"))


def meter_event(tick: int, numerator: int, denominator: int) -> Event:
    """`denominator` must be a power of two."""
    return meta_event(tick, Meta.METER, bytes((numerator, denominator.bit_length() - 1, 24, 8)))
