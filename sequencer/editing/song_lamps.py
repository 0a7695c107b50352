"""How the lamps look at a place in a song, if nothing was lit before it began."""

from collections.abc import Iterator
from typing import Any

from sequencer.control.reports.dmx_levels import drawn_lamp
from sequencer.editing.editor import Editor
from sequencer.editing.errors import Mistake
from sequencer.editing.song import is_count, open_song
from sequencer.playback.dmx_levels import DmxLevels, levels_in_universe
from sequencer.timeline.columns import Timeline
from sequencer.timeline.dmx.levels import DmxState, as_slots
from sequencer.timeline.dmx.rig import Rig
from sequencer.timeline.routing import Medium

FRAME_MS = 50
MOST_FRAMES = 80
MOST_FIXTURES = 256
MOST_CELLS = 20_000  # in all the frames of one answer

_MILLISECOND = 10**6


def lamps_view(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    """Up to `frames` frames, from `at` milliseconds on. Each is as /tsq/lamps has it."""
    at, wanted = query.get("at", ""), query.get("frames", "1")
    if not (is_count(at) and is_count(wanted)):
        raise Mistake("`at` and `frames` are whole numbers")
    _, settings, song = open_song(editor, query)
    fixtures, frames = settings.rig.fixtures[:MOST_FIXTURES], []
    if song.timeline and fixtures:
        cells = sum(len(each.mode.lamps) for each in fixtures)
        count = max(min(int(wanted), MOST_FRAMES, MOST_CELLS // cells), 1)
        times = [(int(at) + n * FRAME_MS) * _MILLISECOND for n in range(count)]
        for levels in _levels_at(times, song.timeline, settings.rig):
            frames.append([drawn_lamp(each, levels[each.address.universe]) for each in fixtures])
    more = len(settings.rig.fixtures) - len(fixtures)
    return {"frames": frames, "step": FRAME_MS / 1000, "more": more}


def _levels_at(times: list[int], timeline: Timeline, rig: Rig) -> Iterator[dict[int, bytes]]:
    """By universe. A row in the same millisecond counts as played."""
    targets = [
        target
        for target, each in enumerate(timeline.outputs)
        if each.destination.medium is Medium.DMX and each.history
    ]
    for time_ns in times:
        row, state = timeline.row_at(time_ns + _MILLISECOND), DmxState()
        for target in targets:
            state.update(timeline.state_before(row, target, DmxState()))
        yield {number: _shown(state, number, rig) for number in rig.rules}


def _shown(state: DmxState, universe: int, rig: Rig) -> bytes:
    rules = rig.rules[universe]
    homes = DmxLevels(rules.homes, -1, 0)
    return as_slots(levels_in_universe(state[universe]).blended(homes, rules).over(homes).levels)
