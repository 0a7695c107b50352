"""A client that only watches the server: its ports, its connections, and whether it is alive.

Four habits of libjack shape this module:

- Once the server has died, opening a client frees every older client in the process. So a `Server`
  that is not alive never touches libjack again.
- The server waits for its clients' callbacks, which would wait for the GIL. So none is in Python.
- Closing a client while any other comes or goes can hang for ever, with all of the process's
  clients: JACK 2 cancels a thread that holds a lock. So a client that is done with is kept, idle,
  for the next port. They are closed when the last user has gone, and nobody waits long for that.
- If another client leaves while a process's first is opening, libjack keeps the leaver's semaphore
  for whichever client takes its place, and that one is never woken. So it is opened again.
"""

import ctypes
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import c_uint32, c_void_p
from itertools import chain, count
from pathlib import Path
from threading import RLock, Thread
from typing import ClassVar

from devices.jack.library import is_pipewire
from devices.output import DeviceError

MIDI_TYPE = b"8 bit raw midi"
RECEIVES, SENDS, PHYSICAL = 1, 2, 4  # a port's flags

_NO_START_SERVER = 1
_MOST_REOPENINGS = 3
_FROZEN_SECONDS = 2.0
_LINKING_SECONDS = 0.05
_CLOSING_SECONDS = 3.0
_NEWS_SECONDS = 0.01  # for the other clients to hear that one has gone

_lock = RLock()
_serial_numbers = count(1)


class Server:
    """One life of the JACK server, shared by the whole process."""

    _current: ClassVar[dict[ctypes.CDLL, "Server"]] = {}

    @classmethod
    def acquire(cls, jack: ctypes.CDLL) -> "Server | None":
        """The server behind that libjack, if one is running."""
        with _lock:
            if jack not in cls._current or not cls._current[jack].alive:
                # If clients of one name open at once on two servers, they take each other's socket.
                name = f"tsq-watch-{os.getpid()}".encode()
                if not (client := open_first_client(jack, name)):
                    return None
                cls._current[jack] = cls(jack, client)
            cls._current[jack]._users += 1
            return cls._current[jack]

    def __init__(self, jack: ctypes.CDLL, client: int) -> None:
        self.library, self._client = jack, client
        self._users = 0
        self._idle_clients: dict[str | None, list[int]] = {}  # by the name that was wanted
        # time(&ended) serves as a callback in C that sets a flag. libjack may outlive us.
        self._ended = ctypes.c_int64(0)
        keep_for_ever(self._ended)
        jack.jack_on_shutdown(self._client, ctypes.CDLL(None).time, ctypes.byref(self._ended))
        if is_pipewire(jack):  # which counts frames only for an active client
            jack.jack_activate(self._client)
        self._sample_rate: int = jack.jack_get_sample_rate(self._client)
        # This one only reads shared memory, and is too hot to give up the GIL.
        self._frame_time = ctypes.PYFUNCTYPE(c_uint32, c_void_p)(("jack_last_frame_time", jack))
        self._frame = self._frames = 0
        self._last_progress = self._frame_time(self._client), time.monotonic()

    @property
    def alive(self) -> bool:
        return not self._ended.value

    def clock(self) -> float:
        """Seconds of audio processed: it stands still when the server does. For one thread."""
        if not self._ended.value:
            frame = self._frame_time(self._client)
            self._frames += (frame - self._frame) & 0xFFFFFFFF
            self._frame = frame
        return self._frames / self._sample_rate

    @contextmanager
    def running(self) -> Iterator[ctypes.CDLL]:
        """Hold off any reconnection while libjack is used. Raises unless the server is well."""
        with _lock:
            if not self.alive:
                raise DeviceError("the JACK server has stopped; waiting for it to come back")
            frame, now = self._frame_time(self._client), time.monotonic()
            if frame != self._last_progress[0]:
                self._last_progress = frame, now
            elif now - self._last_progress[1] > _FROZEN_SECONDS:
                raise DeviceError("the JACK server has frozen; restart it")
            yield self.library

    def is_ticking(self) -> bool:
        """Wait for the next period. Any request to a server that has none would hang."""
        with _lock:
            first = self.alive and self._frame_time(self._client)
            deadline = time.monotonic() + _FROZEN_SECONDS / 2
            while self.alive and time.monotonic() < deadline:
                if self._frame_time(self._client) != first:
                    return True
                time.sleep(0.001)
            return False

    def wait_for_links(self) -> None:
        """PipeWire lists a link before it carries anything, and does not say when it does."""
        if is_pipewire(self.library):
            time.sleep(_LINKING_SECONDS)
            self.is_ticking()

    def period(self) -> float:
        with self.running() as jack:
            rate = jack.jack_get_sample_rate(self._client)  # PipeWire's can change
            return float(jack.jack_get_buffer_size(self._client) / rate)

    def port_buffer_size(self) -> int:
        with self.running() as jack:
            return int(jack.jack_port_type_get_buffer_size(self._client, MIDI_TYPE))

    def port_names(self, flags: int) -> list[str]:
        names: list[str] = []
        with self.running() as jack:
            if found := jack.jack_get_ports(self._client, None, MIDI_TYPE, flags):
                while name := found[len(names)]:
                    names.append(name.decode(errors="replace"))
                jack.jack_free(found)
        return names

    def connect(self, source: str, destination: str) -> None:
        with self.running() as jack:
            jack.jack_connect(self._client, source.encode(), destination.encode())

    def are_connected(self, own: str, other: str) -> bool:
        with self.running() as jack:
            port = jack.jack_port_by_name(self._client, own.encode())
            return bool(port and jack.jack_port_connected_to(port, other.encode()))

    def take_client(self, name: str | None) -> int:
        """An inactive one. With no `name`, it has one that is unique."""
        with self.running() as jack:
            if idle := self._idle_clients.get(name):
                return idle.pop()
            wanted = (name or unique_client_name()).encode()
            if not (client := jack.jack_client_open(wanted, _NO_START_SERVER, None)):
                raise DeviceError("JACK refuses another client")
            return int(client)

    def give_back(self, client: int, name: str | None, port: int | None) -> None:
        """After this its callback is not called again."""
        with self.running() as jack:
            if is_pipewire(jack):  # whose clients close safely
                jack.jack_client_close(client)
                return
            jack.jack_deactivate(client)
            if port:
                jack.jack_port_unregister(client, port)
            self._idle_clients.setdefault(name, []).append(client)

    def release(self) -> None:
        with _lock:
            self._users -= 1
            if not self._users and self.is_ticking():
                self._ended.value = 1
                closing = Thread(target=self._close_clients, daemon=True)
                closing.start()
                closing.join(_CLOSING_SECONDS)

    def _close_clients(self) -> None:
        for client in (*chain(*self._idle_clients.values()), self._client):
            self.library.jack_client_close(client)
            time.sleep(_NEWS_SECONDS)


def open_first_client(jack: ctypes.CDLL, name: bytes) -> int | None:
    """For a process that has no client of this server yet. None if there is no server."""
    client: int | None = jack.jack_client_open(name, _NO_START_SERVER, None)
    for _ in range(_MOST_REOPENINGS):
        if not (client and _has_a_dead_semaphore()):
            break
        jack.jack_client_close(client)
        client = jack.jack_client_open(name, _NO_START_SERVER, None)
    return client


def _has_a_dead_semaphore() -> bool:
    """Whether this process still maps that of a client which has left."""
    server = re.escape(os.fsencode(os.environ.get("JACK_DEFAULT_SERVER", "default")))
    with suppress(OSError):  # only Linux tells
        maps = Path("/proc/self/maps").read_bytes()
        return bool(re.search(rb"/jack_sem\.(\d+_)?%b_.* \(deleted\)" % server, maps))
    return False


def unique_client_name() -> str:
    return f"tsq-{os.getpid()}-{next(_serial_numbers)}"


def keep_for_ever(thing: object) -> None:
    """Never free `thing`, not even at exit."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
