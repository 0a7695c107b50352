"""Events to the words of the `send` column.

Words are used only if they read back as the very same event and are safe in a spreadsheet.
Everything else is written as `raw` hex.
"""

import re
import unicodedata
from contextlib import suppress

from sequencer.formats.encoding import check_midi
from sequencer.formats.sheet import vocabulary
from sequencer.formats.sheet.actions import Action, Mark, Meter, Send, Tempo
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.verbs.midi import CHANNEL_MESSAGES
from sequencer.formats.sheet.verbs.osc import spell_message
from sequencer.formats.sheet.verbs.show_control import spell_control
from sequencer.formats.sheet.words import hex_text, quoted, unquoted
from sequencer.model import midi
from sequencer.model.errors import TsqError
from sequencer.model.events import Kind, Meta, OscFormat
from sequencer.model.track import KINDS_WITH_SUBTYPE

LONGEST_CELL = 16_000  # Excel cuts a cell at 32,767 UTF-16 units

# A program that splits the line at the other separator would find a formula here.
_HIDDEN_FORMULA = re.compile(r'[,;]"*+[+\-@]|[,;][" ]*+=')
_CHANNEL_VERBS = {status: verb for verb, (status, _) in CHANNEL_MESSAGES.items()}
_TEXT_VERBS = {int(subtype): verb for verb, subtype in vocabulary.TEXTS.items()}
_KEY_NAMES = {data: name for name, data in vocabulary.KEYS.items()}


def spell(send: Send) -> str:
    candidates = (words for words in _candidates(send) if words and _means(words, send))
    return next(candidates, None) or spell_raw(send)


def spell_raw(send: Send) -> str:
    subtype = bytes((send.subtype,)) if send.kind in KINDS_WITH_SUBTYPE else b""
    return f"raw {send.kind.name.lower()} {hex_text(subtype + send.data)}"


def spell_tempo(us_per_quarter: int) -> str:
    for decimals in range(5 if us_per_quarter else 0):
        words = f"tempo {vocabulary.US_A_MINUTE / us_per_quarter:.{decimals}f}"
        if _means(words, Tempo(us_per_quarter)):
            return words
    return f"tempo {us_per_quarter}us"


def spell_meter(data: bytes) -> str:
    if len(data) == 4:
        click = "" if data[2] == vocabulary.USUAL_CLICK else f" click {data[2]}"
        if _means(words := f"meter {data[0]}/{2 ** data[1]}{click}", Meter(data)):
            return words
    return spell_raw(Send(Kind.META, data, Meta.METER))


def spell_mark(mark: Mark) -> str:
    category = f" class {mark.category}" if mark.category else ""
    colour = "" if mark.colour is None else f" colour #{mark.colour:08X}"
    if _means(words := f"mark {quoted(mark.name)}{category}{colour}", mark):
        return words
    return f"mark hex {hex_text(mark.name.encode())}{category}{colour}"


def _means(words: str, action: Action) -> bool:
    visible = words.replace("\u00a0", " ").replace("\u3000", " ").isprintable()
    plain = visible and unicodedata.is_normalized("NFC", words)
    if plain and len(words) <= LONGEST_CELL and not _HIDDEN_FORMULA.search(words):
        with suppress(TsqError):
            return words == words.strip() and vocabulary.parse_send(words, Clock()) == action
    return False


def _candidates(send: Send) -> list[str | None]:
    kind, data, subtype = send
    if kind is Kind.MIDI:
        return [_channel_message(data)]
    if kind is Kind.SYSEX:
        return [spell_control(data), f"sysex {hex_text(data)}"]
    if kind is Kind.OSC and subtype == OscFormat.RAW:
        return [spell_message(data)]
    return [_meta(subtype, data)] if kind is Kind.META else []


def _channel_message(data: bytes) -> str:
    check_midi(data)
    status, values = data[0] & 0xF0, list(data[1:])
    if status == midi.BEND:
        values = [(data[2] << 7 | data[1]) - midi.BEND_CENTRE]
    return f"{_CHANNEL_VERBS[status]} {' '.join(map(str, values))} ch {(data[0] & 0x0F) + 1}"


def _meta(subtype: int, data: bytes) -> str | None:
    if subtype in _TEXT_VERBS:
        text = data.decode(errors="replace")
        as_it_stands = text and unquoted(text) == text == text.strip()
        return f"{_TEXT_VERBS[subtype]} {text if as_it_stands else quoted(text)}"
    if subtype == Meta.KEY and data in _KEY_NAMES:
        return f"key {_KEY_NAMES[data]}"
    if subtype == Meta.PORT and data:
        return f"port {data[0]}"
    return "end" if subtype == Meta.END_OF_TRACK else None
