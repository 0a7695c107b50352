"""Keeps a port of ours connected to the port of a given name."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Event, Lock

from devices.background import off_loop
from devices.midi.backend import Capacity, Endpoint
from devices.midi.backends import Backends
from devices.midi.names import Direction, PortInfo, find_port, without_bystanders
from devices.output import DeviceError

_RETRY_SECONDS = 1.0
_SETTLE_SECONDS = 0.02
_CLOSE_SECONDS = 3.0


class Connection:
    """The looking and connecting happen in a thread, and the loop hears only of changes."""

    def __init__(
        self, backends: Backends, direction: Direction, name: str, *, virtual: bool, wait: bool
    ) -> None:
        if not name.strip() or "\0" in name:
            raise DeviceError(f"a MIDI {direction} needs a name; `tsq ports` lists them")
        self.description = f"{name} (virtual)" if virtual else name
        self.problem: str | None = None
        self._backends = backends
        self._direction = direction
        self._name = name
        self._virtual = virtual
        self._endpoint: Endpoint | None = None
        self._endpoint_api: str | None = None
        self._port: PortInfo | None = None
        self._bystanders: list[PortInfo] = []
        self._condition: tuple[Capacity, int] | None = None
        self._lock = Lock()
        self._closed = False
        try:
            self._connect()
        except DeviceError as error:
            if not wait:
                self.close()
                raise
            self.problem = _one_line(error)
            # Making one of rtmidi's JACK ports holds the GIL for several periods: do it now.
            with suppress(DeviceError):
                if not virtual and "jack" in backends.working():
                    self._open_endpoint("jack")
        self._condition = self._port_condition()

    @property
    def endpoint(self) -> Endpoint | None:
        """Our port, while it is connected."""
        return None if self.problem or self._closed else self._endpoint

    async def watch(self, on_change: Callable[[], None]) -> None:
        """Run for ever. `on_change` must stop using an endpoint that is no longer offered."""
        news = Event()
        self._backends.listeners.add(news)
        try:
            while True:
                self.problem = await off_loop(partial(self._wait_for_change, news))
                on_change()
        finally:
            self._backends.listeners.remove(news)
            news.set()

    def close(self) -> None:
        self._closed = True
        if self._lock.acquire(timeout=_CLOSE_SECONDS):  # or the watcher is stuck in a driver
            try:
                self._drop_endpoint()
            finally:
                self._lock.release()

    def _wait_for_change(self, news: Event) -> str | None:
        """Return the problem, if any, once that or the port's capacity is another."""
        while news in self._backends.listeners:
            news.clear()
            with self._lock:
                problem = self.problem if self._closed else self._look()
                before, self._condition = self._condition, self._port_condition()
            if problem != self.problem or self._condition != before:
                return problem
            endpoint = self.endpoint
            if news.wait(endpoint.check_seconds if endpoint else _RETRY_SECONDS):
                time.sleep(_SETTLE_SECONDS)  # a device announces itself bit by bit
        return self.problem

    def _port_condition(self) -> tuple[Capacity, int] | None:
        return (self._endpoint.capacity, self._endpoint.lost) if self._endpoint else None

    def _look(self) -> str | None:
        try:
            if endpoint := self.endpoint:
                endpoint.check()
            else:
                self._connect()
        except DeviceError as error:
            # One report a loss: that the port is then missing from the list is no news.
            was_lost = self._port and self.problem
            return self.problem if was_lost else _one_line(error)
        return None

    def _connect(self) -> None:
        if self._virtual:
            self._open_endpoint(self._endpoint_api or self._backends.working()[0]).check()
            return
        ports = self._backends.ports(self._direction)
        choices = without_bystanders(ports, self._port, self._bystanders) if self._port else ports
        port = find_port(self._name, choices, self._direction)
        self._open_endpoint(port.api).connect(port)
        self._port, self._bystanders = port, [other for other in ports if other != port]
        self.description = port.stable_name

    def _open_endpoint(self, api: str) -> Endpoint:
        """Return our port on that system, making it if need be."""
        if not (self._endpoint and api == self._endpoint_api and self._endpoint.can_reconnect()):
            self._drop_endpoint()
            virtual_name = self._name if self._virtual else None
            self._endpoint = self._backends.open(api, self._direction, virtual_name)
            self._endpoint_api = api
        return self._endpoint

    def _drop_endpoint(self) -> None:
        endpoint, self._endpoint = self._endpoint, None
        if endpoint:
            endpoint.close()


def _one_line(error: DeviceError) -> str:
    """Flatten an error, with its list of ports or causes, for a log or a status display."""
    first, *rest = (line.strip() for line in str(error).split("\n"))
    return f"{first} {'; '.join(rest)}".strip()
