"""The links that open the pages on other devices, each with its own token."""

from urllib.parse import quote

import segno
import trio
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from devices.address import format_address, is_loopback
from devices.network import hosts_for_others
from sequencer.web.daemon_client import DaemonClient
from sequencer.web.guard import TokenCheck
from sequencer.web.roles import CONSOLE, STAGE, mix_role

_RENEWAL_SECONDS = 1
_NOT_STORED = {"Cache-Control": "no-store"}


def path_to(page: str, token: str | None) -> str:
    """A browser sends what follows the # to nobody."""
    return f"{quote(page)}#token={quote(token, safe='')}" if token else quote(page)


def qr_code(link: str) -> segno.QRCode:
    return segno.make_qr(link)


async def list_links(
    link: DaemonClient, tokens: TokenCheck, listening_on: str, request: Request
) -> Response:
    """For the page /links. Only the operator may ask."""
    with trio.move_on_after(_RENEWAL_SECONDS):
        await link.renewal()
    levels = link.snapshot.pulse["levels"] if link.snapshot else None
    roles = [STAGE, *map(mix_role, levels["mixes"] if levels else ()), CONSOLE]
    origin = _origin_for_others(request, listening_on)
    links = []
    for role in roles:
        path = path_to("/" if role.controls else f"/{role.name}", tokens.token_of(role))
        url = origin and origin + path
        picture = url and qr_code(url).svg_data_uri(light="white")
        links.append({"role": role.name, "path": path, "url": url, "qr": picture})
    return JSONResponse(
        {"links": links, "has_daemon": link.snapshot is not None}, headers=_NOT_STORED
    )


def _origin_for_others(request: Request, listening_on: str) -> str | None:
    """None if only this machine is let in."""
    url = request.url
    if not is_loopback(url.hostname or ""):
        is_behind_tls = request.headers.get("x-forwarded-proto") == "https"
        return f"{'https' if is_behind_tls else 'http'}://{url.netloc}"
    hosts = hosts_for_others(listening_on)
    return f"http://{format_address(hosts[0], url.port or 80)}" if hosts else None
