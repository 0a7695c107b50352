"""A sequence summed up for drawing, in a size that does not grow with it.

docs/reference/screens.md has the form.

A lane is a row of 16-bit cells, one for each column of time.
"""

import json
import zlib
from base64 import b64encode
from collections.abc import Sequence as Series
from itertools import islice, pairwise
from typing import Any

import numpy as np

from sequencer.compiler.merge import Column, TimedTrack, kinds_of
from sequencer.model import dmx, midi
from sequencer.model.events import Kind
from sequencer.model.position import SECOND, AtBar, Ruler
from sequencer.model.track import Track
from sequencer.timeline.columns import Overview

MOST_LANES = 64
MOST_COLUMNS = 1024
MOST_CELLS = 16_384
MOST_BAR_LINES = 256
MOST_MARKERS = 200
MOST_SECTIONS = 64
MOST_MARKER_BYTES = 12_000  # with the sections, so that the whole picture fits in a datagram
LONGEST_NAME = 48
LONGEST_ID = 200

PITCH_BANDS = 14  # a bit each, from the lowest
OTHER_MIDI_BIT = 1 << 14
OSC_BIT = 1 << 15

_BAND_BITS = (1 << np.arange(PITCH_BANDS, dtype=np.uint16))[:, None]


def draw_overview(tracks: Series[TimedTrack], ruler: Ruler) -> Overview:
    sounding = ((number, each) for number, each in enumerate(tracks, 1) if _sends(each))
    shown = list(islice(sounding, MOST_LANES))
    columns = min(MOST_COLUMNS, MOST_CELLS // max(len(shown), 1))
    per_ns = columns / (ruler.duration_ns + 1)
    marker_step = len(ruler.landmarks) // (MOST_MARKERS + 1) + 1
    markers = [
        (each.name[:LONGEST_NAME], each.time_ns / SECOND)
        for each in ruler.landmarks[::marker_step][:MOST_MARKERS]
    ]
    overview = {
        "duration": ruler.duration_ns / SECOND,
        "columns": columns,
        "lanes": [_lane(number, timed, columns, per_ns) for number, timed in shown],
        "more_lanes": next(sounding, None) is not None,
        "waveforms": [],
        "bars": _bar_lines(ruler),
        "markers": markers,
        "sections": _sections(ruler, MOST_MARKER_BYTES - len(_text_of(markers))),
    }
    return as_overview(overview)


def as_overview(picture: dict[str, Any]) -> Overview:
    text = _text_of(picture)
    return Overview(text, zlib.crc32(text))


def _text_of(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def _sections(ruler: Ruler, most_bytes: int) -> list[dict[str, Any]]:
    """Of the whole file. `id` is the name by which a command finds that very one."""
    starts = ruler.landmark_times[: MOST_SECTIONS + 1]
    sections = [
        {
            "name": marker.name[:LONGEST_NAME],
            "id": ruler.unique_name(marker)[:LONGEST_ID],
            "start": start / SECOND,
            "end": end / SECOND,
        }
        for start, end in pairwise([*starts, ruler.duration_ns])
        if start < end and (marker := ruler.landmark_at(start))
    ][:MOST_SECTIONS]
    while sections and len(_text_of(sections)) > most_bytes:
        sections.pop()
    return sections


def _sends(timed: TimedTrack) -> bool:
    kinds = kinds_of(timed.track)
    return bool(((kinds == Kind.MIDI) | (kinds == Kind.SYSEX) | (kinds == Kind.OSC)).any())


def _lane(number: int, timed: TimedTrack, columns: int, per_ns: float) -> dict[str, Any]:
    track, kinds = timed.track, kinds_of(timed.track)
    places = np.minimum((timed.times * per_ns).astype(np.intp), columns - 1)
    data = np.frombuffer(track.payloads or b"\0", np.uint8)  # a SysEx may be empty
    starts = np.frombuffer(track.offsets, np.uint32)[:-1].astype(np.intp)
    statuses = data.take(starts, mode="clip") & 0xF0
    is_midi = kinds == Kind.MIDI
    is_note = is_midi & (statuses <= midi.NOTE_ON)
    notes = np.flatnonzero(is_note)
    cells = np.zeros(columns, "<u2")
    if len(notes):
        keys, velocities = (data.take(starts[notes] + n, mode="clip") for n in (1, 2))
        ends = (statuses[notes] != midi.NOTE_ON) | (velocities == 0)
        cells |= _note_cells(places[notes], keys, ends, columns)
    cells[places.compress((is_midi ^ is_note) | (kinds == Kind.SYSEX))] |= OTHER_MIDI_BIT
    cells[places.compress(kinds == Kind.OSC)] |= OSC_BIT
    name = track.name[:LONGEST_NAME] or _name_for_lights(track, kinds)
    return {"track": number, "name": name, "cells": b64encode(cells.tobytes()).decode()}


def _name_for_lights(track: Track, kinds: Column) -> str:
    """A sheet seldom names its one track. Empty if it sets no lights."""
    if not ((kinds == Kind.OSC).any() and dmx.PREFIX.encode() in track.payloads):
        return ""
    return "Lights and MIDI" if (kinds == Kind.MIDI).any() else "Lights"


def _note_cells(places: Column, keys: Column, ends: Column, columns: int) -> Column:
    """Counts starts and ends in each cell, so that no note has to be paired with its end."""
    lowest, span = int(keys.min()), int(keys.max()) - int(keys.min()) + 1
    bands = (2 * (np.arange(256) - lowest) + 1) * PITCH_BANDS // (2 * span)
    slots = (bands * columns).take(keys) + places + ends * (PITCH_BANDS * columns)
    counts = np.bincount(slots, minlength=2 * PITCH_BANDS * columns)
    struck, ended = counts.reshape(2, PITCH_BANDS, columns)
    level = np.cumsum(struck - ended, axis=1)
    # An end without a start must not hide the notes after it.
    held = level > np.minimum(np.minimum.accumulate(level, axis=1), 0)
    cells: Column = ((held | (struck > 0)) * _BAND_BITS).sum(axis=0, dtype=np.uint16)
    return cells


def _bar_lines(ruler: Ruler) -> list[tuple[int, float]]:
    """Every bar, or every second, fourth and so on, as far as they can be counted."""
    meters, tick = ruler.meter_map, ruler.time_map.tick_at(ruler.duration_ns)
    if meters.fault:
        tick = min(tick, meters.fault.tick - 1)
    if tick < 0 or not ruler.has_tempo:
        return []
    last = meters.bar_beat_at(tick).bar
    step = 1 << ((last - 1) // MOST_BAR_LINES).bit_length()
    return [(bar, ruler.time_of(AtBar(bar)) / SECOND) for bar in range(1, last + 1, step)]
