"""A list of cues, and where the show is in it."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from msgspec import Struct

from sequencer.model.errors import CommandError
from sequencer.model.timecode import Timecode
from sequencer.sync.mtc import TimeMark, time_of_label
from sequencer.timeline.clip import ClipSpec, folded_name

MAIN_LAYER = "main"

_LETTERED = re.compile(r"(.*[\d.])([a-z]{1,3})", re.A)


class Cue(Struct, frozen=True):
    number: str  # as `cue_number` spells it
    name: str
    spec: ClipSpec
    continues: bool = False  # the next cue follows its end without a GO
    layer: str = MAIN_LAYER
    fade_ns: int = 0  # for what it replaces
    count_in: int = 0  # bars
    notes: str = ""

    @property
    def label(self) -> str:
        return self.number

    @property
    def timecode(self) -> Timecode | None:
        return self.spec.excerpt.timecode


def cue_number(text: str) -> str | None:
    """One spelling for each: one console's 20 is another's "20.000", and 12A is 12a."""
    lettered = _LETTERED.fullmatch(text.strip().lower())
    digits, letters = lettered.groups() if lettered else (text, "")
    try:
        number = Decimal(digits) if len(text) <= 40 else Decimal("nan")
    except InvalidOperation:
        return None
    if not (number.is_finite() and abs(number.adjusted()) < 20):
        return None
    return (f"{number.normalize():f}" if number else "0") + letters


class CueList:
    """`standby`, which GO starts, is None past the end."""

    def __init__(self, cues: Sequence[Cue] = (), *, wraps: bool = False) -> None:
        self.all = tuple(cues)
        self.layers = {MAIN_LAYER, *(cue.layer for cue in cues)}
        self.standby: Cue | None = cues[0] if cues else None
        self._wraps = wraps
        self._places = {cue.number: place for place, cue in enumerate(cues)}
        self._named = {folded_name(cue.name): cue for cue in reversed(cues)}
        labels = {str(label).replace(";", ":"): cue for cue in cues if (label := cue.timecode)}
        self.timed = [labels[label] for label in sorted(labels)]  # in the order of their timecodes

    def get(self, number: str | None) -> Cue | None:
        return self.all[self._places[number]] if number and number in self._places else None

    def find(self, number_or_name: str) -> Cue:
        self._require_cues()
        cue = self.get(cue_number(number_or_name)) or self._named.get(folded_name(number_or_name))
        if cue is None:
            raise CommandError(f"there is no cue {number_or_name[:80]!r}")
        return cue

    def at_timecode(self, mark: TimeMark) -> Cue | None:
        """The last whose timecode is not after the mark."""

        def start(cue: Cue) -> int:
            assert cue.timecode
            return time_of_label(cue.timecode, mark.rate)

        at = bisect_right(self.timed, mark.time_ns, key=start)
        return self.timed[at - 1] if at else None

    def before_midnight(self, mark: TimeMark) -> Cue | None:
        """For a mark before the first cue: the last one, if it may have played on into this day."""
        last = self.timed[-1]
        return last if last.timecode and mark.is_after(last.timecode) else None

    def after(self, cue: Cue) -> Cue | None:
        place = self._places[cue.number] + 1
        return self.all[place % len(self.all)] if self._wraps or place < len(self.all) else None

    def standby_after_go(self, cue: Cue) -> Cue | None:
        """An effect that is fired again does not bring the songs since then back."""
        is_passed = self._places[cue.number] < self._standby_place
        return self.standby if is_passed and cue.layer != MAIN_LAYER else self.after(cue)

    def continuation_of(self, cue: Cue | None) -> Cue | None:
        return self.after(cue) if cue and cue.continues else None

    def pass_over(self, cue: Cue | None) -> None:
        """It has started by itself. A standby that the operator has put elsewhere stays there."""
        if cue and self.standby is cue:
            self.standby = self.after(cue)

    def take_place_of(self, old: "CueList", running: Cue | None) -> None:
        """By number. If the cue on standby has gone, the next that is still there stands in."""
        if old.all:
            place = old._standby_place
            if place and old.all[place - 1].layer != MAIN_LAYER:
                running = old.all[place - 1]  # or it would come up a second time
            running, ahead = self.get(running.number if running else None), old.all[place:]
            survivor = next(filter(None, (self.get(cue.number) for cue in ahead)), None)
            self.standby = survivor or (self.after(running) if running else None)
            if self.all and self._places.keys().isdisjoint(old._places):
                self.standby = self.all[0]  # another show altogether

    def on_standby(self) -> Cue:
        self._require_cues()
        if self.standby is None:
            raise CommandError("no cue is on standby: the set list has ended")
        return self.standby

    def beside_standby(self, by: int) -> Cue:
        self._require_cues()
        place = self._standby_place + by
        if not 0 <= place < len(self.all):
            raise CommandError(f"there is no {'later' if by > 0 else 'earlier'} cue")
        return self.all[place]

    @property
    def _standby_place(self) -> int:
        return self._places[self.standby.number] if self.standby else len(self.all)

    def _require_cues(self) -> None:
        if not self.all:
            raise CommandError("there is no set list")
