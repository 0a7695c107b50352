"""Holds universes, and sends them by the rules that sACN and Art-Net share. USB keeps them too.

1. A universe is sent once something has set it, and at most 44 times a second.
2. A frame goes three times, and then about once a second for as long as it stands. With
   `every_frame`, all universes go 44 times a second instead, together and in order.
3. `send` only notes a message, since a note may be due just after it. `run` writes the levels and
   sends the packets, in the gaps between the player's deadlines.
4. A level that comes and goes between two frames is shown in the second.
"""

import errno
import math
import os
import socket
import struct
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress

import trio
from msgspec import Struct, field

from devices.background import off_loop
from devices.dmx import packets
from devices.dmx.flashes import Flashes
from devices.dmx.identity import Identity
from devices.dmx.node import MULTICAST, NO_NODE, DmxNode, Protocol
from devices.dmx.sockets import open_socket
from devices.dmx.universes import MOST_UNIVERSES, Universe
from devices.output import DeviceError, Output
from devices.udp_input import has_listener

# A message is a kind, a universe and a first slot; then levels, levels and a mask, or a timecode.
_HEADER = struct.Struct(">BHH")
_MASKED, _TIMECODE = 1, 2

_FRAME_SECONDS = 1 / 44
_REPEAT_SECONDS = 0.06  # longer than a fade's step, which a repeat would otherwise hold up
_KEEP_ALIVE_SECONDS = 0.85
_DISCOVERY_SECONDS = 10
_TIMES_SENT = 3
_HIGHEST_PRIORITY = 200
_PACKET_NS = 100_000
_MOST_NOTED, _WRITING_NS = 16, 200_000  # messages, and the work of writing them
_LOOKING_NS = 500_000
_WATCH_SECONDS = 1
_SHARING_SECONDS = 0.25
_QUIET_LOOKS = 5  # together longer than the 3 s that the kernel takes to give a silent host up


class Stream(Struct):
    universe: Universe
    frame: bytes = b""  # the last that was sent
    sent_at: float = -math.inf
    times_sent: int = 0
    is_touched: bool = True
    flashes: Flashes = field(default_factory=Flashes)

    @property
    def due(self) -> float:
        if self.is_touched:
            return self.sent_at + _FRAME_SECONDS
        is_fresh = self.times_sent < _TIMES_SENT
        return self.sent_at + (_REPEAT_SECONDS if is_fresh else _KEEP_ALIVE_SECONDS)

    def start_afresh(self) -> None:
        """As if nothing had been sent."""
        self.frame, self.is_touched, self.flashes = b"", True, Flashes()


class Cover(Struct):
    """What a blackout or a test makes of one universe. With neither, all its slots go to 0."""

    spared: bytes = b""  # 0xFF for each slot that stays
    levels: bytes = b""  # of the others


async def _at_once(work_ns: int = 0) -> None:
    pass


class DmxOutput(Output):
    """Stays `connected` while the node is off."""

    def __init__(self, node: DmxNode, identity: Identity, *, wait: bool = False) -> None:
        self.description = str(node)
        self.wait_for_gap: Callable[[int], Awaitable[object]] = _at_once
        self.wait_for_levels: Callable[[], Awaitable[None]] = _at_once  # that are due, but not sent
        self.ends_streams = True  # when it is closed; or else receivers wait for it a while
        self.listed: Iterable[int] = ()  # the universes that the settings give it
        self._node, self._universes = node, identity.universes(node.name)
        name = f"tsq {node.name} on {socket.gethostname()}"
        self._source = packets.SacnSource(identity.cid(node.name), name, node.priority)
        self._written: dict[int, Stream] = {}
        self._noted: deque[tuple[bytes, int | None]] = deque()
        self._next_frame_at = -math.inf  # with `every_frame`
        self._armed = True
        self._blackout: Mapping[int, Cover] | None = None
        self._cover: Mapping[int, Cover] = {}
        self._homes: Mapping[int, bytes] = {}
        self._touched = trio.Event()
        self._trouble: str | None = None  # since the last look
        self._is_full = False  # a universe has been left out, and will be for good
        self._socket: socket.socket | None = None
        try:
            self._open()
            self.connected = True
        except DeviceError as error:
            if not wait:
                raise
            self.problem = str(error)

    def send(self, message: bytes, due: int | None = None) -> None:
        if message[0] == _TIMECODE:
            self._put(packets.art_timecode(message[_HEADER.size :]))
            return
        self._noted.append((message, due))
        if len(self._noted) > _MOST_NOTED:
            self._write_noted()
        self._touched.set()

    @property
    def _streams(self) -> dict[int, Stream]:
        """By universe, with all that has been sent written into them."""
        self._write_noted()
        return self._written

    def _write_noted(self) -> None:
        while self._noted:
            message, due = self._noted.popleft()
            kind, number, first = _HEADER.unpack_from(message)
            if stream := self._written.get(number) or self._start(number):
                body = message[_HEADER.size :]
                count = len(body) // 2 if kind == _MASKED else len(body)
                stream.flashes.note(stream.universe, due)
                stream.universe.write(first, body[:count], body[count:])
                stream.is_touched = True

    def carry_only(self, carries: Callable[[int], bool]) -> None:
        """Go on with the remembered universes that pass this test, and with no others."""
        self._write_noted()
        for number in list(self._universes):
            if not carries(number):
                self._end(self._streams.pop(number, None))
            elif number not in self._streams:
                self._start(number)

    def make_way_for(self, other: "DmxOutput") -> None:
        """If receivers take the two for one source, this one must go without a farewell."""
        self._write_noted()  # the two may share their levels
        if self._node.source == other._node.source:
            self._armed = False

    def set_armed(self, armed: bool) -> None:
        """While it is not, nothing leaves."""
        if self._armed and not armed:
            for stream in self._streams.values():
                self._end(stream)
        self._armed = armed
        self._touched.set()

    def fall_silent(self) -> None:
        """Be disarmed without a farewell."""
        self._armed = False
        for stream in self._streams.values():
            stream.start_afresh()

    def raise_priority(self, by: int) -> None:
        self._source.priority = min(self._node.priority + by, _HIGHEST_PRIORITY)

    def set_homes(self, homes: Mapping[int, bytes]) -> None:
        """Each universe's levels until something sets them. Slots at their old homes move."""
        before, self._homes = self._homes, homes
        for number, stream in self._streams.items():
            old, new = (each.get(number, bytes(packets.SLOTS)) for each in (before, homes))
            if old != new:
                slots = zip(stream.universe.levels, old, new, strict=True)
                mask = bytes([0xFF * (level == was != now) for level, was, now in slots])
                mask = mask.rstrip(b"\0")
                stream.universe.write(0, new[: len(mask)], mask)
                stream.is_touched = True
                self._touched.set()

    def set_blackout(self, dark: Mapping[int, Cover] | None, also: Iterable[int] = ()) -> None:
        """`also` are universes to darken even if never set."""
        self._blackout = dark
        for number in set(also) - self._streams.keys():
            self._start(number)
        for stream in self._streams.values():
            stream.is_touched = True
        self._touched.set()

    def set_cover(self, cover: Mapping[int, Cover]) -> None:
        """Send these levels in place of the show's, which are kept. A blackout outranks them."""
        before, self._cover = self._cover, cover
        for number in {*before, *cover}:
            if stream := self._streams.get(number) or (number in cover and self._start(number)):
                stream.is_touched = True
                self._touched.set()

    def frames(self) -> dict[int, bytes]:
        """As they go out, up to the last slot that has been set."""
        universes = (stream.universe for stream in self._streams.values())
        return {each.number: self._frame(each)[: each.used] for each in universes}

    async def run(self, on_change: Callable[[], None]) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._watch, on_change)
            if self._node.host == MULTICAST:
                nursery.start_soon(self._announce)
            if self._node.protocol is Protocol.ARTNET:
                nursery.start_soon(self._share_port)
            while True:
                self._touched = trio.Event()
                with trio.move_on_at(await self._send_due()):
                    await self._touched.wait()

    def discard_backlog(self) -> None:
        """Only the latest levels are kept, so there is none."""

    async def drain(self) -> None:
        with trio.move_on_after(1):
            while self._unsettled():
                due = await self._send_due()
                await trio.sleep_until(min(due, trio.current_time() + _FRAME_SECONDS))

    def close(self) -> None:
        if late := [each for each in self._unsettled() if each.frame != self._frame(each.universe)]:
            for _ in range(_TIMES_SENT):
                time.sleep(_FRAME_SECONDS)
                for stream in late:
                    self._send_frame(stream, self._frame(stream.universe))
        if self.ends_streams:
            self.set_armed(False)
        self._let_go()
        self.connected, self._armed = False, False

    def _open(self) -> None:
        self._socket = open_socket(self._node)

    def _let_go(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _start(self, number: int) -> Stream | None:
        if number not in self._node.universes:
            return None
        is_new = number not in self._universes
        if not (universe := self._universes.get(number) or self._universes.add(number)):
            self._is_full = True
            self.dropped += 1
            return None
        if is_new:
            universe.write(0, self._homes.get(number, b"").rstrip(b"\0"))
        stream = self._written[number] = Stream(universe)
        self._touched.set()
        return stream

    def _end(self, stream: Stream | None) -> None:
        """Have receivers turn to another source at once."""
        if stream and stream.frame:
            for _ in range(_TIMES_SENT if self._node.protocol is Protocol.SACN else 0):
                self._send_frame(stream, stream.frame, last=True)
            stream.start_afresh()

    def _unsettled(self) -> list[Stream]:
        streams = self._streams.values() if self._armed and self.connected else ()
        return [each for each in streams if each.is_touched or each.times_sent < _TIMES_SENT]

    def _frame(self, universe: Universe) -> bytes:
        if self._blackout is not None:
            dark = self._blackout.get(universe.number) or Cover()
        elif universe.number in self._cover:
            dark = self._cover[universe.number]
        else:
            return universe.levels
        spared = int.from_bytes(universe.levels) & int.from_bytes(dark.spared)
        return (spared | int.from_bytes(dark.levels)).to_bytes(packets.SLOTS)

    def _next_frame(self, stream: Stream) -> bytes:
        """After one with a flash in it, another is due."""
        flashed = stream.flashes.added_to(levels := stream.universe.levels)
        is_in_view = self._blackout is None and stream.universe.number not in self._cover
        stream.is_touched = is_in_view and flashed != levels
        return flashed if is_in_view else self._frame(stream.universe)

    async def _send_due(self) -> float:
        """Return when to come again."""
        if self._noted:
            await self.wait_for_gap(_WRITING_NS)
            self._write_noted()
        await self.wait_for_levels()
        if self._node.every_frame:
            return await self._send_every_universe()
        now = trio.current_time()
        for stream in list(self._streams.values()):
            if self._armed and stream.due <= now:
                await self.wait_for_gap(_PACKET_NS)
                self._refresh(stream, now := trio.current_time())
        dues = (stream.due for stream in self._streams.values() if self._armed)
        return min(dues, default=math.inf)

    async def _send_every_universe(self) -> float:
        if not (self._armed and self._streams):
            return math.inf
        if (now := trio.current_time()) >= self._next_frame_at:
            self._next_frame_at = now + _FRAME_SECONDS
            for number in sorted({*self._streams, *self.listed}):
                await self.wait_for_gap(_PACKET_NS)
                if self._armed and (stream := self._streams.get(number) or self._start(number)):
                    frame = self._next_frame(stream)
                    stream.times_sent = stream.times_sent + 1 if frame == stream.frame else 1
                    self._send_frame(stream, frame)
        return self._next_frame_at

    def _refresh(self, stream: Stream, now: float) -> None:
        is_given_up = self._streams.get(stream.universe.number) is not stream
        if is_given_up or not self._armed or stream.due > now:  # each may change during the wait
            return
        frame = self._next_frame(stream)
        if frame != stream.frame:
            stream.times_sent = 0
        elif stream.due > now:
            return
        stream.sent_at = now
        stream.times_sent += 1
        self._send_frame(stream, frame)

    def _send_frame(self, stream: Stream, frame: bytes, *, last: bool = False) -> None:
        universe, stream.frame = stream.universe, frame
        number = universe.number + self._node.offset
        if self._node.protocol is Protocol.SACN:
            self._put(
                self._source.data(number, universe.next_sequence(0), frame, last=last), number
            )
        else:
            self._put(packets.art_dmx(number, universe.next_sequence(1), frame))

    def _put(self, packet: bytes, universe: int = 0) -> None:
        """The kernel reports an earlier packet's fate by failing this one, so it is tried twice."""
        if self._node.host == NO_NODE:
            return
        for _ in range(2 if self._socket else 0):
            assert self._socket
            try:
                if self._node.host == MULTICAST:
                    self._socket.sendto(
                        packet, (packets.multicast_group(universe), self._node.port)
                    )
                else:
                    self._socket.send(packet)
            except OSError as error:
                self._trouble = _explain(error.errno or errno.EIO, self._node.protocol)
            else:
                self.sent += 1
                return
        self.dropped += 1

    async def _announce(self) -> None:
        while True:
            await trio.sleep(_DISCOVERY_SECONDS)
            await self.wait_for_gap(_PACKET_NS)
            if self._armed and self._streams:
                numbers = (number + self._node.offset for number in self._streams)
                self._put(self._source.discovery(numbers), packets.DISCOVERY_UNIVERSE)

    async def _watch(self, on_change: Callable[[], None]) -> None:
        """Report trouble; and while it lasts, see whether either end has a new address."""
        quiet = 0
        while True:
            await trio.sleep(_WATCH_SECONDS)
            before, trouble, self._trouble = (self.connected, self.problem), self._trouble, None
            quiet = 0 if trouble else quiet + 1
            if trouble or (self._socket and quiet >= _QUIET_LOOKS):
                self.problem = trouble
            if self._is_full and not self.problem:
                self.problem = f"the show has more than {MOST_UNIVERSES} universes for this output"
            if trouble or not self._socket:
                with suppress(DeviceError):
                    self._adopt(await off_loop(lambda: open_socket(self._node)))
            if (self.connected, self.problem) != before:
                on_change()

    async def _share_port(self) -> None:
        """Leave Art-Net's port to a program that starts to listen, and take it back after."""
        was_shared = False
        while True:
            await trio.sleep(_SHARING_SECONDS)
            await self.wait_for_gap(_LOOKING_NS)
            is_shared = await off_loop(lambda: has_listener(Protocol.ARTNET.port))
            if is_shared != was_shared:
                with suppress(DeviceError):
                    fresh = await off_loop(lambda: open_socket(self._node))
                    self._let_go()
                    self._socket, was_shared = fresh, is_shared
                    self.connected = True

    def _adopt(self, fresh: socket.socket) -> None:
        if not self._socket or _route(self._socket) != _route(fresh):
            self.problem = None
        elif self._node.host != MULTICAST:  # that holds on to an interface, which a replug renews
            fresh.close()
            return
        self._let_go()
        self._socket, self.connected = fresh, True
        self._send_afresh()

    def _send_afresh(self) -> None:
        for stream in self._streams.values():
            stream.times_sent = 0
        self._touched.set()


def _route(sender: socket.socket) -> object:
    with suppress(OSError):  # one for multicast has no peer
        return sender.getsockname()[0], sender.getpeername()
    return None


def _explain(code: int, protocol: Protocol) -> str:
    if code == errno.ECONNREFUSED:
        return f"nothing is listening there; check that the node is set to {protocol}"
    return f"packets are not arriving ({os.strerror(code)}); check the node and the network"
