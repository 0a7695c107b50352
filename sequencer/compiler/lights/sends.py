"""Looks, fades and effects that are in no file, such as those of `on_stop`."""

from itertools import groupby

from sequencer.compiler.lights.motions import Timing, length_of
from sequencer.compiler.lights.script import Row, Script
from sequencer.formats.sheet.places import Place, SheetRuler
from sequencer.model import dmx, lighting, osc
from sequencer.model.errors import OscError
from sequencer.model.events import Domain
from sequencer.model.position import Ruler
from sequencer.model.sequence import Sequence, TimeUnit
from sequencer.timeline.dmx.levels import FIND, Frame, joined, message_of_runs
from sequencer.timeline.dmx.rig import DmxDestination
from sequencer.timeline.routing import TimedMessages


def frames_of(sends: TimedMessages, to: DmxDestination, most_instants: int) -> TimedMessages:
    """Beats are those of a sheet alone. Raises ValueError."""
    ruler = Sequence().ruler
    timing = Timing(SheetRuler(ruler, TimeUnit.NANOSECONDS), Place(Domain.ABSOLUTE, 0))
    moves = [lighting.read_move(each) for _, each in sends if lighting.is_move(each)]
    ends = [timing.after(length_of(each.length)) for each in moves if each.length]
    ruler = Ruler(ruler.time_map, ruler.meter_map, (), max([sends[-1][0], *ends]))
    script = Script([Row(*each) for each in sends], to.rig, ruler)
    frames: list[tuple[int, bytes]] = []
    try:
        for count, (delay_ns, outputs) in enumerate(
            groupby(script.outputs(), lambda each: each[0])
        ):
            if count == most_instants:
                raise dmx.DmxError(f"that makes more than {most_instants:,} frames")
            by_universe: dict[int, list[bytes]] = {}
            for _, _, levels in (each for each in outputs if to.carries(each.levels.universe)):
                if not isinstance(levels, Frame):
                    levels = Frame(levels.universe, message_of_runs(levels.universe, [levels[1:]]))
                by_universe.setdefault(levels.universe, []).append(levels.message)
            for messages in by_universe.values():
                finds = [each for each in messages if each[0] == FIND]
                rest = [each for each in messages if each[0] != FIND]
                frames += [(delay_ns, joined(each)) for each in (finds, rest) if each]
    except (dmx.DmxError, OscError) as error:
        raise ValueError(f"{osc.address_of(sends[script.row][1])}: {error}") from None
    if not frames:
        raise ValueError("this output has none of the universes that it sets")
    return tuple(frames)
