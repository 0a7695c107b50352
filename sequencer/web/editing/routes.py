"""The editor's routes. docs/reference/editing.md lists them."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import msgspec
import trio
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route

from sequencer.editing.errors import Conflict, Malformed, Refusal, TooLarge
from sequencer.model.errors import TsqError
from sequencer.model.text import encodable
from sequencer.web.daemon_client import DaemonClient
from sequencer.web.editing.access import OperatorOnly
from sequencer.web.editing.client import EditorClient, Outcome
from sequencer.web.editing.devices import Devices
from sequencer.web.guard import TokenCheck

MOST_REQUEST_BYTES = 1 << 20

_CHANGES = ("edit", "undo", "redo", "remove", "restore", "discard")
_REQUEST_SECONDS = 30
_DRAINING_SECONDS = 5

_Handler = Callable[[Request], Awaitable[Response]]


def edit_routes(editor: EditorClient, link: DaemonClient, tokens: TokenCheck) -> Mount:
    api, devices = _Api(editor, link), Devices(link)
    table: list[tuple[str, str, _Handler]] = [
        ("GET", "/show", api.show),
        ("GET", "/keys", api.keys),
        ("GET", "/view/{name}", api.view),
        *(("POST", f"/{kind}", api.change) for kind in _CHANGES),
        ("PUT", "/upload/{batch}/{name:path}", api.upload),
        ("POST", "/upload/{batch}", api.finish_upload),
        ("DELETE", "/upload/{batch}", api.abandon_upload),
        ("GET", "/devices", _in_json(devices.listed)),
        ("POST", "/devices/nodes", _in_json(devices.nodes)),
        ("POST", "/devices/test", _in_json(devices.test)),
        ("POST", "/devices/identify", _in_json(devices.identify)),
    ]
    routes = [Route(path, api.refusing(handler), methods=[verb]) for verb, path, handler in table]
    return Mount("/edit/api", routes=routes, middleware=[Middleware(OperatorOnly, tokens)])


class _Api:
    def __init__(self, editor: EditorClient, link: DaemonClient) -> None:
        self._editor, self._link = editor, link

    def refusing(self, handler: _Handler) -> _Handler:
        async def handle(request: Request) -> Response:
            try:
                return await handler(request)
            except ClientDisconnect:
                return Response(status_code=400)
            except TsqError as error:
                return await self._refusal(error)

        return handle

    async def _refusal(self, error: TsqError) -> Response:
        answer: dict[str, Any] = {"message": encodable(str(error)), "file": None, "field": None}
        if not isinstance(error, Refusal):
            return _json(answer, 422)
        answer |= {"file": error.file and encodable(error.file), "field": error.field}
        if isinstance(error, Conflict):
            with suppress(TsqError):
                answer["show"] = msgspec.Raw(await self._editor.ask("show"))
        return _json(answer, error.status)

    async def show(self, request: Request) -> Response:
        show = await self._editor.ask("show", request.query_params.get("since", ""))
        return _json(msgspec.Raw(show)) if show else Response(status_code=204)

    async def keys(self, _: Request) -> Response:
        return _json(msgspec.Raw(await self._editor.ask("keys")))

    async def view(self, request: Request) -> Response:
        name, query = request.path_params["name"], dict(request.query_params)
        return _json(msgspec.Raw(await self._editor.ask("view", name, query)))

    async def change(self, request: Request) -> Response:
        kind, body = request.url.path.rpartition("/")[2], await _body(request)
        return await self._done(await self._editor.change(self._link, "change", kind, body))

    async def upload(self, request: Request) -> Response:
        batch, name, body = (
            request.path_params["batch"],
            request.path_params["name"],
            request.stream(),
        )
        try:
            if not (size := request.headers.get("content-length", "")).isdecimal():
                raise Malformed("an upload must say its length")
            draft = await self._editor.ask("draft_for", name)
            await self._editor.uploads.receive(batch, name, draft, int(size), body)
        except TsqError:
            # A browser that is still sending would see a broken connection, and not the reason.
            with trio.move_on_after(_DRAINING_SECONDS):
                async for _ in body:
                    pass
            raise
        return _json({})

    async def finish_upload(self, request: Request) -> Response:
        uploads, batch = self._editor.uploads, request.path_params["batch"]
        try:
            drafts = uploads.drafts_of(batch)
            outcome = await self._editor.change(self._link, "put_files", drafts)
        finally:
            await uploads.abandon(batch)
        return await self._done(outcome, files=await self._editor.ask("problems", list(drafts)))

    async def abandon_upload(self, request: Request) -> Response:
        await self._editor.uploads.abandon(request.path_params["batch"])
        return _json({})

    async def _done(self, outcome: Outcome, **more: object) -> Response:
        show = msgspec.Raw(await self._editor.ask("show_after_change"))
        return _json({"show": show, **outcome._asdict(), **more})


def _in_json(answer: Callable[[bytes], Awaitable[object]]) -> _Handler:
    async def handle(request: Request) -> Response:
        return _json(await answer(await _body(request)))

    return handle


async def _body(request: Request) -> bytes:
    body = bytearray()
    with trio.move_on_after(_REQUEST_SECONDS):
        async for data in request.stream():
            body += data
            if len(body) > MOST_REQUEST_BYTES:
                raise TooLarge(f"a request may have {MOST_REQUEST_BYTES >> 20} MiB")
        return bytes(body)
    raise Malformed("the request stopped coming")


def _json(content: object, status: int = 200) -> Response:
    headers = {"Cache-Control": "no-store"}
    return Response(msgspec.json.encode(content), status, headers, "application/json")
