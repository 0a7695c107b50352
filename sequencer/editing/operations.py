"""What can be done to a TOML file, and what each operation does to its values.

toml_edit.py does the same to its text, and is held to the result given here.
"""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from sequencer.editing.errors import Malformed

KeyPath = tuple[str | int, ...]
Values = dict[str, Any]

ABSENT: Any = object()
DEEPEST = 8  # of a path, and of a value


class _Operation(Struct, tag_field="op", frozen=True, forbid_unknown_fields=True):
    path: KeyPath


class Set(_Operation, tag="set", frozen=True):
    value: Any


class Remove(_Operation, tag="remove", frozen=True):
    pass


class Insert(_Operation, tag="insert", frozen=True):
    value: Any


class Move(_Operation, tag="move", frozen=True):
    to: int  # its index afterwards


class Rename(_Operation, tag="rename", frozen=True):
    to: str


Operation = Set | Remove | Insert | Move | Rename


def value_at(values: Any, path: KeyPath) -> Any:
    """ABSENT if there is none."""
    for step in path:
        in_table = isinstance(values, dict) and step in values
        in_list = isinstance(values, list) and isinstance(step, int) and 0 <= step < len(values)
        if not (in_table or in_list):
            return ABSENT
        values = values[step]
    return values


def applied(values: Values, operation: Operation) -> Values:
    """A changed copy, which shares all that has not changed."""
    if not 1 <= len(operation.path) <= DEEPEST:
        raise Malformed(f"a path has 1 to {DEEPEST} steps")
    if isinstance(operation, Set | Insert):
        _check_value(operation.value, DEEPEST)
    if isinstance(operation, Remove) and value_at(values, operation.path) is ABSENT:
        return values
    changed: Values = _applied(values, operation.path, operation)
    is_entry = len(operation.path) == 2 and is_tables(value_at(values, operation.path[:1]))
    if is_entry and isinstance(operation, Set | Insert) and not isinstance(operation.value, dict):
        raise Malformed("an entry of that list is a table", operation.path)
    return changed


def _applied(holder: Any, path: KeyPath, operation: Operation) -> Any:
    step, wanted = path[0], dict if isinstance(path[0], str) else list
    holder = wanted() if holder is ABSENT else holder
    if not isinstance(holder, wanted):
        raise Malformed(f"there is no place for {step!r} there", operation.path)
    inner, holder = value_at(holder, (step,)), holder.copy()
    is_there = inner is not ABSENT
    match operation:
        case _ if path[1:] and (is_there or wanted is dict):
            holder[step] = _applied(inner, path[1:], operation)
        case Set(_, value) if is_there or wanted is dict:
            holder[step] = value
        case Remove():
            del holder[step]
        case Insert(_, value) if not path[1:] and step in range(len(holder) + 1):
            holder.insert(step, value)
        case Move(_, to) if is_there and wanted is list and 0 <= to < len(holder):
            holder.insert(to, holder.pop(step))
        case Rename(_, to) if is_there and wanted is dict and (to == step or to not in holder):
            holder = {to if key == step else key: each for key, each in holder.items()}
        case Rename(_, to) if is_there and wanted is dict:
            raise Malformed(f"there is a {to!r} already", operation.path)
        case _:
            raise Malformed(f"that cannot be done to {step!r}", operation.path)
    return holder


def _check_value(value: Any, depth: int) -> None:
    if value is None:
        raise Malformed("TOML has no null; remove the key instead")
    if isinstance(value, dict | list):
        if not depth:
            raise Malformed(f"a value may be nested {DEEPEST} deep")
        for each in value.values() if isinstance(value, dict) else value:
            _check_value(each, depth - 1)


def is_same(one: Any, other: Any) -> bool:
    """Unlike for ==, true is not 1, and nan is nan."""
    if one is other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, bool) or isinstance(other, bool):
        return False
    return bool(one == other or (one != one and other != other))


def is_tables(value: Any) -> bool:
    """Whether it can be written with [[double brackets]]."""
    return isinstance(value, list) and bool(value) and all(isinstance(it, dict) for it in value)


def differences(old: Any, new: Any, path: KeyPath = ()) -> Iterator[Set | Remove]:
    """The operations that turn one into the other, reaching as deep into tables as they can."""
    if is_same(old, new):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in new.items():
            yield from differences(old.get(key, ABSENT), value, (*path, key))
        yield from (Remove((*path, key)) for key in old if key not in new)
    elif is_tables(old) and is_tables(new) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, path=(*path, index))
    else:
        yield Set(path, new)
