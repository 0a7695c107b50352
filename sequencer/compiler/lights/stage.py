"""Runs the fades and effects that rows have started, and keeps what they send."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from sequencer.compiler.lights.frames import Frames, Known
from sequencer.compiler.lights.motions import Effect, Motion
from sequencer.compiler.lights.parts import Channel, Part, Recipe, Slot
from sequencer.model import dmx
from sequencer.timeline.dmx.levels import Frame, find_message, span_message
from sequencer.timeline.dmx.meaning import LevelRun

MOST_FRAMES = 2_000_000  # each of one universe; about 14 hours of one that never stands still

_TOO_MANY = f"the fades and effects come to more than {MOST_FRAMES:,} frames"
_UNSET = Slot(0, dmx.FULL)
_SET = [Slot(level, 0) for level in range(dmx.FULL + 1)]

AnyMotion = TypeVar("AnyMotion", bound=Motion)


class Output(NamedTuple):
    time_ns: int
    row: int  # the number that was given with the row that caused it
    levels: LevelRun | Frame


class _Group:
    """The parts that the same fades and effects are moving."""

    def __init__(self) -> None:
        self.parts: dict[Part, Recipe] = {}
        self.frames: Frames | None = None  # None: the parts have changed


class Stage:
    """A part that has frames is drawn with its group, once all the rows of an instant are in."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.now = self._frame_count = self._step_count = 0
        self._outputs: list[Output] = []
        self._slots: dict[int, dict[int, Slot]] = defaultdict(dict)  # as rows have left them
        self._owners: dict[int, dict[int, Part]] = defaultdict(dict)  # of the slots that are moving
        self._parts: dict[Motion, list[Part]] = {}
        self._rows: dict[Motion, int] = {}
        self._agenda: list[tuple[int, int, Motion]] = []
        self._order = itertools.count()
        self._groups: dict[tuple[Motion, ...], _Group] = {}
        self._group_keys: dict[Part, tuple[Motion, ...]] = {}
        self._moved: set[Motion] = set()  # to a new frame, at this instant
        self._known = Known()
        self.row = 0  # the one that is being worked on, for errors

    @property
    def is_still(self) -> bool:
        return not self._parts

    # Time

    def move_to(self, time_ns: int) -> Iterator[Output]:
        """Give what the rows so far have made, and the frames before that time."""
        yield from self._take_outputs()
        self._refuse_too_many_steps(time_ns)
        while self.now < time_ns:
            self._draw()
            self.now = min(self._agenda[0][0], time_ns) if self._agenda else time_ns
            while self._agenda and self._agenda[0][0] <= self.now:
                self._step(heapq.heappop(self._agenda)[2])
            yield from self._take_outputs()

    def _refuse_too_many_steps(self, time_ns: int) -> None:
        """Before working them out. No row can end a motion before that time."""
        steps = self._step_count
        for motion, parts in self._parts.items():
            coming = (min(motion.end_ns, time_ns) - self.now) // motion.frame_ns
            if coming and motion.has_frames and any(part.has(motion) for part in parts):
                steps += coming
                if steps > MOST_FRAMES:
                    self.row = self._rows[motion]
                    raise dmx.DmxError(_TOO_MANY)

    def _take_outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def _plan(self, motion: Motion) -> None:
        heapq.heappush(self._agenda, (motion.next_ns, next(self._order), motion))

    def _step(self, motion: Motion) -> None:
        self.row, parts = self._rows[motion], self._parts[motion]
        if self.now < motion.end_ns and any(part.has(motion) for part in parts):
            motion.step()
            self._step_count += 1
            self._moved.add(motion)
            self._plan(motion)
            return
        for part in [each for each in parts if each.has(motion)]:
            part.drop(motion)
            self.update(part, is_changed=motion.has_frames)
        if isinstance(motion, Effect) and motion.is_too_fast:
            self.warnings.append(f"a {motion.kind} is too fast for DMX's 44 frames a second")
        del self._parts[motion], self._rows[motion]

    def _draw(self) -> None:
        for motions, group in self._groups.items():
            if group.frames and self._moved.isdisjoint(motions):
                continue
            group.frames = group.frames or Frames(motions, group.parts, self._known)
            self.row = self._rows[motions[-1]]
            for universe, message in group.frames.news():
                self._put(Frame(universe, message))
                self._frame_count += 1
        self._moved.clear()
        if self._frame_count > MOST_FRAMES:
            raise dmx.DmxError(_TOO_MANY)

    # Parts

    def start(self, motion: AnyMotion) -> AnyMotion:
        if motion not in self._parts:
            self._parts[motion], self._rows[motion] = [], self.row
            self._plan(motion)
        return motion

    def wake(self, part: Part, motion: Motion) -> None:
        """If it has been at rest, see where it is."""
        self._parts[motion].append(part)
        if part.is_moving:
            return
        slots, known = part.slots(), self._slots[part.universe]
        self.halt_owners(part.universe, slots)
        part.found = {slot: known.get(slot, _UNSET) for slot in slots}
        levels = part.levels(part.beneath)
        # Other cells need these open, so they are never faded or given back.
        part.found |= {slot: _SET[levels[slot]] for slot in part.shared_slots() if slot in levels}
        unset = {slot: each for slot, each in part.found.items() if each.through}
        if isinstance(part, Channel) and not unset:
            part.set_levels(bytes(each.level for each in part.found.values()))
            levels = part.levels(part.beneath)
        part.is_as_found = any(part.found.get(slot) != (level, 0) for slot, level in levels.items())
        if unset and motion.has_frames:
            self._put(Frame(part.universe, find_message(_message(part.universe, unset))))

    def halt_owners(self, universe: int, slots: Iterable[int], but: Part | None = None) -> None:
        """Stop the parts that are moving these slots."""
        if owners := self._owners[universe]:
            for part in dict.fromkeys(owners[slot] for slot in slots if slot in owners):
                if part is not but:
                    has_frames = part in self._group_keys
                    part.halt()
                    self.update(part, is_changed=has_frames)

    def refit(self, parts: Iterable[Part]) -> None:
        """A row that sets a lamp's shutter or wheel changes which slots are the lamp's."""
        for part in parts:
            if part.is_moving and part.model != part.staged_model:
                self.update(part, is_changed=False)

    def update(self, part: Part, *, is_changed: bool = True) -> None:
        """Put it with the parts that move as it does. If none of its frames are due, send it."""
        had_frames = (old_key := self._group_keys.pop(part, None)) is not None
        if old_key is not None:
            group = self._groups[old_key]
            del group.parts[part]
            group.frames = None
            if not group.parts:
                del self._groups[old_key]
        owners = self._owners[part.universe]
        for slot in part.owned:
            owners.pop(slot, None)
        part.owned = set(part.slots()) if part.is_moving else set()
        owners |= dict.fromkeys(part.owned - part.shared_slots(), part)
        recipe, part.staged_model = part.recipe(), part.model
        if key := recipe.motions():
            group = self._groups.setdefault(key, _Group())
            group.parts[part], group.frames, self._group_keys[part] = recipe, None, key
        elif is_changed:
            self._write_slots(
                part.universe, part.slots_at_rest() if had_frames else part.slots_now()
            )

    # Outputs

    def write(self, runs: Iterable[LevelRun]) -> None:
        for run in runs:
            self._slots[run.universe].update(
                enumerate(map(_SET.__getitem__, run.levels), run.first)
            )
            self._put(run)

    def _write_slots(self, universe: int, slots: dict[int, Slot]) -> None:
        if slots:
            self._slots[universe] |= slots
            self._put(Frame(universe, _message(universe, slots)))

    def _put(self, levels: LevelRun | Frame) -> None:
        self._outputs.append(Output(self.now, self.row, levels))


def _message(universe: int, slots: dict[int, Slot]) -> bytes:
    span = range(min(slots), max(slots) + 1)
    levels, through = map(bytes, zip(*(slots.get(slot, (0, 0)) for slot in span), strict=True))
    mask = bytes(0xFF * (slot in slots) for slot in span)
    return span_message(universe, span[0], levels, mask, through)
