"""Commands over UDP.

Dropping a flood after reading it is not enough: it would fill the socket, and the kernel would
drop the console's packets too. So a sender that gets ahead of us is given a queue: a socket of its
own, connected to it and bound to the same port. The kernel then queues, and drops, its packets
there. That has to happen within milliseconds, before a flood can be told from an honest burst,
so a queue keeps a sender's packets in order and loses none unless it overflows. Only Linux shares
a port in that way. Elsewhere a queue has no socket, and is filled from the shared one.
"""

import socket
import sys
import time
from collections import deque
from contextlib import nullcontext, suppress
from functools import lru_cache, partial

import trio

from devices.address import format_address, is_loopback
from devices.asked_address import Address, answer, note_asked_addresses, receive
from sequencer.control.sender import Sender
from sequencer.control.server.admission import MOST_PACKET_BYTES, Admission, Allowance

Received = tuple[bytes, Address, bytes]  # a packet, its sender, and which address of ours it asked

_MOST_SENDERS_REMEMBERED = 1024
_MOST_QUEUES = 32
_PACKETS_AHEAD_FOR_A_QUEUE = 8
_QUEUE_PACKETS = 1024
_QUEUE_BYTES = 1 << 19
_PACKETS_MOVED_AT_ONCE = 32
_LONGEST_HANDOVER_SECONDS = 0.25
_QUIET_SECONDS = 1.0
_CAN_SHARE_A_PORT = sys.platform == "linux"


class _SenderQueue:
    def __init__(self, own: socket.socket | None) -> None:
        self.socket = own
        self.earlier: deque[Received] = deque()  # what came by the shared socket
        self._waiting = trio.CancelScope()

    def add(self, received: Received) -> None:
        if len(self.earlier) < _QUEUE_PACKETS:
            self.earlier.append(received)
        self._waiting.cancel()

    async def wait(self) -> None:
        """A packet to another of this machine's addresses still comes by the shared socket."""
        with trio.move_on_after(_QUIET_SECONDS) as self._waiting:
            if self.socket:
                await trio.lowlevel.wait_readable(self.socket)
            else:
                await trio.sleep_forever()

    def next_packet(self) -> Received | None:
        if self.earlier:
            return self.earlier.popleft()
        return _waiting_packet(self.socket) if self.socket else None


class UdpServer:
    def __init__(self, bound: socket.socket, admission: Admission) -> None:
        self._socket = bound
        self._admission = admission
        self._allowances: dict[Address, Allowance] = {}
        self._queues: dict[Address, _SenderQueue] = {}
        self._caught_up = trio.Event()
        self._sender_at = lru_cache(_MOST_SENDERS_REMEMBERED)(self._new_sender)

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                await trio.lowlevel.wait_readable(self._socket)
                await self._catch_up(nursery)
                if self._queues:
                    self._caught_up.set()
                    self._caught_up = trio.Event()

    async def _catch_up(self, nursery: trio.Nursery) -> None:
        ahead: dict[Address, int] = {}
        while received := _waiting_packet(self._socket):
            source, is_first = _source(received[1]), not ahead
            allowance = self._allowance(source)
            if len(ahead) > _MOST_SENDERS_REMEMBERED:
                ahead.clear()
            ahead[source] = ahead.get(source, 0) + 1
            in_debt = allowance.debt_seconds > 0
            if in_debt or ahead[source] > _PACKETS_AHEAD_FOR_A_QUEUE:
                self._give_queue(source, nursery)
            if in_debt or source in self._queues:
                await self._set_aside(received)
                continue
            if not is_first:  # the wait for that one has given other tasks their turn
                await trio.lowlevel.checkpoint()
            await self._take(*received, allowance)
            if self._admission.is_in_debt:
                await self._admission.breathe()

    async def _set_aside(self, first: Received) -> None:
        """Clear the way quickly for whoever is queued behind. With no queue, packets are lost."""
        address = first[1]
        began, source, packets = time.thread_time(), _source(address), [first]
        with suppress(OSError):
            while len(packets) < _PACKETS_MOVED_AT_ONCE:
                sender = self._socket.recvfrom(1, socket.MSG_PEEK)[1]
                if sender != address and _source(sender) != source:
                    break
                packets.append(receive(self._socket, MOST_PACKET_BYTES + 1))
        if queue := self._queues.get(source):
            for each in packets:
                queue.add(each)
        self._admission.charge(Allowance(), began)
        await self._admission.breathe()
        await self._admission.wait_for_gap()

    async def _take(
        self, packet: bytes, address: Address, asked: bytes, allowance: Allowance
    ) -> None:
        if self._admission.admits(address[0]):
            await self._admission.take(packet, self._sender_at(address, asked), allowance)
        else:
            allowance.spend(0)

    def _new_sender(self, address: Address, asked: bytes) -> Sender:
        name = format_address(*address[:2])
        return Sender(name, address, partial(self._send, address, asked), over_udp=True)

    def _send(self, address: Address, asked: bytes, packet: bytes) -> None:
        with suppress(OSError):
            answer(self._socket, packet, address, asked)

    def _allowance(self, source: Address) -> Allowance:
        allowance = self._allowances.pop(source, None) or Allowance()
        self._allowances[source] = allowance
        if len(self._allowances) > _MOST_SENDERS_REMEMBERED:
            del self._allowances[next(iter(self._allowances))]
        return allowance

    def _give_queue(self, source: Address, nursery: trio.Nursery) -> None:
        if source not in self._queues and len(self._queues) < _MOST_QUEUES:
            own = self._socket_for(source) if _CAN_SHARE_A_PORT else None
            self._queues[source] = _SenderQueue(own)
            nursery.start_soon(self._serve_queue, source, self._caught_up)

    def _socket_for(self, source: Address) -> socket.socket | None:
        try:
            queue = socket.socket(self._socket.family, socket.SOCK_DGRAM)
        except OSError:
            return None
        try:
            # The port is shared only for this moment, so that no other program can take it.
            for each in (self._socket, queue):
                each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            queue.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _QUEUE_BYTES)
            queue.setblocking(False)
            note_asked_addresses(queue)
            queue.bind(self._socket.getsockname())
            queue.connect(source)
        except OSError:
            queue.close()
            return None
        finally:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
        return queue

    async def _serve_queue(self, source: Address, handed_over: trio.Event) -> None:
        """Lasts until the sender falls quiet."""
        queue, allowance = self._queues[source], self._allowance(source)
        with trio.move_on_after(_LONGEST_HANDOVER_SECONDS):
            await handed_over.wait()
        with queue.socket or nullcontext():
            while await self._empty(queue, allowance):
                await queue.wait()
        del self._queues[source]

    async def _empty(self, queue: _SenderQueue, allowance: Allowance) -> int:
        """Return how many packets there were."""
        count = 0
        while received := queue.next_packet():
            count += 1
            if count == _QUEUE_PACKETS:
                host = received[1][0]
                self._admission.log_noise("%s sends too much, and is being slowed down", host)
            await self._take(*received, allowance)
            await self._admission.breathe(allowance)
        return count


@lru_cache(_MOST_SENDERS_REMEMBERED)
def _source(address: Address) -> Address:
    """Another machine is one sender, on any port (written 0). On this one, each port is."""
    return address if is_loopback(address[0]) else (address[0], 0, *address[2:])


def _waiting_packet(source: socket.socket) -> Received | None:
    while True:
        try:
            return receive(source, MOST_PACKET_BYTES + 1)
        except ConnectionError:  # a complaint about an earlier reply
            continue
        except OSError:
            return None
