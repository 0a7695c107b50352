"""The words of the `send` column.

A new first word is a parser in `verbs`, and a line in `_PARSERS`; in `_FADES` too, if it fades.
"""

import difflib
import re
from collections.abc import Callable
from functools import partial

from sequencer.formats.sheet.actions import Action, Mark, Meter, Send, Sync, Tempo
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs import dmx, lighting, midi, osc, show_control
from sequencer.formats.sheet.verbs.dialect import USUAL_MIDDLE_C, Dialect
from sequencer.formats.sheet.verbs.fade import FADE
from sequencer.formats.sheet.verbs.osc_slips import slip_in
from sequencer.formats.sheet.words import Fields, Word, decimal, hex_bytes, integer, split, unquoted
from sequencer.model.events import Kind, Meta
from sequencer.model.midi import SYSEX_END, SYSEX_START
from sequencer.model.track import KINDS_WITH_SUBTYPE

US_A_MINUTE = 60_000_000
USUAL_CLICK = 24
TEXTS = {
    "marker": Meta.MARKER,
    "name": Meta.TRACK_NAME,
    "text": Meta.TEXT,
    "lyric": Meta.LYRIC,
    "cue-point": Meta.CUE_POINT,
    "instrument": Meta.INSTRUMENT,
    "copyright": Meta.COPYRIGHT,
}
_FIFTHS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#"
KEYS = {
    _FIFTHS.split()[7 + sharps + 3 * minor] + "m" * minor: bytes((sharps & 0xFF, minor))
    for sharps in range(-7, 8)
    for minor in (0, 1)
}

_COMMON = "a word such as note, cc, program, sysex, msc, fade, marker or tempo"
# What other programs call the MIDI messages.
_OTHER_NAMES = re.compile(
    r"""(?: (?P<note_on>note[ _]?on) | (?P<note_off>note[ _]?off)
          | (?P<cc>control(?:ler|[ _-]?change)?) | (?P<program>pc|program[ _-]?change)
          | (?P<bend>pitch[ _-]?bend) | (?P<pressure>aftertouch|channel[ _-]?pressure)
        )(?:\s+|\Z) | (?P<glued>cc)\#?(?=\d)""",
    re.I | re.VERBOSE,
)


def parse_send(text: str, clock: Clock, middle_c: int = USUAL_MIDDLE_C) -> Action:
    if "\n" in text:
        raise CellError("the cell has several lines; give each message a row of its own")
    if text.startswith("/"):
        return osc.parse_osc(text)
    verb, rest = verb_and_rest(with_own_verb(text))
    if verb in _PARSERS:
        return _PARSERS[verb](rest, Dialect(clock, middle_c))
    close = difflib.get_close_matches(verb[:40], VERBS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"start with /ADDRESS or {_COMMON}"
    raise CellError(f"{shown(verb)} is not something to send; {hint}")


def slip_in_send(text: str) -> str | None:
    """A warning, if a cell that `parse_send` takes is probably not what was meant."""
    verb, rest = verb_and_rest(text)
    if verb == "fade" and rest.startswith("/"):
        return slip_in(osc.around_from(split(rest))[0])
    if verb == "osc":
        return slip_in(split(rest))
    return slip_in(split(text)) if verb.startswith("/") else None


def with_own_verb(text: str) -> str:
    """Make `note-on 60` of `Note On 60`."""
    match = _OTHER_NAMES.match(text)
    if not (match and match.lastgroup):
        return text
    verb = "cc" if match["glued"] else match.lastgroup.replace("_", "-")
    return f"{verb} {text[match.end() :]}".rstrip()


def verb_and_rest(text: str) -> tuple[str, str]:
    verb, rest = [*text.split(maxsplit=1), "", ""][:2]
    return verb.lower(), rest


def _fade(text: str) -> Action:
    if text.startswith("/"):
        return osc.parse_fade(split(text))
    verb, rest = verb_and_rest(with_own_verb(text))
    if verb not in _FADES:
        others = " or ".join(f"`fade {each} ...`" for each in _FADES)
        raise CellError(f"write `fade /ADDRESS {FADE}`, or {others} and the same")
    return _FADES[verb](split(rest))


def _sysex(text: str) -> Send:
    data = hex_bytes(text)
    if not (data.startswith(b"\xf0") and data.endswith(b"\xf7") and data[1:-1].isascii()):
        raise CellError("SysEx starts with F0, ends with F7, and has only 00 to 7F between them")
    return Send(Kind.SYSEX, data)


def _raw(text: str) -> Send:
    name, digits = verb_and_rest(text)
    if name not in ("sysex", "osc", "meta", "custom") or not (data := hex_bytes(digits)):
        raise CellError("write `raw KIND HEX`, where KIND is sysex, osc, meta or custom")
    kind = Kind[name.upper()]
    if kind in KINDS_WITH_SUBTYPE:
        return Send(kind, data[1:], data[0])
    if data[0] not in (SYSEX_START, SYSEX_END):
        raise CellError("a piece of SysEx starts with F0, or with F7 if it continues another")
    return Send(kind, data)


def _tempo(text: str) -> Tempo:
    text = text.lower()
    if text.endswith("us"):
        return Tempo(integer(text[:-2].strip(), "length of a quarter note", 0, 2**32 - 1))
    bpm = decimal(text.removesuffix("bpm").strip())
    if bpm is None or not 4 <= bpm <= 10_000:
        raise CellError(f"the tempo must be 4 to 10000 quarter notes a minute, not {shown(text)}")
    return Tempo(round(US_A_MINUTE / bpm))


def _meter(text: str) -> Meter:
    fields = Fields("meter", "METER [click CLICK]", split(text))
    match = re.fullmatch(r"(\d+)/(1|2|4|8|16|32|64|128)", fields["METER"])
    if not match:
        raise CellError(f"{shown(fields['METER'])} is not a meter; write one like 3/4 or 7/8")
    beats, power = integer(match[1], "number of beats", 1, 255), int(match[2]).bit_length() - 1
    click = fields.number("CLICK", 0, 255, USUAL_CLICK)
    return Meter(bytes((beats, power, click, 8)))


def _sync(text: str, dialect: Dialect) -> Sync:
    return Sync(dialect.clock.time_ns(Fields("sync", "TIME", split(text))["TIME"]))


def _mark(text: str) -> Mark:
    fields = Fields("mark", "[NAME] [hex HEX] [class CLASS] [colour COLOUR]", split(text))
    if ("NAME" in fields) == ("HEX" in fields):
        raise CellError("a mark needs a name, or `hex` and the bytes of one")
    name = hex_bytes(fields["HEX"]).decode(errors="replace") if "HEX" in fields else fields["NAME"]
    colour = None
    if "COLOUR" in fields:
        if not re.fullmatch(r"#?(?:[0-9a-fA-F]{2}){3,4}", fields["COLOUR"]):
            raise CellError(
                f"{shown(fields['COLOUR'])} is not a colour; write #RRGGBB or #AARRGGBB"
            )
        colour = int(fields["COLOUR"].lstrip("#").rjust(8, "F"), 16)
    return Mark(name, fields.number("CLASS", 0, 255), colour)


def _text(subtype: Meta, text: str) -> Send:
    if not text:
        raise CellError("the text is missing")
    return Send(Kind.META, unquoted(text).encode(errors="replace"), subtype)


def _key_signature(text: str) -> Send:
    if text not in KEYS:
        raise CellError(f"{shown(text)} is not a key; write one like D, Bb or F#m")
    return Send(Kind.META, KEYS[text], Meta.KEY)


def _port(text: str) -> Send:
    return Send(Kind.META, bytes((integer(text, "port", 0, 255),)), Meta.PORT)


def _end(text: str) -> Send:
    Fields("end", "", split(text))
    return Send(Kind.META, b"", Meta.END_OF_TRACK)


def _plain(parse: Callable[[str], Action]) -> Callable[[str, Dialect], Action]:
    """For words that mean the same in every sheet."""
    return lambda text, _: parse(text)


_PARSERS: dict[str, Callable[[str, Dialect], Action]] = {
    "note": midi.parse_note,
    **{verb: partial(midi.parse_channel_message, verb) for verb in midi.CHANNEL_MESSAGES},
    "sysex": _plain(_sysex),
    "osc": _plain(osc.parse_osc),
    "dmx": _plain(dmx.parse_dmx),
    "look": _plain(lighting.parse_look),
    "effect": lighting.parse_effect,
    "fade": _plain(_fade),
    "tempo": _plain(_tempo),
    "meter": _plain(_meter),
    **{verb: _plain(partial(_text, subtype)) for verb, subtype in TEXTS.items()},
    "mark": _plain(_mark),
    "key": _plain(_key_signature),
    "port": _plain(_port),
    "end": _plain(_end),
    "raw": _plain(_raw),
    "msc": show_control.parse_msc,
    "mmc": show_control.parse_mmc,
    "sync": _sync,
}
# By the word after `fade`.
_FADES: dict[str, Callable[[list[Word]], Action]] = {
    "cc": midi.parse_controller_fade,
    "dmx": dmx.parse_fade,
}
VERBS = (*_PARSERS, "set")
