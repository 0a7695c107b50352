"""FSEQ 1 and 2, the light shows of xLights and Falcon Player: equal frames at a fixed step.

`read` makes /dmx/ messages of a whole file, for converting. Playing streams it instead, through
compiler/fseq_files.py.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from io import BytesIO
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO

from sequencer.formats.fseq.header import (
    EFFECT_SIGNATURE,
    SIGNATURES,
    Header,
    describe,
    read_header,
)
from sequencer.formats.fseq.universes import Piece, pieces_of
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError, LimitError
from sequencer.model.events import Domain, Event, Kind, Meta, text_event
from sequencer.model.limits import MAX_FILE_BYTES
from sequencer.model.position import clock_text
from sequencer.model.sequence import Sequence, TimeUnit
from sequencer.model.track import Track

if TYPE_CHECKING:
    from sequencer.formats.fseq.frames import FrameReader

TRACK_NAME = "FSEQ"
MOST_CONVERTED = 1_000_000  # frames times universes


def recognise(data: bytes) -> bool:
    # A sheet may start with the same letters, but no text has a version byte.
    is_sequence = data.startswith(SIGNATURES) and data[7:8] < b"\t"
    return is_sequence or (data.startswith(EFFECT_SIGNATURE) and b"\0" in data[:20])


def open_frames(file: BinaryIO) -> tuple["FrameReader", int, tuple[str, ...]]:
    """Also return how many frames it really has, and the warnings."""
    from sequencer.formats.fseq.frames import FrameReader  # no other format should wait for zstd

    reader = FrameReader(header := read_header(file))
    count = reader.frames_present(file)
    if not count:
        raise FormatError("it is damaged, or cut short, before its first frame", header.start)
    ends = clock_text(count * header.step_ns), clock_text(header.duration_ns)
    cut = "it is cut short; it is read as far as {}, of {}".format(*ends)
    return reader, count, (cut,) if count < header.frames else ()


def sequence_of(events: Iterable[Event], end_ns: int, warnings: tuple[str, ...]) -> Sequence:
    end = Event(Domain.ABSOLUTE, end_ns, Kind.META, b"", Meta.END_OF_TRACK)
    track = Track(chain([text_event(0, Meta.TRACK_NAME, TRACK_NAME)], events, [end]))
    return Sequence(tracks=(track,), unit=TimeUnit.NANOSECONDS, warnings=warnings)


def read(data: bytes, options: ReadOptions) -> Sequence:
    reader, count, warnings = open_frames(file := BytesIO(data))
    header = reader.header
    pieces = list(pieces_of(header, options))
    if count * len(pieces) > MOST_CONVERTED or count * header.channels > MAX_FILE_BYTES:
        limit = f"{MOST_CONVERTED:,} frames of a universe, or {MAX_FILE_BYTES >> 20} MiB of levels"
        raise LimitError(f"it can be played, but not converted: the limit is {limit}")
    changes = _changes(reader.batches(file, count), header, pieces)
    sequence = sequence_of(changes, count * header.step_ns, warnings)
    return replace(sequence, details=describe(header))


def _changes(batches: Iterable[bytes], header: Header, pieces: list[Piece]) -> Iterator[Event]:
    size, before = header.channels, b""
    frames = (batch[at : at + size] for batch in batches for at in range(0, len(batch), size))
    for number, frame in enumerate(frames):
        for piece in pieces if frame != before else ():
            if frame[piece.start : piece.end] != before[piece.start : piece.end]:
                yield piece.event(number * header.step_ns, frame)
        before = frame
