"""Which channels a file's /dmx/ messages set, on one rig.

A fixture has a level and a colour, and a message that gives one keeps the other as the file last
had it. Both are always written, so that a fixture looks the same with a dimmer channel or without.
"""

from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct, field

from sequencer.model import dmx, osc
from sequencer.model.dmx import DmxError
from sequencer.timeline.dmx.rig import DIMMER, EMITTERS, FINE, PRIMARIES, Fixture, Rig

_PREFIX = dmx.PREFIX.encode()


class LevelRun(NamedTuple):
    """Levels for neighbouring slots, which count from 0."""

    universe: int
    first: int
    levels: bytes


class _Look(Struct):
    level: float = 1.0
    colour: dict[str, float] = field(default_factory=dict)  # empty: white


class Interpreter:
    """Give it the messages of one file, in the order in which they play."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._looks = {each.name: _Look() for each in rig.fixtures}

    def runs(self, raw_message: bytes) -> list[LevelRun]:
        """Raises DmxError or OscError."""
        if not raw_message.startswith(_PREFIX):
            raise DmxError(f"it is not under {dmx.PREFIX}")
        if raw_message[len(_PREFIX) :][:1].isdigit():
            return [_numbered(raw_message)]
        subject, arguments = _parts(raw_message)
        typed = subject.split("/", 1)
        name, *channel = map(dmx.parse_name, typed)
        if not (fixtures := self._rig.by_name.get(name)):
            hint = dmx.nearest(name, self._rig.by_name)
            raise DmxError(f"the settings have no fixture or group {typed[0]!r}; {hint}")
        if not channel or channel == [DIMMER]:
            return [run for each in fixtures for run in self._set_look(each, arguments)]
        if not (able := [each for each in fixtures if channel[0] in each.slots]):
            hint = dmx.nearest(channel[0], {slot: None for each in fixtures for slot in each.slots})
            raise DmxError(f"{name} has no channel {typed[1]!r}; {hint}")
        share = dmx.share_of(arguments[0] if len(arguments) == 1 else arguments)
        return [run for each in able for run in self._set_channel(each, channel[0], share)]

    def _set_look(self, fixture: Fixture, arguments: tuple[osc.Argument, ...]) -> list[LevelRun]:
        if not fixture.dimming:
            raise DmxError(f"{fixture.name} has no dimmer or colours; name one of its channels")
        look = self._looks[fixture.name]
        if sum(not isinstance(each, str) for each in arguments) > 1:
            raise DmxError("a fixture takes a colour, a level or both")
        for argument in arguments:
            if not isinstance(argument, str):
                look.level = dmx.share_of(argument)
                continue
            shares = map(dmx.share_of, dmx.parse_colour(argument))
            look.colour = dict(zip(PRIMARIES, shares, strict=True))
        return _shown(fixture, look)

    def _set_channel(self, fixture: Fixture, channel: str, share: float) -> list[LevelRun]:
        if channel not in EMITTERS:
            return _written(fixture, channel, share)
        look = self._looks[fixture.name]
        look.colour[channel] = share
        return _shown(fixture, look)


def _shown(fixture: Fixture, look: _Look) -> list[LevelRun]:
    has_dimmer, mixes = DIMMER in fixture.slots, PRIMARIES[0] in fixture.slots
    colour = look.colour or dict.fromkeys(PRIMARIES, 1.0)
    if not mixes and colour.keys().isdisjoint(fixture.emitters):
        colour = dict.fromkeys(fixture.emitters, 1.0)
    runs = _written(fixture, DIMMER, look.level) if has_dimmer else []
    for name in fixture.emitters:
        runs += _written(fixture, name, colour.get(name, 0) * (1 if has_dimmer else look.level))
    return runs


def _written(fixture: Fixture, channel: str, share: float) -> list[LevelRun]:
    slots = [fixture.slots[name] for name in (channel, channel + FINE) if name in fixture.slots]
    levels = dmx.slots_of(share, len(slots))
    return [LevelRun(fixture.address.universe, at, levels[n : n + 1]) for n, at in enumerate(slots)]


def _parts(raw_message: bytes) -> tuple[str, tuple[osc.Argument, ...]]:
    message = next(osc.messages_in(osc.decode(raw_message)))
    if not message.arguments:
        raise DmxError("the level is missing")
    return message.address.removeprefix(dmx.PREFIX), message.arguments


@lru_cache(maxsize=4096)
def _numbered(raw_message: bytes) -> LevelRun:
    subject, arguments = _parts(raw_message)
    levels = b"".join(
        each if isinstance(each, bytes) else dmx.slots_of(dmx.share_of(each)) for each in arguments
    )
    address = dmx.parse_address(subject)
    address.check(len(levels))
    return LevelRun(address.universe, address.channel - 1, levels)
