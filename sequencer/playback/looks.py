"""Who owns each level of one output. A run's look is the DMX channels or OSC levels it has set.

Its rules:

1. What the output shows is a function of the looks: the newest that has a channel wins. Beneath
   them all is `held`, which has what earlier cues and the settings' own messages left.
2. A look outlives its music. It goes when its run is replaced, and then its levels are held; or
   when it has faded out, and then they stay where rule 4 has taken them.
3. A look whose music is over gives way to an older run that is still playing or paused, unless
   that has been replaced and is only fading out.
4. A fading look falls to a run beneath it that is playing or paused, or to the main layer's look.
   Where there is none, it falls to nothing. What no fade dims, such as a head's position, does not
   go back to a run that has been replaced.
5. A message that is in no file, such as a cue's `send`, takes its channels from every look. A run
   that is playing or paused is then overruled: no chase brings them back, until it or a newer run
   sets them again, or it goes back.
6. A fade that starts from a lamp that its file has not set lets what is beneath show through.
   When such levels leave their look, they go as they were showing.
"""

from collections.abc import Callable, Hashable, Iterator, Set
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from sequencer.playback.strip import Strip


class Levels(Protocol):
    """Those under one key: some channels of a DMX universe, or the one value of an OSC address."""

    @property
    def mask(self) -> int:
        """The bits of the channels that are set."""

    def only(self, mask: int) -> Self: ...

    def over(self, lower: Self) -> Self: ...

    def set_by(self, tracks: Set[int]) -> int:
        """The mask of the channels that these tracks set."""


Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value", bound=Levels)


class Look(dict[Key, Value]):
    def mask(self, key: Key) -> int:
        return self[key].mask if key in self else 0

    def put(self, key: Key, levels: Value) -> None:
        if levels.mask:
            lower = self.get(key)
            self[key] = levels if lower is None else levels.over(lower)

    def take(self, key: Key, mask: int) -> Value | None:
        """Remove these channels, and return those of them that it had."""
        if (levels := self.get(key)) is None or not levels.mask & mask:
            return None
        if levels.mask & ~mask:
            self[key] = levels.only(~mask)
        else:
            del self[key]
        return levels.only(mask)


class _Owned(NamedTuple, Generic[Key, Value]):
    strip: Strip
    look: Look[Key, Value]
    lost: dict[Key, int]  # the masks of the channels that a later cue of its layer has taken
    overruled: Look[Key, Value]  # what it had, of the channels of rule 5


class Looks(Generic[Key, Value]):
    """`dimmed` is given a key, its levels, a gain, and the levels that they fall to, if any.

    `blended` is given a key, its levels, and those beneath them. `undimmed` gives a key's mask of
    the channels that no fade dims.
    """

    def __init__(
        self,
        dimmed: Callable[[Key, Value, float, Value | None], Value],
        blended: Callable[[Key, Value, Value | None], Value],
        undimmed: Callable[[Key], int],
    ) -> None:
        self.held: Look[Key, Value] = Look()
        self._dimmed, self._blended, self._undimmed = dimmed, blended, undimmed
        self._stack: dict[int, _Owned[Key, Value]] = {}  # by strip number, oldest first

    def __iter__(self) -> Iterator[tuple[Strip, Look[Key, Value]]]:
        return ((each.strip, each.look) for each in self._stack.values())

    def of(self, strip: int) -> Look[Key, Value]:
        return self._stack[strip].look if strip in self._stack else Look()

    def all_keys(self) -> set[Key]:
        return set(self.held).union(*(look for _, look in self))

    def frame(self) -> Look[Key, Value]:
        """All that is shown."""
        shown = ((key, self.shown(key)) for key in self.all_keys())
        return Look((key, levels) for key, levels in shown if levels is not None)

    def shown(self, key: Key, below: Strip | None = None) -> Value | None:
        """With `below`, of only the looks that are older than that strip's."""
        shown, floor = self.held.get(key), None
        for strip, look, *_ in self._stack.values():
            if strip is below:
                break
            if (levels := look.get(key)) is not None:
                levels = self._blended(key, levels, shown)
                if strip.fade:
                    levels = self._dimmed(key, levels, strip.fade.gain, floor)
                shown = levels if shown is None else levels.over(shown)
                if _is_floor(strip):
                    if strip.is_replaced:
                        levels = levels.only(~self._undimmed(key))
                    floor = levels if floor is None else levels.over(floor)
        return shown

    def as_showing(self, strip: Strip) -> Look[Key, Value]:
        """Its look, with nothing left to show through."""
        own = self.of(strip.number).items()
        return Look(
            (key, self._blended(key, levels, self.shown(key, strip))) for key, levels in own
        )

    def is_in_full_view(self, strip: int) -> bool:
        """Whether all that a run sets shows as it is, since it is not fading and none is above."""
        for each in reversed(self._stack.values()):
            if each.strip.number == strip:
                return each.strip.fade is None
            if each.look or each.strip.is_active:
                break
        return False

    def put(self, strip: int, key: Key, levels: Value) -> bool:
        """Take a row of a run. Return whether it shows as it is: neither faded nor covered."""
        owner, look, lost, _ = self._stack[strip]
        self.reclaim(strip, key, levels.mask)
        if key in lost:
            levels = levels.only(~lost[key])
        if owner.fade and levels.mask & ~look.mask(key):
            owner.has_unsaved_levels = True
        is_covered = False
        for above, other, *_ in reversed(self._stack.values()):
            if above is owner:
                break
            if _gives_way(above, owner) and (taken := other.take(key, levels.mask)) is not None:
                # It is held, so that a seek to before this row brings it back.
                self.held.put(key, self._blended(key, taken, self.shown(key, above)))
            is_covered = is_covered or bool(other.mask(key) & levels.mask)
        look.put(key, levels)
        return not (is_covered or owner.fade)

    def give_up(self, strip: int, key: Key, mask: int) -> None:
        """An effect has ended on these channels."""
        owner, look, *_ = self._stack[strip]
        if look.take(key, mask) is not None and owner.fade:
            owner.has_unsaved_levels = True

    def hold(self, key: Key, levels: Value) -> None:
        """Take a message that is in no file."""
        self.held.put(key, levels)
        for strip, look, _, overruled in self._stack.values():
            if (taken := look.take(key, levels.mask)) is not None and strip.is_active:
                overruled.put(key, taken)

    def overruled(self, strip: int) -> Look[Key, Value]:
        return self._stack[strip].overruled if strip in self._stack else Look()

    def reclaim(self, strip: int, key: Key, mask: int) -> None:
        """A run has set these channels, so neither it nor an older one is overruled there."""
        for number, each in self._stack.items():
            if each.overruled:
                each.overruled.take(key, mask)
            if number == strip:
                return

    def correct(self, key: Key, levels: Value) -> None:
        """The output has these, whatever it was to be sent. Each channel keeps its owner."""
        for strip, look, *_ in reversed(self._stack.values()):
            shared = look.mask(key) & levels.mask
            if not strip.fade:
                look.put(key, levels.only(shared))
            levels = levels.only(~shared)
        self.held.put(key, levels)

    def chase(self, strip: int, goal: Look[Key, Value], unheard: Set[int]) -> Look[Key, Value]:
        """Change a look to `goal`, but for the `unheard` tracks. Return what it has let go of."""
        look, released = self.of(strip), Look[Key, Value]()
        for key, levels in list(look.items()):
            kept = goal.mask(key) | levels.set_by(unheard)
            if (taken := look.take(key, ~kept)) is not None:
                released[key] = taken
        for key, levels in goal.items():
            left_alone = levels.set_by(unheard) | self.overruled(strip).mask(key)
            self.put(strip, key, levels.only(~left_alone))
        return released

    def bring_to_top(self, strip: Strip) -> None:
        owned = self._stack.pop(strip.number, _Owned(strip, Look(), {}, Look()))
        self._stack[strip.number] = owned._replace(overruled=Look())

    def copy_from(self, other: Self) -> None:
        self.held = Look(other.held)
        self._stack = {
            number: _Owned(strip, Look(look), dict(lost), Look(overruled))
            for number, (strip, look, lost, overruled) in other._stack.items()
        }

    def hand_over(self, old: Strip, new: Strip) -> None:
        self.of(new.number).update(self.of(old.number))
        self.of(old.number).clear()

    def end(self, strip: Strip) -> None:
        """Its music is over."""
        look = self.of(strip.number)
        for below, other, *_ in self._below(strip):
            if _gives_way(strip, below):
                for key, levels in other.items():
                    look.take(key, levels.mask)

    def let_go(self, strip: Strip) -> None:
        """Empty a look, leaving what is shown as it is, or as its fade will leave it."""
        below = self._below(strip)
        for key, levels in self.as_showing(strip).items():
            if strip.fade:
                levels = self._dimmed(key, levels, 0, None)
            for lower, look, lost, _ in below:
                shared = look.mask(key) & levels.mask
                if strip.fade or lower.fade:
                    # Where it has faded to this one, that now shows.
                    floor = ~0 if strip.fade and _is_floor(lower) else 0
                    if lower.is_replaced:
                        floor &= ~self._undimmed(key)
                        lost[key] = lost.get(key, 0) | levels.mask & ~floor
                    look.take(key, shared & ~floor)
                    levels = levels.only(~(shared & floor))
                else:
                    look.put(key, levels.only(shared))
                    levels = levels.only(~shared)
            self.held.put(key, levels)
        self.of(strip.number).clear()

    def remove(self, strip: Strip) -> None:
        self.let_go(strip)
        self._stack.pop(strip.number, None)

    def _below(self, strip: Strip) -> list[_Owned[Key, Value]]:
        """Nearest first."""
        below: list[_Owned[Key, Value]] = []
        for each in self._stack.values():
            if each.strip is strip:
                return below[::-1]
            below.append(each)
        return []


def _gives_way(newer: Strip, older: Strip) -> bool:
    return older.is_active and not (older.is_replaced or newer.is_active or newer.fade)


def _is_floor(strip: Strip) -> bool:
    return strip.is_active or strip.is_main
