"""Text in an encoding that the user names becomes UTF-8, which is what all else expects."""

from dataclasses import replace

from sequencer.model.events import TEXT_META_TYPES, Kind
from sequencer.model.sequence import Sequence
from sequencer.model.text import is_utf_8
from sequencer.model.track import Track

_WIDE_MARKS = (b"\xff\xfe", b"\xfe\xff")


def recode_texts(sequence: Sequence, encoding: str | None) -> Sequence:
    """A file whose every text is UTF-8 is left alone, so one name serves for merged files."""
    if encoding is None:
        return sequence
    texts = [_texts(track) for track in sequence.tracks]
    foreign = [text for each in texts for text in each.values() if not text.isascii()]
    if foreign and all(map(is_utf_8, foreign)):
        return sequence
    tracks = (_recoded(*pair, encoding) for pair in zip(sequence.tracks, texts, strict=True))
    return replace(sequence, tracks=tuple(tracks))


def recode_file(data: bytes, encoding: str | None) -> bytes:
    """A text file as UTF-8, unless it is Unicode already or is not text."""
    if encoding is None or data.startswith(_WIDE_MARKS) or b"\0" in data or is_utf_8(data):
        return data
    return _as_utf_8(data, encoding)


def _as_utf_8(data: bytes, encoding: str) -> bytes:
    return data.decode(encoding, "replace").encode(errors="replace")


def _texts(track: Track) -> dict[int, bytes]:
    metas = ((index, track[index]) for index in track.indexes_of(Kind.META))
    return {index: meta.data for index, meta in metas if meta.subtype in TEXT_META_TYPES}


def _recoded(track: Track, texts: dict[int, bytes], encoding: str) -> Track:
    changed = {
        index: new for index, old in texts.items() if (new := _as_utf_8(old, encoding)) != old
    }
    if not changed:
        return track
    copy, copied = Track(), 0
    copy.heads, copy.positions = track.heads, track.positions
    for index, text in [*changed.items(), (len(track), None)]:
        shift = len(copy.payloads) - track.offsets[copied]
        copy.payloads += track.payloads[track.offsets[copied] : track.offsets[index]]
        copy.offsets.extend(end + shift for end in track.offsets[copied + 1 : index + 1])
        if text is not None:
            copy.payloads += bytes([track[index].subtype]) + text
            copy.offsets.append(len(copy.payloads))
        copied = index + 1
    return copy
