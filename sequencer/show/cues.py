"""A list of cues, and where the show is in it."""

import re
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator, Sequence
from decimal import Decimal, InvalidOperation

from msgspec import Struct
from msgspec.structs import replace

from sequencer.model import osc
from sequencer.model.errors import CommandError
from sequencer.model.text import encodable, folded_name
from sequencer.model.timecode import Timecode
from sequencer.playback.cue_sends import Messages
from sequencer.sync.mtc import TimeMark, time_of_label
from sequencer.timeline.clip import ClipSpec

MAIN_LAYER = "main"
NO_LAYER = ""  # that of a cue without a file

_LETTERED = re.compile(r"(.*[\d.])([a-z]{1,3})", re.A)


class Tuning(Struct, frozen=True):
    """The keys of a cue that a command can change."""

    key: int
    rate: float
    keep_pitch: bool


class Act(Struct, frozen=True):
    """A cue's `send` and `do` as written. `control/acts.py` fills in the rest."""

    send: tuple[str, ...] = ()
    do: tuple[str, ...] = ()
    messages: Messages | None = None
    commands: tuple[osc.Message | str, ...] = ()  # a text is the number of a cue to start
    warnings: tuple[str, ...] = ()


class Playlist(Struct, frozen=True):
    """Files that one cue plays in turn. Each has a run of its own, of a `Cue.at_file`."""

    files: tuple[str, ...]
    repeats: bool
    left_out: tuple[str, ...] = ()  # damaged ones, as `ClipSpec.name` spells them


class Cue(Struct, frozen=True):
    """One entry of the set list. To add a key, follow the steps in `settings/keys.py`."""

    number: str  # as `cue_number` spells it
    name: str
    spec: ClipSpec
    continues: bool = False  # the next cue follows its end without a GO
    layer: str = MAIN_LAYER
    fade_ns: int = 0  # how long the cue that it replaces takes to fade out
    count_in: int = 0  # bars
    notes: str = ""
    gain_db: float = 0.0  # this and the next two are for its audio alone, and not its lights
    fade_in_ns: int = 0
    fade_out_ns: int = 0
    act: Act | None = None
    hotkey: bool = False
    ignores_retrigger: bool = False
    playlist: Playlist | None = None
    is_later_file: bool = False  # it is not in the list, but stands for its playlist's next file
    damage: str = ""  # why it has been left out

    @property
    def has_file(self) -> bool:
        """Without one, its spec holds only the pre-wait, and is never loaded."""
        return bool(self.spec.files)

    @property
    def can_stand_by(self) -> bool:
        return not (self.hotkey or self.damage)

    def specs(self) -> Iterator[ClipSpec]:
        """All that it plays."""
        if self.has_file:
            yield self.spec
        if self.playlist:
            yield from (self.at_file(name).spec for name in self.playlist.files[1:])

    def with_file(self) -> "Cue":
        """Return the cue, or refuse a command that needs its file."""
        if not self.has_file:
            raise CommandError(f"cue {self.number} has no file")
        return self

    def at_file(self, name: str) -> "Cue":
        """The cue for a later file of its playlist. It does not wait, act or count in again."""
        spec = replace(self.spec, files=(name,), excerpt=replace(self.spec.excerpt, pre_wait_ns=0))
        return replace(
            self, spec=spec, act=None, fade_ns=0, fade_in_ns=0, count_in=0, is_later_file=True
        )

    def without_files(self, damaged: Container[str]) -> "Cue | None":
        """The rest of its playlist. None if it has no playlist, or nothing would be left."""
        if not self.playlist:
            return None
        names = {file: encodable(file) for file in self.playlist.files}
        rest = tuple(file for file, name in names.items() if name not in damaged)
        left_out = tuple(name for name in names.values() if name in damaged)
        playlist = replace(self.playlist, files=rest, left_out=left_out)
        spec = replace(self.spec, files=rest[:1])
        return replace(self, spec=spec, playlist=playlist) if rest else None

    def next_file(self) -> "Cue | None":
        """After a file that has left the playlist, it goes on from the top."""
        if not self.playlist:
            return None
        files, name = self.playlist.files, self.spec.files[0]
        place = files.index(name) + 1 if name in files else 0
        if place == len(files) and not self.playlist.repeats:
            return None
        return self.at_file(files[place % len(files)])

    @property
    def title(self) -> str:
        return f"cue {self.number} ({self.name})"

    @property
    def timecode(self) -> Timecode | None:
        return self.spec.excerpt.timecode

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.spec.key, self.spec.excerpt.rate, self.spec.keep_pitch)


def with_tuning(cue: Cue, tuning: Tuning) -> Cue:
    excerpt = replace(cue.spec.excerpt, rate=tuning.rate)
    spec = replace(cue.spec, excerpt=excerpt, key=tuning.key, keep_pitch=tuning.keep_pitch)
    return replace(cue, spec=spec)


_Pairing = Callable[[Cue | None], Cue | None]  # gives the same cue in another version of the list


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
    """`standby`, which GO starts, is None past the end. Set it through the methods."""

    def __init__(self, cues: Sequence[Cue] = (), *, wraps: bool = False) -> None:
        self.all = tuple(cues)
        self.layers = {MAIN_LAYER, *(cue.layer for cue in cues)} - {NO_LAYER}
        self.hotkeys = [cue.number for cue in cues if cue.hotkey and not cue.damage]
        self.left_out = [cue for cue in cues if cue.damage]
        playlists = (cue.playlist for cue in cues if cue.playlist)
        self.files_left_out = tuple(name for each in playlists for name in each.left_out)
        self.standby = next((cue for cue in cues if cue.can_stand_by), None)
        self.standby_start_ns: int | None = None  # if its GO is not to start it at its top
        self.is_chosen = False  # the operator put it on standby, and not the cue before it
        self.retuned: dict[str, Tuning] = {}  # by number: what the set list itself says of each
        self._wraps = wraps
        self._places = {cue.number: place for place, cue in enumerate(cues)}
        self._named = {folded_name(cue.name): cue for cue in reversed(cues)}
        timed = (cue for cue in cues if cue.timecode and not cue.damage)
        labels = {str(cue.timecode).replace(";", ":"): cue for cue in timed}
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
        """The cue for the next GO."""
        following = self._neighbour(cue, 1)
        while following and (not following.can_stand_by or self._follows_by_itself(following)):
            following = self._neighbour(following, 1)
        return following

    def main_cue_from(self, cue: Cue | None) -> Cue | None:
        """That cue, or if it is on another layer, the next that is on the main one."""
        later = self.all[self._places[cue.number] :] if cue and cue.layer != MAIN_LAYER else (cue,)
        on_main = (each for each in later if each and each.layer == MAIN_LAYER)
        return next((each for each in on_main if each.can_stand_by), None)

    def continuation_of(self, cue: Cue | None) -> Cue | None:
        """What follows its end without a GO."""
        return cue and (cue.next_file() or self.follow_on_of(cue))

    def follow_on_of(self, cue: Cue) -> Cue | None:
        """The cue that it continues into. One that is left out counts as over at once."""
        while cue.continues and (following := self._neighbour(cue, 1)):
            if not following.damage:
                return following
            cue = following
        return None

    def choose(self, cue: Cue | None, start_ns: int | None = None) -> None:
        if cue and not cue.can_stand_by:
            why = "is a hotkey" if cue.hotkey else "has been left out"
            raise CommandError(f"cue {cue.number} {why}, so it cannot be on standby")
        self.standby, self.standby_start_ns, self.is_chosen = cue, start_ns, True

    def retune(self, cue: Cue, tuning: Tuning) -> Cue:
        """Put a cue with that tuning in the place of this one, and return it."""
        new, place = with_tuning(cue, tuning), self._places[cue.number]
        if self.retuned.setdefault(cue.number, cue.tuning) == tuning:
            del self.retuned[cue.number]
        self.all = (*self.all[:place], new, *self.all[place + 1 :])
        self.timed[:] = [new if each is cue else each for each in self.timed]
        if self._named[folded_name(cue.name)] is cue:
            self._named[folded_name(cue.name)] = new
        if self.standby is cue:
            self.standby = new
        return new

    def move_on_from(self, cue: Cue) -> None:
        """It has been started. An effect that is fired again does not bring earlier songs back."""
        is_passed = self._places[cue.number] < self._standby_place
        if cue.hotkey or (is_passed and cue.layer != MAIN_LAYER):
            return
        following = self.after(cue)
        if following is not self.standby or following is cue:
            self.standby_start_ns = None
        self.standby, self.is_chosen = following, False

    def pass_over(self, cue: Cue) -> None:
        """It has started by itself. A standby that the operator has put elsewhere stays there."""
        if self.standby is cue:
            self.move_on_from(cue)

    def take_standby(
        self, old: "CueList", running: Cue | None, successor: _Pairing, predecessor: _Pairing
    ) -> None:
        """From the list that this one replaces. `running` is the main layer's cue in that.

        The same cue stands by, or if it has gone, the next that has not. But cues that were still
        to come, and have been moved to just before it, are not skipped.
        """
        place, self.standby_start_ns, self.is_chosen = old._standby_place, None, False
        last = next((each for each in reversed(old.all[:place]) if each.can_stand_by), None)
        is_in_turn = old.standby and not (running and running.hotkey)
        if last and (last.layer != MAIN_LAYER or old._follows_by_itself(last) or not is_in_turn):
            running = last  # or cues that are over would come up a second time
        survivors = filter(None, map(successor, old.all[place:]))
        survivor = next((each for each in survivors if each.can_stand_by), None)
        if survivor is None:
            if old.all:
                running = successor(running)
                self.standby = self.after(running) if running else None
            return
        self.standby, is_same = survivor, survivor is successor(old.standby)
        if not (old.is_chosen and is_same):
            for cue in reversed(self.all[: self._standby_place]):
                if (was := predecessor(cue)) is None or not cue.can_stand_by:
                    continue  # a new cue: the standby stays where the operator expects it
                if old._places[was.number] < place:
                    break
                self.standby, is_same = cue, False
        if is_same:
            self.standby_start_ns, self.is_chosen = old.standby_start_ns, old.is_chosen

    def on_standby(self) -> Cue:
        self._require_cues()
        if self.standby is None:
            raise CommandError("no cue is on standby: the set list has ended")
        return self.standby

    def beside_standby(self, by: int) -> Cue:
        self._require_cues()
        place = self._standby_place + by
        while 0 <= place < len(self.all):
            if self.all[place].can_stand_by:
                return self.all[place]
            place += by
        raise CommandError(f"there is no {'later' if by > 0 else 'earlier'} cue")

    def _neighbour(self, cue: Cue, by: int) -> Cue | None:
        """Hotkeys are passed over, unless it is a hotkey that continues into the next."""
        place = self._places[cue.number] + by
        while 0 <= place < len(self.all):
            if not self.all[place].hotkey or (cue.hotkey and cue.continues):
                return self.all[place]
            place += by
        return self.all[0] if self._wraps and by > 0 else None

    def _follows_by_itself(self, cue: Cue) -> bool:
        """Whether the standby passes over it, since a GO would fire it a second time.

        Where both cues have files, a GO is the way to move on early.
        """
        before = self._neighbour(cue, -1)
        while before and before.damage and before.continues:
            before = self._neighbour(before, -1)
        if not (before and before.continues):
            return False
        return not (before.has_file and cue.has_file)

    @property
    def _standby_place(self) -> int:
        return self._places[self.standby.number] if self.standby else len(self.all)

    def _require_cues(self) -> None:
        if not self.all:
            raise CommandError("there is no set list")
