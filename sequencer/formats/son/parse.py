"""Bytes to a Song. Every block is found by its pointer, since blocks lie in no fixed order.

The format was never published. The header's offsets, the pointers, the records, and a track's
channel, loop and name are as seen in six real files. Others report the fine tempo, key pressure,
the character set, and a track's mute, port, transposition and velocity. These are only inferred:
which resolution a song has, the untransposed channels, a track's delay, an entry's mutes, changes
of meter, and how entries, held notes and the song end. No real file has a plain denominator or a
lone meter record, which come from an early description of the format.
"""

import struct

from sequencer.formats.son.records import BLOCK_HEADER_BYTES, Record, block_at, records_of, tick_of
from sequencer.formats.son.song import STOP, ChainEntry, Pattern, PatternTrack, Song, bar_length
from sequencer.formats.son.text import atari_text, record_text
from sequencer.formats.son.tracks import DENOMINATOR_CODES, PORTS, SLOWEST_BPM, parse_track
from sequencer.formats.tally import Tally
from sequencer.model.errors import FormatError
from sequencer.model.metermap import Meter

MAGIC = b"\x3b\x9e"
MAX_SONG_BYTES = 4 * 2**20  # all the memory of an Atari ST
MAX_ENTRIES = 5_000

# Offsets in the header.
_WHOLE_TEMPO = 0x006
_NUMERATOR = 0x01D
_DENOMINATOR_CODE = 0x01F
_PLAIN_DENOMINATOR = 0x021
_BAR_TICKS = 0x022
_UNTRANSPOSED = 0x042
_INSTRUMENTS = 0x06D
_FINE_TEMPO = 0x3F0
_END_POINTER = 0x404
_ARRANGEMENT_POINTER = 0x40C
_EXTENSION_POINTER = 0x41C
_METER_TRACK_POINTER = 0x43C
_TRACK_POINTERS = 0x440
_HEADER_END = 0x1D40  # as a pointer, it means "unused"

_PPQ = 192
_FASTEST_BPM = 1000
_PATTERNS, _TRACKS, _CHAINS = 100, 16, 4
_PATTERN_NAMES, _NAME_BYTES = 300, 8  # in the extension block
_ENTRY_TYPE = 3
_UNNAMED = "pattern:"


def parse(data: bytes, tally: Tally) -> Song:
    if not data.startswith(MAGIC):
        raise FormatError("this is not a Notator song", 0)
    if len(data) < _HEADER_END:
        raise FormatError("the song is cut off inside its header", len(data))
    if len(data) > MAX_SONG_BYTES:
        raise FormatError(f"a Notator song cannot be larger than {MAX_SONG_BYTES // 2**20} MiB")
    blocks = _Blocks(data)
    blocks.block(_END_POINTER, "its last block")
    ppq, meter = _resolution_and_meter(data, tally)
    return Song(
        ppq=ppq,
        bpm=_tempo(data, tally),
        meter=meter,
        patterns=_patterns(blocks, _pattern_names(data)),
        entries=_entries(blocks.block(_ARRANGEMENT_POINTER, "the arrangement"), tally),
        meter_track=blocks.track(_METER_TRACK_POINTER, "the meter track"),
        instruments=[_name(data, _INSTRUMENTS + 9 * n) for n in range(16)],
        untransposed=_untransposed(data),
    )


class _Blocks:
    """Follows pointers. They may all lead to one long block, so the reading has a limit."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._bytes_read = 0

    def block(self, pointer_at: int, what: str) -> bytes:
        """An unused pointer gives no bytes."""
        pointer = _pointer(self._data, pointer_at, what)
        block = block_at(self._data, pointer, what) if pointer else b""
        self._bytes_read += len(block)
        if self._bytes_read > MAX_SONG_BYTES:
            raise FormatError("the song is damaged: its tracks overlap", pointer_at)
        return block

    def track(self, pointer_at: int, what: str) -> PatternTrack | None:
        block = self.block(pointer_at, what)
        return parse_track(block) if len(block) > BLOCK_HEADER_BYTES else None


def _number(data: bytes, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size], "big")


def _name(data: bytes, at: int) -> str:
    return atari_text(data[at : at + _NAME_BYTES])


def _pointer(data: bytes, at: int, what: str) -> int | None:
    pointer = _number(data, at, 4)
    if pointer in (0, _HEADER_END):
        return None
    if pointer < _HEADER_END:
        raise FormatError(f"the song is damaged: {what} lies inside the header", at)
    return pointer


def _tempo(data: bytes, tally: Tally) -> float:
    bpm = _number(data, _FINE_TEMPO, 4) / 10_000 or _number(data, _WHOLE_TEMPO, 2)
    if SLOWEST_BPM <= bpm <= _FASTEST_BPM:
        return bpm
    tally.add("impossible opening tempos replaced by 120")
    return 120


def _resolution_and_meter(data: bytes, tally: Tally) -> tuple[int, Meter]:
    bar_ticks = _number(data, _BAR_TICKS, 2)
    denominator = DENOMINATOR_CODES.get(data[_DENOMINATOR_CODE], 0)
    # Notator never leaves the bar length out, and keeps something else in this byte.
    if not bar_ticks and data[_PLAIN_DENOMINATOR] in (2, 4, 8, 16):
        denominator = data[_PLAIN_DENOMINATOR]
    meter = Meter(0, data[_NUMERATOR], denominator)
    if not (meter.numerator and meter.denominator):
        meter = _inferred_meter(meter.numerator, bar_ticks, tally)
    return (2 * _PPQ if bar_ticks == 2 * bar_length(_PPQ, meter) else _PPQ), meter


def _inferred_meter(numerator: int, bar_ticks: int, tally: Tally) -> Meter:
    for denominator in (2, 4, 8, 16, 32):
        meter = Meter(0, numerator, denominator)
        if numerator and bar_length(_PPQ, meter) == bar_ticks:
            tally.add("unknown opening meters inferred from the length of a bar")
            return meter
    tally.add("unknown opening meters replaced by 4/4")
    return Meter(0, 4, 4)


def _untransposed(data: bytes) -> frozenset[tuple[int, int]]:
    masks = struct.unpack_from(">" + "H2x" * PORTS, data, _UNTRANSPOSED)
    return frozenset(
        (port, channel)
        for port, mask in enumerate(masks)
        for channel in range(16)
        if mask >> channel & 1
    )


def _pattern_names(data: bytes) -> list[str]:
    pointer = _pointer(data, _EXTENSION_POINTER, "the list of pattern names")
    if pointer is None:
        return [""] * _PATTERNS
    starts = (pointer + _PATTERN_NAMES + _NAME_BYTES * number for number in range(_PATTERNS))
    return [_given_name(_name(data, at)) for at in starts]


def _given_name(name: str) -> str:
    return "" if name.lower() == _UNNAMED else name


def _patterns(blocks: _Blocks, names: list[str]) -> dict[int, Pattern]:
    patterns = {number: Pattern(name, {}) for number, name in enumerate(names)}
    for number in range(STOP + 1, _PATTERNS):
        for slot in range(_TRACKS):
            pointer_at = _TRACK_POINTERS + 4 * (_TRACKS * number + slot)
            track = blocks.track(pointer_at, f"track {slot + 1} of pattern {number}")
            if track and (track.items or track.bar_meters or track.unrendered):
                patterns[number].tracks[slot + 1] = track
    return patterns


def _entries(block: bytes, tally: Tally) -> list[ChainEntry]:
    entries = []
    for record in records_of(block):
        whole = record.type == _ENTRY_TYPE and len(record.continuations) >= 3
        if whole and record.data1 < _PATTERNS and record.channel < _CHAINS:
            entries.append(_entry(record))
        elif record.type:
            tally.add("unreadable arrangement entries left out")
        if len(entries) > MAX_ENTRIES:
            raise FormatError(f"the arrangement has more than {MAX_ENTRIES:,} entries")
    return sorted(entries, key=lambda entry: entry.tick)


def _entry(record: Record) -> ChainEntry:
    settings, *name = record.continuations[:3]
    low = settings[5] & 0x7F | (settings[0] & 1) << 7  # tracks 1 to 8
    high = settings[4] & 0x7F | (settings[0] & 2) << 6
    return ChainEntry(
        tick=record.tick,
        pattern=record.data1,
        start=tick_of(settings),
        chain=record.channel,
        transpose=record.data2 - 63,
        muted=frozenset(slot + 1 for slot in range(_TRACKS) if (high << 8 | low) >> slot & 1),
        name=_given_name(record_text(b"".join(name)[:9])),
    )
