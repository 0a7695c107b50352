"""The answers to /tsq/dmx and /tsq/lamps: the levels as they go out, and how each lamp looks."""

from binascii import b2a_base64
from typing import Any

import msgspec

from sequencer.engine.dmx_outputs import DmxOutputs
from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.appearance import appearance_of
from sequencer.timeline.dmx.lamp import WHITE, Rgb
from sequencer.timeline.dmx.levels import as_slots
from sequencer.timeline.dmx.rig import Fixture, Rig

# An answer fits one datagram, and one gap between deadlines.
MOST_UNIVERSES = 32
MOST_FIXTURES = 128
MOST_CELLS = 64  # but a fixture is never split


def dmx_levels(outputs: DmxOutputs) -> bytes:
    """As JSON."""
    universes = [
        {"output": to.name, "universe": number, "levels": b2a_base64(frame, newline=False).decode()}
        for to, device in outputs
        for number, frame in sorted(device.frames().items())[:MOST_UNIVERSES]
    ]
    fixtures, frames = [], _frames(outputs)
    for each in _rig(outputs).fixtures[:MOST_FIXTURES]:
        universe, channel = each.address
        rgb, level = appearance_of(each.mode.lamps[0]).at(frames[universe], channel - 1)
        colour = rgb and _hex(rgb, 1)
        fixtures.append({"name": each.name, "colour": colour, "level": round(level, 3)})
    listed = universes[:MOST_UNIVERSES]
    report = {"blackout": outputs.blackout, "universes": listed, "fixtures": fixtures}
    return msgspec.json.encode(report)


def lamps(outputs: DmxOutputs, first: int) -> bytes:
    """As JSON: a page of the fixtures, from this index on."""
    fixtures, listed, cells = _rig(outputs).fixtures, [], 0
    frames = _frames(outputs)
    for each in fixtures[first:]:
        listed.append(drawn_lamp(each, frames[each.address.universe]))
        if (cells := cells + len(each.mode.lamps)) >= MOST_CELLS:
            break
    report = {"blackout": outputs.blackout, "total": len(fixtures), "first": first, "lamps": listed}
    return msgspec.json.encode(report)


def drawn_lamp(fixture: Fixture, frame: bytes) -> dict[str, Any]:
    """How a fixture looks when its universe has these levels."""
    start, appearances = fixture.address.channel - 1, list(map(appearance_of, fixture.mode.lamps))
    seen = (appearance.at(frame, start) for appearance in appearances)
    colours = [_hex(rgb or WHITE, level) for rgb, level in seen]
    aim = {name: round(frame[start + at] / FULL, 3) for name, at in appearances[0].aims.items()}
    return {"name": fixture.name, "colours": colours, **aim}


def _rig(outputs: DmxOutputs) -> Rig:
    return next((to.dmx.rig for to, _ in outputs), Rig())


def _frames(outputs: DmxOutputs) -> dict[int, bytes]:
    """Of every universe that has a fixture, whole."""
    sent: dict[int, bytes] = {}
    for _, device in outputs:
        sent = device.frames() | sent
    return {
        number: sent[number].ljust(SLOTS, b"\0") if number in sent else as_slots(rules.homes)
        for number, rules in _rig(outputs).rules.items()
    }


def _hex(rgb: Rgb, level: float) -> str:
    scale = level * (FULL + 1e-6)  # so that a level is not rounded down to the one below
    return "#" + bytes((int(rgb[0] * scale), int(rgb[1] * scale), int(rgb[2] * scale))).hex()
