"""Spells a `mido.MidiFile` as the bytes of a MIDI file, for the reader.

`MidiFile.save` will not do: it refuses real-time messages, several tracks of type 0 and any text
outside Latin-1, all of which mido lets its users hold.
"""

from typing import TYPE_CHECKING, Any

from sequencer.formats import vlq
from sequencer.formats.smf import layout
from sequencer.formats.trouble import check_limit
from sequencer.model import midi
from sequencer.model.errors import FormatError
from sequencer.model.limits import MAX_EVENTS, MAX_TRACKS

if TYPE_CHECKING:
    from mido import MidiFile

_MIDOS_CHARSET = "latin1"


def file_bytes(song: "MidiFile") -> bytes:
    check_limit(len(song.tracks), MAX_TRACKS, "tracks")
    check_limit(sum(map(len, song.tracks)), MAX_EVENTS, "events")
    division = _whole(song.ticks_per_beat, -layout.SMPTE_BIT, layout.MOST_PPQ)  # below 0: SMPTE
    if division is None:
        raise FormatError(f"ticks_per_beat must be from 1 to 32,767, not {song.ticks_per_beat!r}")
    fields = layout.HEADER_FIELDS.pack(song.type, len(song.tracks), division & 0xFFFF)
    chunks = [layout.chunk(layout.MAGIC, fields)]
    for number, track in enumerate(song.tracks, 1):
        chunks.append(layout.chunk(layout.TRACK, _events(track, number, song.charset)))
    return b"".join(chunks)


def _whole(number: float, least: int, most: int) -> int | None:
    return int(number) if least <= number <= most and number == int(number) else None


def _events(track: list[Any], number: int, charset: str) -> bytes:
    """One end-of-track event closes it, wherever editing has left the old one."""
    events, waited = bytearray(), 0
    for index, message in enumerate(track, 1):
        delta = _whole(message.time, 0, layout.MOST_VLQ - waited)
        if delta is None:
            cause = f"its time must be whole ticks, 0 to {layout.MOST_VLQ:,}, not {message.time!r}"
            raise FormatError(f"track {number}, message {index}: {cause}")
        waited += delta
        if message.type != "end_of_track":
            events += vlq.encode(waited) + _event(message, charset)
            waited = 0
    return bytes(events) + vlq.encode(waited) + layout.END_OF_TRACK


def _event(message: Any, charset: str) -> bytes:
    if message.is_meta:
        for field in ("text", "name"):
            if isinstance(text := getattr(message, field, None), str):
                lead = bytes(message.copy(**{field: ""}).bytes()[:2])
                return lead + vlq.sized(_text(text, charset))
        return bytes(message.bytes())
    data = bytes(message.bytes())
    if data[0] == midi.SYSEX_START:
        return data[:1] + vlq.sized(data[1:])
    return data if data[0] < midi.SYSEX_START else bytes([midi.SYSEX_END]) + vlq.sized(data)


def _text(text: str, charset: str) -> bytes:
    """Unless told otherwise mido reads a byte as a letter, so those are the file's own bytes."""
    if charset == _MIDOS_CHARSET and max(text, default="") <= "\xff":
        return text.encode(charset)
    return text.encode(errors="replace")
