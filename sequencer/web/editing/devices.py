"""The editor's routes for what is plugged in: listing it, searching for it, and trying it."""

import json
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import trio

from devices.child import python_command, start_child
from devices.dmx.search import find_nodes
from devices.output import DeviceError
from sequencer.editing.errors import Malformed, Refusal
from sequencer.model import osc
from sequencer.web.daemon_client import DaemonClient, NotSent

_LISTING_SECONDS = 30
_ANSWER_SECONDS = 20
_OPENING_SECONDS = 15

_Body = TypeVar("_Body")


class NotNow(Refusal):
    status = 409


class Unavailable(Refusal):
    status = 503


class _Test(msgspec.Struct):
    output: str
    channel: int | None = None


class _Identify(msgspec.Struct):
    fixture: str


class Devices:
    """Each method takes a request's body, and returns what to answer."""

    def __init__(self, link: DaemonClient) -> None:
        self._link = link
        self._listing, self._searching = trio.Lock(), trio.Lock()

    async def listed(self, _: bytes) -> object:
        async with self._listing:
            child = await start_child(python_command("sequencer.web.editing.device_list"))
            try:
                with trio.fail_after(_LISTING_SECONDS):
                    return json.loads(b"".join([data async for data in child.stdout]))
            except (trio.TooSlowError, ValueError):
                raise Unavailable("the devices cannot be listed; see `tsq ports`") from None
            finally:
                await child.stop(1)

    async def nodes(self, _: bytes) -> object:
        """The daemon gives up Art-Net's port meanwhile, and some nodes then ignore it."""
        async with self._searching:
            if await self._is_playing():
                raise NotNow("a search could disturb the lights; stop what is playing first")
            try:
                return {"nodes": [each._asdict() for each in await find_nodes()]}
            except DeviceError as error:
                raise Unavailable(str(error)) from None

    async def test(self, body: bytes) -> object:
        asked = _decoded(body, _Test)
        await self._let_open(asked.output)
        channel = () if asked.channel is None else (str(asked.channel),)
        return await self._command(osc.message("/tsq/test", asked.output, *channel))

    async def identify(self, body: bytes) -> object:
        return await self._command(osc.message("/tsq/identify", _decoded(body, _Identify).fixture))

    async def _let_open(self, output: str) -> None:
        """A card that has only just been chosen takes a moment."""

        def is_opening(status: dict[str, Any] | str) -> bool:
            outputs = status["outputs"] if isinstance(status, dict) else ()
            own = (each for each in outputs if each["name"] == output)
            return any(not (each["connected"] or each["problem"]) for each in own)

        with suppress(NotSent), trio.move_on_after(_OPENING_SECONDS):
            while is_opening(await self._status_after()):  # noqa: ASYNC110 (another process's news)
                await trio.sleep(0.2)

    async def _command(self, message: osc.Message) -> object:
        try:
            answer = await self._status_after(message)
        except NotSent as error:
            raise Unavailable(str(error)) from None
        if isinstance(answer, str):
            raise NotNow(answer)
        return {}

    async def _is_playing(self) -> bool:
        try:
            status = await self._status_after()
        except NotSent:
            return False
        return isinstance(status, dict) and (status["state"] == "playing" or bool(status["layers"]))

    async def _status_after(self, *commands: osc.Message) -> dict[str, Any] | str:
        """Commands run in order, so a status with no refusal before it means that they did."""
        with trio.move_on_after(_ANSWER_SECONDS):
            return await self._link.ask_apart(*commands, osc.message("/tsq/status"))
        raise NotSent("the daemon does not answer")


def _decoded(body: bytes, kind: type[_Body]) -> _Body:
    try:
        return msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise Malformed(f"that is not what the editor takes: {error}") from None
