"""What a sheet's rows of light need once they have their places."""

from fractions import Fraction

from sequencer.formats.sheet.actions import Lighting, Send
from sequencer.formats.sheet.places import At, Length, LengthUnit, Place, SheetRuler, seconds_text
from sequencer.formats.sheet.report import CellError
from sequencer.model import lighting
from sequencer.model.events import Domain, Kind

END_MARK = Send(Kind.META, lighting.END_MARK, lighting.MARK_SUBTYPE)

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
    if not places:
        raise CellError("`until` needs a marker that the song has")
    return next((each for each in places if grid.time_of(*each) > start_ns), places[-1])


def _spelt(length: Length, start: Place, grid: SheetRuler) -> str:
    """Never in ticks, since merging may change their size."""
    amount, measure = length
    if measure is LengthUnit.NANOSECONDS:
        return seconds_text(max(round(amount), 1))
    if measure is LengthUnit.TICKS:
        meters, tick = grid.ruler.meter_map, grid.tick_of(start)
        amount = amount * grid.tick_size / meters.beat_length(meters.meter_at(tick))
    unit = "bars" if measure is LengthUnit.BARS else "beats"
    return f"{amount.limit_denominator(_LARGEST_DIVISOR)} {unit}"


def step_mark(fade: int) -> Send:
    return Send(Kind.META, lighting.STEP_MARK + str(fade).encode(), lighting.MARK_SUBTYPE)
