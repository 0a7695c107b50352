"""Which row is the header, and what each column is for."""

import re
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property

from sequencer.formats.sheet.table.text import HEADER_WITHIN_ROWS, Records, headings_of

NO_HEADER = (
    f"no header: one of the first {HEADER_WITHIN_ROWS} rows must name a column for when "
    "(at, time or timecode) and one for what (send, OSC, address, MIDI or note)"
)


class Role(StrEnum):
    AT = auto()
    SEND = auto()
    TRACK = auto()
    NOTE = auto()
    CC = auto()
    PROGRAM = auto()
    VERB = auto()
    VALUE = auto()
    VELOCITY = auto()
    LENGTH = auto()
    CHANNEL = auto()
    COMMENT = auto()
    LABEL = auto()  # for people, and may well be a number
    UNREAD = auto()  # says something about the message that tsq does not act on
    UNKNOWN = auto()


# Each of these is a verb, and its column holds the verb's first value.
VERB_ROLES = (Role.NOTE, Role.CC, Role.PROGRAM)

_NAMES = {
    # Best first: beside a timecode, "time" is usually that of a fade.
    Role.AT: "at, timecode, time code, tc, smpte, position, start, start time, when, timestamp, "
    "time, seconds",
    Role.SEND: "send, osc, address, osc address, path, osc path, message, osc message, command, "
    "osc command, midi, midi message",
    Role.TRACK: "track",
    Role.NOTE: "note, midi note, note number, pitch, key",
    Role.CC: "cc, controller, cc number",
    Role.PROGRAM: "program, program change, pc",
    Role.VERB: "type, event, action",
    Role.VALUE: "value, values, val, argument, arguments, arg, args, osc value, level, data",
    Role.VELOCITY: "velocity, vel",
    Role.LENGTH: "length, duration",
    Role.CHANNEL: "channel, ch, chan, midi channel",
    Role.COMMENT: "comment, comments, notes, remark, remarks, description",
    Role.LABEL: "#, cue, cue #, cue no, cue number, q, q#, no, nr, number, id, name, cue name, "
    "label, title, page, act, scene, song, section, bar, measure, line, colour, color",
    Role.UNREAD: "fade, fade time, delay, wait, offset, end, device, universe, port, host, ip, "
    "output, enabled, active",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split(", ")}
_RANKS = {name: rank for rank, name in enumerate(_ROLES)}
_SECONDS = re.compile(r"[(\[](?:s|secs?|seconds)[)\]]")
_FORM = re.compile(r"[(\[](?:[hms]+:[hmsf:;.]+|[\d.]+-[\d.]+)[)\]]")
_NUMBERED = re.compile(r"(value|val|argument|arg|data) ?\d+")
_OWN = (Role.AT, Role.SEND, Role.TRACK, Role.COMMENT)


@dataclass(frozen=True)
class Header:
    """`row` counts from 1.

    A plain header has both `at` and `send`. Its sheet's messages stand whole in `send`, and
    whatever else the columns are called, they add nothing to them.
    """

    row: int
    headings: list[str]
    roles: list[Role]
    is_plain: bool

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each role that an error can name."""
        if self.is_plain:
            return {role: self.headings.index(role) for role in _OWN if role in self.headings}
        first = {role: self.roles.index(role) for role in self.roles}
        send = next(first[role] for role in (Role.SEND, *VERB_ROLES) if role in first)
        return {role: first[role] for role in _OWN if role in first} | {Role.SEND: send}

    def counts_seconds(self, index: int) -> bool:
        return bool(_SECONDS.search(self.headings[index]))


def header_in(records: Records) -> Header | None:
    """The first plain header, or else the first of any kind."""
    found = None
    for row, record in enumerate(records[:HEADER_WITHIN_ROWS], 1):
        headings = headings_of(record)
        roles = _roles(headings)
        if {"at", "send"} <= {*headings}:
            return Header(row, headings, roles, is_plain=True)
        if not found and Role.AT in roles and {Role.SEND, *VERB_ROLES} & {*roles}:
            found = Header(row, headings, roles, is_plain=False)
    return found


def _roles(headings: list[str]) -> list[Role]:
    names = [_name(heading) for heading in headings]
    roles = [_ROLES.get(name, Role.UNKNOWN) for name in names]
    times = [index for index, role in enumerate(roles) if role is Role.AT]
    for index in sorted(times, key=lambda index: _RANKS[names[index]])[1:]:
        roles[index] = Role.UNREAD
    # A column of notes is as often one of remarks, and a key may be the song's.
    has_other_use = Role.SEND in roles or {"name", "label"} & {*names}
    if has_other_use and not {Role.VELOCITY, Role.CHANNEL} & {*roles}:
        pairs = zip(names, roles, strict=True)
        return [Role.UNKNOWN if name in ("note", "key") else role for name, role in pairs]
    return roles


def _name(heading: str) -> str:
    bare = _FORM.sub("", _SECONDS.sub("", heading[:80]))
    name = " ".join(re.sub("[-_.:]", " ", bare).split())
    return match[1] if (match := _NUMBERED.fullmatch(name)) else name
