"""The words of the `send` column."""

import difflib
import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from sequencer.formats.sheet.actions import Action, Fade, Mark, Meter, Note, Send, Sync, Tempo
from sequencer.formats.sheet.places import Clock, Length, parse_length
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs import osc as osc_words
from sequencer.formats.sheet.verbs import show_control as control_words
from sequencer.formats.sheet.words import Fields, Word, decimal, hex_bytes, integer, split, unquoted
from sequencer.model import midi, osc
from sequencer.model.events import Kind, Meta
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
# The status and the data bytes of each message; a bend's one value fills both.
CHANNEL_MESSAGES = {
    "note-on": (midi.NOTE_ON, "KEY [VELOCITY]"),
    "note-off": (midi.NOTE_OFF, "KEY [VELOCITY]"),
    "cc": (midi.CONTROL, "CONTROLLER VALUE"),
    "program": (midi.PROGRAM, "PROGRAM"),
    "bend": (midi.BEND, "BEND"),
    "pressure": (midi.PRESSURE, "VALUE"),
    "key-pressure": (midi.KEY_PRESSURE, "KEY VALUE"),
}
_FIFTHS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#"
KEYS = {
    _FIFTHS.split()[7 + sharps + 3 * minor] + "m" * minor: bytes((sharps & 0xFF, minor))
    for sharps in range(-7, 8)
    for minor in (0, 1)
}

_COMMON = "a word such as note, cc, program, sysex, msc, fade, marker or tempo"
_STRIKE = 100
_RELEASE = 64
_FADE = "from START to END over LENGTH [every STEP]"
_FADE_STEP = "25ms"


def parse_send(text: str, clock: Clock) -> Action:
    if "\n" in text:
        raise CellError("the cell has several lines; give each message a row of its own")
    if text.startswith("/"):
        return _osc(text)
    verb, rest = verb_and_rest(text)
    if verb in _PARSERS:
        return _PARSERS[verb](rest)
    if verb in _PARSERS_OF_TIMES:
        return _PARSERS_OF_TIMES[verb](split(rest), clock)
    close = difflib.get_close_matches(verb[:40], VERBS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"start with /ADDRESS or {_COMMON}"
    raise CellError(f"{shown(verb)} is not something to send; {hint}")


def verb_and_rest(text: str) -> tuple[str, str]:
    verb, rest = [*text.split(maxsplit=1), "", ""][:2]
    return verb.lower(), rest


def _osc(text: str) -> Send:
    return osc_words.sent(osc_words.parse_message(split(text)))


def _midi(status: int, fields: Fields, *data: int) -> Send:
    return Send(Kind.MIDI, bytes((status | fields.number("CHANNEL", 1, 16, 1) - 1, *data)))


def _key(fields: Fields) -> int:
    if re.fullmatch(r"[A-Ga-g][#b]?-?\d", fields["KEY"]):
        cause = "makers disagree on which octave that is; write the number (middle C is 60)"
        raise CellError(f"{shown(fields['KEY'])}: {cause}")
    return fields.number("KEY")


def _channel_message(verb: str, text: str) -> Send:
    status, usage = CHANNEL_MESSAGES[verb]
    fields = Fields(verb, f"{usage} [ch CHANNEL]", split(text))
    if status == midi.BEND:
        bend = fields.number("BEND", -midi.BEND_CENTRE, midi.BEND_CENTRE - 1) + midi.BEND_CENTRE
        return _midi(status, fields, bend & 0x7F, bend >> 7)
    velocity = _STRIKE if status == midi.NOTE_ON else _RELEASE
    data = (
        _key(fields) if name == "KEY" else fields.number(name.strip("[]"), default=velocity)
        for name in usage.split()
    )
    return _midi(status, fields, *data)


def _span(text: str) -> Length:
    length = parse_length(text)
    if not length.amount:
        raise CellError("a length must be more than 0")
    return length


def _note(text: str) -> Note:
    fields = Fields("note", "KEY [VELOCITY] for LENGTH [ch CHANNEL]", split(text))
    key, velocity = _key(fields), fields.number("VELOCITY", 1, default=_STRIKE)
    on, off = (
        _midi(midi.NOTE_ON, fields, key, velocity),
        _midi(midi.NOTE_OFF, fields, key, _RELEASE),
    )
    return Note(on, off, _span(fields["LENGTH"]))


def _fade(text: str) -> Fade:
    words = split(text)
    if text.startswith("/"):
        keywords = ["" if word.quoted else word.text.lower() for word in words]
        fixed = [*keywords, "from"].index("from")
        fields = Fields("fade /ADDRESS", _FADE, words[fixed:])
        message_at = _osc_ramp(osc_words.parse_message(words[:fixed]), fields)
    elif verb_and_rest(text)[0] == "cc":
        fields = Fields("fade cc", f"CONTROLLER {_FADE} [ch CHANNEL]", words[1:])
        message_at = _controller_ramp(fields)
    else:
        raise CellError(f"write `fade /ADDRESS {_FADE}`, or `fade cc CONTROLLER` and the same")
    return Fade(message_at, _span(fields["LENGTH"]), _span(fields.get("STEP", _FADE_STEP)))


def _osc_ramp(message: osc.Message, fields: Fields) -> Callable[[Fraction], Send]:
    start, end = (Fraction(osc_words.parse_float(fields[name])) for name in ("START", "END"))
    address, tags, fixed = message

    def message_at(share: Fraction) -> Send:
        value = float(start + (end - start) * share)
        return osc_words.sent(osc.Message(address, tags + "f", (*fixed, value)))

    return message_at


def _controller_ramp(fields: Fields) -> Callable[[Fraction], Send]:
    head = _midi(midi.CONTROL, fields, fields.number("CONTROLLER")).data
    start, end = fields.number("START"), fields.number("END")
    return lambda share: Send(Kind.MIDI, head + bytes((round(start + (end - start) * share),)))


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
    if data[0] not in (midi.SYSEX_START, midi.SYSEX_END):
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


def _sync(words: list[Word], clock: Clock) -> Sync:
    return Sync(clock.time_ns(Fields("sync", "TIME", words)["TIME"]))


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


_PARSERS: dict[str, Callable[[str], Action]] = {
    "note": _note,
    **{verb: partial(_channel_message, verb) for verb in CHANNEL_MESSAGES},
    "sysex": _sysex,
    "osc": _osc,
    "fade": _fade,
    "tempo": _tempo,
    "meter": _meter,
    **{verb: partial(_text, subtype) for verb, subtype in TEXTS.items()},
    "mark": _mark,
    "key": _key_signature,
    "port": _port,
    "end": _end,
    "raw": _raw,
}
_PARSERS_OF_TIMES: dict[str, Callable[[list[Word], Clock], Action]] = {
    "msc": control_words.parse_msc,
    "mmc": control_words.parse_mmc,
    "sync": _sync,
}
VERBS = (*_PARSERS, *_PARSERS_OF_TIMES, "set")
