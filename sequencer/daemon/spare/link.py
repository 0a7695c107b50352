"""The two TCP connections between a pair of daemons.

Each daemon calls the other's control port, and only listens on that connection. So all that it
takes in comes from the address in its own settings. It talks on the one that the peer has made.
"""

import logging
import os
import socket
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import msgspec
import trio

from devices.address import ip_address
from devices.background import off_loop
from devices.framing import Decoder, FramingError, encode_length
from devices.output import DeviceError
from sequencer.daemon.spare import messages
from sequencer.daemon.spare.addresses import Address, PeerAddress, find_peer
from sequencer.daemon.spare.messages import MOST_MESSAGE_BYTES, VERSION, Hello, Message
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model import osc

log = logging.getLogger(__name__)

_CALL = "/tsq/spare/mirror"  # its argument is the caller's control port
_CALLING_SECONDS = 1
_RETRY_SECONDS = 0.25
_REFUSED_RETRY_SECONDS = 2
_SILENT_SECONDS = 3  # then it calls again, since TCP can take minutes to get over a cut cable
_CURT_CALLS_TO_REFUSE = 2  # a daemon that is ending hangs up on one without a word, too
_READ_BYTES = 65_536
_READING_NS = 500_000
_MOST_UNSENT_BYTES = 2 * MOST_MESSAGE_BYTES


class RefusedError(Exception):
    """What the peer has sent cannot be taken, or the peer will not send."""


class Link:
    """`hear` is given each message, and `on_end` is called when the peer is no longer heard."""

    def __init__(
        self,
        peers: Sequence[Address],
        listen: Address,
        scheduler: Scheduler,
        hear: Callable[[Message], None],
        on_end: Callable[[], None],
    ) -> None:
        self.peer: PeerAddress | None = None
        self.problem: str | None = None  # why the peer is not heard
        self.has_closed = False  # the peer's end has, as when its daemon is killed
        self.calls_taken = 0  # each new connection has to be told everything again
        self._peers, self._listen, self._scheduler = peers, listen, scheduler
        self._hear, self._on_end = hear, on_end
        self._incoming: socket.socket | None = None
        self._outgoing: socket.socket | None = None
        self._decoder, self._is_greeted = Decoder(), False
        self._unsent = bytearray()
        self._was_refused, self._refusal_logged, self._curt_calls = False, "", 0
        self._listening, self._call_now = trio.CancelScope(), Wakeup()

    @property
    def peer_name(self) -> str:
        return self.peer.name if self.peer else "the peer"

    @property
    def hosts(self) -> Collection[str]:
        return self.peer.hosts if self.peer else ()

    @property
    def is_clear(self) -> bool:
        """Whether the peer listens, and the kernel has taken all that was sent so far."""
        return self._outgoing is not None and not self._unsent

    def adopt(self, connection: socket.socket, host: str, packet: bytes) -> bool:
        if not packet.startswith(_CALL.encode() + b"\0"):
            return False
        peer = self.peer
        if not (peer and str(ip_address(host)) in peer.hosts and packet == call_from(peer.port)):
            refusal = f"its peer is {peer.name}" if peer else "it has not found its own peer"
            with suppress(OSError):
                connection.send(encode_length(messages.encode(Hello(VERSION, refusal))))
            return True
        self._hang_up()
        self._outgoing = connection.dup()
        self._outgoing.setblocking(False)
        self.calls_taken += 1
        self.send(Hello(VERSION))
        self._call_now.set()
        return True

    def send(self, message: Message) -> None:
        """Never waits. What the kernel does not take goes with the next message."""
        if self._outgoing is None:
            return
        self._unsent += encode_length(messages.encode(message))
        try:
            del self._unsent[: self._outgoing.send(self._unsent)]
        except BlockingIOError:
            if len(self._unsent) > _MOST_UNSENT_BYTES:
                self._hang_up()
        except OSError:
            self._hang_up()

    def catch_up(self) -> None:
        """Take in what has arrived, without waiting for the reading task's turn."""
        for _ in range(MOST_MESSAGE_BYTES // _READ_BYTES):
            if not self._read():
                return

    def _read(self) -> bool:
        """Return whether there was anything."""
        if self._incoming is None:
            return False
        try:
            if not (data := self._incoming.recv(_READ_BYTES)):
                raise ConnectionResetError
            for packet in self._decoder.feed(data):
                self._take(packet)
        except BlockingIOError:
            return False
        except OSError as error:
            self.has_closed = isinstance(error, ConnectionResetError)
            self._curt_calls = 0 if self._is_greeted else self._curt_calls + 1
            if self._curt_calls < _CURT_CALLS_TO_REFUSE:
                self._end("has hung up")
            else:
                self._end("hangs up at once; does its [spare] name this machine?")
                self._note_refusal()
        except RefusedError as error:
            self._end(str(error))
            self._note_refusal()
        except (FramingError, ValueError, msgspec.DecodeError, RecursionError) as error:
            self._end(f"sent what was refused: {str(error)[:200]}")
            self._note_refusal()
        return True

    async def look_up_peer(self) -> None:
        """Call before the control port is served, or the peer's first call may be refused."""
        with trio.move_on_after(_CALLING_SECONDS), suppress(DeviceError):  # `run` tries again
            await self._find_peer()

    async def run(self) -> None:
        try:
            while True:
                self._was_refused = False
                await self._call_and_listen()
                if self._was_refused:
                    await trio.sleep(_REFUSED_RETRY_SECONDS)
                else:
                    await self._call_now.wait(_RETRY_SECONDS)
        finally:
            self._hang_up()

    async def _find_peer(self) -> PeerAddress:
        self.peer = self.peer or await off_loop(lambda: find_peer(self._peers, self._listen))
        return self.peer

    async def _call_and_listen(self) -> None:
        try:
            connection = await call(await self._find_peer(), self._listen[1])
        except DeviceError as error:
            self.problem = str(error)
            self._note_refusal()
            return
        except OSError as error:
            self._end(f"cannot be reached ({os.strerror(error.errno or 0)})")
            return
        except trio.TooSlowError:
            self._end("does not answer")
            return
        self._incoming, self._is_greeted = connection, False
        self._decoder = Decoder("length", MOST_MESSAGE_BYTES)
        with connection, trio.CancelScope() as self._listening:
            while True:
                with trio.move_on_after(_SILENT_SECONDS) as silence:
                    await trio.lowlevel.wait_readable(connection)
                await self._scheduler.wait_for_gap(_READING_NS)
                if not self._read() and silence.cancelled_caught:
                    self._end("does not answer")

    def _take(self, packet: bytes) -> None:
        if packet.startswith(b"/"):  # the reply to a command that it does not know
            raise RefusedError("has no [spare] in its settings, or is an older tsq")
        message = messages.decode(packet)
        if self._is_greeted:
            self._hear(message)
        elif not isinstance(message, Hello):
            raise RefusedError("is not a tsq")
        elif message.version != VERSION:
            raise RefusedError(f"speaks version {message.version}, and this tsq knows {VERSION}")
        elif message.refusal:
            raise RefusedError(f"refuses this daemon: {message.refusal}")
        else:
            self._is_greeted, self.has_closed, self.problem = True, False, None

    def _end(self, what_it_did: str) -> None:
        self._incoming, self.problem = None, f"{self.peer_name} {what_it_did}"
        self._listening.cancel()
        self._on_end()

    def _note_refusal(self) -> None:
        """Unlike a peer that is off, this needs somebody to put it right."""
        self._was_refused = True
        if self.problem and self.problem != self._refusal_logged:
            self._refusal_logged = self.problem
            log.warning("the show is not mirrored: %s", self.problem, extra={"cause": "spare"})

    def _hang_up(self) -> None:
        if self._outgoing:
            self._outgoing.close()
        self._outgoing = None
        self._unsent.clear()


async def call(peer: PeerAddress, own_port: int) -> socket.socket:
    """Ask the peer for its state. The socket does not block."""
    with trio.socket.socket(peer.resolved.family) as caller, trio.fail_after(_CALLING_SECONDS):
        if peer.source:
            await caller.bind((peer.source, 0))
        await caller.connect(peer.resolved.address)
        await caller.send(encode_length(call_from(own_port)))
        connection = socket.socket(fileno=caller.detach())
    connection.setblocking(False)
    return connection


def call_from(port: int) -> bytes:
    return osc.encode(osc.message(_CALL, port))
