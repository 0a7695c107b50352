"""The port metas by which a file for several synths says which track is for which."""

from collections.abc import Collection, Sequence

import numpy as np

from sequencer.compiler.merge import Column, TimedTrack, events_of
from sequencer.model.events import Kind, Meta


def ports_of(timed: TimedTrack, events: Column) -> Column:
    """The port of each event: its track's last port meta before it, else the first, else 0."""
    track = timed.track
    metas = ((index, track[index]) for index in track.indexes_of(Kind.META))
    changes = [
        (index, meta.data[0]) for index, meta in metas if meta.subtype == Meta.PORT and meta.data
    ]
    if len(changes) < 2:
        return np.full(len(events), changes[0][1] if changes else 0)
    indexes, ports = np.array(changes).T
    found: Column = ports[np.maximum(np.searchsorted(indexes, events) - 1, 0)]
    return found


def ports_used(tracks: Sequence[TimedTrack]) -> set[int]:
    """Those that have channel messages."""
    used = set()
    for timed in tracks:
        ports = ports_of(timed, events_of(timed.track, Kind.MIDI))
        used.update(np.flatnonzero(np.bincount(ports)).tolist())
    return used


def mixed_ports_warning(ports: Collection[int], outputs: Sequence[str] = ()) -> str:
    """`outputs` are those that get every port's tracks, if that is known."""
    *others, last = sorted(ports)
    named = f"{', '.join(map(str, others[:8]))}{', ...' if others[8:] else ''} and {last}"
    if len(outputs) > 1:
        where, other = "each of them goes to every output", f'"{outputs[1]}"'
    else:
        where = f'all go to "{outputs[0]}"' if outputs else "they are mixed unless routes part them"
        other = '"OUTPUT"'
    route = f"[[routes]] with port = {[*others, last][1]} and to = {other}"
    return (
        f"its tracks are for MIDI ports {named}, but {where}; "
        f"give each port a route in the settings, such as {route}"
    )
