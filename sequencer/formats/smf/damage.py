"""What becomes of a track that breaks off, and what the user is told of it."""

from collections.abc import Iterable
from typing import NamedTuple

from sequencer.model import midi
from sequencer.model.events import Kind
from sequencer.model.text import counted
from sequencer.model.track import Track

_MOST_LOSSES_LISTED = 5
_EVENTS_IN_DOUBT = 32  # before damage shows, this many may have been made of its bytes
_LONG_REST_BEATS = 32  # which songs seldom have, and junk often
_PEDALS = (midi.SUSTAIN, midi.SOSTENUTO)
_PEDAL_DOWN = 64


class Loss(NamedTuple):
    """Bytes that may have been music, and are not played."""

    offset: int
    size: int
    words: str


def warnings_of(losses: list[Loss], repairs: tuple[str, ...]) -> tuple[str, ...]:
    """Losses come first, the largest at the top. Beside them the small repairs share a line."""
    ranked = sorted(losses, key=lambda loss: -loss.size)
    lines = [f"byte {loss.offset}: {loss.words}" for loss in ranked[:_MOST_LOSSES_LISTED]]
    if rest := ranked[_MOST_LOSSES_LISTED:]:
        size = counted(sum(loss.size for loss in rest), "more byte")
        lines.append(f"{size} lost, in {counted(len(rest), 'other place')}")
    if lines and len(repairs) > 1:
        return (*lines, f"smaller repairs: {'; '.join(repairs)}")
    return (*lines, *repairs)


def drop_stragglers(track: Track, song_end: int, beat: int) -> None:
    """Drop the last events if a long rest puts them after the end of every sound track."""
    positions = track.positions
    for index in range(max(len(track) - _EVENTS_IN_DOUBT, 1), len(track)):
        rest = positions[index] - positions[index - 1]
        if positions[index] > song_end and rest >= _LONG_REST_BEATS * beat:
            track.truncate(index)
            return


def release_held(track: Track, tick: int) -> None:
    """End the notes and pedals whose own endings were lost, or they would drone to the end."""
    for message in _releases(track):
        track.heads.append(Kind.MIDI)
        track.positions.append(tick)
        track.payloads += message
        track.offsets.append(len(track.payloads))


def _releases(track: Track) -> Iterable[bytes]:
    held: dict[tuple[int, int], int] = {}  # how often each release is owed
    payloads, midi_kind = track.payloads, int(Kind.MIDI)
    for head, at in zip(track.heads, track.offsets, strict=False):
        if head != midi_kind:
            continue
        command, channel = payloads[at] & 0xF0, payloads[at] & 0x0F
        if command <= midi.NOTE_ON:
            note = midi.NOTE_OFF | channel, payloads[at + 1]
            step = 1 if command == midi.NOTE_ON and payloads[at + 2] else -1
            held[note] = max(held.get(note, 0) + step, 0)
        elif command == midi.CONTROL and payloads[at + 1] in _PEDALS:
            held[payloads[at], payloads[at + 1]] = payloads[at + 2] >= _PEDAL_DOWN
    # Drum hits may never have had endings, and thousands at once would block a cable.
    return [bytes((*what, 0)) for what, count in held.items() for _ in range(min(count, 2))]
