"""Types for argparse, which turn a flag's text into its value or into a usage error."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from devices.output import DeviceError
from sequencer.model.errors import TsqError

Value = TypeVar("Value")
Number = TypeVar("Number", int, float)


def parsed_by(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """The parser's own complaint is shown, where argparse would only say "invalid value"."""

    def parsed(text: str) -> Value:
        try:
            return parse(text)
        except (TsqError, DeviceError, ValueError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


def checked_by(parse: Callable[[str], object]) -> Callable[[str], str]:
    """Like `parsed_by`, but the value stays the text."""

    def checked(text: str) -> str:
        parsed_by(parse)(text)
        return text

    return checked


def whole_number(least: int, most: int) -> Callable[[str], int]:
    return _within(int, least, most, "a whole number")


def number(least: float, most: float) -> Callable[[str], float]:
    return _within(float, least, most, "a number")


def _within(kind: type[Number], least: Number, most: Number, name: str) -> Callable[[str], Number]:
    def parsed(text: str) -> Number:
        with suppress(ValueError):
            if least <= (value := kind(text)) <= most:
                return value
        raise argparse.ArgumentTypeError(f"must be {name} from {least:g} to {most:g}")

    return parsed
