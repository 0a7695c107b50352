"""Plays one string: ties, slurs, slides and bends join its notes, and each stops the last."""

from itertools import pairwise
from typing import NamedTuple

from sequencer.formats.tally import Tally
from sequencer.formats.tef.limits import MAX_BEND_STEPS, check_limit
from sequencer.formats.tef.sound import MOST_BEND, Glide, PlayedNote
from sequencer.model.score import HARMONICS, QUARTER, Effect, Module, Note, sounding_key

# These three are measured from TablEdit's MIDI exports.
_DEAD_LENGTH = QUARTER // 16
_GAP_BEFORE_NEXT = QUARTER // 120
_LONGEST_RING = 8 * QUARTER

_GRACE_LENGTH = QUARTER // 8
_BEND_STEPS = 8
_CHOKE_SEMITONES = 0.5

_BENDS = frozenset({Effect.BEND, Effect.BEND_RELEASE})
_GLIDES = _BENDS | {Effect.SLIDE}
_SHORTENING = frozenset({Effect.STACCATO, Effect.MUTED})


class Pluck(NamedTuple):
    """A note at its played time. `delay` is its place in a brushed chord."""

    start: int
    end: int
    note: Note
    program: int
    delay: int = 0


class String:
    """`bend_steps` counts on from the strings before, so that too many are refused at once."""

    def __init__(
        self, index: int, module: Module, string: int, tally: Tally, bend_steps: int
    ) -> None:
        self.bend_steps = bend_steps
        self._index = index
        self._module = module
        self._open_key = module.tuning[string]
        self._tally = tally
        self._sounds: list[PlayedNote] = []

    def play(self, plucks: list[Pluck]) -> list[PlayedNote]:
        last = None
        for pluck in plucks:
            note = pluck.note
            key = self._key(note) if note.effects else self._open_key + note.fret
            if not 0 <= key <= 127:
                self._tally.add("notes outside MIDI's range left out")
            elif last and pluck.start == last.start:
                self._tally.add("second notes on one string at one time left out")
            elif note.tied and not last:
                self._tally.add("ties from no note left out")
            elif not (note.effects or note.tied or note.grace or (last and last.note.effects)):
                # Most notes are plain, and need not be asked about each effect.
                self._add(pluck.start + pluck.delay, pluck, key, self._velocity(note), False)
                if self._module.rings:
                    self._finish(pluck)
                last = pluck
            else:
                if not (last and self._join(last, pluck, key)):
                    self._strike(pluck, key, slurred=bool(last and _has(last, Effect.HAMMER)))
                self._finish(pluck)
                last = pluck
        if last:
            self._count_loose_end(last)
        for sound, following in pairwise(self._sounds):
            if sound.end > following.start:
                sound.end = max(following.start - _GAP_BEFORE_NEXT, sound.start + 1)
        return self._sounds

    def _key(self, note: Note) -> int:
        if Effect.NATURAL_HARMONIC in note.effects and note.fret not in HARMONICS:
            self._tally.add("natural harmonics at an unusual fret played as plain notes")
        return sounding_key(self._open_key, note)

    def _join(self, last: Pluck, pluck: Pluck, key: int) -> bool:
        """Carry the sounding note on into this one, if it is reached without a strike."""
        sound = self._sounds[-1]
        semitones = key - sound.key
        touching = pluck.start <= last.end and not _has(last, Effect.DEAD)
        reachable = abs(semitones) <= MOST_BEND and not _has(pluck, Effect.DEAD)
        if last.note.effects & _GLIDES and reachable and (touching or pluck.note.tied):
            self._glide_to_goal(sound, last, pluck, semitones)
        else:
            self._count_loose_end(last)
            if not pluck.note.tied:
                return False
        self._tally.add(
            "grace notes before a note that is not struck left out", bool(pluck.note.grace)
        )
        sound.end = max(pluck.end, sound.start + 1)
        return True

    def _glide_to_goal(self, sound: PlayedNote, last: Pluck, goal: Pluck, semitones: int) -> None:
        origin = sound.bend
        self._glide(sound, last.start, goal.start, semitones, by_frets=_has(last, Effect.SLIDE))
        if _has(last, Effect.BEND_RELEASE) and semitones > origin:
            middle = (goal.start + goal.end) // 2
            self._glide(sound, goal.start, middle, origin, by_frets=False)

    def _count_loose_end(self, pluck: Pluck) -> None:
        if pluck.note.effects & _GLIDES:
            self._tally.add("slides and bends with no note to reach played as plain notes")

    def _strike(self, pluck: Pluck, key: int, slurred: bool) -> None:
        note = pluck.note
        velocity = self._velocity(note)
        if Effect.GHOST in note.effects:
            velocity //= 2
        start = pluck.start + pluck.delay
        grace_key = self._open_key + note.grace.fret if note.grace else key
        grace_end = start + min(_GRACE_LENGTH, (pluck.end - start) // 2)
        if not note.grace:
            self._add(start, pluck, key, velocity, slurred)
        elif grace_end == start or not 0 <= grace_key <= 127:
            self._tally.add("unplayable grace notes left out")
            self._add(start, pluck, key, velocity, slurred)
        elif note.grace.join in _GLIDES and abs(key - grace_key) <= MOST_BEND:
            sound = self._add(start, pluck, grace_key, velocity, slurred)
            by_frets = note.grace.join is Effect.SLIDE
            self._glide(sound, start, grace_end, key - grace_key, by_frets)
        else:
            self._tally.add("ornaments played as one grace note", note.grace.join is Effect.UNKNOWN)
            self._add(start, pluck, grace_key, velocity, slurred).end = grace_end
            self._add(grace_end, pluck, key, velocity, note.grace.join is Effect.HAMMER)

    def _velocity(self, note: Note) -> int:
        return (127 - 16 * note.dynamic) * (16 - self._module.attenuation) // 16

    def _add(self, start: int, pluck: Pluck, key: int, velocity: int, slurred: bool) -> PlayedNote:
        velocity = max(velocity * 2 // 3 if slurred else velocity, 1)
        self._sounds.append(PlayedNote(start, pluck.end, key, velocity, self._index, pluck.program))
        return self._sounds[-1]

    def _finish(self, pluck: Pluck) -> None:
        """Apply what changes the end of a note. A note joined to it sets the end anew."""
        sound, effects = self._sounds[-1], pluck.note.effects
        start = max(pluck.start, sound.start)
        if Effect.CHOKE in effects and sound.bend + _CHOKE_SEMITONES <= MOST_BEND:
            middle = (start + pluck.end) // 2
            self._glide(sound, start, middle, sound.bend + _CHOKE_SEMITONES, by_frets=False)
        if Effect.DEAD in effects:
            sound.end = start + _DEAD_LENGTH
        elif effects & _SHORTENING:
            sound.end = start + max((pluck.end - start) // 2, 1)
        elif Effect.LET_RING in effects or self._module.rings:
            sound.end = max(sound.end, pluck.start + _LONGEST_RING)

    def _glide(
        self, sound: PlayedNote, start: int, end: int, semitones: float, by_frets: bool
    ) -> None:
        if semitones == sound.bend:
            return
        start = max(start, sound.glides[-1].end if sound.glides else sound.start)
        steps = max(round(abs(semitones - sound.bend)), 1) if by_frets else _BEND_STEPS
        sound.glides.append(Glide(start, max(start, end), semitones, steps))
        self.bend_steps += steps
        check_limit(self.bend_steps, MAX_BEND_STEPS, "steps of pitch bend")


def _has(pluck: Pluck, effect: Effect) -> bool:
    return effect in pluck.note.effects
