"""Who may send, how much, and what counts as a packet."""

import socket
import time
from collections.abc import Collection
from functools import lru_cache
from itertools import islice
from typing import Protocol

import trio

from devices.address import Network, ip_address, is_admitted
from sequencer.control.dispatcher import COMMAND_NS, Dispatcher
from sequencer.control.reports.feedback import Feedback
from sequencer.control.sender import Sender
from sequencer.engine.scheduler import Scheduler
from sequencer.model import osc
from sequencer.model.errors import OscError

MOST_PACKET_BYTES = 4096
MOST_MESSAGES_IN_A_PACKET = 64
MOST_PACKETS_A_SECOND = 5000

_SENDERS_SHARE = 0.4  # of the processor, since some commands cost far more than others
_ALL_SENDERS_SHARE = 0.6
_PARSING_NS_PER_BYTE = 250


class Allowance:
    """A share of the processor's time, of which a little can be saved up."""

    def __init__(self, share: float = _SENDERS_SHARE, burst_seconds: float = 0.5) -> None:
        self._share, self._burst = share, burst_seconds
        self._free_at = float("-inf")

    def spend(self, cpu_seconds: float, least: float = 1 / MOST_PACKETS_A_SECOND) -> None:
        self._free_at = max(self._free_at, trio.current_time()) + max(
            cpu_seconds / self._share, least
        )

    @property
    def debt_seconds(self) -> float:
        return max(self._free_at - trio.current_time() - self._burst, 0)


class PeerLink(Protocol):
    """Takes the connection on which a spare's peer asks for the state."""

    @property
    def hosts(self) -> Collection[str]: ...

    def adopt(self, connection: socket.socket, host: str, packet: bytes) -> bool:
        """Return whether that first packet asks so. The caller still closes its socket."""


class Admission:
    def __init__(self, dispatcher: Dispatcher, scheduler: Scheduler, feedback: Feedback) -> None:
        self.allowed: tuple[Network, ...] = ()
        self.peer: PeerLink | None = None
        self.log_noise = dispatcher.log_noise
        self._dispatcher, self._scheduler, self._feedback = dispatcher, scheduler, feedback
        # The kernel suspends a real-time process that never sleeps, player and all.
        self._everyone = Allowance(_ALL_SENDERS_SHARE, burst_seconds=0.1)

    @property
    def is_in_debt(self) -> bool:
        """Whether all senders together have had more than their share."""
        return self._everyone.debt_seconds > 0

    def configure(self, allowed: tuple[Network, ...]) -> None:
        self.allowed = allowed

    def part_with(self, sender: Sender) -> None:
        self._feedback.unsubscribe(sender)

    async def wait_for_gap(self) -> None:
        await self._scheduler.wait_for_gap(COMMAND_NS)

    def admits(self, host: str) -> bool:
        if is_admitted(host, self.allowed):
            return True
        if self.peer and str(ip_address(host)) in self.peer.hosts:
            return True
        self.log_noise("ignored %s, which control.allow does not list", host)
        return False

    async def take(self, packet: bytes, sender: Sender, allowance: Allowance) -> bool:
        """Carry out a packet, whatever its time tags. Return whether it was OSC at all."""
        await self._scheduler.wait_for_gap(
            COMMAND_NS + min(len(packet), MOST_PACKET_BYTES) * _PARSING_NS_PER_BYTE
        )
        began = time.thread_time()
        try:
            messages = _messages(packet)
        except OscError as error:
            self.log_noise("ignored a packet from %s: %s", sender.name, error)
            self.charge(allowance, began)
            return packet.startswith((b"/", osc.BUNDLE_TAG))
        for count, message in enumerate(messages):
            if count:
                await self.wait_for_gap()
                began = time.thread_time()
            self._dispatcher.submit(message, sender)
            self.charge(allowance, began)
        if not messages:
            self.charge(allowance, began)
        return True

    def charge(self, allowance: Allowance, began: float) -> None:
        spent = time.thread_time() - began
        allowance.spend(spent)
        self._everyone.spend(spent, least=1 / (4 * MOST_PACKETS_A_SECOND))

    async def breathe(self, allowance: Allowance | None = None) -> None:
        """Call between packets. Sleeps off any debt, the sender's own or everyone's."""
        await trio.sleep(
            max(self._everyone.debt_seconds, allowance.debt_seconds if allowance else 0)
        )


@lru_cache(maxsize=64)  # a console sends the same few packets all night
def _messages(packet: bytes) -> tuple[osc.Message, ...]:
    if len(packet) > MOST_PACKET_BYTES:
        raise OscError(f"it is longer than {MOST_PACKET_BYTES:,} bytes")
    messages = tuple(islice(osc.messages_in(osc.decode(packet)), MOST_MESSAGES_IN_A_PACKET + 1))
    if len(messages) > MOST_MESSAGES_IN_A_PACKET:
        raise OscError(f"it holds more than {MOST_MESSAGES_IN_A_PACKET} messages")
    return messages
