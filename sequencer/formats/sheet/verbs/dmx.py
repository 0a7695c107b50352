"""`dmx 1/5 255`, `dmx 1/1-8 50%`, `dmx 1/9+10 32768`, `dmx wash red`: OSC under /dmx/."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sequencer.formats.sheet.actions import Fade, Lighting, Send
from sequencer.formats.sheet.places import parse_span
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs.fade import FADE, fade_of
from sequencer.formats.sheet.verbs.osc import around_from
from sequencer.formats.sheet.words import Fields, Word, decimal, split
from sequencer.model import dmx, lighting
from sequencer.model.events import Kind

_CHANNELS = re.compile(r"(\d+/\d+)(?:([-\u2013+])(\d{1,9}))?", re.A)
_NAMED_LEVELS = {"full": Fraction(1), "on": Fraction(1), "off": Fraction(0), "out": Fraction(0)}

_Shares = list[Fraction]


class _Subject(NamedTuple):
    """Reads what it is to be set to as shares of full, between which a fade can move."""

    read: Callable[[list[str]], _Shares]
    message: Callable[[_Shares], Send]


def parse_dmx(text: str) -> Send:
    words = [word.text for word in split(text)]
    if len(words) < 2:
        raise CellError(
            "write `dmx UNIVERSE/CHANNEL LEVEL`, or `dmx FIXTURE` and a level or colour"
        )
    subject = _subject(words[0])
    return subject.message(subject.read(_values(" ".join(words[1:]))))


def parse_fade(words: list[Word]) -> Fade | Lighting:
    head, ramp = around_from(words)
    if head and not ramp:
        return _fade_from_anywhere(head[0].text, head[1:])
    if len(head) != 1:
        raise CellError(f"write `fade dmx UNIVERSE/CHANNEL {FADE}`, or a fixture for the channel")
    fields = Fields("fade dmx UNIVERSE/CHANNEL", FADE, ramp)
    subject = _subject(head[0].text)
    start, end = (subject.read(_values(fields[name])) for name in ("START", "END"))
    if len(start) != len(end):
        raise CellError("give both ends of the fade alike: as many levels, and a colour or none")

    def message_at(share: Fraction) -> Send:
        return subject.message([a + (b - a) * share for a, b in zip(start, end, strict=True)])

    return fade_of(fields, message_at)


def _fade_from_anywhere(subject: str, words: list[Word]) -> Lighting:
    if any(word.text.lower() == "every" for word in words):
        raise CellError("only a fade with a `from` takes `every`")
    fields = Fields("fade dmx FIXTURE", "to END over LENGTH", words)
    reader = _subject(subject)
    name, values = dmx.parts_of(reader.message(reader.read(_values(fields["END"]))).data)
    kind = lighting.FADE_PAIR if "+" in subject else lighting.FADE
    return Lighting(lighting.Move(name, kind, values), parse_span(fields["LENGTH"]))


def parse_values(text: list[str]) -> tuple[list[bytes], list[Fraction]]:
    """The colours and the levels that a fixture is given."""
    levels = [each for each in text if each[0] in "0123456789.,-" or each.lower() in _NAMED_LEVELS]
    colours = [dmx.parse_colour(each) for each in text if each not in levels]
    return colours, [_share(each, dmx.FULL) for each in levels]


def _values(text: str) -> list[str]:
    if not (values := re.sub(r"\s%", "%", text).split()):
        raise CellError("the level is missing")
    return values


def _subject(text: str) -> _Subject:
    if not text[:1].isdigit():
        return _fixture(dmx.parse_subject(text))
    if not (match := _CHANNELS.fullmatch(text)):
        raise CellError(
            f"{shown(text)} is not a channel; write UNIVERSE/CHANNEL as in 1/5, "
            "a range as 1/5-8, or a coarse and a fine channel as 1/5+6"
        )
    first = dmx.parse_address(match[1])
    if not match[2]:
        return _channels(first, None, 1)
    dmx.Address(first.universe, last := int(match[3])).check()
    if match[2] == "+":
        if last != first.channel + 1:
            raise CellError(f"a fine channel follows its coarse one: {first}+{first.channel + 1}")
        return _channels(first, 1, 2)
    if last < first.channel:
        raise CellError(f"the range {shown(text)} runs backwards")
    return _channels(first, last - first.channel + 1, 1)


def _channels(first: dmx.Address, count: int | None, width: int) -> _Subject:
    """Several levels go to neighbouring channels, and are repeated to fill a range."""

    def read(values: list[str]) -> _Shares:
        first.check(len(values))
        if count and count % len(values):
            raise CellError(f"{len(values)} levels do not fit {count * width} channels")
        return [_share(each, 256**width - 1) for each in values]

    def message(shares: _Shares) -> Send:
        levels = b"".join(dmx.slots_of(float(each), width) for each in shares)
        levels *= (count or len(shares)) // len(shares)
        return Send(Kind.OSC, dmx.levels_packet(first, levels))

    return _Subject(read, message)


def _fixture(name: str) -> _Subject:
    """Its shares are red, green and blue, if a colour is given, and then the level if that is."""

    def read(values: list[str]) -> _Shares:
        colours, levels = parse_values(values)
        most_colours = 0 if "/" in name else 1
        if len(levels) > 1 or len(colours) > most_colours:
            raise CellError(
                "a fixture takes a colour, a level or both; one of its channels, a level"
            )
        parts = [Fraction(part, dmx.FULL) for colour in colours for part in colour]
        return parts + levels

    def message(shares: _Shares) -> Send:
        parts, level = (shares[:3], shares[3:]) if len(shares) > 1 else ([], shares)
        colour = b"".join(dmx.slots_of(float(each)) for each in parts)
        colours = [f"#{colour.hex()}"] if colour else []
        return Send(Kind.OSC, dmx.packet(name, *colours, *map(float, level)))

    return _Subject(read, message)


def _share(text: str, most: int) -> Fraction:
    if (named := _NAMED_LEVELS.get(text.lower())) is not None:
        return named
    if text.endswith("%") and (percent := decimal(text[:-1])) is not None and percent <= 100:
        return percent / 100
    if re.fullmatch(r"\d{1,9}", text, re.A) and int(text) <= most:
        return Fraction(int(text), most)
    raise CellError(f"a level is 0 to {most}, 0% to 100%, full or off, not {shown(text)}")
