"""Which cue of an edited set list is which of the old one. A cue is not its number.

Cues are paired by what they are, from the closest likeness to the loosest: all that is played, the
name and files, the name, the files, and last the number. Where several are alike, such as one
effect used three times, their numbers tell them apart; or after a renumbering, their neighbours.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from sequencer.show.cues import Cue, CueList, cue_number

Likeness = Callable[[Cue], Hashable]

_LIKENESSES: tuple[Likeness, ...] = (
    lambda cue: (cue.name, _content(cue), cue.layer, cue.spec.excerpt),
    lambda cue: (cue.name, _content(cue)),
    lambda cue: cue.name,
    lambda cue: _content(cue),
)


class Successors:
    def __init__(self, old: Sequence[Cue], new: Sequence[Cue]) -> None:
        self._lists = old, new
        self._found: dict[str, Cue] = {}  # by the old number
        self._predecessors: dict[str, Cue] = {}  # by the new one
        self._unpaired = list(range(len(old))), list(range(len(new)))  # places in the two lists
        self._is_renumbered = False

    def pair_up(self) -> Iterator[None]:
        """Go through this before asking `of`. It yields after each pass, as a list may be long."""
        old, new = self._lists
        if len(old) == len(new) and all(map(_is_same_cue, old, new)):  # as after most edits
            self._found = {cue.number: cue for cue in new}
            self._predecessors = {cue.number: cue for cue in old}
            return
        for likeness in _LIKENESSES:
            self._pair(likeness, _nothing, only_if_alone=True)
            yield
            if not self._is_renumbered:
                self._pair(likeness, _number)
                yield
            self._pair(likeness, _nothing, only_if_as_many=True)
            yield
            for hint in (_both_neighbours, _cue_before, _cue_after, _number, _nothing):
                self._pair(likeness, hint)
                yield
        self._pair(lambda cue: cue.number, _nothing)

    def __len__(self) -> int:
        return len(self._found)

    def of(self, old: Cue | None, *, is_playing: bool = False) -> Cue | None:
        """One that `is_playing` must still have a file, and a playlist stays at the one it has."""
        new = self._found.get(old.number) if old else None
        if is_playing and new and not new.has_file:
            return None
        if old and new and old.playlist and new.playlist:
            is_same_file = not old.is_later_file and old.spec.files == new.spec.files
            return new if is_same_file or not is_playing else new.at_file(old.spec.files[0])
        return new

    def predecessor_of(self, new: Cue | None) -> Cue | None:
        return self._predecessors.get(new.number) if new else None

    def keep_tunings(self, old: CueList, new: CueList) -> None:
        """What a command has set stays, unless the set list has changed that cue's tuning too."""
        for number, written in old.retuned.items():
            was, cue = old.get(number), self._found.get(number)
            if was and cue and new.retuned.get(cue.number, cue.tuning) == written:
                self._found[number] = new.retune(cue, was.tuning)

    def _pair(
        self,
        likeness: Likeness,
        hint: Callable[[Sequence[Cue], int], Hashable],
        *,
        only_if_alone: bool = False,
        only_if_as_many: bool = False,
    ) -> None:
        """Cues that are alike, and have the same hint, are paired in their order."""
        if not all(self._unpaired):
            return
        groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, cues in enumerate(self._lists):
            for place in self._unpaired[side]:
                groups[likeness(cues[place]), hint(cues, place)][side].append(place)
        paired: dict[int, int] = {}
        for olds, news in groups.values():
            if (only_if_alone and len(olds) + len(news) > 2) or (
                only_if_as_many and len(olds) != len(news)
            ):
                continue
            paired.update(zip(olds, news, strict=False))
        for was, now in paired.items():
            old, new = self._lists[0][was], self._lists[1][now]
            self._found[old.number], self._predecessors[new.number] = new, old
            self._is_renumbered |= old.number != new.number
        taken = set(paired.values())
        self._unpaired = (
            [place for place in self._unpaired[0] if place not in paired],
            [place for place in self._unpaired[1] if place not in taken],
        )


def carry_over(old: CueList, new: CueList, running: Cue | None, successors: Successors) -> None:
    """Give the new list its standby. Another show altogether starts at its top."""
    if 2 * len(successors) > len(old.all) or any(new.get(cue.number) for cue in old.all):
        new.take_standby(old, running, successors.of, successors.predecessor_of)


def find_again(cues: CueList, number: str | None, name: str | None, file: str | None) -> Cue | None:
    """A cue of the saved state, in a set list that may have been edited since."""
    if number is None:
        return None
    numbered = cues.get(cue_number(number))
    named = [cue for cue in cues.all if cue.name == name]
    for alike in (
        [cue for cue in named if cue.spec.name == file],
        named,
        [cue for cue in cues.all if file and cue.spec.name == file],
    ):
        if alike:
            return numbered if numbered in alike else alike[0]
    return numbered


def _content(cue: Cue) -> Hashable:
    """What it plays; without a file, what it sends and does."""
    return cue.spec.playlist or cue.spec.files or (cue.act and (cue.act.send, cue.act.do))


def _is_same_cue(old: Cue, new: Cue) -> bool:
    return (old.number, old.name, _content(old)) == (new.number, new.name, _content(new)) and (
        old.spec.excerpt.start == new.spec.excerpt.start
    )


def _nothing(cues: Sequence[Cue], place: int) -> None:
    return None


def _number(cues: Sequence[Cue], place: int) -> str:
    return cues[place].number


def _cue_before(cues: Sequence[Cue], place: int) -> str | None:
    return cues[place - 1].name if place else None


def _cue_after(cues: Sequence[Cue], place: int) -> str | None:
    return cues[place + 1].name if place + 1 < len(cues) else None


def _both_neighbours(cues: Sequence[Cue], place: int) -> Hashable:
    return _cue_before(cues, place), _cue_after(cues, place)
