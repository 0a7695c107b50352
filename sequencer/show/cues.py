"""A list of cues, and where the show is in it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from sequencer.model.errors import TsqError
from sequencer.model.timecode import Timecode
from sequencer.timeline.clip import ClipSpec


class CueError(TsqError):
    """There is no such cue."""


@dataclass(frozen=True)
class Cue:
    number: Decimal
    name: str
    spec: ClipSpec
    continues: bool = False  # the next cue follows its end without a GO

    @property
    def label(self) -> str:
        """The number as people write it: 10, not 1E+1; 12.1, not 12.10."""
        return f"{self.number.normalize():f}"

    @property
    def timecode(self) -> Timecode | None:
        return self.spec.excerpt.timecode


def cue_number(text: str) -> Decimal | None:
    """Numbers compare by value, since one console's 20 is another's "20.000"."""
    try:
        number = Decimal(text) if len(text) <= 40 else Decimal("nan")
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 20 else None


def folded_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


class CueList:
    """`running` is the cue last started; `standby`, which GO starts, is None past the end."""

    def __init__(self, cues: Sequence[Cue] = (), *, wraps: bool = False) -> None:
        self.cues = tuple(cues)
        self.running: Cue | None = None
        self.standby: Cue | None = cues[0] if cues else None
        self._wraps = wraps
        self._places = {cue.number: place for place, cue in enumerate(cues)}
        self._named = {folded_name(cue.name): cue for cue in reversed(cues)}
        labels = {str(label).replace(";", ":"): cue for cue in cues if (label := cue.timecode)}
        self.timed = [labels[label] for label in sorted(labels)]  # in the order of their timecodes

    def get(self, number: Decimal | None) -> Cue | None:
        return self.cues[self._places[number]] if number in self._places else None

    def find(self, number_or_name: str) -> Cue:
        self._require_cues()
        cue = self.get(cue_number(number_or_name)) or self._named.get(folded_name(number_or_name))
        if cue is None:
            raise CueError(f"there is no cue {number_or_name[:80]!r}")
        return cue

    def after(self, cue: Cue) -> Cue | None:
        place = self._places[cue.number] + 1
        return self.cues[place % len(self.cues)] if self._wraps or place < len(self.cues) else None

    @property
    def continues_into(self) -> Cue | None:
        """The cue that the running one runs on into."""
        return self.after(self.running) if self.running and self.running.continues else None

    def take_place_of(self, old: "CueList") -> None:
        """By number. If the cue on standby has gone, the next that is still there stands in."""
        if old.cues:
            self.running = self.get(old.running.number if old.running else None)
            ahead = old.cues[old._places[old.standby.number] :] if old.standby else ()
            survivor = next(filter(None, (self.get(cue.number) for cue in ahead)), None)
            self.standby = survivor or (self.after(self.running) if self.running else None)
            if self.cues and self._places.keys().isdisjoint(old._places):
                self.standby = self.cues[0]  # another show altogether

    def on_standby(self) -> Cue:
        self._require_cues()
        if self.standby is None:
            raise CueError("no cue is on standby: the set list has ended")
        return self.standby

    def step(self, by: int) -> None:
        self._require_cues()
        place = (self._places[self.standby.number] if self.standby else len(self.cues)) + by
        if not 0 <= place < len(self.cues):
            raise CueError(f"there is no {'later' if by > 0 else 'earlier'} cue")
        self.standby = self.cues[place]

    def _require_cues(self) -> None:
        if not self.cues:
            raise CueError("there is no set list")
