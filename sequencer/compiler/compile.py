"""Builds a Timeline. All routing is decided here, so that none is left for the deadline."""

from collections.abc import Iterable

import numpy as np

from devices.memory import return_freed_memory
from sequencer.compiler.dmx_rows import DmxCompiler
from sequencer.compiler.held_notes import HeldNotes
from sequencer.compiler.loop_points import find_loop_points
from sequencer.compiler.merge import Column, playing_order
from sequencer.compiler.note_order import end_notes_first
from sequencer.compiler.overview import draw_overview
from sequencer.compiler.router import Router, Rows, Transposition
from sequencer.compiler.snapshots import summarise_output
from sequencer.compiler.track_roles import cue_times, drum_channels, has_notes, instrument_targets
from sequencer.model.errors import FormatError
from sequencer.model.limits import MAX_PLAYING_NS
from sequencer.model.sequence import Sequence
from sequencer.timeline.columns import Countdown, Timeline
from sequencer.timeline.routing import Routing


def compile_timeline(sequence: Sequence, routing: Routing, transpose: int = 0) -> Timeline:
    if sequence.duration_ns > MAX_PLAYING_NS:
        raise FormatError("it lasts more than 100 years, which is too long to play")
    order = playing_order(sequence)
    overview = draw_overview(order.tracks, sequence.ruler)
    loop_points = find_loop_points(order.tracks, sequence.ruler)
    instruments = instrument_targets(routing.destinations)
    drums = drum_channels(order.tracks) if transpose else []
    router = Router(routing, Transposition(transpose, instruments, drums))
    dmx = DmxCompiler(routing, order.tracks, sequence.ruler)
    routed = [router.route(timed, n, dmx.taken[n - 1]) for n, timed in enumerate(order.tracks, 1)]
    routed.append(dmx.rows(router.blob))
    of_lights = (each for each in dmx.warnings() if each not in sequence.warnings)
    warnings = (*sequence.warnings, *order.warnings, *router.warnings(), *of_lights)
    note_tracks = frozenset(
        number
        for number, own in enumerate(routed, 1)
        if has_notes(own.starts, own.targets, router.blob, instruments)
    )
    ruler, track_names = sequence.ruler, tuple(track.name for track in sequence.tracks)
    sends = [cue_times(own.times, own.targets, instruments) for own in routed[:-1]]
    countdown = _countdown(sends, dmx.cues(track_names))
    del order, sequence, dmx  # unless the caller keeps them, their memory now serves the rows
    return_freed_memory()
    rows = _merged(routed)
    return_freed_memory()
    blob = bytes(router.blob)
    held = HeldNotes(len(routing.destinations))
    end_notes_first(rows, blob, held)
    outputs = tuple(
        summarise_output(destination, target, rows, blob, held.keys_of(target))
        for target, destination in enumerate(routing.destinations)
    )
    return Timeline(
        times=rows.times.data,
        starts=rows.starts.data,
        ends=rows.ends.data,
        tracks=rows.tracks.data,
        targets=rows.targets.data,
        blob=blob,
        outputs=outputs,
        ruler=ruler,
        track_names=track_names,
        note_tracks=note_tracks,
        countdown=countdown,
        loop_points=loop_points,
        warnings=warnings,
        overview=overview,
    )


def _countdown(by_track: list[Column], lights: Iterable[tuple[int, int, str]]) -> Countdown:
    """Each of `lights` is a time, a track and words."""
    senders = {(track, ""): track - 1 for track in range(1, len(by_track) + 1)}
    lit = [
        (time_ns, senders.setdefault((track, words), len(senders)))
        for time_ns, track, words in lights
    ]
    lit_times, lit_numbers = np.array(lit, np.int64).reshape(-1, 2).T
    times = np.concatenate([*by_track, lit_times])
    numbers = np.concatenate(
        [*(np.full(len(own), n) for n, own in enumerate(by_track)), lit_numbers]
    )
    order = np.argsort(times, kind="stable")
    return Countdown(times[order].data, numbers[order].astype(np.uint32).data, tuple(senders))


def _merged(routed: list[Rows]) -> Rows:
    """Empties `routed`, a column at a time, to keep the peak of memory low."""
    parts = [list(column) for column in zip(Rows.none(), *routed, strict=True)]
    routed.clear()
    times = np.concatenate(parts.pop(0))
    order = np.argsort(times, kind="stable").astype(np.uint32)  # half the memory
    times = times[order]
    return Rows(times, *(np.concatenate(parts.pop(0))[order] for _ in Rows._fields[1:]))
