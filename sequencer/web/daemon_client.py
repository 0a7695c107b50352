"""The web server's side of the daemon, shared by all browsers.

Commands have a connection of their own: the daemon answers each connection in order, so a
command that waits for a file would otherwise freeze every screen.

While nothing changes, the daemon is asked only often enough to keep a page live. Its feedback then
tells of a start at once.
"""

import json
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

import trio

from devices.address import format_address
from devices.framing import Decoder, encode_length
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.web.sockets import notice_silence

log = logging.getLogger(__name__)

_LIVE = ("status", "pulse", "dmx", "lamps")  # asked for at every poll, so they are no documents
_LAMPS_WANTED_SECONDS = 2
_MOST_PAGES_OF_LAMPS = 32
_POLL_SECONDS = 0.1
RESTING_POLL_SECONDS = 1 / 3
_UNWATCHED_POLL_SECONDS = 2
_RENEW_SECONDS = 30  # half a subscription's lease
_RETRY_SECONDS = 0.25
_CONNECT_SECONDS = 2
_SEND_SECONDS = 1
_LONGEST_REPLY = 1 << 21
_MOST_ADDRESSES_REMEMBERED = 256
_FAULTS = (
    OSError,
    ValueError,
    TsqError,
    trio.TooSlowError,
    trio.BrokenResourceError,
    trio.ClosedResourceError,
)


class NotSent(TsqError):
    """A command did not leave, and never will."""


@dataclass(frozen=True)
class Snapshot:
    """The show as it stood no earlier than `asked_at`."""

    asked_at: float
    status: dict[str, Any]
    pulse: dict[str, Any]
    dmx: dict[str, Any] | None

    def looks_like(self, other: "Snapshot") -> bool:
        pulse = other.pulse | {"clock": self.pulse["clock"]}
        return (self.status, self.pulse, self.dmx) == (other.status, pulse, other.dmx)


@dataclass(frozen=True, eq=False)
class Document:
    """A long reply. A browser is sent each one once."""

    content: Any


class Asker(Protocol):
    """Is told what became of its command."""

    def __call__(self, refusal: str | None, result: Any = None) -> None: ...


class DaemonClient:
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port = host, port
        self.description = format_address(host, port)
        self.snapshot: Snapshot | None = None  # None while there is no daemon
        self.documents: dict[str, Document] = {}
        self._commands: trio.SocketStream | None = None
        self._sending = trio.Lock()
        self._askers: dict[str, Asker] = {}  # the latest, by address
        self._replies: dict[str, Any] = {}
        self._wants_library = False
        self._lamps_wanted_until = -math.inf
        self._subscribed_at: float | None = None
        self._stirred = trio.Event()  # something has probably changed since the last poll
        self._answered, self._wanted, self._renewed = trio.Event(), trio.Event(), trio.Event()

    async def renewal(self) -> None:
        """Wait for a new snapshot, or for the daemon to go."""
        self._wanted.set()
        await self._renewed.wait()

    def refresh_library(self) -> None:
        self._wants_library = True
        self._stirred.set()

    def want_lamps(self) -> None:
        """A large rig costs the daemon some work, so it is asked for only while a page shows it."""
        self._lamps_wanted_until = trio.current_time() + _LAMPS_WANTED_SECONDS

    async def send(self, message: osc.Message, asker: Asker) -> None:
        """Now or never: nothing is kept for later."""
        if self._commands is None or self.snapshot is None:
            raise NotSent("there is no daemon")
        self._askers.pop(message.address, None)
        self._askers[message.address] = asker
        if len(self._askers) > _MOST_ADDRESSES_REMEMBERED:
            del self._askers[next(iter(self._askers))]
        packet, stream = encode_length(osc.encode(message)), self._commands
        try:
            with trio.fail_after(_SEND_SECONDS):
                async with self._sending:
                    await stream.send_all(packet)
        except (trio.TooSlowError, trio.BrokenResourceError, trio.ClosedResourceError):
            await trio.aclose_forcefully(stream)  # half a packet may have gone
            raise NotSent("the daemon is not listening") from None
        self._stirred.set()

    async def ask_apart(self, *messages: osc.Message) -> dict[str, Any] | str:
        """The reply to the last, or the reason for a refusal. Raises NotSent.

        It has a connection of its own, so that no console takes the answer.
        """
        packets = b"".join(encode_length(osc.encode(each)) for each in messages)
        wanted = messages[-1].address.replace("/tsq/", "/tsq/reply/")
        with suppress(*_FAULTS):
            async with await trio.open_tcp_stream(self.host, self.port) as stream:
                await stream.send_all(packets)
                decoder = Decoder("length", _LONGEST_REPLY)
                async for data in stream:
                    for packet in decoder.feed(bytes(data)):
                        for reply in osc.messages_in(osc.decode(packet)):
                            if reply.address == "/tsq/reply/error":
                                return str(reply.arguments[1])
                            if reply.address == wanted:
                                return dict(json.loads(str(reply.arguments[0])))
        raise NotSent("the daemon is not running")

    async def run(self) -> None:
        complained = False
        while True:
            try:
                await self._converse()
            except* _FAULTS as faults:
                if self.snapshot or not complained:
                    log.warning("no daemon at %s (%s)", self.description, faults.exceptions[0])
                complained = True
            self._commands, self.documents = None, {}
            self._publish(None)
            await trio.sleep(_RETRY_SECONDS)

    async def _converse(self) -> None:
        async with (
            self._connection() as questions,
            self._connection() as self._commands,
            trio.open_nursery() as nursery,
        ):
            # The daemon may evict a connection that has never spoken.
            await _ask(self._commands, "unsubscribe")
            self._subscribed_at = None
            nursery.start_soon(_listen, self._commands, self._take_outcome)
            nursery.start_soon(_listen, questions, self._take_reply)
            await self._poll(questions)

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[trio.SocketStream]:
        with trio.fail_after(_CONNECT_SECONDS):
            stream = await trio.open_tcp_stream(self.host, self.port)
        async with stream:
            notice_silence(stream)
            yield stream

    async def _poll(self, questions: trio.SocketStream) -> None:
        fetched: dict[str, object] = {}
        has_dmx = False
        while True:
            asked_at, was_stirred = trio.current_time(), self._stirred.is_set()
            self._stirred = trio.Event()
            await self._ask_and_wait(questions, *_LIVE[: 3 if has_dmx else 2])
            replies = self._replies
            if has_dmx and asked_at < self._lamps_wanted_until:
                replies["dmx"] |= await self._fetch_lamps(questions)
            snapshot = Snapshot(asked_at, replies["status"], replies["pulse"], replies.get("dmx"))
            has_dmx = any(each["kind"] == "dmx" for each in snapshot.status["outputs"])
            revisions = snapshot.pulse["revisions"]
            changed = [name for name in revisions if fetched.get(name, ...) != revisions[name]]
            if "picture" in changed:  # so that no playhead is drawn over another file
                changed.remove("picture")
                await self._ask_and_wait(questions, "picture")
            if subjects := [*changed, *["library"] * self._wants_library]:
                await _ask(questions, *subjects)
            fetched, self._wants_library = revisions, False
            is_still = self.snapshot is not None and snapshot.looks_like(self.snapshot)
            self._publish(snapshot)
            await self._set_subscription(wanted=is_still)
            await self._pause(asked_at, is_resting=is_still and not (was_stirred or subjects))

    async def _fetch_lamps(self, questions: trio.SocketStream) -> dict[str, Any]:
        lamps: list[object] = []
        for _ in range(_MOST_PAGES_OF_LAMPS):
            self._replies = {}
            question = osc.message("/tsq/lamps", len(lamps))
            await questions.send_all(encode_length(osc.encode(question)))
            await self._wait_for("lamps")
            page = self._replies["lamps"]
            lamps += page["lamps"]
            if len(lamps) >= page["total"]:
                break
        return {"lamps": lamps, "more_lamps": max(page["total"] - len(lamps), 0)}

    async def _pause(self, asked_at: float, *, is_resting: bool) -> None:
        if is_resting:
            with trio.move_on_at(asked_at + RESTING_POLL_SECONDS):
                await self._stirred.wait()
        if trio.current_time() < asked_at + _POLL_SECONDS:
            await trio.sleep_until(asked_at + _POLL_SECONDS)
        if not self._wanted.is_set():
            with trio.move_on_after(_UNWATCHED_POLL_SECONDS):
                await self._wanted.wait()

    async def _set_subscription(self, *, wanted: bool) -> None:
        now, since = trio.current_time(), self._subscribed_at
        is_due = since is None or now - since > _RENEW_SECONDS
        if self._commands and (is_due if wanted else since is not None):
            self._subscribed_at = now if wanted else None
            async with self._sending:
                await _ask(self._commands, "subscribe" if wanted else "unsubscribe")

    async def _ask_and_wait(self, questions: trio.SocketStream, *subjects: str) -> None:
        self._replies = {}
        await _ask(questions, *subjects)
        await self._wait_for(*subjects)

    async def _wait_for(self, *subjects: str) -> None:
        while not self._replies.keys() >= set(subjects):
            self._answered = trio.Event()
            await self._answered.wait()

    def _publish(self, snapshot: Snapshot | None) -> None:
        if snapshot and not self.snapshot:
            log.info("connected to the daemon at %s", self.description)
        self.snapshot = snapshot
        self._renewed.set()
        self._wanted, self._renewed = trio.Event(), trio.Event()

    def _take_reply(self, message: osc.Message) -> None:
        match message.address.removeprefix("/tsq/reply/"), message.arguments:
            case "error", ("/tsq/library", reason):
                self.documents["library"] = Document({"files": [], "error": reason})
            case "error", (address, reason):
                raise TsqError(f"it refused {address!s}: {reason!s}")
            case subject, (str(text),):
                self._replies[subject] = json.loads(text)
                if subject not in _LIVE:
                    self.documents[subject] = Document(self._replies[subject])
                self._answered.set()

    def _take_outcome(self, message: osc.Message) -> None:
        match message.address, message.arguments:
            case "/tsq/reply/error", (str(address), str(reason)) if address in self._askers:
                self._askers[address](reason)
            case "/tsq/reply/reload", (str(text),) if "/tsq/reload" in self._askers:
                self._askers["/tsq/reload"](None, json.loads(text))
        self._stirred.set()


async def _ask(stream: trio.SocketStream, *subjects: str) -> None:
    packets = (osc.encode(osc.message(f"/tsq/{subject}")) for subject in subjects)
    await stream.send_all(b"".join(map(encode_length, packets)))


async def _listen(stream: trio.SocketStream, take: Callable[[osc.Message], None]) -> None:
    decoder = Decoder("length", _LONGEST_REPLY)
    async for data in stream:
        for packet in decoder.feed(bytes(data)):
            for message in osc.messages_in(osc.decode(packet)):
                take(message)
    raise TsqError("it hung up")
