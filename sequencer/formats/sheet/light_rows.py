"""What a sheet's rows of light need once they have their places."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cached_property

from sequencer.formats.sheet.actions import Fade, Lighting, ParsedRow, Send
from sequencer.formats.sheet.places import At, Length, LengthUnit, Place, SheetRuler
from sequencer.formats.sheet.report import CellError
from sequencer.model import dmx, lighting
from sequencer.model.events import Domain, Kind
from sequencer.model.position import SECOND

_PREFIX = dmx.PREFIX.encode()
_LARGEST_DIVISOR = 999_999  # that a length may be written with


def placed_move(action: Lighting, start: Place, grid: SheetRuler) -> tuple[bytes, Place | None]:
    """Its message, and where it ends if the row says so."""
    length, end = action.length, None
    if action.until:
        end = _first_after(action.until, start, grid)
        if start.domain is end.domain is Domain.MUSICAL:
            length = Length(
                Fraction(end.position - start.position, grid.tick_size), LengthUnit.TICKS
            )
        else:
            between = grid.time_of(*end) - grid.time_of(*start)
            length = Length(Fraction(between), LengthUnit.NANOSECONDS)
        if length.amount <= 0:
            raise CellError("`until` must be later than the row's own place")
    elif length:
        end = grid.after(start, length)
    length_text, every = (
        _spelt(each, start, grid) if each else "" for each in (length, action.every)
    )
    return action.move._replace(length=length_text, every=every).encoded(), end


def _first_after(at: At, start: Place, grid: SheetRuler) -> Place:
    """Of several markers with one name, the next is meant."""
    places, start_ns = grid.places(grid.meant(at)._replace(each=True)), grid.time_of(*start)
    return next((each for each in places if grid.time_of(*each) > start_ns), places[-1])


def _spelt(length: Length, start: Place, grid: SheetRuler) -> str:
    """Never in ticks, since merging may change their size."""
    amount, measure = length
    if measure is LengthUnit.NANOSECONDS:
        seconds, rest = divmod(max(round(amount), 1), SECOND)
        return f"{seconds}.{rest:09}".rstrip("0").rstrip(".") + "s"
    if measure is LengthUnit.TICKS:
        meters, tick = grid.ruler.meter_map, start.position
        if start.domain is Domain.ABSOLUTE:
            tick = grid.ruler.time_map.tick_at(grid.time_of(*start))
        amount = amount * grid.tick_size / meters.beat_length(meters.meter_at(tick))
    unit = "bars" if measure is LengthUnit.BARS else "beats"
    return f"{amount.limit_denominator(_LARGEST_DIVISOR)} {unit}"


def step_mark(fade: int) -> Send:
    return Send(Kind.META, lighting.STEP_MARK + str(fade).encode(), lighting.MARK_SUBTYPE)


class LightStarts:
    """Finds the DMX fades during which another row starts.

    Whether that row takes a lamp over depends on the rig, so the file must tell the steps of such
    a fade from rows of their own.
    """

    def __init__(self, grid: SheetRuler) -> None:
        self._grid = grid
        self._rows: list[tuple[ParsedRow, Place]] = []

    def add(self, cue: ParsedRow, place: Place) -> None:
        action = cue.action
        send = action.message_at(Fraction(0)) if isinstance(action, Fade) else action
        if isinstance(send, Lighting) or (isinstance(send, Send) and _is_dmx(send)):
            self._rows.append((cue, place))

    def may_take_over(self, cue: ParsedRow, fade: Fade, start: Place) -> bool:
        """Ask once all have been added."""
        if not _is_dmx(fade.message_at(Fraction(0))):
            return False
        first, last = (
            self._grid.time_of(*each) for each in (start, self._grid.after(start, fade.length))
        )
        times, cues = self._in_order
        for at in range(bisect_left(times, first), bisect_right(times, last)):
            other = cues[at]
            is_beneath = times[at] == first and (other is cue or isinstance(other.action, Send))
            is_after = times[at] == last and other.track >= cue.track
            if not (is_beneath or is_after):
                return True
        return False

    @cached_property
    def _in_order(self) -> tuple[list[int], list[ParsedRow]]:
        timed = [(self._grid.time_of(*place), cue) for cue, place in self._rows]
        timed.sort(key=lambda each: each[0])
        return [time_ns for time_ns, _ in timed], [cue for _, cue in timed]


def _is_dmx(send: Send) -> bool:
    return send.kind is Kind.OSC and send.data.startswith(_PREFIX)
