"""What two daemons tell each other. Every time is on the sender's own clock, in nanoseconds."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from sequencer.daemon.saved_state import MOST_BYTES
from sequencer.daemon.schedule_memory import Remembered
from sequencer.show.levels import Level

VERSION = 1
MOST_MESSAGE_BYTES = MOST_BYTES

Clock = Annotated[int, Meta(ge=-(2**62), le=2**62)]
Count = Annotated[int, Meta(ge=0, le=2**31)]
Text = Annotated[str, Meta(max_length=1000)]
Fired = tuple[str, Clock, bytes]  # a trigger's output, its time, and the message


class Hello(Struct, frozen=True, tag=True):
    """The first on a connection. No later version may change its form."""

    version: int
    refusal: Text = ""


class Beat(Struct, frozen=True, tag=True):
    """Both send one many times a second. The first three measure the clocks, as NTP does."""

    sent: Clock
    echo: Clock | None  # the `sent` of the last beat heard
    held: Clock  # how long ago that was heard
    leads: bool
    term: Count  # how many leaders the show has had
    armed_at: int  # Unix time
    extra_priority: Count
    is_in_step: bool  # this and the next are the spare's
    problem: Text | None  # what keeps it from being ready
    asks: bool = False  # for a beat at once
    wants_show: bool = False
    offers_show: bool = False


class Anchor(Struct, frozen=True, array_like=True):
    """A point that a playing layer goes through."""

    clock: Clock
    position: Clock
    rate: Annotated[float, Meta(ge=0, le=100)]  # 0 unless timecode or a clock steers it


class Snapshot(Struct, frozen=True, tag=True):
    clock: Clock
    term: Count
    state: msgspec.Raw  # a SavedState, which is decoded only if it is used
    anchors: dict[str, Anchor]  # by layer
    is_following: bool  # timecode, a clock or Link
    is_leader_running: bool  # which sends that
    schedule: Remembered


class Triggers(Struct, frozen=True, tag=True):
    """The leader sends this just before it fires them."""

    fired: list[Fired]


class Kept(Struct, frozen=True, tag=True):
    levels: tuple[Level, ...]


class Digests(Struct, frozen=True, tag=True):
    packed: bytes  # see digests.py


Message = Hello | Beat | Snapshot | Triggers | Kept | Digests

encode = msgspec.msgpack.Encoder().encode
decode = msgspec.msgpack.Decoder(Message).decode
