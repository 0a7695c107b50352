"""Closing a gap by playing a little faster or slower, which neither repeats nor skips an event."""

from enum import StrEnum

_CLOSING_NS = 100_000_000  # a gap shrinks to about a third in this time
_MOST_SLEW = 0.25
_LOCKS_WITHIN_NS, _UNLOCKS_BEYOND_NS = 1_000_000, 20_000_000


class Source(StrEnum):
    MTC = "mtc"
    CLOCK = "clock"
    LINK = "link"
    LTC = "ltc"


class Lock(StrEnum):
    OFF = "off"
    WAITING = "waiting"
    LOCKING = "locking"
    LOCKED = "locked"
    FREEWHEEL = "freewheel"


def closing_rate(ahead_ns: int, rate: float) -> float:
    """`rate` is the leader's, and `ahead_ns` how far the playhead is in front of it."""
    slew = min(max(ahead_ns / (rate * _CLOSING_NS), -_MOST_SLEW), _MOST_SLEW)
    return rate * (1 - slew)


def lock_at(ahead_ns: int, before: Lock) -> Lock:
    limit = _UNLOCKS_BEYOND_NS if before is Lock.LOCKED else _LOCKS_WITHIN_NS
    return Lock.LOCKED if abs(ahead_ns) <= limit else Lock.LOCKING
