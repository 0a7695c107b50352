"""OSC 1.0 and 1.1 packets.

python-osc writes the values. Reading is done here, because its parser passes over tags that it
does not know, invents missing arguments and can loop for ever on a lying size.
"""

import math
import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pythonosc.parsing import osc_types

from sequencer.model.errors import OscError
from sequencer.model.limits import MAX_OSC_DEPTH

Argument = int | float | str | bytes | bool | None

IMMEDIATELY = 1
BUNDLE_TAG = b"#bundle\0"

_NUMBERS = {
    tag: struct.Struct(layout)
    for tag, layout in {"i": ">i", "h": ">q", "f": ">f", "d": ">d", "t": ">Q", "r": ">I"}.items()
}
_CONSTANTS: dict[str, Argument] = {"T": True, "F": False, "N": None, "I": math.inf}
_SIZE = _NUMBERS["i"]
_TIME_TAG = _NUMBERS["t"]
_BUNDLE_HEADER_BYTES = len(BUNDLE_TAG) + _TIME_TAG.size


class Message(NamedTuple):
    """`tags` has no comma. There is one argument a tag, except for an array's brackets."""

    address: str
    tags: str = ""
    arguments: tuple[Argument, ...] = ()


class Bundle(NamedTuple):
    time_tag: int
    elements: tuple["Message | Bundle", ...]


Packet = Message | Bundle


def message(address: str, *arguments: Argument) -> Message:
    """Build a message with the tags that most receivers understand."""
    return Message(address, "".join(map(usual_tag, arguments)), arguments)


def usual_tag(argument: Argument) -> str:
    match argument:
        case None:
            return "N"
        case bool():
            return "T" if argument else "F"
        case int():
            return "i" if -(2**31) <= argument < 2**31 else "h"
        case float():
            return "f"
        case str():
            return "s"
        case bytes():
            return "b"


def messages_in(packet: Packet) -> Iterator[Message]:
    if isinstance(packet, Message):
        yield packet
    else:
        for element in packet.elements:
            yield from messages_in(element)


def decode(data: bytes) -> Packet:
    """Parse a whole packet, or raise OscError."""
    return _decode(data, depth=0)


def _decode(data: bytes, depth: int) -> Packet:
    if not data.startswith(BUNDLE_TAG):
        return decode_message(data)
    elements = tuple(_decode(element, depth + 1) for element in _elements(data, depth))
    return Bundle(time_tag_of(data), elements)


def raw_messages_in(data: bytes, depth: int = 0) -> Iterator[bytes]:
    """Walk a packet's framing and yield its messages unparsed, whatever tags they use."""
    if data.startswith(BUNDLE_TAG):
        for element in _elements(data, depth):
            yield from raw_messages_in(element, depth + 1)
    else:
        _check_message_frame(data)
        yield data


def address_of(raw_message: bytes) -> str:
    return raw_message.partition(b"\0")[0].decode(errors="replace")


def time_tag_of(bundle: bytes) -> int:
    return int.from_bytes(bundle[len(BUNDLE_TAG) : _BUNDLE_HEADER_BYTES], "big")


def restamped(data: bytes, time_tag: int, depth: int = 0) -> bytes:
    """Give a bundle, and the bundles inside it, another time tag. A message is left as it is."""
    if not data.startswith(BUNDLE_TAG):
        return data
    inner = [restamped(element, time_tag, depth + 1) for element in _elements(data, depth)]
    return raw_bundle(time_tag, inner)


def raw_bundle(time_tag: int, elements: list[bytes]) -> bytes:
    framed = b"".join(_SIZE.pack(len(element)) + element for element in elements)
    return BUNDLE_TAG + _TIME_TAG.pack(time_tag) + framed


def _elements(bundle: bytes, depth: int) -> Iterator[bytes]:
    _check_depth(depth)
    if len(bundle) < _BUNDLE_HEADER_BYTES or len(bundle) % 4:
        raise OscError("a bundle is cut short")
    at = _BUNDLE_HEADER_BYTES
    while at < len(bundle):
        (size,) = _SIZE.unpack_from(bundle, at)
        at += _SIZE.size
        if size <= 0 or size % 4 or at + size > len(bundle):
            raise OscError(f"a bundle element has the impossible size {size}")
        yield bundle[at : at + size]
        at += size


def _check_depth(depth: int) -> None:
    if depth >= MAX_OSC_DEPTH:
        raise OscError(f"bundles or arrays are nested more than {MAX_OSC_DEPTH} deep")


def _check_message_frame(data: bytes) -> None:
    if not data.startswith(b"/"):
        raise OscError("it starts with neither / nor #bundle")
    if len(data) % 4:
        raise OscError(f"its length, {len(data)}, is not a multiple of 4")


def decode_message(data: bytes) -> Message:
    """Parse a packet that is not a bundle, or raise OscError."""
    _check_message_frame(data)
    address, at = _read_string(data, 0)
    if at == len(data):  # early senders leave the tags out when there are no arguments
        return Message(address)
    tags, at = _read_string(data, at)
    if not tags.startswith(","):
        raise OscError("the type tags do not start with a comma")
    tags = tags[1:]
    arguments = []
    for tag in _without_brackets(tags):
        argument, at = _read_argument(tag, data, at)
        arguments.append(argument)
    if data[at:].strip(b"\0"):
        raise OscError("there are more bytes than the type tags account for")
    return Message(address, tags, tuple(arguments))


def _without_brackets(tags: str) -> str:
    if "[" not in tags and "]" not in tags:
        return tags
    depth = 0
    for tag in tags:
        if tag == "[":
            _check_depth(depth)
        depth += (tag == "[") - (tag == "]")
        if depth < 0:
            break
    if depth:
        raise OscError("an array's brackets do not match")
    return tags.replace("[", "").replace("]", "")


def _read_argument(tag: str, data: bytes, at: int) -> tuple[Argument, int]:
    if number := _NUMBERS.get(tag):
        return number.unpack(_take(data, at, number.size))[0], at + number.size
    if tag in "sS":
        return _read_string(data, at)
    if tag in _CONSTANTS:
        return _CONSTANTS[tag], at
    if tag == "b":
        (size,) = _SIZE.unpack(_take(data, at, 4))
        return _take(data, at + 4, size), at + 4 + size + -size % 4
    if tag == "m":
        return _take(data, at, 4), at + 4
    if tag == "c":
        return chr(_take(data, at, 4)[3]), at + 4
    raise OscError(f"the type tag {tag!r} is unknown")


def _take(data: bytes, at: int, size: int) -> bytes:
    if size < 0 or at + size > len(data):
        raise OscError("an argument is cut short")
    return data[at : at + size]


def _read_string(data: bytes, at: int) -> tuple[str, int]:
    end = data.find(0, at)
    if end < 0:
        raise OscError("a string has no end")
    try:
        return data[at:end].decode(), (end + 4) & ~3
    except UnicodeDecodeError:
        raise OscError("a string is not UTF-8") from None


def encode(packet: Packet) -> bytes:
    """Build a datagram, or raise OscError if a value does not fit its tag."""
    return _encode(packet, depth=0)


def _encode(packet: Packet, depth: int) -> bytes:
    if isinstance(packet, Bundle):
        _check_depth(depth)
        if not 0 <= packet.time_tag < 2**64:
            raise OscError(f"the time tag {packet.time_tag} does not fit in 64 bits")
        return raw_bundle(packet.time_tag, [_encode(each, depth + 1) for each in packet.elements])
    if not packet.address.startswith("/"):
        raise OscError(f"the address {packet.address[:80]!r} does not start with /")
    tags = _without_brackets(packet.tags)
    if len(tags) != len(packet.arguments):
        raise OscError(f"{len(tags)} type tags do not match {len(packet.arguments)} arguments")
    values = (packet.address, "," + packet.tags, *packet.arguments)
    return b"".join(map(_write_argument, "ss" + tags, values))


def _write_string(text: str) -> bytes:
    if "\0" in text:
        raise ValueError("a NUL would end the string")
    return osc_types.write_string(text)


def _write_blob(blob: bytes) -> bytes:
    return osc_types.write_blob(blob) if blob else _SIZE.pack(0)  # python-osc refuses empty ones


_WRITERS: dict[str, tuple[type | tuple[type, ...], Callable[[Any], bytes]]] = {
    "i": (int, osc_types.write_int),
    "h": (int, osc_types.write_int64),
    "f": ((int, float), osc_types.write_float),
    "d": ((int, float), osc_types.write_double),
    "r": (int, osc_types.write_rgba),
    "t": (int, _TIME_TAG.pack),
    "s": (str, _write_string),
    "S": (str, _write_string),
    "b": (bytes, _write_blob),
    "c": (str, lambda char: bytes((0, 0, 0, ord(char)))),
    "m": (bytes, lambda message: struct.pack("4B", *message)),
}


def _write_argument(tag: str, argument: Argument) -> bytes:
    if tag in _CONSTANTS:
        return b""
    if tag not in _WRITERS:
        raise OscError(f"the type tag {tag!r} is unknown")
    accepted, write = _WRITERS[tag]
    try:
        if isinstance(argument, accepted):
            return write(argument)
    except (osc_types.BuildError, struct.error, OverflowError, TypeError, ValueError):
        pass
    raise OscError(f"{repr(argument)[:80]} does not fit the type tag {tag!r}")
