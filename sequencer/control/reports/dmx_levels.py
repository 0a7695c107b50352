"""The answer to /tsq/dmx: the levels as they go out, and how each fixture looks."""

from binascii import b2a_base64

import msgspec

from sequencer.engine.dmx_outputs import DmxOutputs
from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.rig import DIMMER, Fixture

# Together they fit one datagram, and one gap between deadlines.
MOST_UNIVERSES = 32
MOST_FIXTURES = 128

_DARK = bytes(SLOTS)
_SHARES = [round(level / FULL, 3) for level in range(FULL + 1)]
_TINTS = {  # in tenths
    "red": (10, 0, 0),
    "green": (0, 10, 0),
    "blue": (0, 0, 10),
    "white": (10, 10, 10),
    "amber": (10, 6, 0),
    "uv": (3, 0, 6),
}


def dmx_levels(outputs: DmxOutputs) -> bytes:
    """As JSON."""
    universes, frames = [], dict[int, bytes]()
    for destination, device in outputs:
        for number, frame in sorted(device.frames().items()):
            frames.setdefault(number, frame.ljust(SLOTS, b"\0"))
            universes.append((destination.name, number, frame))
    fixtures = []
    for each in next((to.dmx.rig.fixtures for to, _ in outputs), ())[:MOST_FIXTURES]:
        colour, level = _look(each, frames.get(each.address.universe, _DARK))
        fixtures.append({"name": each.name, "colour": colour, "level": level})
    listed = [
        {"output": name, "universe": number, "levels": b2a_base64(frame, newline=False).decode()}
        for name, number, frame in universes[:MOST_UNIVERSES]
    ]
    report = {"blackout": outputs.blackout, "universes": listed, "fixtures": fixtures}
    return msgspec.json.encode(report)


def _look(fixture: Fixture, frame: bytes) -> tuple[str | None, float]:
    """The colour at its brightest, and how much of that is given."""
    slots = fixture.slots
    dimmer = frame[slots[DIMMER]] if DIMMER in slots else FULL * bool(fixture.emitters)
    if not fixture.emitters:
        return None, _SHARES[dimmer]
    red = green = blue = 0
    for name in fixture.emitters:
        level, (reds, greens, blues) = frame[slots[name]], _TINTS[name]
        red, green, blue = red + level * reds, green + level * greens, blue + level * blues
    peak = max(red, green, blue) or 1
    colour = red * FULL // peak << 16 | green * FULL // peak << 8 | blue * FULL // peak
    return f"#{colour:06x}", _SHARES[min(peak // 10, FULL) * dimmer // FULL]
