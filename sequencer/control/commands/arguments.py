"""Reads OSC arguments as consoles really send them: a number may be an int, a float or text."""

import math
import struct

from sequencer.model import osc
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND, Position, parse_position

_LONGEST_SECONDS = 600
_ON, _OFF = ("on", "true", "yes"), ("off", "false", "no")


def text(argument: osc.Argument) -> str:
    """A number becomes what was typed into the console: 12.1, not float32's 12.100000381."""
    if isinstance(argument, str):
        return argument
    if isinstance(argument, bool) or not isinstance(argument, int | float):
        raise CommandError(f"expected a number or text, not {repr(argument)[:40]}")
    return str(argument) if isinstance(argument, int) else _shortest(argument)


def _shortest(value: float) -> str:
    if not (math.isfinite(value) and abs(value) < 1e18):
        raise CommandError(f"{value} is not a usable number")
    for decimals in range(10):
        spelt = f"{value:.{decimals}f}"
        if value in (float(spelt), struct.unpack("f", struct.pack("f", float(spelt)))[0]):
            break
    return spelt


def number(argument: osc.Argument) -> float:
    try:
        value = float(text(argument))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise CommandError(f"expected a number, not {repr(argument)[:40]}")
    return value


def whole(argument: osc.Argument) -> int:
    value = number(argument)
    if not value.is_integer():
        raise CommandError(f"expected a whole number, not {value:g}")
    return int(value)


def length_ns(argument: osc.Argument) -> int:
    """Of a fade, given in seconds."""
    if not 0 <= (seconds := number(argument)) <= _LONGEST_SECONDS:
        raise CommandError(f"a fade takes 0 to {_LONGEST_SECONDS} s, not {seconds:g}")
    return round(seconds * SECOND)


def position(argument: osc.Argument) -> Position:
    return parse_position(text(argument))


def switch(argument: osc.Argument) -> bool:
    if isinstance(argument, bool):
        return argument
    if isinstance(argument, str) and argument.strip().lower() in _ON + _OFF:
        return argument.strip().lower() in _ON
    try:
        return number(argument) != 0
    except CommandError:
        raise CommandError(f"expected on or off, not {repr(argument)[:40]}") from None


def is_release(arguments: tuple[osc.Argument, ...]) -> bool:
    """Buttons send 1 when pressed and 0 when let go; only the press is a command."""
    try:
        return bool(arguments) and not switch(arguments[0])
    except CommandError:
        return False
