"""Joins two changes that were made to the same text, or raises Conflict. It never picks a side."""

from collections.abc import Hashable, Iterator, Sequence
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
    items: tuple[Any, ...]  # what takes the place of those of the base


def merged_text(base: bytes, ours: bytes, theirs: bytes, name: str) -> bytes:
    lines = (each.splitlines(keepends=True) for each in (base, ours, theirs))
    result = _merged_sequence(*lines)
    if result is None:
        raise Conflict(f"that part of {name} {_CLASH}", file=name)
    return b"".join(result)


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


def _merged_sequence(
    base: Sequence[Hashable], ours: Sequence[Hashable], theirs: Sequence[Hashable]
) -> list[Any] | None:
    """None if both have changed the same items. What both add at one place is all kept."""
    result, done = list[Any](), 0
    hunks = dict.fromkeys((*_hunks(base, theirs), *_hunks(base, ours)))
    for start, end, items in sorted(hunks, key=lambda hunk: hunk[:2]):
        if start < done:
            return None
        result += *base[done:start], *items
        done = end
    return [*result, *base[done:]]


def _hunks(old: Sequence[Hashable], new: Sequence[Hashable]) -> Iterator[_Hunk]:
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
        return _merged_cues(base, ours, theirs, name)
    what = next((step for step in reversed(path) if isinstance(step, str)), name)
    raise Conflict(f"{'this cue' if path[1:] and what == 'cues' else what} {_CLASH}", path, name)


def _merged_cues(
    base: list[Values], ours: list[Values], theirs: list[Values], name: str
) -> list[Values]:
    sides = [{_identity(cue): cue for cue in side} for side in (base, ours, theirs)]
    places = {identity: index for index, identity in enumerate(sides[1])}
    cues = {}
    for identity in {**sides[2], **sides[1]}:
        versions = [side.get(identity, ABSENT) for side in sides]
        cue = _merged_value(versions, ("cues", places.get(identity, 0)), name)
        if cue is not ABSENT:
            cues[identity] = cue
    for identity in sides[0].keys() - sides[1].keys() - sides[2].keys():
        # Gone from both. If one side only gave it another number or file, that would come back.
        if any(_is_akin(identity, each) for each in cues.keys() - sides[0].keys()):
            raise Conflict(f"this cue {_CLASH}", ("cues",), name)
    order = _merged_order([[each for each in side if each in cues] for side in sides], name)
    result = [cues[each] for each in order]
    if not _are_numbered(result):
        raise Conflict(f"the numbering of the cues {_CLASH}", ("cues",), name)
    return result


def _merged_order(versions: list[list[Any]], name: str) -> list[Any]:
    """One side may have moved cues. Those that the other added follow the cue that they did."""
    base, ours, theirs = versions
    kept = set(base)
    mine, other = ([each for each in side if each in kept] for side in (ours, theirs))
    if base not in (mine, other) and mine != other:
        order = _merged_sequence(base, ours, theirs)
        if order is None or sorted(order) != sorted({*ours, *theirs}):
            raise Conflict(f"the order of the cues {_CLASH}", ("cues",), name)
        return order
    order, follower = (theirs, ours) if mine == base else (ours, theirs)
    for place, identity in enumerate(follower):
        if identity not in kept and identity not in order:
            order.insert(order.index(follower[place - 1]) + 1 if place else 0, identity)
    return order


def _identity(cue: Values) -> tuple[str, str]:
    """Its number is not enough, since a list may have been numbered afresh."""
    played = [cue[key] for key in ("folder", "playlist", "file") if key in cue]
    return repr(cue["number"]), repr(played[0] if played else cue.get("name"))


def _is_akin(one: tuple[str, str], other: tuple[str, str]) -> bool:
    return one[0] == other[0] or one[1] == other[1]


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
