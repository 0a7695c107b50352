"""Accepts connections for Hypercorn, whose own loop neither counts them nor survives a fault."""

import logging
import socket
from collections import Counter
from contextlib import suppress
from typing import cast

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ASGIFramework
from starlette.types import ASGIApp

from devices.address import Resolved, format_address
from devices.output import DeviceError
from sequencer.log_limits import RateLimitedLog
from sequencer.web.sockets import notice_silence

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 256
MOST_CONNECTIONS_OF_A_HOST = 32
LONGEST_MESSAGE = 2048


def listen(where: Resolved) -> socket.socket:
    try:
        return socket.create_server(where.address, family=where.family)
    except OSError as error:
        cure = "is the port in use, or is that not an address of this machine?"
        place = format_address(*where.address[:2])
        raise DeviceError(f"cannot listen on {place} ({error.strerror}); {cure}") from None


class _HttpConnection(TCPServer):
    """Ends when its client hangs up. Hypercorn's own waits out the keep-alive time even then."""

    async def _read_data(self) -> None:
        await super()._read_data()
        await self.context.terminated.set()


class WebServer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = ASGIWrapper(cast(ASGIFramework, app))
        self._config = Config()
        self._config.websocket_max_message_size = LONGEST_MESSAGE
        self._config.h2_max_concurrent_streams = 4
        self._config.include_server_header = False
        self._config.errorlog = log
        self._open: Counter[str] = Counter()
        self._log = RateLimitedLog(log, logging.WARNING)

    async def run(self, listening: socket.socket) -> None:
        listener = trio.SocketListener(trio.socket.from_stdlib_socket(listening))
        await trio.serve_listeners(self._admit, [listener])

    async def _admit(self, stream: trio.SocketStream) -> None:
        with suppress(OSError):
            host = stream.socket.getpeername()[0]
            if (
                self._open[host] >= MOST_CONNECTIONS_OF_A_HOST
                or self._open.total() >= MOST_CONNECTIONS
            ):
                self._log.say("turned %s away: there are too many connections", host)
                return
            notice_silence(stream)
            await self._serve(stream, host)

    async def _serve(self, stream: trio.SocketStream, host: str) -> None:
        self._open[host] += 1
        try:
            context = WorkerContext(max_requests=None)
            await _HttpConnection(self._app, self._config, context, {}, stream).run()  # type: ignore[arg-type]
        except Exception as error:  # one browser's trouble must not end the others' console
            self._log.say("hung up on %s: %r", host, error)
        finally:
            self._open -= Counter([host])
