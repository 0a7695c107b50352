"""The answer to /tsq/dmx: the levels as they go out, and how each fixture looks."""

from binascii import b2a_base64
from functools import lru_cache

import msgspec

from sequencer.engine.dmx_outputs import DmxOutputs
from sequencer.model.dmx import FULL
from sequencer.timeline.dmx.rig import DIMMER, PRIMARIES

# Together they fit one datagram.
MOST_UNIVERSES = 32
MOST_FIXTURES = 256

_TINTS = {"white": (1, 1, 1), "amber": (1, 0.6, 0), "uv": (0.3, 0, 0.6)}


def dmx_levels(outputs: DmxOutputs) -> bytes:
    """As JSON."""
    universes, frames = [], dict[int, bytes]()
    for destination, device in outputs:
        for number, frame in sorted(device.frames().items()):
            frames.setdefault(number, frame)
            universes.append((destination.name, number, frame))
    fixtures = []
    for each in next((to.dmx.rig.fixtures for to, _ in outputs), ())[:MOST_FIXTURES]:
        number, channel = each.address
        levels = frames.get(number, b"")[channel - 1 : channel - 1 + len(each.channels)]
        colour, level = _look(each.channels, levels)
        fixtures.append({"name": each.name, "colour": colour, "level": level})
    listed = [
        {"output": name, "universe": number, "levels": b2a_base64(frame, newline=False).decode()}
        for name, number, frame in universes[:MOST_UNIVERSES]
    ]
    report = {"blackout": outputs.blackout, "universes": listed, "fixtures": fixtures}
    return msgspec.json.encode(report)


@lru_cache(maxsize=2 * MOST_FIXTURES)
def _look(channels: tuple[str, ...], levels: bytes) -> tuple[str | None, float]:
    """The colour at its brightest, and how much of that is given."""
    named = dict(zip(channels, levels.ljust(len(channels), b"\0"), strict=True))
    if named.keys().isdisjoint((*PRIMARIES, *_TINTS)):
        return None, round(named.get(DIMMER, 0) / FULL, 3)
    mix: list[float] = [named.get(name, 0) for name in PRIMARIES]
    for name in _TINTS.keys() & named.keys():
        mix = [own + named[name] * share for own, share in zip(mix, _TINTS[name], strict=True)]
    peak = max(mix)
    colour = bytes([round(each * FULL / (peak or 1)) for each in mix])
    return f"#{colour.hex()}", round(min(peak, FULL) * named.get(DIMMER, FULL) / FULL**2, 3)
