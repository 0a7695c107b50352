"""Counts a large file's events without reading them, so that one past a limit is refused at once.

A regular expression passes over hundreds of events in a call, at a tenth of the cost of reading
them. The counts are never too high: skimming stops at anything odd, and the reader counts again.
"""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from sequencer.formats.trouble import MAPPED_METAS, check_limit, check_messages
from sequencer.model.limits import MAX_EVENTS, MAX_MAP_ENTRIES, MAX_MESSAGES

NUMBER = rb"[\x80-\xff]*+."
DATA_BYTE = rb"[\0-\x7f]"
TWO_BYTE_STATUS = rb"[\xc0-\xdf]"
THREE_BYTE_STATUS = rb"[\x80-\xbf\xe0-\xef]"
SHORT_PAYLOAD = b"(?:%b)" % b"|".join(rb"\x%02x.{%d}" % (size, size) for size in range(0x80))

_MAPPED = re.escape(bytes(MAPPED_METAS.keys()))
_UNROLLED = 16  # a turn of a repeat costs the regex engine as much as an event
_LONG_RUN, _SHORT_RUN = 512, 16
_SMALLEST_EVENT_BYTES = 2


class EventPatterns(NamedTuple):
    """Patterns for the parts of an event."""

    lead: bytes  # what every event starts with
    usual: bytes  # then the commonest kind, with no alternatives in it
    others: bytes  # or the other kinds, but for metas
    meta: bytes  # or what comes before a meta's type


class Copies(NamedTuple):
    """The fewest outputs that any event of each kind goes to."""

    midi: int
    osc: int

    def may_be_too_many(self, file_bytes: int) -> bool:
        return min(file_bytes // _SMALLEST_EVENT_BYTES, MAX_EVENTS) * max(self) > MAX_MESSAGES


def is_worth_skimming(data: bytes) -> bool:
    if len(data) > _SMALLEST_EVENT_BYTES * MAX_EVENTS:
        return True
    return any(data.count(meta) > MAX_MAP_ENTRIES for meta in MAPPED_METAS)


class Skimmer:
    """The counts of one file. Its methods raise LimitError."""

    def __init__(self) -> None:
        self._events = 0
        self._metas: Counter[bytes] = Counter()

    def skim(self, syntax: EventPatterns, data: bytes, at: int, end: int) -> int:
        """Return the offset of the first event that the syntax does not cover."""
        usual, unmapped, long_run, short_run, single, _ = _patterns(syntax)
        while True:
            if found := usual.match(data, at, end) or unmapped.match(data, at, end):
                self._count(_LONG_RUN, at)
            elif found := long_run.match(data, at, end):
                self._count_each(single.findall(data, at, found.end()), at)
            else:
                break
            at = found.end()
        for pattern in (short_run, single):
            while found := pattern.match(data, at, end):
                self._count_each(single.findall(data, at, found.end()), at)
                at = found.end()
        return at

    def count_one(self, at: int, first_byte: int, meta_type: bytes) -> None:
        """For an event that the syntax does not cover."""
        self._count_each([meta_type], at)

    def _count_each(self, types: list[bytes], at: int) -> None:
        self._count(len(types), at)
        if any(types):
            self._metas.update(types)
            for meta, things in MAPPED_METAS.items():
                check_limit(self._metas[bytes([meta])], MAX_MAP_ENTRIES, things)

    def _count(self, events: int, at: int) -> None:
        self._events += events
        check_limit(self._events, MAX_EVENTS, "events", at)


class MessageSkimmer(Skimmer):
    """Counts the messages that the events become once they are routed."""

    def __init__(self, copies: bytes) -> None:
        """`copies` is looked up by an event's first byte after the lead."""
        self._copies, self._messages = copies, 0

    def skim(self, syntax: EventPatterns, data: bytes, at: int, end: int) -> int:
        usual, _, long_run, short_run, single, first_byte = _patterns(syntax)
        for runs in ((usual, long_run), (short_run,), (single,)):
            while found := next(filter(None, (run.match(data, at, end) for run in runs)), None):
                if found.re is usual:  # all of one kind
                    firsts = next(first_byte.finditer(data, at, end))[1] * _LONG_RUN
                else:
                    firsts = b"".join(first_byte.findall(data, at, found.end()))
                self._add(sum(firsts.translate(self._copies)))
                at = found.end()
        return at

    def count_one(self, at: int, first_byte: int, meta_type: bytes) -> None:
        self._add(self._copies[first_byte])

    def _add(self, messages: int) -> None:
        self._messages += messages
        check_messages(self._messages)


@cache
def _patterns(syntax: EventPatterns) -> list[re.Pattern[bytes]]:
    lead, usual, others, meta = syntax

    def event(meta_type: bytes, peek: bytes = b"") -> bytes:
        kinds = b"%b|%b|%b%b%b" % (usual, others, meta, meta_type, SHORT_PAYLOAD)
        return b"%b%b(?:%b)" % (lead, peek, kinds)

    def run(body: bytes, count: int) -> bytes:
        return b"(?:%b){%d}+" % (body, count)

    patterns = (
        run((lead + usual) * _UNROLLED, _LONG_RUN // _UNROLLED),
        run(event(b"[^%b]" % _MAPPED), _LONG_RUN),
        run(event(b"."), _LONG_RUN),
        run(event(b"."), _SHORT_RUN),
        event(b"(.)"),
        event(b".", peek=b"(?=(.))"),
    )
    return [re.compile(pattern, re.DOTALL) for pattern in patterns]
