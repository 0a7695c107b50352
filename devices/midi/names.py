"""Which port a person means by a name."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

from msgspec import Struct

from devices.output import DeviceError

Direction = Literal["output", "input"]

_ALSA_NUMBERS = re.compile(r" \d+:\d+$")
_WINDOWS_INDEX = re.compile(r" \d+$")
_NO_INSTRUMENT = re.compile(r"midi.through|pipewire-", re.I)
_OWN_END = re.compile(r"tsq(-\d+-\d+)?:(input|output)")  # JACK's clients have the numbers


class PortInfo(Struct, frozen=True):
    name: str
    api: str
    hardware: bool

    @property
    def stable_name(self) -> str:
        """The name without the numbers that change from one plugging-in to the next."""
        return without_numbers(self.name, self.api)

    @property
    def is_own_end(self) -> bool:
        """Whether a running tsq made it to reach a device. Its virtual ports are for others."""
        return _OWN_END.fullmatch(self.stable_name) is not None


def without_numbers(name: str, api: str) -> str:
    return (_WINDOWS_INDEX if api == "winmm" else _ALSA_NUMBERS).sub("", name)


def find_port(name: str, ports: Sequence[PortInfo], direction: Direction) -> PortInfo:
    """Return the one port that fits best, or raise an error that lists the choices."""
    matches = _best_matches(name, ports)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise DeviceError(
            f'"{name}" fits several MIDI {direction}s; give more of the name:{_listed(matches)}'
        )
    choices = f"there are:{_listed(ports)}" if ports else "there are none"
    raise DeviceError(f'no MIDI {direction} is called "{name}"; {choices}')


def _best_matches(name: str, ports: Sequence[PortInfo]) -> list[PortInfo]:
    whole = _fold(name)
    stable = _ALSA_NUMBERS.sub("", whole)
    if not stable:
        return []
    # "Port 1" is not a part of "Port 10".
    part = re.compile(rf"(?!(?<=\d)\d){re.escape(stable)}(?!(?<=\d)\d)")
    tests: list[Callable[[PortInfo], object]] = [
        lambda port: port.name == name,
        lambda port: _fold(port.name) == whole,
        lambda port: _fold(port.stable_name) == stable,
        lambda port: _fold(port.stable_name) == without_numbers(whole, port.api),
        lambda port: stable in _fold(port.stable_name).split(":", 1),
        lambda port: part.search(_fold(port.stable_name)),
        lambda port: port.name.endswith(f" {whole}") and port.name != port.stable_name,
    ]
    for test in tests:
        if matches := [port for port in ports if test(port)]:
            # JACK often mirrors ALSA's devices, and that is no ambiguity.
            return [port for port in matches if port.api == matches[0].api]
    return []


def without_bystanders(
    ports: Sequence[PortInfo], chosen: PortInfo, bystanders: Sequence[PortInfo]
) -> list[PortInfo]:
    """Leave out ports that were passed over for `chosen`: they are not it, come back."""
    others = {port.stable_name for port in bystanders} - {chosen.stable_name}
    return [port for port in ports if port not in bystanders and port.stable_name not in others]


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())


def _listed(ports: Sequence[PortInfo]) -> str:
    return "".join(f"\n  {port.name}" for port in ports)


def likely_instruments(ports: Sequence[PortInfo]) -> list[str]:
    """The likeliest comes first: USB was plugged in on purpose, and a built-in socket was not."""
    ports = [port for port in ports if not (port.is_own_end or _NO_INSTRUMENT.search(port.name))]
    ports.sort(key=lambda port: (not port.hardware, "usb" not in port.name.casefold()))
    # PipeWire shows one device through both ALSA and JACK.
    own = (port for port in ports if not port.hardware or port.api == ports[0].api)
    return list(dict.fromkeys(port.stable_name for port in own))
