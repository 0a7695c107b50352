"""Reads the header of a MIDI file."""

from sequencer.formats.smf import layout
from sequencer.formats.smpte import FRAME_RATES
from sequencer.formats.trouble import Repairs
from sequencer.model.errors import FormatError
from sequencer.model.sequence import SmpteDivision


def read(data: bytes, at: int, repairs: Repairs) -> tuple[int, int, int | SmpteDivision, int]:
    """Return the type, the track count, the division and the offset of the first chunk."""
    start, usual = at + layout.CHUNK_HEADER.size, layout.HEADER_FIELDS.size
    if len(data) < start + usual:
        raise FormatError("the file is cut short inside its header", len(data))
    _, length = layout.CHUNK_HEADER.unpack_from(data, at)
    if length != usual and data.startswith(layout.TRACK, start + usual):
        repairs.note(at + 4, f"the header is {usual} bytes long, not {length:,} as it states")
        length = usual
    if not usual <= length <= len(data) - start:
        raise FormatError(f"the header cannot be {length:,} bytes long", at + 4)
    file_type, track_count, division = layout.HEADER_FIELDS.unpack_from(data, start)
    return file_type, track_count, _division(division, start + 4), start + length


def _division(division: int, at: int) -> int | SmpteDivision:
    if not division:
        raise FormatError("the division (ticks per quarter note) is 0", at)
    if not division & layout.SMPTE_BIT:
        return division
    frames, subframes = 0x100 - (division >> 8), division & 0xFF
    if frames not in FRAME_RATES or not subframes:
        raise FormatError(f"{frames} frames of {subframes} subframes are not a SMPTE division", at)
    return SmpteDivision(frames, subframes)
