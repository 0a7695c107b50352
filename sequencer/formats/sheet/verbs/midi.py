"""MIDI channel messages in words: `note C4 for 1 beat`, `cc 7 100 ch 2`."""

import re

from sequencer.formats.sheet.actions import Fade, Note, Send
from sequencer.formats.sheet.places import parse_span
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs.dialect import Dialect
from sequencer.formats.sheet.verbs.fade import FADE, fade_of
from sequencer.formats.sheet.words import Fields, Word, split, with_plain_minus
from sequencer.model import midi
from sequencer.model.events import Kind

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
NOTE_NAME = re.compile(r"([a-g])([#\u266fb\u266d]?)(-?\d)", re.A | re.I)

_SEMITONES = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11), strict=True))
_ACCIDENTALS = {"": 0, "#": 1, "\u266f": 1, "b": -1, "\u266d": -1}
_MIDDLE_C = 60
_STRIKE = 100
_RELEASE = 64
_NOTE_LENGTH = "1 beat"


def parse_channel_message(verb: str, text: str, dialect: Dialect) -> Send:
    status, usage = CHANNEL_MESSAGES[verb]
    fields = Fields(verb, f"{usage} [ch CHANNEL]", split(text))
    if status == midi.BEND:
        bend = fields.number("BEND", -midi.BEND_CENTRE, midi.BEND_CENTRE - 1) + midi.BEND_CENTRE
        return _message(status, fields, bend & 0x7F, bend >> 7)
    velocity = _STRIKE if status == midi.NOTE_ON else _RELEASE
    data = (
        _key(fields, dialect)
        if name == "KEY"
        else fields.number(name.strip("[]"), default=velocity)
        for name in usage.split()
    )
    return _message(status, fields, *data)


def parse_note(text: str, dialect: Dialect) -> Note:
    fields = Fields("note", "KEY [VELOCITY] [for LENGTH] [ch CHANNEL]", split(text))
    key, velocity = _key(fields, dialect), fields.number("VELOCITY", 1, default=_STRIKE)
    return Note(
        _message(midi.NOTE_ON, fields, key, velocity),
        _message(midi.NOTE_OFF, fields, key, _RELEASE),
        parse_span(fields.get("LENGTH", _NOTE_LENGTH)),
    )


def parse_controller_fade(words: list[Word]) -> Fade:
    fields = Fields("fade cc", f"CONTROLLER {FADE} [ch CHANNEL]", words)
    head = _message(midi.CONTROL, fields, fields.number("CONTROLLER")).data
    start, end = fields.number("START"), fields.number("END")
    return fade_of(
        fields, lambda share: Send(Kind.MIDI, head + bytes((round(start + (end - start) * share),)))
    )


def _message(status: int, fields: Fields, *data: int) -> Send:
    return Send(Kind.MIDI, bytes((status | fields.number("CHANNEL", 1, 16, 1) - 1, *data)))


def _key(fields: Fields, dialect: Dialect) -> int:
    match = NOTE_NAME.fullmatch(with_plain_minus(fields["KEY"]).lower())
    if not match:
        return fields.number("KEY")
    octaves = int(match[3]) - dialect.middle_c
    key = _MIDDLE_C + 12 * octaves + _SEMITONES[match[1]] + _ACCIDENTALS[match[2]]
    if not 0 <= key <= 127:
        keys = f"C{dialect.middle_c - 5} to G{dialect.middle_c + 5}"
        raise CellError(f"{shown(fields['KEY'])} is not among MIDI's keys, {keys}")
    return key
