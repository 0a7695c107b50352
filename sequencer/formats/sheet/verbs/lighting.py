"""`look verse over 2s` and `effect chase wash red every 1 beat for 8 bars`."""

import re

from sequencer.formats.sheet.actions import Lighting
from sequencer.formats.sheet.places import parse_span
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs.dialect import Dialect
from sequencer.formats.sheet.verbs.dmx import parse_values
from sequencer.formats.sheet.words import Fields, Word, decimal, split
from sequencer.model import dmx, lighting
from sequencer.model.lighting import Move

_TIMING = "every STEP [for LENGTH] [until POSITION] [spread SPREAD] [size SIZE]"
_KEYWORDS = ("every", "for", "until", "spread", "size")
_USUAL_SPREADS = {lighting.RAINBOW: "100%"}
_USUAL_SIZES = {lighting.SWEEP: "25%"}


def parse_look(text: str) -> Lighting:
    fields = Fields("look", "NAME [over LENGTH]", split(text))
    move = Move(dmx.parse_name(fields["NAME"]), lighting.LOOK)
    return Lighting(move, parse_span(fields["LENGTH"]) if "LENGTH" in fields else None)


def parse_effect(text: str, dialect: Dialect) -> Lighting:
    words = split(re.sub(r"\s%", "%", text))
    if len(words) < 2 or _bare(words[1]) == "every":
        raise CellError("write `effect KIND GROUP [COLOUR...] every LENGTH for LENGTH`")
    kind, group, rest = words[0].text.lower(), words[1].text, words[2:]
    if kind not in lighting.EFFECTS:
        raise CellError(f"{shown(kind)} is no effect; {dmx.nearest(kind, lighting.EFFECTS)}")
    directions = [_bare(word) for word in rest if _bare(word) in lighting.DIRECTIONS]
    rest = [word for word in rest if _bare(word) not in lighting.DIRECTIONS]
    timing = next((n for n, word in enumerate(rest) if _bare(word) in _KEYWORDS), len(rest))
    fields = Fields("effect KIND GROUP [COLOUR...]", _TIMING, rest[timing:])
    if group[:1].isdigit():
        raise CellError("an effect runs on a fixture or a group; name these channels in [fixtures]")
    subject = dmx.parse_subject(group)
    colours, levels = parse_values([word.text for word in rest[:timing] if word.text])
    if len(levels) > 1 or len(directions) > 1:
        raise CellError("an effect takes one level and one direction at the most")
    if "LENGTH" in fields and "POSITION" in fields:
        raise CellError("give an effect `for` or `until`, and not both")
    if "SIZE" in fields and kind != lighting.SWEEP:
        raise CellError("only a sweep has a size")
    move = Move(
        subject,
        kind,
        (*(f"#{each.hex()}" for each in colours), *map(float, levels)),
        direction=directions[0] if directions else lighting.FORWARD,
        spread=_percentage(fields.get("SPREAD", _USUAL_SPREADS.get(kind, "0%")), "spread"),
        size=_percentage(fields.get("SIZE", _USUAL_SIZES.get(kind, "0%")), "size"),
    )
    lighting.check_effect(move)
    return Lighting(
        move,
        parse_span(fields["LENGTH"]) if "LENGTH" in fields else None,
        dialect.clock.at(fields["POSITION"]) if "POSITION" in fields else None,
        parse_span(fields["STEP"]),
    )


def _bare(word: Word) -> str:
    return "" if word.quoted else word.text.lower()


def _percentage(text: str, what: str) -> float:
    percent = decimal(text.removesuffix("%"))
    if not text.endswith("%") or percent is None or percent > 100:
        raise CellError(f"a {what} is 0% to 100%, not {shown(text)}")
    return float(percent / 100)
