"""What a fade or an effect can move: a lamp's level and colour, or one channel such as pan."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Set
from enum import IntEnum, auto
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.compiler.lights.motions import Colour, Effect, Fade, Motion, Value, colour_of
from sequencer.model.channels import SNAPPING
from sequencer.model.dmx import FULL, slots_of
from sequencer.timeline.dmx.lamp import Light
from sequencer.timeline.dmx.meaning import lamp_levels
from sequencer.timeline.dmx.rig import Fixture

_WHITE = colour_of((1.0, 1.0, 1.0))


class Aspect(IntEnum):
    LEVEL = auto()
    COLOUR = auto()


_LEVEL = Aspect.LEVEL  # looking a member up takes longer than the work that it chooses


class Fading(NamedTuple):
    motion: Motion
    start: Value


class Running(NamedTuple):
    effect: Effect
    place: float
    aspects: frozenset[Aspect]


class Slot(NamedTuple):
    level: int
    through: int  # how much of what earlier cues left shows in its place, of 255


class Crossing(NamedTuple):
    """A fade from slots that the file's own level and colour do not account for."""

    fade: Fade
    start: tuple[Slot, ...]
    jumping: tuple[bool, ...]  # the slots that go to the end at once
    waiting: tuple[bool, ...]  # those that stay until the lamp is dark

    def mixed(self, end: bytes) -> list[Slot]:
        slots = []
        for (level, through), goal, jumps, waits in zip(
            self.start, end, self.jumping, self.waiting, strict=True
        ):
            share = 0 if waits else 1 if jumps else self.fade.share
            kept, gained = (FULL - through) * (1 - share), FULL * share
            own = round((level * kept + goal * gained) / (kept + gained or 1))
            slots.append(Slot(own, round(through * (1 - share))))
        return slots


class Recipe(NamedTuple):
    """All that decides a part's frames. Parts whose recipes are equal are worked out once."""

    model: Hashable
    beneath: Value
    level_fade: tuple[Fade, float] | None
    colour_fade: tuple[Fade, Colour] | None
    effects: tuple[Running, ...]
    crossing: Crossing | None

    def motions(self) -> tuple[Motion, ...]:
        fades = (each[0] for each in (self.level_fade, self.colour_fade, self.crossing) if each)
        return (*dict.fromkeys(fades), *(each.effect for each in self.effects))

    def value(self) -> Value:
        level, colour = self.beneath
        if self.level_fade:
            fade, start = self.level_fade
            level = start + (level - start) * fade.share
        if self.colour_fade:
            colour = _between(self.colour_fade[1], colour, self.colour_fade[0].share)
        for effect, place, aspects in self.effects:
            if _LEVEL in aspects:
                level = effect.level(place, level)
            if effect.sets_colour:
                colour = effect.colour(place)
        return Value(level, colour)

    def pattern(self) -> Hashable:
        """Equal wherever the same effects come again over the same look."""
        effects = tuple((each.effect.pattern, *each[1:]) for each in self.effects)
        return self.model, self.beneath, effects


class Part(ABC):
    """`found` has its slots as they were when it began to move."""

    def __init__(self, universe: int) -> None:
        self.universe = universe
        self.fades: dict[Aspect, Fading] = {}
        self.effects: list[Running] = []  # oldest first
        self.found: dict[int, Slot] = {}
        # The file has not set it, or has done so by number: `found` is its look, not `beneath`.
        self.is_as_found = False
        self.crossing: Fade | None = None  # from `found`
        self.crosses_only_level = False
        self.owned: Set[int] = set()  # its slots, while it is moving
        self.staged_model: Hashable = None  # for which those were found
        self._slots: dict[Hashable, list[int]] = {}

    @property
    @abstractmethod
    def beneath(self) -> Value:
        """Where it will be when its fades and effects are over."""

    @property
    @abstractmethod
    def model(self) -> Hashable:
        """Equal for parts that make the same levels of a value."""

    @abstractmethod
    def set_beneath(self, value: Value) -> None: ...

    @abstractmethod
    def levels(self, value: Value) -> dict[int, int]:
        """By slot."""

    def slots(self, *, has_colour: bool = True) -> list[int]:
        """Those that it sets, which for some lamps are fewer until they are given a colour."""
        if (key := (self.model, has_colour)) not in self._slots:
            self._slots[key] = list(self.levels(Value(1.0, _WHITE if has_colour else ())))
        return self._slots[key]

    def frame(self, value: Value) -> bytes:
        """A level for each of its `slots`."""
        levels = self.levels(value)
        return bytes([levels.get(slot, 0) for slot in self.slots(has_colour=bool(value.colour))])

    def shared_slots(self) -> Set[int]:
        """Those that other parts set too, such as a bar's master dimmer."""
        return frozenset()

    def snapping_slots(self) -> Set[int]:
        return frozenset()

    def colour_slots(self, value: Value) -> Set[int]:
        """Those that need not change for it to go dark."""
        return frozenset()

    def has(self, motion: Motion) -> bool:
        own = (*self.fades.values(), *self.effects)
        return motion is self.crossing or any(each[0] is motion for each in own)

    @property
    def is_moving(self) -> bool:
        return bool(self.fades or self.effects or self.crossing)

    def drop(self, motion: Motion) -> None:
        """It has come to its end."""
        self.fades = {key: each for key, each in self.fades.items() if each.motion is not motion}
        self.effects = [each for each in self.effects if each.effect is not motion]
        if motion is self.crossing:
            self.crossing, self.is_as_found = None, False

    def take_over(self, aspects: Set[Aspect]) -> set[Aspect]:
        """End whatever moves these. Return them, with the others that those effects moved."""
        ended = [each.aspects for each in self.effects if each.aspects & aspects]
        self.effects = [each for each in self.effects if not each.aspects & aspects]
        self.fades = {key: each for key, each in self.fades.items() if key not in aspects}
        self.is_as_found = False
        if Aspect.LEVEL in aspects or not self.crosses_only_level:
            self.crossing = None
        return set(aspects).union(*ended)

    def add_effect(self, new: Running) -> None:
        self.effects = [
            old
            for old in self.effects
            if old.effect.end_ns > new.effect.end_ns or old.aspects - new.aspects
        ]
        self.effects.append(new)

    def halt(self) -> None:
        """Its fades stay where they have got to, and its effects end."""
        self.effects = []
        if self.crossing:
            self.found |= self.slots_now()
            self.is_as_found = True
        self.set_beneath(self.recipe().value())
        self.fades, self.crossing = {}, None

    def recipe(self) -> Recipe:
        level_fade = colour_fade = None
        for aspect, (motion, start) in self.fades.items():
            if isinstance(motion, Fade) and aspect is Aspect.LEVEL:
                level_fade = motion, start.level
            elif isinstance(motion, Fade):
                colour_fade = motion, start.colour
        seen: list[Running] = []
        covered: set[Aspect] = set()
        for each in reversed(self.effects):
            if each.aspects - covered:
                seen.insert(0, each)
                covered |= each.aspects
        recipe = Recipe(self.model, self.beneath, level_fade, colour_fade, tuple(seen), None)
        if self.crossing and Aspect.LEVEL not in covered:
            return recipe._replace(crossing=self._crossing(self.crossing, recipe.value()))
        return recipe

    def slots_now(self) -> dict[int, Slot]:
        recipe = self.recipe()
        value = recipe.value()
        if recipe.crossing:
            slots = self.slots(has_colour=bool(value.colour))
            return dict(zip(slots, recipe.crossing.mixed(self.frame(value)), strict=True))
        levels = self.levels(value)
        if self.is_as_found and not recipe.effects:
            return {slot: self.found[slot] for slot in levels if slot in self.found}
        return {slot: Slot(level, 0) for slot, level in levels.items()}

    def slots_at_rest(self) -> dict[int, Slot]:
        """With those that only an effect has set, such as a wheel that the file gave no colour."""
        found = {slot: self.found[slot] for slot in self.slots() if slot in self.found}
        return found | self.slots_now()

    def _crossing(self, fade: Fade, end: Value) -> Crossing:
        """A lamp that is going out keeps the colour that it was found in."""
        slots, snapping = self.slots(has_colour=bool(end.colour)), self.snapping_slots()
        waiting = self.colour_slots(end) | snapping if end.level == 0 else set()
        return Crossing(
            fade,
            tuple(self.found.get(slot, Slot(0, 0)) for slot in slots),
            tuple(slot in snapping or slot not in self.found for slot in slots),
            tuple(slot in waiting and slot in self.found for slot in slots),
        )


class Lamp(Part):
    """`lights` is the Interpreter's, where the rows of the file leave each lamp."""

    def __init__(self, cell: Fixture, lights: dict[str, Light]) -> None:
        super().__init__(cell.address.universe)
        self.cell, self._lights, self._first = cell, lights, cell.address.channel - 1

    @property
    def beneath(self) -> Value:
        light = self._lights[self.cell.name]
        return Value(light.level, tuple(light.colour.items()))

    @property
    def model(self) -> Hashable:
        return self.cell.lamp, self._lights[self.cell.name].manual

    def set_beneath(self, value: Value) -> None:
        light = self._lights[self.cell.name]
        self._lights[self.cell.name] = replace(light, level=value.level, colour=dict(value.colour))

    def levels(self, value: Value) -> dict[int, int]:
        levels = lamp_levels(self.cell.lamp, *value, self._lights[self.cell.name].manual)
        return {self._first + offset: level for offset, level in levels.items()}

    def shared_slots(self) -> Set[int]:
        channels = self.cell.lamp.channels if self.cell.cell else ()
        return {self._first + offset for offset, each in channels if not each.cell}

    def snapping_slots(self) -> Set[int]:
        channels = self.cell.lamp.channels
        return {self._first + offset for offset, each in channels if each.kind in SNAPPING}

    def colour_slots(self, value: Value) -> Set[int]:
        if not self.cell.lamp.dimmers:
            return frozenset()
        dark, lit = (self.levels(value._replace(level=level)) for level in (0.0, 1.0))
        return {slot for slot in dark if dark[slot] == lit.get(slot)}


class Channel(Part):
    """One slot, or a coarse and a fine one."""

    def __init__(self, universe: int, slots: tuple[int, ...]) -> None:
        super().__init__(universe)
        self.own_slots = slots
        self._value = Value(0.5)  # a sweep of a head not yet aimed is centred

    @property
    def beneath(self) -> Value:
        return self._value

    @property
    def model(self) -> Hashable:
        return len(self.own_slots)

    def set_beneath(self, value: Value) -> None:
        self._value = value

    def set_levels(self, levels: bytes) -> None:
        self._value = Value(int.from_bytes(levels) / (256 ** len(levels) - 1))

    def levels(self, value: Value) -> dict[int, int]:
        levels = slots_of(value.level, len(self.own_slots))
        return dict(zip(self.own_slots, levels, strict=True))


def _between(start: Colour, end: Colour, share: float) -> Colour:
    first, last = dict(start or _WHITE), dict(end or _WHITE)
    return tuple(
        (name, first.get(name, 0) * (1 - share) + last.get(name, 0) * share)
        for name in first | last
    )
