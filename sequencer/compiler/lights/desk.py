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

from collections.abc import Iterable, Iterator, Set

from sequencer.compiler.lights.motions import Effect, Fade, Motion, Timing, length_of
from sequencer.compiler.lights.parts import Aspect, Channel, Fading, Lamp, Part, Running
from sequencer.compiler.lights.stage import Stage
from sequencer.compiler.lights.subjects import Setting, Subjects
from sequencer.formats.sheet.places import LengthUnit, Place, SheetRuler
from sequencer.model import dmx, lighting
from sequencer.model.lighting import Move
from sequencer.timeline.bars import NO_TEMPO
from sequencer.timeline.dmx.meaning import Interpreter, LevelRun
from sequencer.timeline.dmx.rig import Rig


class Desk:
    """Move its `stage` to a row's time before giving it the row. Rows raise DmxError."""

    def __init__(self, rig: Rig, grid: SheetRuler) -> None:
        self._grid = grid
        self._interpreter = Interpreter(rig)
        self._subjects = Subjects(rig, self._interpreter.lights)
        self._stepped: dict[object, Motion] = {}  # the fades whose steps the file holds
        self.stage = Stage()

    def warnings(self) -> list[str]:
        found = (*self._interpreter.warnings, *self._subjects.warnings, *self.stage.warnings)
        return list(dict.fromkeys(found))

    def set(self, message: bytes) -> None:
        """A plain row."""
        if self.stage.is_still:
            self.stage.write(self._interpreter.runs(message))
        else:
            self._set(message, None)

    def set_step(self, message: bytes, fade: object, end_ns: int) -> None:
        """A row that is one step of a fade. It leaves alone what has been taken from that."""
        if (motion := self._stepped.get(fade)) is None:
            self._stepped[fade] = motion = Motion(end_ns + 1)
            self._set(message, self.stage.start(motion))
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
            self.stage.write(_without(runs, lost) if lost else runs)
        before = [part.beneath for part in setting.parts]
        self._apply(message, setting)
        for part, old in zip(setting.parts, before, strict=True):
            kept = {aspect for aspect, each in part.fades.items() if each.motion is motion}
            new = part.beneath
            level = new.level if Aspect.LEVEL in kept else old.level
            colour = new.colour if Aspect.COLOUR in kept else old.colour
            part.set_beneath(new._replace(level=level, colour=colour))
            if kept:
                self.stage.update(part, is_changed=setting.is_of_lamps)
        self.stage.refit(setting.parts)

    def fade(self, messages: Iterable[bytes], place: Place, length: str, *, pair: bool) -> None:
        """To where those plain rows would leave the lamps. With no length, at once."""
        fade = None
        if length:
            self._check_tempo(length)
            timing, end_ns = Timing(self._grid, place), self._grid.ruler.duration_ns
            fade = Fade(timing, length_of(length), end_ns)
        for message in messages:
            self._subjects.check(message)
            setting = self._subjects.setting(message, pair=pair)
            if fade and fade.end_ns > self.stage.now and not setting.snaps:
                self._fade_to(message, setting, self.stage.start(fade))
            else:
                self._set(message, None, lights_up=True)

    def run_effect(self, move: Move, place: Place) -> None:
        lighting.check_effect(move)
        self._check_tempo(move.every, move.length)
        if move.kind == lighting.SWEEP:
            parts = self._subjects.swept(move.subject)
        else:
            for value in (*move.values, 1.0):
                self._subjects.check(dmx.packet(move.subject, value))
            parts = self._subjects.lamps(move.subject)
        effect = Effect(move, Timing(self._grid, place), len(parts), self._grid.ruler.duration_ns)
        if effect.end_ns <= self.stage.now:
            raise dmx.DmxError(
                "the effect starts at the very end; give it a `for`, or add an `end`"
            )
        self.stage.start(effect)
        for index, part in enumerate(parts):
            self.stage.wake(part, effect)
            aspects = {Aspect.COLOUR} if effect.sets_colour else set()
            if effect.sets_level or (part.beneath.level == 0 and Aspect.LEVEL not in part.fades):
                aspects.add(Aspect.LEVEL)
            part.add_effect(Running(effect, effect.place_of(index), frozenset(aspects)))
            self.stage.update(part)

    def _check_tempo(self, *lengths: str) -> None:
        """A row that is placed in seconds may still count beats."""
        measures = {length_of(each).measure for each in lengths if each}
        if measures - {LengthUnit.NANOSECONDS} and not self._grid.ruler.has_tempo:
            self.stage.warnings.append(NO_TEMPO)

    def _set(self, message: bytes, steps: Motion | None, *, lights_up: bool = False) -> None:
        if not steps and dmx.is_by_number(message):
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
                self.stage.wake(part, steps)
            else:
                self.stage.halt_owners(part.universe, part.slots(), but=part)
            part.take_over(aspects)
            if steps:
                part.fades |= dict.fromkeys(aspects, Fading(steps, part.beneath))
            self.stage.update(part, is_changed=setting.is_of_lamps)

    def _set_channels(self, message: bytes) -> None:
        runs = self._take_channels(message)
        for universe, first, levels in runs:
            self.stage.halt_owners(universe, range(first, first + len(levels)))
        self.stage.write(runs)

    def _take_channels(self, message: bytes) -> list[LevelRun]:
        """A lamp leaves alone a shutter, a wheel or a filter that a row has named."""
        runs = self._interpreter.runs(message)
        self.stage.refit(self._subjects.lamps_beside(message))
        return runs

    def _fade_to(self, message: bytes, setting: Setting, fade: Fade) -> None:
        if not setting.is_of_lamps:
            self._take_channels(message)
        starts = []
        for part in setting.parts:
            self.stage.wake(part, fade)
            recipe = part.recipe()
            is_known = not (recipe.crossing or (part.is_as_found and not recipe.effects))
            starts.append((recipe.value(), None if is_known else part.slots_now()))
        self._apply(message, setting)
        for part, (start, slots) in zip(setting.parts, starts, strict=True):
            aspects = part.take_over(self._lit_up(part, setting))
            if slots is not None:
                part.found |= slots
                part.crossing, part.crosses_only_level = fade, Aspect.COLOUR not in aspects
            else:
                if start.level == 0 or (isinstance(part, Lamp) and part.cell.lamp.has_wheel):
                    aspects.discard(Aspect.COLOUR)  # nobody is to see the colours between
                part.fades |= dict.fromkeys(aspects, Fading(fade, start))
            self.stage.update(part)

    def _apply(self, message: bytes, setting: Setting) -> None:
        """Change the look beneath, and send nothing."""
        if setting.is_of_lamps:
            self._interpreter.runs(message)
            return
        levels = {
            (run.universe, slot): level
            for run in self._take_channels(message)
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


def _without(runs: Iterable[LevelRun], lost: Set[tuple[int, int]]) -> Iterator[LevelRun]:
    for universe, first, levels in runs:
        for slot, level in enumerate(levels, first):
            if (universe, slot) not in lost:
                yield LevelRun(universe, slot, bytes([level]))
