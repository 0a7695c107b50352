"""Joins two changes that were made to the same text, or raises Conflict. It never picks a side."""

from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, NamedTuple

from sequencer.editing.errors import Conflict
from sequencer.editing.operations import (
    ABSENT,
    Insert,
    KeyPath,
    Move,
    Operation,
    Remove,
    Values,
    differences,
    is_same,
    is_tables,
)
from sequencer.editing.toml_edit import edited
from sequencer.settings.toml_file import SettingsError, parse_toml

_CLASH = "was changed elsewhere meanwhile, so this change was not made"


class _Hunk(NamedTuple):
    start: int
    end: int
    lines: tuple[bytes, ...]  # what takes the place of those of the base


def merged_text(base: bytes, ours: bytes, theirs: bytes, name: str) -> bytes:
    """By lines. What both have added at one place is all kept."""
    old, result, done = base.splitlines(keepends=True), list[bytes](), 0
    hunks = dict.fromkeys((*_hunks(old, theirs), *_hunks(old, ours)))
    for start, end, lines in sorted(hunks, key=lambda hunk: hunk[:2]):
        if start < done:
            raise Conflict(f"that part of {name} {_CLASH}", file=name)
        result += *old[done:start], *lines
        done = end
    return b"".join([*result, *old[done:]])


def merged_toml(base: bytes, ours: bytes, theirs: bytes, name: str) -> bytes:
    """Values decide. By lines alone, a key could land in the wrong cue after a move."""
    try:
        values = [parse_toml(each, Path(name)) for each in (base, ours, theirs)]
    except SettingsError as error:
        raise Conflict(f"{name} {_CLASH}; {error}", file=name) from None
    wanted = _merged_value(values, (), name)
    with suppress(Conflict, SettingsError):
        by_lines = merged_text(base, ours, theirs, name)
        if is_same(parse_toml(by_lines, Path(name)), wanted):
            return by_lines
    return edited(theirs, _steps(values[2], wanted), name)


def _hunks(old: list[bytes], text: bytes) -> Iterator[_Hunk]:
    new = text.splitlines(keepends=True)
    for tag, start, end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        if tag != "equal":
            yield _Hunk(start, end, tuple(new[new_start:new_end]))


def _merged_value(versions: list[Any], path: KeyPath, name: str) -> Any:
    base, ours, theirs = versions
    if is_same(base, ours) or is_same(ours, theirs):
        return theirs
    if is_same(base, theirs):
        return ours
    sides = {} if base is ABSENT else base, ours, theirs
    if all(isinstance(each, dict) for each in sides):
        merged = {
            key: _merged_value([each.get(key, ABSENT) for each in sides], (*path, key), name)
            for key in {**theirs, **ours}
        }
        return {key: value for key, value in merged.items() if value is not ABSENT}
    if path == ("cues",) and all(map(_are_numbered, sides)):
        return _merged_cues([base, ours, theirs], name)
    raise Conflict(f"{path[-1]} {_CLASH}", path, name)


def _merged_cues(versions: list[list[Values]], name: str) -> list[Values]:
    """A cue is known by its number, unless that has been given to another song."""
    sides = [{repr(cue["number"]): cue for cue in side} for side in versions]
    base, ours, theirs = sides
    if _is_renumbered(base, ours) or _is_renumbered(base, theirs):
        raise Conflict(f"the numbering of the cues {_CLASH}", ("cues",), name)
    cues, places = {}, {number: index for index, number in enumerate(ours)}
    for number in {**theirs, **ours}:
        old, mine, other = (side.get(number, ABSENT) for side in sides)
        field = "cues", places.get(number, 0)
        has_both_changed = not (is_same(old, mine) or is_same(old, other))
        if has_both_changed and _played(mine) != _played(other):
            raise Conflict(f"this cue {_CLASH}", field, name)
        if (cue := _merged_value([old, mine, other], field, name)) is not ABSENT:
            cues[number] = cue
    order = _merged_order([[each for each in side if each in cues] for side in sides], name)
    return [cues[each] for each in order]


def _merged_order(versions: list[list[Any]], name: str) -> list[Any]:
    """One side may have moved cues. Those that the other added follow the cue that they did."""
    base, ours, theirs = versions
    kept = set(base)
    mine, other = ([each for each in side if each in kept] for side in (ours, theirs))
    if base not in (mine, other) and mine != other:
        raise Conflict(f"the order of the cues {_CLASH}", ("cues",), name)
    order, follower = (theirs, ours) if mine == base else (ours, theirs)
    for place, number in enumerate(follower):
        if number not in kept and number not in order:
            order.insert(order.index(follower[place - 1]) + 1 if place else 0, number)
    return order


def _played(cue: Values) -> str | None:
    if cue is ABSENT:
        return None
    return repr(next((cue[key] for key in ("folder", "playlist", "file") if key in cue), None))


def _is_renumbered(old: dict[str, Values], new: dict[str, Values]) -> bool:
    """Whether something has lost one number and gained another."""
    before, after = ({(number, _played(it[number])) for number in it} for it in (old, new))
    lost, gained = ({played for _, played in each} for each in (before - after, after - before))
    return not lost.isdisjoint(gained)


def _are_numbered(cues: Any) -> bool:
    if not is_tables(cues):
        return bool(cues == [])
    return len({repr(cue["number"]) for cue in cues if "number" in cue}) == len(cues)


def _steps(old: Values, new: Values) -> Iterator[Operation]:
    """Cues are moved into place first, so that each keeps its comments."""
    if _are_numbered(old.get("cues")) and _are_numbered(new.get("cues")):
        cues, numbers = list(old["cues"]), [cue["number"] for cue in new["cues"]]
        for index in reversed(range(len(cues))):
            if cues[index]["number"] not in numbers:
                del cues[index]
                yield Remove(("cues", index))
        for index, cue in enumerate(new["cues"]):
            later = (n for n in range(index, len(cues)) if cues[n]["number"] == cue["number"])
            if (place := next(later, None)) is None:
                cues.insert(index, cue)
                yield Insert(("cues", index), cue)
            elif place != index:
                cues.insert(index, cues.pop(place))
                yield Move(("cues", place), index)
        old = old | {"cues": cues}
    yield from differences(old, new)
