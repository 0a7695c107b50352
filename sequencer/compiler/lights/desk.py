"""Takes a file's rows in order, and gives the levels that they come to over time.

Its rules:

1. A lamp has a level and a colour, and each is moved on its own. So is every other channel.
2. A row takes over what it sets. A fade of that ends, and so does an effect that moves it.
   A fade with no `from` starts from wherever those had got to.
3. An effect covers the look beneath it, where fades and earlier effects go on unseen.
   When it ends, that look comes back.
4. Where the file has not set a lamp, its look is what earlier cues left. That is known only while
   playing, so these frames say how much of it shows through.
5. A fade, a look or an effect that gives a colour and no level brings a lamp that is off to full.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple, TypeVar

from sequencer.compiler.lights.frames import Frames, Known
from sequencer.compiler.lights.motions import FRAME_NS, Effect, Fade, Motion, Timing, length_of
from sequencer.compiler.lights.parts import (
    Aspect,
    Channel,
    Fading,
    Lamp,
    Part,
    Recipe,
    Running,
    Slot,
)
from sequencer.compiler.lights.subjects import Setting, Subjects, is_by_number
from sequencer.formats.sheet.places import Place, SheetRuler
from sequencer.model import dmx, lighting, osc
from sequencer.model.lighting import Move
from sequencer.timeline.dmx.levels import Frame, find_message, span_message
from sequencer.timeline.dmx.meaning import Interpreter, LevelRun
from sequencer.timeline.dmx.rig import Rig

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


class Desk:
    """Call `move_to` before each row, and `finish` after the last. All raise DmxError."""

    def __init__(self, rig: Rig, grid: SheetRuler) -> None:
        self._grid = grid
        self._interpreter = Interpreter(rig)
        self._subjects = Subjects(rig, self._interpreter.lights)
        self._warnings: list[str] = []
        self._now = self._frame_count = 0
        self._outputs: list[Output] = []
        self._slots: dict[int, dict[int, Slot]] = defaultdict(dict)  # as rows have left them
        self._owners: dict[int, dict[int, Part]] = defaultdict(dict)  # of the slots that are moving
        self._parts: dict[Motion, list[Part]] = {}
        self._rows: dict[Motion, int] = {}
        self._agenda: list[tuple[int, int, Motion]] = []
        self._order = itertools.count()
        self._stepped: dict[object, Motion] = {}
        self._groups: dict[tuple[Motion, ...], _Group] = {}
        self._group_keys: dict[Part, tuple[Motion, ...]] = {}
        self._moved: set[Motion] = set()  # to a new frame, at this instant
        self._known = Known()
        self.row = 0  # the one that is being worked on, for errors

    def warnings(self) -> list[str]:
        found = (*self._interpreter.warnings, *self._subjects.warnings, *self._warnings)
        return list(dict.fromkeys(found))

    # Time

    def move_to(self, time_ns: int) -> Iterator[Output]:
        """Give what the rows so far have made, and the frames before that time."""
        yield from self._take_outputs()
        while self._now < time_ns:
            self._draw()
            self._now = min(self._agenda[0][0], time_ns) if self._agenda else time_ns
            while self._agenda and self._agenda[0][0] <= self._now:
                self._step(heapq.heappop(self._agenda)[2])
            yield from self._take_outputs()

    def finish(self) -> Iterator[Output]:
        return self.move_to(max(self._now, self._grid.ruler.duration_ns) + 1)

    def _take_outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def _plan(self, motion: Motion) -> None:
        heapq.heappush(self._agenda, (motion.next_ns, next(self._order), motion))

    def _step(self, motion: Motion) -> None:
        self.row, parts = self._rows[motion], self._parts[motion]
        if self._now < motion.end_ns and any(part.has(motion) for part in parts):
            motion.step()
            self._moved.add(motion)
            self._plan(motion)
            return
        for part in [each for each in parts if each.has(motion)]:
            part.drop(motion)
            self._update(part, is_changed=motion.has_frames)
        if isinstance(motion, Effect) and motion.is_too_fast:
            self._warnings.append(f"a {motion.kind} is too fast for DMX's 44 frames a second")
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

    # Rows

    def set(self, message: bytes) -> None:
        """A plain row."""
        if not self._parts:
            self._write(self._interpreter.runs(message))
        else:
            self._set(message, None)

    def set_step(self, message: bytes, fade: object, end_ns: int) -> None:
        """A row that is one step of a fade. It leaves alone what has been taken from that."""
        if (motion := self._stepped.get(fade)) is None:
            self._stepped[fade] = motion = Motion(end_ns + 1)
            self._set(message, self._start(motion))
            return
        setting = self._subjects.setting(message)
        if not setting.is_of_lamps:
            lost = {
                (part.universe, slot)
                for part in setting.parts
                if not part.has(motion)
                for slot in part.slots()
            }
            runs = self._interpreter.runs(message)
            self._write(_without(runs, lost) if lost else runs)
        before = [part.beneath for part in setting.parts]
        self._apply(message, setting)
        for part, old in zip(setting.parts, before, strict=True):
            kept = {aspect for aspect, each in part.fades.items() if each.motion is motion}
            new = part.beneath
            level = new.level if Aspect.LEVEL in kept else old.level
            colour = new.colour if Aspect.COLOUR in kept else old.colour
            part.set_beneath(new._replace(level=level, colour=colour))
            if kept:
                self._update(part, is_changed=setting.is_of_lamps)

    def fade(self, messages: Iterable[bytes], place: Place, length: str, *, pair: bool) -> None:
        """To where those plain rows would leave the lamps. With no length, at once."""
        fade = None
        if length:
            timing, end_ns = Timing(self._grid, place), self._grid.ruler.duration_ns
            fade = Fade(timing, length_of(length), end_ns)
        for message in messages:
            self._subjects.check(message)
            setting = self._subjects.setting(message, pair=pair)
            if fade and fade.end_ns > self._now and not setting.snaps:
                self._fade_to(message, setting, self._start(fade))
            else:
                self._set(message, None, lights_up=True)

    def run_effect(self, move: Move, place: Place) -> None:
        lighting.check_effect(move)
        if move.kind == lighting.SWEEP:
            parts = self._subjects.swept(move.subject)
        else:
            for value in (*move.values, 1.0):
                self._subjects.check(osc.encode(osc.message(dmx.PREFIX + move.subject, value)))
            parts = self._subjects.lamps(move.subject)
        effect = Effect(move, Timing(self._grid, place), len(parts), self._grid.ruler.duration_ns)
        if effect.end_ns <= self._now:
            raise dmx.DmxError(
                "the effect starts at the very end; give it a `for`, or add an `end`"
            )
        self._start(effect)
        for index, part in enumerate(parts):
            self._wake(part, effect)
            aspects = {Aspect.COLOUR} if effect.sets_colour else set()
            if effect.sets_level or (part.beneath.level == 0 and Aspect.LEVEL not in part.fades):
                aspects.add(Aspect.LEVEL)
            part.add_effect(Running(effect, effect.place_of(index), frozenset(aspects)))
            self._update(part)

    def _set(self, message: bytes, steps: Motion | None, *, lights_up: bool = False) -> None:
        if not steps and is_by_number(message):
            self._set_channels(message)
            return
        setting = self._subjects.setting(message)
        if not setting.is_of_lamps:
            self._set_channels(message)
            if not steps:
                return
        self._apply(message, setting)
        for part in setting.parts:
            aspects = self._lit_up(part, setting) if lights_up else setting.aspects
            if steps:
                self._wake(part, steps)
            else:
                self._halt_owners(part.universe, part.slots(), but=part)
            part.take_over(aspects)
            if steps:
                part.fades |= dict.fromkeys(aspects, Fading(steps, part.beneath))
            self._update(part, is_changed=setting.is_of_lamps)

    def _set_channels(self, message: bytes) -> None:
        runs = self._interpreter.runs(message)
        for part in self._subjects.lamps_beside(message):
            if part.is_moving and not set(part.slots()) >= part.owned:
                self._update(part)  # it has given up a shutter or a wheel to this row
        for universe, first, levels in runs:
            self._halt_owners(universe, range(first, first + len(levels)))
        self._write(runs)

    def _fade_to(self, message: bytes, setting: Setting, fade: Fade) -> None:
        starts = []
        for part in setting.parts:
            self._wake(part, fade)
            recipe = part.recipe()
            is_known = not (recipe.crossing or (part.is_as_found and not recipe.effects))
            starts.append((recipe.value(), None if is_known else part.slots_now()))
        self._apply(message, setting)
        for part, (start, slots) in zip(setting.parts, starts, strict=True):
            aspects = part.take_over(self._lit_up(part, setting))
            if slots is not None:
                part.found |= slots
                part.crossing = fade
            else:
                if start.level == 0 or (isinstance(part, Lamp) and part.cell.has_wheel):
                    aspects.discard(Aspect.COLOUR)  # nobody is to see the colours between
                part.fades |= dict.fromkeys(aspects, Fading(fade, start))
            self._update(part)

    def _apply(self, message: bytes, setting: Setting) -> None:
        """Change the look beneath, and send nothing."""
        runs = self._interpreter.runs(message)
        levels = {
            (run.universe, slot): level
            for run in (() if setting.is_of_lamps else runs)
            for slot, level in enumerate(run.levels, run.first)
        }
        for part in setting.parts:
            if isinstance(part, Channel):
                part.set_levels(bytes(levels[part.universe, slot] for slot in part.own_slots))

    def _lit_up(self, part: Part, setting: Setting) -> Set[Aspect]:
        """Rule 5. Return what the setting then moves."""
        if part.beneath.level or not setting.is_only_colour:
            return setting.aspects
        part.set_beneath(part.beneath._replace(level=1.0))
        return set(Aspect)

    # Parts

    def _start(self, motion: AnyMotion) -> AnyMotion:
        if motion not in self._parts:
            if motion.has_frames and motion.end_ns - self._now > MOST_FRAMES * FRAME_NS:
                raise dmx.DmxError(_TOO_MANY)
            self._parts[motion], self._rows[motion] = [], self.row
            self._plan(motion)
        return motion

    def _wake(self, part: Part, motion: Motion) -> None:
        """If it has been at rest, see where it is."""
        self._parts[motion].append(part)
        if part.is_moving:
            return
        slots, known = part.slots(), self._slots[part.universe]
        self._halt_owners(part.universe, slots)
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

    def _halt_owners(self, universe: int, slots: Iterable[int], but: Part | None = None) -> None:
        if owners := self._owners[universe]:
            for part in dict.fromkeys(owners[slot] for slot in slots if slot in owners):
                if part is not but:
                    has_frames = part in self._group_keys
                    part.halt()
                    self._update(part, is_changed=has_frames)

    def _update(self, part: Part, *, is_changed: bool = True) -> None:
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
        recipe = part.recipe()
        if key := recipe.motions():
            group = self._groups.setdefault(key, _Group())
            group.parts[part], group.frames, self._group_keys[part] = recipe, None, key
        elif is_changed:
            self._write_slots(
                part.universe, part.slots_at_rest() if had_frames else part.slots_now()
            )

    # Outputs

    def _write(self, runs: Iterable[LevelRun]) -> None:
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
        self._outputs.append(Output(self._now, self.row, levels))


def _message(universe: int, slots: dict[int, Slot]) -> bytes:
    span = range(min(slots), max(slots) + 1)
    levels, through = map(bytes, zip(*(slots.get(slot, (0, 0)) for slot in span), strict=True))
    mask = bytes(0xFF * (slot in slots) for slot in span)
    return span_message(universe, span[0], levels, mask, through)


def _without(runs: Iterable[LevelRun], lost: Set[tuple[int, int]]) -> Iterator[LevelRun]:
    for universe, first, levels in runs:
        for slot, level in enumerate(levels, first):
            if (universe, slot) not in lost:
                yield LevelRun(universe, slot, bytes([level]))
