"""DMX as files hold it: OSC messages under /dmx/. docs/reference/lighting.md lists their forms."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.model.text import suggestion

PREFIX = "/dmx/"
RAW_PREFIX = PREFIX.encode()
SLOTS = 512
FULL = 255
LAST_UNIVERSE = 63_999

COLOURS = {
    "white": "ffffff",
    "warm": "ffb46b",
    "red": "ff0000",
    "orange": "ff5000",
    "amber": "ff9000",
    "yellow": "ffff00",
    "green": "00ff00",
    "cyan": "00ffff",
    "blue": "0000ff",
    "purple": "8000ff",
    "magenta": "ff00ff",
    "pink": "ff50a0",
    "black": "000000",
}

_MOST_SPELT_OUT = 16  # more levels than this are stored as a blob
_ADDRESS = re.compile(r"(\d{1,9})/(\d{1,9})", re.A)
_NAME = re.compile(r"[^\W\d][\w-]{0,39}(\.\d{1,3})?")  # with a number, one cell of a fixture


class DmxError(TsqError):
    """A channel, a level or a fixture that there cannot be."""


class Address(NamedTuple):
    universe: int
    channel: int  # from 1

    def __str__(self) -> str:
        return f"{self.universe}/{self.channel}"

    def check(self, count: int = 1) -> None:
        """That so many channels, from this one on, exist."""
        if self.universe > LAST_UNIVERSE:
            raise DmxError(f"there is no universe {self.universe}; the last is {LAST_UNIVERSE}")
        if not 1 <= self.channel <= SLOTS:
            raise DmxError(f"there is no channel {self.channel}; they run from 1 to {SLOTS}")
        if self.channel + count - 1 > SLOTS:
            raise DmxError(f"{count} channels from {self} on would pass the last, {SLOTS}")


def parse_address(text: str) -> Address:
    if not (match := _ADDRESS.fullmatch(text)):
        raise DmxError(f"{text[:80]!r} is not a channel; write UNIVERSE/CHANNEL, as in 1/5")
    address = Address(int(match[1]), int(match[2]))
    address.check()
    return address


def parse_name(text: str) -> str:
    """Of a fixture, a group or a fixture's channel. Case does not count."""
    name = unicodedata.normalize("NFC", text).lower()
    if not _NAME.fullmatch(name):
        raise DmxError(
            f"{text[:80]!r} is neither a channel such as 1/5 nor a name; "
            "a name has up to 40 letters, digits, - and _, and starts with a letter"
        )
    return name


def parse_subject(text: str) -> str:
    """A fixture or a group, and perhaps one of its channels, as in spot/pan."""
    return "/".join(map(parse_name, text.split("/", 1)))


def parse_colour(text: str) -> bytes:
    """Red, green and blue."""
    if re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        return bytes.fromhex(text[1:])
    if text.lower() not in COLOURS:
        hint = nearest(text, COLOURS)
        raise DmxError(f"{text[:80]!r} is neither #RRGGBB nor a colour's name; {hint}")
    return bytes.fromhex(COLOURS[text.lower()])


def colour_name(text: str) -> str:
    """Files hold #rrggbb, even where the user wrote a name."""
    return next((name for name, code in COLOURS.items() if text == f"#{code}"), text)


def share_of(level: object) -> float:
    """An OSC argument as a share of full."""
    if type(level) is int and 0 <= level <= FULL:
        return level / FULL
    if isinstance(level, float | bool) and 0 <= level <= 1:
        return float(level)
    raise DmxError(
        f"{repr(level)[:40]} is no level; that is a whole number from 0 to {FULL}, "
        "or a float from 0.0 to 1.0"
    )


def slots_of(share: float, width: int = 1) -> bytes:
    """One channel, or with a width of two, a coarse and a fine one."""
    return int(share * (256**width - 1) + 0.5).to_bytes(width, "big")


def packet(subject: str, *arguments: osc.Argument) -> bytes:
    """The subject is what follows /dmx/ in the address."""
    return osc.encode(osc.message(PREFIX + subject, *arguments))


def parts_of(raw_message: bytes) -> tuple[str, tuple[osc.Argument, ...]]:
    """Its subject and its arguments. Raises OscError."""
    message = osc.decode_message(raw_message)
    return message.address.removeprefix(PREFIX), message.arguments


def is_by_number(raw_message: bytes) -> bool:
    """Whether its subject is a channel such as 1/5, and not a name."""
    return raw_message[len(PREFIX) :][:1].isdigit()


def levels_packet(first: Address, levels: bytes) -> bytes:
    arguments = [levels] if len(levels) > _MOST_SPELT_OUT else list(levels)
    return packet(str(first), *arguments)


def nearest(wrong: str, names: Collection[str]) -> str:
    """A suggestion that stays short, however large the rig."""
    return suggestion(wrong[:40], names, most_listed=20)
