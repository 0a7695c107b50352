"""Makes channels of the names that a user has typed. Only a few names mean something."""

import re
from collections import Counter
from collections.abc import Sequence

from msgspec.structs import replace

from sequencer.model.channels import (
    DIMMER,
    DIMMING,
    FILTERS,
    FINE,
    PRIMARIES,
    SNAPPING,
    Channel,
    ChannelKind,
    Span,
    cells_by_repetition,
    with_masters,
)
from sequencer.model.dmx import DmxError

_EMITTERS = (*PRIMARIES, "white", "amber", "uv")
_OPTICS = r"(.*[-_])?(gobo|prism).*"
# The first that matches a whole name gives its kind. A number at the end does not count.
_KINDS = {
    r"(pan|tilt|pt|move).*speed|zoom|focus|iris|frost|ct[ocb]": ChannelKind.SMOOTH,
    r"(pan|tilt)([-_].*)?": ChannelKind.POSITION,
    r"colou?rs?([-_]?(wheel|macros?))?": ChannelKind.WHEEL,
    r"shutter([-_]?strobe)?": ChannelKind.SHUTTER,
    rf"{_OPTICS}|strobe|macros?|mode|program|control|function|reset|lamp": ChannelKind.SELECTOR,
}


def typed_channels(names: Sequence[str]) -> tuple[Channel, ...]:
    """An empty name is an unused channel. Raises DmxError."""
    channels = cells_by_repetition([Channel(each, _kind(each, names), each) for each in names])
    counts = Counter(names)
    for each in channels:
        if each.name and counts[each.name] > 1 and not each.cell:
            raise DmxError(
                f'{each.name} is there twice; write "" for an unused one. '
                "In a bar, a name comes once, or once for each cell"
            )
    channels = [_named(each, offset) for offset, each in enumerate(channels)]
    offsets = {(each.role, each.cell): offset for offset, each in enumerate(channels)}
    for offset, each in enumerate(channels):
        if (each.role.removesuffix(FINE), each.cell) not in offsets:
            raise DmxError(f"{each.role} has no coarse channel to go with")
        if (fine := offsets.get((each.role + FINE, each.cell))) is not None:
            channels[offset] = replace(each, fine=(fine,))
    if not any(each.kind in DIMMING for each in channels):
        channels = _closed_at_zero(channels)
    return tuple(with_masters(channels))


def _closed_at_zero(channels: list[Channel]) -> list[Channel]:
    """With no dimmer, any choice may be what puts it out. A shutter rules out the wheels."""
    has_shutter = any(each.kind is ChannelKind.SHUTTER for each in channels)

    def may_close(channel: Channel) -> bool:
        is_wheel = channel.kind is ChannelKind.WHEEL or re.fullmatch(_OPTICS, channel.role)
        return channel.kind in SNAPPING and not (is_wheel and has_shutter)

    return [replace(each, closed=Span(0, 0)) if may_close(each) else each for each in channels]


def _named(channel: Channel, offset: int) -> Channel:
    if channel.cell:
        return replace(channel, name=f"{channel.name}.{channel.cell}")
    return channel if channel.name else replace(channel, name=f"_{offset + 1}")


def _kind(name: str, names: Sequence[str]) -> ChannelKind:
    if name.endswith(FINE):
        return ChannelKind.FINE
    if name == DIMMER:
        return ChannelKind.DIMMER
    if name in _EMITTERS:
        return ChannelKind.EMITTER
    # Beside red, green and blue they are further LEDs.
    if name in FILTERS and {*FILTERS, DIMMER} <= set(names) and set(PRIMARIES).isdisjoint(names):
        return ChannelKind.FILTER
    bare = name.rstrip("0123456789-_")
    kinds = (kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, bare))
    return next(kinds, ChannelKind.UNKNOWN)
