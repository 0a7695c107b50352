"""OSC messages in words: `/light/1 0.5 "two words" double:0.1`."""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from sequencer.formats.sheet.actions import Fade, Send
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs.fade import FADE, fade_of
from sequencer.formats.sheet.verbs.osc_slips import slip_in
from sequencer.formats.sheet.words import INTEGER, Fields, Word, quoted, split, with_plain_minus
from sequencer.model import osc
from sequencer.model.errors import OscError
from sequencer.model.events import Kind

_FLOAT = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.A)
_NUMBER_WITH_COMMA = re.compile(r"[+-]?[\d.]*+,[\d.,]*+", re.A)
_PLAIN_WORD = re.compile(r"[^\W\d][\w./-]*")
_FLOAT32 = struct.Struct("f")


def _float(text: str) -> float:
    value = float(text)
    if abs(value) == float("inf") and _FLOAT.fullmatch(text):
        raise ValueError(text)
    return value


_TYPES: dict[str, tuple[str, Callable[[str], osc.Argument]]] = {
    "int": ("i", int),
    "int64": ("h", int),
    "float": ("f", _float),
    "double": ("d", _float),
    "string": ("s", str),
    "blob": ("b", bytes.fromhex),
    "bool": ("", lambda text: {"true": True, "false": False}[text.lower()]),
}


def parse_osc(text: str) -> Send:
    return sent(parse_message(split(text)))


def parse_fade(words: list[Word]) -> Fade:
    head, ramp = around_from(words)
    fields = Fields("fade /ADDRESS", FADE, ramp)
    address, tags, fixed = parse_message(head)
    start, end = (Fraction(parse_float(fields[name])) for name in ("START", "END"))

    def message_at(share: Fraction) -> Send:
        value = float(start + (end - start) * share)
        return sent(osc.Message(address, tags + "f", (*fixed, value)))

    return fade_of(fields, message_at)


def around_from(words: list[Word]) -> tuple[list[Word], list[Word]]:
    """A fade's message, and the rest of its words."""
    keywords = ["" if word.quoted else word.text.lower() for word in words]
    index = [*keywords, "from"].index("from")
    return words[:index], words[index:]


def parse_message(words: list[Word]) -> osc.Message:
    if not words:
        raise CellError("the address is missing; write `/ADDRESS [ARGUMENT...]`")
    typed = [_argument(word) for word in words[1:]]
    tags = "".join(tag or osc.usual_tag(value) for tag, value in typed)
    return osc.Message(words[0].text, tags, tuple(value for _, value in typed))


def sent(message: osc.Message) -> Send:
    return Send(Kind.OSC, osc.encode(message))


def parse_float(text: str) -> float:
    with suppress(ValueError):
        if _FLOAT.fullmatch(number := with_plain_minus(text).replace(",", ".")):
            return _float(number)
    raise CellError(f"{shown(text)} is not a number")


def _argument(word: Word) -> tuple[str, osc.Argument]:
    """The tag is empty where it is the usual one for the value."""
    text, number = word.text, with_plain_minus(word.text)
    if word.quoted:
        return "", text
    if INTEGER.fullmatch(number):
        return "", int(number)
    if _FLOAT.fullmatch(number):
        return "", parse_float(text)
    if _NUMBER_WITH_COMMA.fullmatch(number):
        raise CellError(
            f"{shown(text)} could be a number or text; write numbers with a decimal point "
            f"and spaces between them, and text in quotes"
        )
    name, colon, value = text.partition(":")
    if not colon or name.lower() not in _TYPES:
        return "", text
    tag, convert = _TYPES[name.lower()]
    try:
        return tag, convert(value if tag == "s" else with_plain_minus(value))
    except (ValueError, KeyError):
        raise CellError(
            f"{shown(value)} is no {name}; if {shown(text)} is text, quote it"
        ) from None


def spell_message(data: bytes) -> str | None:
    with suppress(OscError):
        packet = osc.decode(data)
        if isinstance(packet, osc.Message) and {*packet.tags} <= {*"ihfdsbTF"}:
            return _spell_words(packet)
    return None


def _spell_words(message: osc.Message) -> str:
    """Text that would be taken for a slip is put in quotes, which say that it is meant."""
    words = [*map(_spell_argument, message.tags, message.arguments)]
    head = f"osc {quoted(message.address)}" if slip_in([Word(message.address)]) else message.address
    if slip_in([Word("/"), *map(Word, words)]):
        pairs = zip(message.arguments, words, strict=True)
        words = [quoted(value) if isinstance(value, str) else word for value, word in pairs]
    return " ".join([head, *words])


def _spell_argument(tag: str, value: osc.Argument) -> str:
    match value:
        case bool():
            return f"bool:{str(value).lower()}"
        case str():
            return value if _PLAIN_WORD.fullmatch(value) else quoted(value)
        case bytes():
            return f"blob:{value.hex().upper()}"
        case float():
            return _spell_float32(value) if tag == "f" else f"double:{value!r}"
    return f"int64:{value}" if tag == "h" else str(value)


def _spell_float32(value: float) -> str:
    """The fewest digits that give the same 32 bits: 0.1, not 0.10000000149."""
    for digits in range(1, 10):
        text = repr(float(f"{value:.{digits}g}"))
        with suppress(OverflowError):
            if _FLOAT32.pack(float(text)) == _FLOAT32.pack(value):
                break
    return text if _FLOAT.fullmatch(text) else f"float:{text}"
