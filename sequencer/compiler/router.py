"""Applies the routes to one track at a time, by column."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from sequencer.compiler.merge import Column, TimedTrack, kinds_of
from sequencer.compiler.port_metas import mixed_ports_warning, ports_of
from sequencer.formats.trouble import check_messages
from sequencer.model import midi, osc
from sequencer.model.text import counted
from sequencer.model.track import KIND_MASK
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.media import MEDIA, MediumRules
from sequencer.timeline.routing import Medium, Route, Routing


class Rows(NamedTuple):
    """Columns of a timeline, before they are sorted by time."""

    times: Column
    starts: Column
    ends: Column
    tracks: Column
    targets: Column

    @classmethod
    def none(cls) -> Self:
        types = (np.int64, np.uint32, np.uint32, np.uint16, np.uint8)
        return cls(*(np.empty(0, each) for each in types))


class Transposition(NamedTuple):
    """A cue's own, on top of any route's."""

    semitones: int
    targets: list[int]
    drum_channels: list[int]


class _Messages(NamedTuple):
    """Messages of one medium: the index of each one's event, and where its bytes are."""

    events: Column
    starts: Column
    ends: Column

    def where(self, chosen: Column) -> "_Messages":
        return _Messages(*(column[chosen] for column in self))


class Router:
    """Gathers in `blob` the bytes that the rows it returns point into."""

    def __init__(self, routing: Routing, transposition: Transposition) -> None:
        self.blob = bytearray()
        self._routing, self._transposition = routing, transposition
        self._lost: Counter[str] = Counter()
        self._count = 0
        self._unrouted_ports: dict[int, set[int]] = {}  # with their channels

    def warnings(self) -> list[str]:
        lost = [
            f"{counted(count, 'message')} will not be sent: {reason}"
            for reason, count in self._lost.items()
            if count
        ]
        return lost + self._port_warnings()

    def route(self, timed: TimedTrack, number: int, as_dmx: Column) -> Rows:
        """`as_dmx` marks the events that have become DMX, and so go to no default output."""
        shares = [
            (share, target)
            for medium, messages in self._messages(timed).items()
            if len(messages.events)
            for share, target in self._shares(medium, messages, timed, number, as_dmx)
        ]
        if not shares:
            return Rows.none()
        events, starts, ends = map(
            np.concatenate, zip(*(share for share, _ in shares), strict=True)
        )
        targets = np.concatenate([np.full(len(each.events), to, np.uint8) for each, to in shares])
        if (events[1:] < events[:-1]).any():
            stored = np.argsort(events, kind="stable")
            events, starts, ends, targets = (
                column[stored] for column in (events, starts, ends, targets)
            )
        tracks = np.full(len(events), number, np.uint16)
        return Rows(timed.times.take(events), starts, ends, tracks, targets)

    def _port_warnings(self) -> list[str]:
        """One synth can stand in for several, as long as they share no channel."""
        ports, destinations = self._unrouted_ports, self._routing.destinations
        outputs = [
            each.name for each in destinations if each.medium is Medium.MIDI and each.default
        ]
        channels = [channel for own in ports.values() for channel in own]
        is_mixed = len(outputs) > 1 or len(channels) > len(set(channels))
        return [mixed_ports_warning(ports, outputs)] if len(ports) > 1 and is_mixed else []

    def _note_ports(self, timed: TimedTrack, messages: _Messages) -> None:
        statuses = np.frombuffer(self.blob, np.uint8).take(messages.starts)
        found = (ports_of(timed, messages.events) << 4 | statuses & 0x0F)[
            statuses < midi.SYSEX_START
        ]
        for each in np.flatnonzero(np.bincount(found)).tolist():
            self._unrouted_ports.setdefault(each >> 4, set()).add(each & 0x0F)

    def _messages(self, timed: TimedTrack) -> dict[Medium, _Messages]:
        track = timed.track
        kinds = kinds_of(track)
        offsets = np.frombuffer(track.offsets, np.uint32) + np.uint32(len(self.blob))
        self.blob += track.payloads
        as_stored = np.ones(len(track), bool)
        as_stored[list(timed.rewritten)] = False

        found = {}
        for medium, rules in MEDIA.items():
            if rules.is_translated:
                continue
            events = np.flatnonzero((kinds == rules.kinds[0]) & as_stored).astype(np.uint32)
            starts, ends = offsets.take(events) + rules.header_bytes, offsets[1:].take(events)
            rewritten = [
                (index, *self._store(message))
                for index, wire in timed.rewritten.items()
                if track.heads[index] & KIND_MASK in rules.kinds
                for message in wire
            ]
            found[medium] = _joined(_Messages(events, starts, ends), rewritten)
        return found

    def _store(self, data: bytes) -> tuple[int, int]:
        self.blob += data
        return len(self.blob) - len(data), len(self.blob)

    def _make_room(self, messages: int) -> None:
        self._count += messages
        check_messages(self._count)

    def _shares(
        self, medium: Medium, messages: _Messages, timed: TimedTrack, number: int, as_dmx: Column
    ) -> Iterator[tuple[_Messages, int]]:
        destinations, rules = self._routing.destinations, MEDIA[medium]
        own = [at for at, each in enumerate(destinations) if each.medium is medium]
        routes = [
            (route, targets)
            for route in self._routing.routes
            if (targets := [at for at in own if destinations[at].name in route.to])
            and route.takes_track(number, timed.track.name)
        ]
        if rules.has_addresses and any(route.address for route, _ in routes):
            messages = self._split_bundles(messages, [route for route, _ in routes])
        unrouted = ~as_dmx.take(messages.events)
        # Two routes that lead one way must not fire a cue twice.
        taken: dict[tuple[int, int | None, int], Column] = {}
        for route, targets in routes:
            chosen = self._chosen(route, rules, messages, timed)
            unrouted &= ~chosen
            for target in targets:
                change = (route.set_channel, route.transpose) if rules.has_channels else (None, 0)
                before = taken.get((target, *change), False)
                taken[target, *change] = after = before | chosen
                self._make_room(int(np.count_nonzero(after) - np.count_nonzero(before)))
        for (target, channel, semitones), chosen in taken.items():
            yield self._changed(messages.where(chosen), target, channel, semitones), target

        defaults = [at for at in own if destinations[at].default]
        rest = messages if unrouted.all() else messages.where(unrouted)
        self._make_room(len(rest.events) * len(defaults))
        yield from ((self._changed(rest, target), target) for target in defaults)
        if defaults and rules.has_channels:
            self._note_ports(timed, rest)
        if not defaults:
            self._lost[f"no {medium.upper()} output takes them"] += len(rest.events)

    def _chosen(
        self, route: Route, rules: MediumRules, messages: _Messages, timed: TimedTrack
    ) -> Column:
        applies = (rules.has_addresses or route.address is None) and (
            rules.has_channels or route.channels is None
        )
        chosen = np.full(len(messages.events), applies)
        if route.port is not None:
            chosen &= ports_of(timed, messages.events) == route.port
        if route.channels is not None and rules.has_channels:
            statuses = np.frombuffer(self.blob, np.uint8)[messages.starts]
            chosen &= (statuses < midi.SYSEX_START) & np.isin((statuses & 0x0F) + 1, route.channels)
        if route.address is not None and rules.has_addresses:
            matches = address_matcher([route.address])
            firsts = (next(osc.raw_messages_in(packet), b"") for packet in self._each(messages))
            chosen &= np.fromiter((matches(osc.address_of(first)) for first in firsts), bool)
        return chosen

    def _each(self, messages: _Messages) -> Iterator[bytes]:
        for start, end in zip(messages.starts.data, messages.ends.data, strict=True):
            yield bytes(self.blob[start:end])

    def _split_bundles(self, messages: _Messages, routes: list[Route]) -> _Messages:
        """Divide each bundle whose messages go different ways into one bundle a way."""
        matchers = [address_matcher([route.address]) for route in routes if route.address]
        bundles = np.flatnonzero(np.frombuffer(self.blob, np.uint8)[messages.starts] == ord("#"))
        whole = np.ones(len(messages.events), bool)
        pieces = []
        for at, bundle in zip(bundles, self._each(messages.where(bundles)), strict=True):
            ways: dict[tuple[bool, ...], list[bytes]] = {}
            for part in osc.raw_messages_in(bundle):
                way = tuple(matches(osc.address_of(part)) for matches in matchers)
                ways.setdefault(way, []).append(part)
            if len(ways) > 1:
                whole[at] = False
                for parts in ways.values():
                    piece = osc.raw_bundle(osc.time_tag_of(bundle), parts)
                    pieces.append((messages.events[at], *self._store(piece)))
        return _joined(messages.where(whole), pieces)

    def _changed(
        self, messages: _Messages, target: int, channel: int | None = None, semitones: int = 0
    ) -> _Messages:
        own, targets, drums = self._transposition
        if target not in targets or channel == midi.DRUM_CHANNEL + 1:
            own = 0
        if channel is None and not semitones and not own:
            return messages
        spans = messages.starts[:, None] + np.arange(3, dtype=np.uint32)
        short = np.frombuffer(self.blob, np.uint8).take(spans, mode="clip")
        voice = short[:, 0] < midi.SYSEX_START
        keyed = short[:, 0] < midi.CONTROL
        keys = short[:, 1].astype(np.int16) + keyed * semitones
        keys += (keyed & ~np.isin(short[:, 0] & 0x0F, drums)) * np.int16(own)
        in_range = ~keyed | ((keys >= 0) & (keys <= 127))
        self._lost["transposing takes them off the keyboard"] += int((~in_range).sum())
        short[:, 1] = keys & 0x7F
        if channel is not None:
            short[:, 0] = short[:, 0] & 0xF0 | channel - 1
        first, end = self._store(short.tobytes())
        starts = np.where(voice, np.arange(first, end, 3, dtype=np.uint32), messages.starts)
        ends = starts + (messages.ends - messages.starts)
        return _Messages(messages.events, starts, ends).where(in_range)


def _joined(messages: _Messages, more: list[tuple[int, int, int]]) -> _Messages:
    if not more:
        return messages
    columns = zip(messages, np.array(more, np.uint32).T, strict=True)
    return _Messages(*map(np.concatenate, columns))
