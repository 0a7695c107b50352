"""The MIDI systems in use, asked as one."""

import sys
from collections.abc import Callable
from threading import Event, RLock

from devices.midi.backend import Backend, Endpoint
from devices.midi.names import Direction, PortInfo
from devices.output import DeviceError

# A show without MIDI has to play where rtmidi cannot be loaded.
try:
    import rtmidi

    from devices.midi.alsa import AlsaBackend
    from devices.midi.jack import JackBackend
    from devices.midi.rtmidi_backend import PortableBackend
except ImportError as error:
    _APIS: dict[str, int] = {}
    _LOAD_ERROR = str(error)
else:
    _APIS = {
        rtmidi.get_api_name(api): api
        for api in rtmidi.get_compiled_api()
        if api != rtmidi.API_RTMIDI_DUMMY
    }
    _LOAD_ERROR = ""
# Where pip builds rtmidi, it silently leaves out a system whose headers are not installed.
_HEADERS = (
    {"alsa": "libasound2-dev", "jack": "libjack-jackd2-dev"} if sys.platform == "linux" else {}
)


def api_names() -> list[str]:
    """The systems that this rtmidi was built for, in the order that they are tried."""
    return sorted(_APIS, key=lambda name: name == "jack")


class Backends:
    """Safe to use from several threads."""

    def __init__(self, api: str | None) -> None:
        known = list(dict.fromkeys([*_HEADERS, *api_names()])) or ["rtmidi"]
        if api is not None and api.lower() not in known:
            raise DeviceError(f'no MIDI API is called "{api}"; there are: {", ".join(known)}')
        names = known if api is None else [api.lower()]
        # Each is set whenever a system announces that its ports have changed.
        self.listeners: set[Event] = set()
        self._backends = {name: _new_backend(name, self._tell_listeners) for name in names}
        self._lock = RLock()

    def survey(self, direction: Direction) -> tuple[list[PortInfo], dict[str, str]]:
        """Return the ports of the systems that work, and what is wrong with each of the others."""
        ports, problems = [], {}
        with self._lock:
            for name, backend in self._backends.items():
                try:
                    ports += backend.ports(direction)
                except DeviceError as error:
                    problems[name] = str(error)
        return ports, problems

    def ports(self, direction: Direction) -> list[PortInfo]:
        """Like `survey`, but raises if no system works."""
        ports, problems = self.survey(direction)
        self._working_despite(problems)
        return ports

    def working(self) -> list[str]:
        """Name the systems that work, or raise if there is none."""
        return self._working_despite(self.survey("output")[1])

    def open(self, api: str, direction: Direction, virtual_name: str | None) -> Endpoint:
        with self._lock:
            return self._backends[api].open(direction, virtual_name)

    def close(self) -> None:
        with self._lock:
            while self._backends:
                self._backends.popitem()[1].close()

    def _working_despite(self, problems: dict[str, str]) -> list[str]:
        if working := [name for name in list(self._backends) if name not in problems]:
            return working
        causes = [f"{name}: {cause}" for name, cause in problems.items()]
        raise DeviceError("\n  ".join(["no MIDI system is available:", *causes]))

    def _tell_listeners(self) -> None:
        for listener in list(self.listeners):
            listener.set()


class _UnbuiltBackend(Backend):
    def __init__(self, name: str) -> None:
        self._problem = _why_missing(name)

    def ports(self, direction: Direction) -> list[PortInfo]:
        raise DeviceError(self._problem)

    def open(self, direction: Direction, virtual_name: str | None) -> Endpoint:
        raise DeviceError(self._problem)

    def close(self) -> None:
        """It holds nothing."""


def _why_missing(name: str) -> str:
    if sys.platform != "linux":
        cure = "install tsq with Python 3.12, the last for which it needs no compiler"
        return f"python-rtmidi cannot be loaded ({_LOAD_ERROR}); {cure}"
    if _LOAD_ERROR:
        return f"python-rtmidi cannot be loaded ({_LOAD_ERROR}); sudo apt install libasound2"
    return (
        f"python-rtmidi was built without it; install {_HEADERS[name]}, then have tsq's own "
        "pip run `cache remove python_rtmidi` and `install --force-reinstall python-rtmidi`"
    )


def _new_backend(name: str, on_news: Callable[[], None]) -> Backend:
    if name not in _APIS:
        return _UnbuiltBackend(name)
    if name == "alsa":
        return AlsaBackend(on_news)
    return JackBackend() if name == "jack" else PortableBackend(_APIS[name])
