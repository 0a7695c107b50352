"""The answers to /tsq/dmx and /tsq/lamps: the levels as they go out, and how each lamp looks."""

from binascii import b2a_base64
from collections.abc import Iterator, Sequence

import msgspec

from sequencer.engine.dmx_outputs import DmxOutputs
from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.lamp import WHITE, Rgb
from sequencer.timeline.dmx.levels import as_slots
from sequencer.timeline.dmx.rig import Fixture, Rig

# An answer fits one datagram, and one gap between deadlines.
MOST_UNIVERSES = 32
MOST_FIXTURES = 128
MOST_CELLS = 128  # but a fixture is never split


def dmx_levels(outputs: DmxOutputs) -> bytes:
    """As JSON."""
    universes = [
        {"output": to.name, "universe": number, "levels": b2a_base64(frame, newline=False).decode()}
        for to, device in outputs
        for number, frame in sorted(device.frames().items())[:MOST_UNIVERSES]
    ]
    fixtures = []
    for each, frame in _with_frames(_rig(outputs).fixtures[:MOST_FIXTURES], outputs):
        rgb, level = each.lamp.seen(frame)
        colour = rgb and _hex(rgb, 1)
        fixtures.append({"name": each.name, "colour": colour, "level": round(level, 3)})
    listed = universes[:MOST_UNIVERSES]
    report = {"blackout": outputs.blackout, "universes": listed, "fixtures": fixtures}
    return msgspec.json.encode(report)


def lamps(outputs: DmxOutputs, first: int) -> bytes:
    """As JSON: a page of the fixtures, from this index on."""
    fixtures, listed, cells = _rig(outputs).fixtures, [], 0
    for each, frame in _with_frames(fixtures[first:], outputs):
        seen = (lamp.seen(frame) for lamp in each.mode.lamps)
        colours = [_hex(rgb or WHITE, level) for rgb, level in seen]
        aim = {
            channel.role: round(frame[offset] / FULL, 3)
            for offset, channel in each.lamp.channels
            if channel.role in ("pan", "tilt")
        }
        listed.append({"name": each.name, "colours": colours, **aim})
        if (cells := cells + len(colours)) >= MOST_CELLS:
            break
    report = {"blackout": outputs.blackout, "total": len(fixtures), "first": first, "lamps": listed}
    return msgspec.json.encode(report)


def _rig(outputs: DmxOutputs) -> Rig:
    return next((to.dmx.rig for to, _ in outputs), Rig())


def _with_frames(
    fixtures: Sequence[Fixture], outputs: DmxOutputs
) -> Iterator[tuple[Fixture, bytes]]:
    """Each with the levels from its address on."""
    rules, frames = _rig(outputs).rules, dict[int, bytes]()
    for _, device in outputs:
        frames = device.frames() | frames
    for each in fixtures:
        universe, channel = each.address
        frame = frames.get(universe) or as_slots(rules[universe].homes)
        yield each, frame.ljust(SLOTS, b"\0")[channel - 1 :]


def _hex(rgb: Rgb, level: float) -> str:
    red, green, blue = (int(each * level * FULL + 1e-6) for each in rgb)
    return f"#{red:02x}{green:02x}{blue:02x}"
