"""A list of cues, and where the show is in it."""

import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from sequencer.model.errors import CommandError
from sequencer.model.timecode import Timecode
from sequencer.sync.mtc import TimeMark, time_of_label
from sequencer.timeline.clip import ClipSpec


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
        self.all = tuple(cues)
        self.running: Cue | None = None
        self.standby: Cue | None = cues[0] if cues else None
        self._wraps = wraps
        self._places = {cue.number: place for place, cue in enumerate(cues)}
        self._named = {folded_name(cue.name): cue for cue in reversed(cues)}
        labels = {str(label).replace(";", ":"): cue for cue in cues if (label := cue.timecode)}
        self.timed = [labels[label] for label in sorted(labels)]  # in the order of their timecodes

    def get(self, number: Decimal | None) -> Cue | None:
        return self.all[self._places[number]] if number in self._places else None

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

    def after(self, cue: Cue) -> Cue | None:
        place = self._places[cue.number] + 1
        return self.all[place % len(self.all)] if self._wraps or place < len(self.all) else None

    @property
    def continues_into(self) -> Cue | None:
        """The cue that the running one continues into."""
        return self.after(self.running) if self.running and self.running.continues else None

    def take_place_of(self, old: "CueList") -> None:
        """By number. If the cue on standby has gone, the next that is still there stands in."""
        if old.all:
            self.running = self.get(old.running.number if old.running else None)
            ahead = old.all[old._places[old.standby.number] :] if old.standby else ()
            survivor = next(filter(None, (self.get(cue.number) for cue in ahead)), None)
            self.standby = survivor or (self.after(self.running) if self.running else None)
            if self.all and self._places.keys().isdisjoint(old._places):
                self.standby = self.all[0]  # another show altogether

    def on_standby(self) -> Cue:
        self._require_cues()
        if self.standby is None:
            raise CommandError("no cue is on standby: the set list has ended")
        return self.standby

    def beside_standby(self, by: int) -> Cue:
        self._require_cues()
        place = (self._places[self.standby.number] if self.standby else len(self.all)) + by
        if not 0 <= place < len(self.all):
            raise CommandError(f"there is no {'later' if by > 0 else 'earlier'} cue")
        return self.all[place]

    def _require_cues(self) -> None:
        if not self.all:
            raise CommandError("there is no set list")
