"""One browser's WebSocket. static/connection.js is the other end.

The page asks for each frame when it has had the last, so none can pile up on a stalled network.
A command quotes the stamp of the frame that was on the screen, and dies with that frame.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
import trio
from starlette.websockets import WebSocket, WebSocketDisconnect

from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.expiring_starts import EXPIRING_STARTS, LIFE_MS
from sequencer.control.commands.levels import LEVELS
from sequencer.control.commands.table import find_command
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.web.daemon_client import RESTING_POLL_SECONDS, DaemonClient, Document, NotSent
from sequencer.web.guard import TokenCheck
from sequencer.web.roles import Role

MOST_BROWSERS = 16  # of each kind of page, so that the band cannot shut the operator out
MOST_MESSAGES_A_SECOND = 100

MALFORMED, NEEDS_TOKEN, FULL, TOO_FAST = 4400, 4401, 4403, 4429  # static/connection.js knows them

_ADJUSTMENT_SECONDS = LIFE_MS / 1000 + 3
_HELLO_SECONDS = _ADJUSTMENT_SECONDS + 1
_IDLE_SECONDS = 30
_PARTING_SECONDS = 1
_LONGEST_WAIT_SECONDS = RESTING_POLL_SECONDS + 0.05
_MOST_UNSENT = 64


class Hello(msgspec.Struct, tag="hello"):
    token: str


class Next(msgspec.Struct, tag="next"):
    """Asks for a frame."""

    lamps: bool = False


class ListLibrary(msgspec.Struct, tag="library"):
    pass


class Do(msgspec.Struct, tag="do"):
    id: int
    stamp: float
    address: str
    arguments: list[str]


class _Dismissed(Exception):
    """Its argument is the code to close with."""


class Sessions:
    """`role_at` is called with the parameters of the socket's path."""

    def __init__(
        self, link: DaemonClient, tokens: TokenCheck, role_at: Callable[..., Role]
    ) -> None:
        self._link, self._tokens, self._role_at = link, tokens, role_at
        self._count = 0

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        try:
            try:
                await self._admit(socket)
            except* _Dismissed as dismissed:
                await _dismiss(socket, dismissed.exceptions[0].args[0])
        except* (WebSocketDisconnect, trio.TooSlowError):
            pass

    async def _admit(self, socket: WebSocket) -> None:
        role = self._role_at(**socket.path_params)
        with trio.fail_after(_HELLO_SECONDS):
            hello = await _receive(socket, Hello)
            host = socket.client.host if socket.client else ""
            if not await self._tokens.passes(hello.token, host, role):
                raise _Dismissed(NEEDS_TOKEN)
        if self._count >= MOST_BROWSERS:
            raise _Dismissed(FULL)
        self._count += 1
        try:
            await _Session(socket, self._link, role, self._tokens.token_of(role)).run()
        finally:
            self._count -= 1


class _Session:
    def __init__(self, socket: WebSocket, link: DaemonClient, role: Role, token: str) -> None:
        self._socket, self._link, self._role = socket, link, role
        self._token = None if role.controls else token
        self._has: dict[str, Document] = {}
        self._wants_frame = trio.Event()
        self._outbox, self._unsent = trio.open_memory_channel[dict[str, Any]](_MOST_UNSENT)
        self._busy_until = trio.current_time()

    async def run(self) -> None:
        allowed: Any = Next | Do if self._role.mix else Next
        if self._role.controls:
            allowed = Next | ListLibrary | Do
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._write)
            nursery.start_soon(self._make_frames)
            while True:
                with trio.fail_after(_IDLE_SECONDS):
                    message = await _receive(self._socket, allowed)
                self._count_message()
                match message:
                    case Next(lamps):
                        if lamps and self._role.controls:
                            self._link.want_lamps()
                        self._wants_frame.set()
                    case ListLibrary():
                        self._link.refresh_library()
                    case Do():
                        await self._pass_on(message)

    def _count_message(self) -> None:
        now = trio.current_time()
        self._busy_until = max(self._busy_until, now) + 1 / MOST_MESSAGES_A_SECOND
        if self._busy_until > now + 1:
            raise _Dismissed(TOO_FAST)

    async def _pass_on(self, command: Do) -> None:
        answer = partial(self._answer, command.id)
        try:
            _check(command, self._role)
            await self._link.send(osc.message(command.address, *command.arguments), answer)
        except TsqError as error:
            answer(str(error))
        else:
            answer(None)

    def _answer(self, id: int, refusal: str | None, result: Any = None) -> None:
        # The link calls this too, and must never wait for a browser.
        if self._outbox.statistics().current_buffer_used < _MOST_UNSENT:
            answer = {"type": "answer", "id": id, "refusal": refusal, "result": result}
            self._outbox.send_nowait(answer)

    async def _make_frames(self) -> None:
        while True:
            await self._wants_frame.wait()
            self._wants_frame, wanted_at = trio.Event(), trio.current_time()
            with trio.move_on_after(_LONGEST_WAIT_SECONDS):
                await self._link.renewal()
            await self._outbox.send(self._frame(wanted_at))

    def _frame(self, wanted_at: float) -> dict[str, Any]:
        link = self._link
        frame: dict[str, Any] = {"type": "frame", "daemon": link.description, "life": LIFE_MS}
        if snapshot := link.snapshot:
            new = {
                name: each.content
                for name, each in link.documents.items()
                if self._has.get(name) is not each and self._role.gets(name)
            }
            self._has = dict(link.documents)
            frame |= {
                "stamp": snapshot.asked_at,
                "age": wanted_at - snapshot.asked_at,  # below zero if it is newer than the question
                **self._role.view_of(snapshot),
                "token": self._token,
                "documents": new,
            }
        return frame

    async def _write(self) -> None:
        async for message in self._unsent:
            await self._socket.send_json(message)


def _check(command: Do, role: Role) -> None:
    found = find_command(command.address)
    if found is None or Trait.ASKS in found[0].traits:
        raise NotSent("there is no such command")
    if not role.may_give(*found):
        raise NotSent("this link does not allow that")
    if Trait.STARTS in found[0].traits and found[0] not in EXPIRING_STARTS:
        raise NotSent("the console starts nothing that could arrive late")
    age = trio.current_time() - command.stamp
    if not 0 <= age <= _life_seconds(found[0]):
        raise NotSent("it was held up on the way, and came too late")


def _life_seconds(command: Command) -> float:
    """Moving a fader or the standby is worth more late than lost."""
    chooses = Trait.USES_STANDBY in command.traits and Trait.STARTS not in command.traits
    return _ADJUSTMENT_SECONDS if chooses or command in LEVELS else LIFE_MS / 1000


async def _dismiss(socket: WebSocket, code: int) -> None:
    """Waits for the browser's goodbye, since hanging up on unread data can lose it the code."""
    await socket.close(code)
    with trio.move_on_after(_PARTING_SECONDS):
        while (await socket.receive())["type"] != "websocket.disconnect":
            pass


async def _receive(socket: WebSocket, expected: Any) -> Any:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    try:
        return msgspec.json.decode(message.get("text") or "", type=expected)
    except (msgspec.DecodeError, RecursionError):
        raise _Dismissed(MALFORMED) from None
