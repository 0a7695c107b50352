"""Events in words, for people. Channels count from 1, and middle C (60) is C4."""

from sequencer.compiler.payloads import Wire
from sequencer.model import midi, osc
from sequencer.model.errors import OscError
from sequencer.model.events import Event, Kind, Meta
from sequencer.model.text import counted, decode_text

_MOST_HEX_BYTES = 24
_NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FIFTHS = [letter + accidental for accidental in ("b", "", "#") for letter in "FCGDAEB"]
_CONTROLS = {
    midi.BANK: "bank",
    midi.MODULATION: "modulation",
    midi.DATA_ENTRY: "data entry",
    midi.VOLUME: "volume",
    midi.PAN: "pan",
    midi.EXPRESSION: "expression",
    midi.BANK_FINE: "bank, fine",
    midi.SUSTAIN: "sustain",
    midi.SOSTENUTO: "sostenuto",
    midi.REVERB: "reverb",
    midi.CHORUS: "chorus",
    midi.ALL_SOUND_OFF: "all sound off",
    midi.RESET_CONTROLLERS: "reset controllers",
    midi.ALL_NOTES_OFF: "all notes off",
}
TEXT_METAS: dict[int, str] = {
    Meta.TEXT: "text",
    Meta.COPYRIGHT: "copyright",
    Meta.TRACK_NAME: "track name",
    Meta.INSTRUMENT: "instrument",
    Meta.LYRIC: "lyric",
    Meta.MARKER: "marker",
    Meta.CUE_POINT: "cue point",
    0x08: "program name",
    0x09: "device name",
}


def event_words(event: Event, wire: Wire) -> str:
    """The result holds a file's own text, so pass it through `printable`."""
    match event.kind:
        case Kind.MIDI:
            return _channel_words(event.data)
        case Kind.META:
            return _meta_words(event.subtype, event.data)
        case Kind.CUSTOM:
            return f"custom type 0x{event.subtype:02X}: {_hex(event.data)}"
        case Kind.OSC if wire:
            return f"OSC {_datagram_words(wire[0])}"
        case Kind.OSC:
            return f"OSC in format {event.subtype}, not sent: {_hex(event.data)}"
        case Kind.SYSEX if wire:
            name = "SysEx" if event.data[0] == midi.SYSEX_START else "escape"
            return f"{name} {_hex(b''.join(wire))}"
        case _:
            return f"part of a SysEx or an escape, not sent on its own: {_hex(event.data)}"


def tempo_words(us_per_quarter: float) -> str:
    return f"{round(60e6 / us_per_quarter, 2):g} bpm"


def _hex(data: bytes) -> str:
    shown = data[:_MOST_HEX_BYTES].hex(" ").upper() or "no data"
    return f"{shown} ... ({counted(len(data), 'byte')})" if len(data) > _MOST_HEX_BYTES else shown


def _channel_words(message: bytes) -> str:
    first, last = message[1], message[-1]
    note = f"{_NOTE_NAMES[first % 12]}{first // 12 - 1} ({first})"
    match message[0] & 0xF0:
        case midi.NOTE_ON if last:
            words = f"note on {note} velocity {last}"
        case midi.NOTE_ON | midi.NOTE_OFF:
            words = f"note off {note}"
        case midi.KEY_PRESSURE:
            words = f"key pressure {note} = {last}"
        case midi.CONTROL:
            name = f" ({_CONTROLS[first]})" if first in _CONTROLS else ""
            words = f"control {first}{name} = {last}"
        case midi.PROGRAM:
            words = f"program {first}"
        case midi.PRESSURE:
            words = f"pressure {first}"
        case _:
            words = f"bend {(last << 7 | first) - midi.BEND_CENTRE:+}"
    return f"ch {(message[0] & 0x0F) + 1:<2} {words}"


def _meta_words(meta: int, data: bytes) -> str:
    if meta in TEXT_METAS:
        return f'{TEXT_METAS[meta]} "{decode_text(data)}"'
    match meta, tuple(data[:3]):
        case Meta.END_OF_TRACK, _:
            return "end of track"
        case Meta.TEMPO, (_, _, _) if any(data[:3]):
            return f"tempo {tempo_words(int.from_bytes(data[:3], 'big'))}"
        case Meta.METER, (numerator, power, *_):
            return f"meter {numerator}/{2**power}"
        case Meta.KEY, (sharps, 0 | 1 as minor) if not 7 < sharps < 0x100 - 7:
            signed = sharps - 0x100 if sharps > 7 else sharps
            tonic = _FIFTHS[_FIFTHS.index("A" if minor else "C") + signed]
            return f"key {tonic} {'minor' if minor else 'major'}"
        case Meta.PORT, (port,):
            return f"port {port}"
    return f"meta 0x{meta:02X}: {_hex(data)}"


def _datagram_words(datagram: bytes) -> str:
    try:
        return _packet_words(osc.decode(datagram))
    except OscError:
        return f"{osc.address_of(datagram)} {_hex(datagram)}"


def _packet_words(packet: osc.Packet) -> str:
    if isinstance(packet, osc.Bundle):
        return f"bundle [{'; '.join(map(_packet_words, packet.elements))}]"
    return " ".join([packet.address, *map(_argument_words, packet.arguments)])


def _argument_words(argument: osc.Argument) -> str:
    match argument:
        case str():
            return f'"{argument}"'
        case bytes():
            return f"<{_hex(argument)}>"
        case float():
            return str(float(f"{argument:.7g}"))  # all the digits that a float32 has
        case _:
            return str(argument)
