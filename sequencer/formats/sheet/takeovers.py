"""A later row takes over from a fade whose steps the sheet has laid out.

A fade of an OSC value or a controller simply ends there. Which lamps two DMX rows share depends on
the rig, so a DMX fade keeps all its steps, and they are marked for the compiler to leave out.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from fractions import Fraction

from sequencer.formats.sheet.actions import Fade, Lighting, ParsedRow, Send
from sequencer.formats.sheet.places import Place, SheetRuler
from sequencer.model import dmx, osc
from sequencer.model.errors import OscError
from sequencer.model.events import Kind


class Takeovers:
    """`rows` are all those of the sheet."""

    def __init__(self, rows: Sequence[tuple[ParsedRow, Place]], grid: SheetRuler) -> None:
        self._grid = grid
        fades = (_first_send(cue) for cue, _ in rows if isinstance(cue.action, Fade))
        heads = {_head(each) for each in fades if each}
        lights: list[tuple[int, ParsedRow]] = []
        self._starts: dict[Hashable, list[int]] = defaultdict(list)  # by track and what is set
        for cue, place in rows if heads else ():
            if isinstance(cue.action, Lighting):
                lights.append((grid.time_of(*place), cue))
            elif (send := _first_send(cue)) and (head := _head(send)) in heads:
                if head == dmx.RAW_PREFIX:
                    lights.append((grid.time_of(*place), cue))
                else:
                    self._starts[cue.track, _subject(send)].append(grid.time_of(*place))
        for times in self._starts.values():
            times.sort()
        lights.sort(key=lambda each: each[0])
        self._light_times = [time_ns for time_ns, _ in lights]
        self._lights = [cue for _, cue in lights]

    def cut_at(self, cue: ParsedRow, fade: Fade, start: Place) -> int | None:
        """When its own track next sets the same value. Another may lead to another device."""
        times = self._starts.get((cue.track, _subject(fade.message_at(Fraction(0)))), ())
        at = bisect_right(times, self._grid.time_of(*start))
        return times[at] if at < len(times) else None

    def needs_marks(self, cue: ParsedRow, fade: Fade, start: Place) -> bool:
        """Whether another row of light starts during a DMX fade."""
        grid, times = self._grid, self._light_times
        first, last = grid.time_of(*start), grid.time_of(*grid.after(start, fade.length))
        for at in range(bisect_left(times, first), bisect_right(times, last)):
            other = self._lights[at]
            is_beneath = times[at] == first and (other is cue or isinstance(other.action, Send))
            is_after = times[at] == last and other.track >= cue.track
            if not (is_beneath or is_after):
                return True
        return False


def is_dmx(fade: Fade) -> bool:
    return _head(fade.message_at(Fraction(0))) == dmx.RAW_PREFIX


def _first_send(cue: ParsedRow) -> Send | None:
    if isinstance(cue.action, Fade):
        return cue.action.message_at(Fraction(0))
    return cue.action if isinstance(cue.action, Send) else None


def _head(send: Send) -> bytes:
    """Enough of it to rule out, quickly, that it shares anything with another."""
    if send.kind is Kind.OSC:
        is_light = send.data.startswith(dmx.RAW_PREFIX)
        return dmx.RAW_PREFIX if is_light else send.data.partition(b"\0")[0]
    return send.data[:2] if send.kind is Kind.MIDI else b""


def _subject(send: Send) -> Hashable:
    """All but its value."""
    if send.kind is Kind.MIDI:
        return send.data[:2]
    with suppress(OscError):
        match osc.decode(send.data):
            case osc.Message(address, _, (*fixed, int() | float())):
                return address, *fixed
    return None
