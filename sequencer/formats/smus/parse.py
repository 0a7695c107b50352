"""Bytes to a Score."""

import struct
from functools import cache

from sequencer.formats.smus.iff import Chunk, first_score, is_short
from sequencer.formats.smus.score import (
    PPQ,
    Instrument,
    Note,
    Rest,
    Score,
    Setting,
    SettingChange,
    Step,
)
from sequencer.formats.tally import Tally
from sequencer.model.errors import FormatError

MAX_SCORE_EVENTS = 500_000
MAX_SCORE_TRACKS = 255
MAX_TEXT_BYTES = 4096

_HEADER = struct.Struct(">HBB")
_REST = 128
_CHORD, _TIE, _DOT = 0x80, 0x40, 0x08
_TUPLETS = ((1, 1), (2, 3), (4, 5), (6, 7))
_MIDI_INSTRUMENT = 1


def parse(data: bytes, tally: Tally, encoding: str | None = None) -> Score:
    chunks = first_score(data, tally)
    last = {chunk.id: chunk for chunk in chunks}
    tracks = [chunk.body for chunk in chunks if chunk.id == b"TRAK"]
    if len(tracks) > MAX_SCORE_TRACKS:
        raise FormatError(f"the score has more than {MAX_SCORE_TRACKS} tracks")
    if sum(map(len, tracks)) > 2 * MAX_SCORE_EVENTS:
        raise FormatError(f"the score has more than {MAX_SCORE_EVENTS:,} events")
    if is_short(data) and not tracks:
        raise FormatError("the score is cut off before its first track", len(data))
    tempo, volume, track_count = _header(last.get(b"SHDR"))
    lacking = max(track_count - len(tracks), 0)
    if is_short(data) and lacking:
        raise FormatError(f"the score is cut off after track {len(tracks)}", len(data))
    tally.add("wrong file lengths ignored", is_short(data))
    tally.add("tracks that the header counts but the file lacks", lacking)

    def text(chunk_id: bytes) -> str:
        return _text(last[chunk_id].body, tally, encoding) if chunk_id in last else ""

    return Score(
        bpm=tempo / 128,
        volume=min(volume, 127),
        title=text(b"NAME"),
        author=text(b"AUTH"),
        copyright=text(b"(c) "),
        annotations=[_text(chunk.body, tally, encoding) for chunk in chunks if chunk.id == b"ANNO"],
        instruments=_instruments(chunks, tally, encoding),
        tracks=[_steps(track, tally) for track in tracks],
    )


def _header(chunk: Chunk | None) -> tuple[int, ...]:
    if chunk is None:
        raise FormatError("the score has no header (SHDR)")
    if len(chunk.body) < _HEADER.size:
        raise FormatError("the score's header (SHDR) is too short", chunk.offset)
    return _HEADER.unpack_from(chunk.body)


def _text(body: memoryview, tally: Tally, encoding: str | None) -> str:
    if len(body) > MAX_TEXT_BYTES:
        tally.add(f"texts cut to {MAX_TEXT_BYTES:,} characters")
    return (
        bytes(body[:MAX_TEXT_BYTES])
        .partition(b"\0")[0]
        .decode(encoding or "latin-1", "replace")
        .strip()
    )


def _instruments(chunks: list[Chunk], tally: Tally, encoding: str | None) -> dict[int, Instrument]:
    instruments = {}
    for chunk in chunks:
        if chunk.id == b"INS1" and len(chunk.body) >= 4:
            register, kind, channel, preset = chunk.body[:4]
            numbers = (channel, preset) if kind == _MIDI_INSTRUMENT else (None, None)
            instruments[register] = Instrument(_text(chunk.body[4:], tally, encoding), *numbers)
        elif chunk.id in (b"INS1", b"INST"):
            tally.add("unreadable or obsolete instruments left out")
    return instruments


def _steps(track: memoryview, tally: Tally) -> list[Step]:
    events = [_step(*event) for event in zip(track[::2], track[1::2], strict=False)]
    steps = [step for step in events if step is not None]
    tally.add("unknown events left out", len(events) - len(steps))
    tally.add("half events at the end of a track left out", len(track) % 2)
    return steps


def _step(event_id: int, data: int) -> Step | None:
    if event_id < _REST:
        return Note(event_id, _length(data), bool(data & _CHORD), bool(data & _TIE))
    if event_id == _REST:
        return Rest(_length(data))
    return SettingChange(Setting(event_id), data) if event_id <= Setting.TEMPO else None


@cache
def _length(data: int) -> int:
    length = 4 * PPQ >> (data & 7)
    if data & _DOT:
        length += length // 2
    played, written = _TUPLETS[data >> 4 & 3]
    return length * played // written
