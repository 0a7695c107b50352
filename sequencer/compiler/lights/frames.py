"""Makes the messages for parts that the same fades and effects are moving."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from sequencer.compiler.lights.motions import Effect, Motion, Value
from sequencer.compiler.lights.parts import Part, Recipe
from sequencer.timeline.dmx.levels import span_message

_MOST_LEVELS, _MOST_PATTERNS = 100_000, 256  # that are remembered


class Known:
    """What has been worked out for one file. A song's choruses are mostly alike."""

    def __init__(self) -> None:
        self.levels: dict[Hashable, dict[Value, bytes]] = defaultdict(dict)  # by a part's model
        self.frames: dict[Hashable, dict[Hashable, list[bytes]]] = defaultdict(dict)  # by phase


class _Layout(NamedTuple):
    """How one universe's message is picked from the bytes of all the recipes."""

    universe: int
    first: int
    pick: Callable[[bytes], Sequence[int]]
    mask: bytes


class Frames:
    """It holds for as long as no row touches the parts."""

    def __init__(
        self, motions: tuple[Motion, ...], parts: dict[Part, Recipe], known: Known
    ) -> None:
        self._known = known
        self._recipes: list[tuple[Recipe, Part, dict[Value, bytes]]] = []
        self._layouts = list(self._laid_out(parts))
        self._effects = [each for each in motions if isinstance(each, Effect)]
        self._repeats = len(self._effects) == len(motions)
        self._by_phase: dict[Hashable, list[bytes]] = {}
        if self._repeats:
            if len(known.frames) > _MOST_PATTERNS:
                known.frames.clear()
            self._by_phase = known.frames[
                tuple((part, each.pattern()) for part, each in parts.items())
            ]
        self._last = [b""] * len(self._layouts)

    def news(self) -> list[tuple[int, bytes]]:
        """Each universe that has changed, with its message."""
        phase = tuple([each.phase for each in self._effects])
        if (messages := self._by_phase.get(phase)) is None:
            messages = self._messages()
            if self._repeats:
                self._by_phase[phase] = messages
        both = zip(self._layouts, messages, self._last, strict=True)
        self._last = messages
        return [(layout.universe, new) for layout, new, old in both if new != old]

    def _laid_out(self, parts: dict[Part, Recipe]) -> Iterable[_Layout]:
        starts: dict[Recipe, int] = {}
        sources: dict[int, dict[int, int]] = defaultdict(dict)
        size = 1  # the first byte is the 0 for slots that are not set
        for part, recipe in parts.items():
            slots = part.slots(has_colour=bool(recipe.value().colour))
            if (start := starts.setdefault(recipe, size)) == size:
                self._recipes.append((recipe, part, self._known.levels[recipe.model]))
                size += len(slots)
            sources[part.universe].update((slot, at) for at, slot in enumerate(slots, start))
        for universe, own in sources.items():
            span = range(min(own), max(own) + 1)
            # With the extra index it gives a tuple even for one slot.
            pick = itemgetter(*(own.get(slot, 0) for slot in span), 0)
            yield _Layout(universe, span[0], pick, bytes(0xFF * (slot in own) for slot in span))

    def _messages(self) -> list[bytes]:
        levels, through = bytearray(1), bytearray(1)
        for recipe, part, table in self._recipes:
            value = recipe.value()
            if (own := table.get(value)) is None:
                if len(table) > _MOST_LEVELS:
                    table.clear()
                own = table[value] = part.frame(value)
            if recipe.crossing:
                own, behind = map(bytes, zip(*recipe.crossing.mixed(own), strict=True))
                through += bytes(len(levels) - len(through)) + behind
            levels += own
        through += bytes(len(levels) - len(through))
        return [_message(each, bytes(levels), bytes(through)) for each in self._layouts]


def _message(layout: _Layout, levels: bytes, through: bytes) -> bytes:
    universe, first, pick, mask = layout
    behind = bytes(pick(through))[:-1] if through.strip(b"\0") else b""
    return span_message(universe, first, bytes(pick(levels))[:-1], mask, behind)
