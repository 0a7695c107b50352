"""What is at which path. OSCQuery clients ask for `/` too; only a browser asks for it as HTML."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.types import ASGIApp

from devices.address import LOOPBACK
from sequencer.control.commands.table import COMMANDS
from sequencer.web import oscquery
from sequencer.web.daemon_client import DaemonClient
from sequencer.web.editing.access import OperatorOnly
from sequencer.web.guard import SiteGuard, TokenCheck
from sequencer.web.links import list_links
from sequencer.web.pages import Pages
from sequencer.web.roles import CONSOLE, STAGE, mix_role
from sequencer.web.session import Sessions

if TYPE_CHECKING:
    from sequencer.web.editing.client import EditorClient


def make_app(
    link: DaemonClient,
    token: str | None,
    names: Iterable[str],
    osc_ip: str | None,
    editor: "EditorClient | None" = None,
    listening_on: str = LOOPBACK,
) -> ASGIApp:
    tokens, pages = TokenCheck(token), Pages()
    links = partial(list_links, link, tokens, listening_on)
    routes = [
        *(_editing(editor, link, tokens, pages) if editor else ()),
        WebSocketRoute("/console", Sessions(link, tokens, lambda: CONSOLE).serve),
        WebSocketRoute("/stage", Sessions(link, tokens, lambda: STAGE).serve),
        WebSocketRoute("/mix/{name}", Sessions(link, tokens, mix_role).serve),
        Route("/stage", partial(pages.page, "stage")),
        Route("/mix/{name}", partial(pages.page, "mix")),
        Route("/links", partial(pages.page, "links")),
        Route("/links/list", links, middleware=[Middleware(OperatorOnly, tokens)]),
        Route("/static/{path:path}", pages.file),
        Route("/{path:path}", partial(_page_or_query, pages, link, osc_ip)),
    ]
    return SiteGuard(Starlette(routes=routes), names)


def _editing(
    editor: "EditorClient", link: DaemonClient, tokens: TokenCheck, pages: Pages
) -> list[BaseRoute]:
    from sequencer.web.editing.routes import edit_routes  # a console alone needs none of it

    return [Route("/edit", partial(pages.page, "edit")), edit_routes(editor, link, tokens)]


async def _page_or_query(
    pages: Pages, link: DaemonClient, osc_ip: str | None, request: Request
) -> Response:
    path, attribute = request.path_params["path"], request.url.query.removesuffix("=")
    if attribute == "HOST_INFO":
        return JSONResponse(oscquery.host_info(link.port, osc_ip))
    is_browser = "text/html" in request.headers.get("accept", "")
    if is_browser and not path and attribute not in oscquery.ATTRIBUTES:
        console = await pages.page("console", request)
        console.headers["Vary"] = "Accept"
        return console
    node = oscquery.node_at(oscquery.address_space(COMMANDS, _subjects(link)), path)
    if node is None:
        return Response(status_code=404)
    if not attribute:
        return JSONResponse(node, headers={"Vary": "Accept"})
    if attribute in node and attribute != "VALUE":  # none can be read
        return JSONResponse({attribute: node[attribute]})
    return Response(status_code=204 if attribute in (*oscquery.ATTRIBUTES, "VALUE") else 400)


def _subjects(link: DaemonClient) -> dict[str, list[object]]:
    contents = {name: each.content or {} for name, each in link.documents.items()}
    pulse = link.snapshot.pulse if link.snapshot else {}
    lanes = [lane["track"] for lane in contents.get("picture", {}).get("lanes", ())]
    return {
        "mix/NAME": (pulse.get("levels") or {}).get("mixes", []),
        "ID": [cue["number"] for cue in contents.get("setlist", {}).get("cues", ())],
        "NAME": list(
            {cue["layer"] for cue in contents.get("setlist", {}).get("cues", ()) if "layer" in cue}
        ),
        "N": [*lanes, *pulse.get("audio_tracks", ())],
    }
