"""Who may reach the console: the names it answers to, the sites that may call it, the token."""

import hmac
import ipaddress
import logging
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

import trio
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sequencer.log_limits import RateLimitedLog
from sequencer.web.roles import CONSOLE, Role
from sequencer.web.token import page_token

log = logging.getLogger(__name__)

SECONDS_BETWEEN_GUESSES = 1

_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}
# Older Safari does not count a WebSocket as 'self'.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self' ws://{host} wss://{host}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class SiteGuard:
    """Middleware that turns away other sites, and names that were rebound to this machine."""

    def __init__(self, app: ASGIApp, names: Iterable[str]) -> None:
        self._app = app
        self._names = {name.lower().rstrip(".") for name in ("localhost", *names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)

        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = {"Content-Security-Policy": _POLICY.format(host=headers["host"])}
                own = MutableHeaders(scope=message)
                own.update(_HEADERS | policy)
                own.setdefault("Cache-Control", "no-cache")
            await send(message)

        if fault := self._fault(headers, needs_origin=scope["type"] == "websocket"):
            await PlainTextResponse(f"tsq: {fault}\n", 403, _HEADERS)(scope, receive, send)
        else:
            await self._app(scope, receive, send_hardened)

    def _fault(self, headers: Headers, *, needs_origin: bool) -> str | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_ours(host):
            return "that is not a name of this console; use its IP address, or see --host-name"
        own_origins = (f"http://{host}", f"https://{host}")
        if (origin is not None or needs_origin) and origin not in own_origins:
            return "other sites may not use this console"
        return None

    def _is_ours(self, host: str) -> bool:
        """Any IP address will do, since only a name can be rebound."""
        try:
            parts = urlsplit(f"//{host}")
            name, _ = parts.hostname or "", parts.port
            if parts.netloc != host or "@" in host:
                return False
            return name.rstrip(".") in self._names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False


def machine_names() -> list[str]:
    name = socket.gethostname()
    return [name, f"{name.partition('.')[0]}.local"]


class TokenCheck:
    """Without a token, everyone passes."""

    def __init__(self, token: str | None) -> None:
        self._token = token
        self._barred_until: dict[str, float] = {}
        self._log = RateLimitedLog(log, logging.WARNING)

    def token_of(self, role: Role) -> str:
        if self._token is None:
            return ""
        return self._token if role.controls else page_token(self._token, role.name)

    async def passes(self, offered: str, host: str, role: Role = CONSOLE) -> bool:
        if self._token is None:
            return True
        if not offered:
            return False
        # The wait comes before the verdict, so that hanging up does not speed up guessing.
        while host in self._barred_until:
            until = self._barred_until[host]
            if until <= trio.current_time():
                break
            await trio.sleep_until(until)
        good = self._token, self.token_of(role)
        if any(hmac.compare_digest(offered.encode(errors="replace"), t.encode()) for t in good):
            return True
        now = trio.current_time()
        self._barred_until = {each: at for each, at in self._barred_until.items() if at > now}
        self._barred_until[host] = now + SECONDS_BETWEEN_GUESSES
        self._log.say("a wrong token came from %s", host)
        return False
