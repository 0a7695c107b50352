"""From a stored SysEx or OSC event to the messages that are really sent."""

from collections.abc import Iterator
from typing import Any

from sequencer.model import midi, osc
from sequencer.model.errors import OscError
from sequencer.model.events import Event, Kind, OscFormat
from sequencer.model.limits import MAX_DATAGRAM_BYTES, MAX_OSC_DEPTH
from sequencer.model.track import Track

Wire = tuple[bytes, ...]

_START = bytes([midi.SYSEX_START])
_END = bytes([midi.SYSEX_END])


def sysex_messages(track: Track) -> Iterator[tuple[int, Wire | str]]:
    """Yield each SysEx event's index with its messages, or with why it has none.

    A split message is sent whole at its first piece, since ports take only whole messages.
    """
    opened_at, pieces = None, list[bytes]()
    unfinished = "a SysEx message never reaches its F7"
    for index in track.indexes_of(Kind.SYSEX):
        data = track[index].data
        continues = data.startswith(_END)
        if opened_at is not None and continues:
            pieces.append(data[1:])
            yield index, ()
        else:
            if opened_at is not None:
                yield opened_at, unfinished
            opened_at, pieces = index, [data[1:] if continues else data]
        if not pieces[0].startswith(_START) or _END in pieces[-1]:
            yield opened_at, _whole_messages(b"".join(pieces))
            opened_at = None
    if opened_at is not None:
        yield opened_at, unfinished


def _whole_messages(data: bytes) -> Wire | str:
    messages, at = [], 0
    while at < len(data):
        if data[at] == midi.SYSEX_START:
            end = data.find(_END, at) + 1
            body = data[at + 1 : end - 1]
        else:
            end = at + (midi.message_length(data[at]) or 0)
            body = data[at + 1 : end]
        if not at < end <= len(data) or not body.isascii():
            return "a SysEx event or escape does not form whole MIDI messages"
        messages.append(data[at:end])
        at = end
    return tuple(messages)


def osc_messages(event: Event) -> Wire | str:
    """Return an OSC event's datagram, or why it has none."""
    try:
        if event.subtype == OscFormat.RAW:
            datagram = event.data
            list(osc.raw_messages_in(datagram))
        else:
            datagram = osc.encode(_Unfolding().packet(_unpacked(event)))
    except OscError as error:
        return f"an OSC payload cannot become a datagram: {error}"
    if len(datagram) > MAX_DATAGRAM_BYTES:
        return f"an OSC packet is over {MAX_DATAGRAM_BYTES:,} bytes"
    return (datagram,)


def _unpacked(event: Event) -> object:
    if event.subtype not in (OscFormat.MESSAGEPACK, OscFormat.CBOR):
        raise OscError(f"format 0x{event.subtype:02X} is reserved")
    if len(event.data) > 4 * MAX_DATAGRAM_BYTES:
        raise OscError("it is too large")
    # Imported here because few files need them.
    import cbor2
    import msgspec

    try:
        if event.subtype == OscFormat.CBOR:
            return cbor2.loads(event.data)
        return msgspec.msgpack.decode(event.data)
    except Exception:  # both let RecursionError, UnicodeError and others through
        name = "CBOR" if event.subtype == OscFormat.CBOR else "MessagePack"
        raise OscError(f"it is not valid {name}") from None


class _Unfolding:
    """Builds one packet. CBOR can refer to earlier values, so a few bytes may stand for many."""

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._room = MAX_DATAGRAM_BYTES

    def packet(self, fields: Any, depth: int = 0) -> osc.Packet:
        self._enter(fields)
        if depth > MAX_OSC_DEPTH:
            raise OscError(f"bundles are nested more than {MAX_OSC_DEPTH} deep")
        match fields:
            case {"k": "msg", "p": str(address)} if isinstance(fields.get("a", []), list):
                self._count(address)
                self._count(fields.get("t"))
                return _message(address, fields.get("t"), self._flattened(fields.get("a", [])))
            case {"k": "bun"} if isinstance(fields.get("a", []), list):
                time_tag = osc.IMMEDIATELY if fields.get("ntp") is None else fields["ntp"]
                if isinstance(time_tag, int):
                    self._count(time_tag)
                    elements = (self.packet(each, depth + 1) for each in fields.get("a", []))
                    return osc.Bundle(time_tag, tuple(elements))
        raise OscError("its map is not of the TSQ1 schema")

    def _flattened(self, values: list[Any]) -> list[osc.Argument]:
        """Arrays may be stored as nested lists; their brackets are in the type tags."""
        flat: list[osc.Argument] = []
        pending: list[Any] = [values]
        while pending:
            value = pending.pop()
            if isinstance(value, list):
                self._enter(value)
                pending += value[::-1]
            elif isinstance(value, int | float | str | bytes | None):
                self._count(value)
                flat.append(value)
            else:
                raise OscError("an argument has no OSC type")
        return flat

    def _enter(self, container: object) -> None:
        if id(container) in self._seen:
            raise OscError("it refers to itself")
        if container:
            self._seen.add(id(container))

    def _count(self, value: object) -> None:
        """Counts the least that a value needs; the datagram itself is measured later."""
        if isinstance(value, int) and value.bit_length() > 64:
            raise OscError("a whole number does not fit in 64 bits")
        self._room -= len(value) if isinstance(value, str | bytes) and value else 1
        if self._room < 0:
            raise OscError(f"it unfolds to over {MAX_DATAGRAM_BYTES:,} bytes")


def _message(address: str, tags: object, arguments: list[osc.Argument]) -> osc.Message:
    if tags is None:
        return osc.message(address, *arguments)
    if not isinstance(tags, str):
        raise OscError("its type tags are not text")
    tags = tags.removeprefix(",")
    slots = [tag for tag in tags if tag not in "[]"]
    if len(arguments) == sum(tag not in "TFNI" for tag in slots):
        # The tags that carry no data may have been given no argument.
        given = iter(arguments)
        arguments = [None if tag in "TFNI" else next(given) for tag in slots]
    return osc.Message(address, tags, tuple(arguments))
