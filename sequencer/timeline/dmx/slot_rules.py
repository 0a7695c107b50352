"""What a layer's fade and a blackout do to each slot of a universe, and where it starts.

1. A fade takes down the channels that dim. A lamp that has none goes out as the fade ends.
2. A channel whose values are choices never takes one in between: it changes as the fade ends.
3. A blackout takes down all that gives light, and closes the shutters whose values are known.
4. Neither moves anything else. But a slot of which nothing is known may be a dimmer: one in no
   fixture, or with an unknown name in a fixture that has no dimmer or colours.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sequencer.model.channels import DIMMING, SNAPPING, Channel, ChannelKind
from sequencer.model.dmx import FULL
from sequencer.timeline.dmx.lamp import Lamp, Placed

_BLOCKING = (ChannelKind.SHUTTER, ChannelKind.SELECTOR)
_MOST_DEAD_VALUES = 32  # below a dimmer's ramp. More may hide a reset or a strobe


class SlotRules(NamedTuple):
    """Each integer has a byte for each slot, the first slot lowest. A mask's is 0 or 0xFF."""

    undimmed: int = 0  # a mask: these stay while a look fades to nothing
    snapping: int = 0  # a mask
    switches: int = 0  # a mask: these go dark at the end of such a fade
    spared: int = 0  # a mask: these stay in a blackout
    dark: int = 0  # the values that give no light
    homes: int = 0
    odd_dimmers: tuple[Placed, ...] = ()  # those that cannot be faded by scaling their value

    def joined(self, other: "SlotRules", first: int) -> "SlotRules":
        """With those of a fixture that starts at this slot."""
        shift = 8 * first
        return SlotRules(
            self.undimmed | other.undimmed << shift,
            self.snapping | other.snapping << shift,
            self.switches | other.switches << shift,
            self.spared | other.spared << shift,
            self.dark | other.dark << shift,
            self.homes | other.homes << shift,
            self.odd_dimmers + tuple((first + at, each) for at, each in other.odd_dimmers),
        )


NO_RULES = SlotRules()


def rules_of(channels: Sequence[Channel], lamps: Sequence[Lamp]) -> SlotRules:
    dims = any(lamp.dims for lamp in lamps)
    switched = {offset for lamp in lamps for offset, _ in lamp.switches}
    # With no dimmer after it, an LED lamp's list of colours shines whatever the mix.
    undimmable = (lamp for lamp in lamps if lamp.mixes and not lamp.dimmers)
    switched |= {at for lamp in undimmable for at, each in lamp.wheels if each.open is not None}
    # Behind a dimmer the colours stay, or the light would fall twice as fast.
    coloured = {offset for lamp in lamps if lamp.dimmers for offset, _ in lamp.emitters}
    undimmed = snapping = switches = spared = dark = homes = 0
    odd_dimmers = []
    for offset, channel in enumerate(channels):
        kind = channel.kind
        homes |= channel.home << 8 * offset
        if kind is ChannelKind.FINE:
            continue
        mask = sum(FULL << 8 * each for each in (offset, *channel.fine))
        may_dim = kind is ChannelKind.UNKNOWN and not dims
        fades = may_dim or (kind in DIMMING and offset not in coloured)
        is_switch = offset in switched or (channel.closed and not dims)
        closes = kind is ChannelKind.MASTER or (kind in _BLOCKING and channel.closed)
        undimmed |= 0 if fades else mask
        snapping |= mask if kind in SNAPPING else 0
        switches |= mask if is_switch else 0
        if fades or is_switch or closes:
            dark |= channel.dark << 8 * offset
        else:
            spared |= mask
        first, last = channel.ramp
        if fades and (channel.dark or first > min(last, _MOST_DEAD_VALUES)):
            odd_dimmers.append((offset, channel))
    return SlotRules(undimmed, snapping, switches, spared, dark, homes, tuple(odd_dimmers))
