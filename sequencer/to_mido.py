"""A sequence as a `mido.MidiFile`.

The messages are made one by one, since mido's own reader refuses or mistimes many a file.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mido
from mido.midifiles.meta import build_meta_message

from sequencer.compiler.payloads import sysex_messages
from sequencer.formats import smf
from sequencer.formats.options import ReadOptions
from sequencer.model import midi
from sequencer.model.events import TEXT_META_TYPES, Event, Kind
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted, decode_text
from sequencer.model.track import Track

log = logging.getLogger(__name__)


def midi_file(sequence: Sequence) -> mido.MidiFile:
    data, losses = smf.write(replace(sequence, smpte=None))  # mido counts only in beats
    exported = smf.read(data, ReadOptions())
    left_out: list[Event] = []
    tracks = [mido.MidiTrack(_timed(track, left_out)) for track in exported.tracks]
    if left_out:
        events = counted(len(left_out), "event")
        losses += (f"{events} left out: mido has no place for escapes or unfinished SysEx",)
    for loss in losses:
        log.warning("%s", loss)
    file_type = 0 if len(tracks) == 1 else 1
    return mido.MidiFile(
        type=file_type, ticks_per_beat=exported.ppq, charset="utf-8", tracks=tracks
    )


def _timed(track: Track, left_out: list[Event]) -> Iterator[Any]:
    sysex, tick = dict(sysex_messages(track)), 0
    for index, event in enumerate(track):
        if event.kind is Kind.META:
            messages = [_meta(event)]
        else:
            wire = sysex.get(index, (event.data,))
            if isinstance(wire, str) or any(each[0] > midi.SYSEX_START for each in wire):
                left_out.append(event)
                continue
            messages = [mido.Message.from_bytes(each) for each in wire]
        for message in messages:
            message.time, tick = event.position - tick, event.position
            yield message


def _meta(event: Event) -> Any:
    """One that mido cannot parse, such as key signature 8, stays as its bytes."""
    with suppress(LookupError, ValueError, mido.KeySignatureError):
        message = build_meta_message(event.subtype, list(event.data))
        if event.subtype in TEXT_META_TYPES and message.type != "unknown_meta":
            setattr(
                message, "text" if hasattr(message, "text") else "name", decode_text(event.data)
            )
        return message
    return mido.UnknownMetaMessage(event.subtype, event.data)
