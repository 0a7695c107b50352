"""Lets only the operator's token through. SiteGuard has turned other sites away already."""

from urllib.parse import unquote

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from sequencer.web.guard import TokenCheck


class OperatorOnly:
    """The header is needed even with no token, since no form and no link can send one."""

    def __init__(self, app: ASGIApp, tokens: TokenCheck) -> None:
        self._app, self._tokens = app, tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        host = request.client.host if request.client else ""
        if scheme.lower() == "bearer" and await self._tokens.passes(unquote(offered), host):
            await self._app(scope, receive, send)
        else:
            refusal = {"message": "only the operator's link may edit", "file": None, "field": None}
            await JSONResponse(refusal, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)
