"""The kinds of value that a key can take. Limits and choices are attributes, for all to read."""

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from sequencer.model.text import suggestion
from sequencer.settings.table import KeyPath, Table, ValueKind

V = TypeVar("V")
K = TypeVar("K", bound=Table)

_WANTED = {str: "text in quotes", bool: "true or false", dict: "a table", int: "a whole number"}
_UNQUOTED = {bool: "true|false", int: r"[-+]?\d+", float: r"[-+]?\d+(\.\d+)?"}


class Switch(ValueKind[bool]):
    takes = "`true` or `false`"

    def read(self, value: object, place: KeyPath) -> bool:
        return of_type(value, bool)


class Whole(ValueKind[int]):
    def __init__(self, least: int, most: int) -> None:
        self.least, self.most, self.takes = least, most, f"{least} to {most}"

    def read(self, value: object, place: KeyPath) -> int:
        if not self.least <= (number := of_type(value, int)) <= self.most:
            raise ValueError(f"must be from {self.takes}, not {shown(number)}")
        return number


class Number(ValueKind[float]):
    def __init__(self, least: float, most: float, unit: str = "") -> None:
        self.least, self.most, self.unit = least, most, unit
        self.takes = f"{least:g} to {most:g} {unit}".rstrip()

    def read(self, value: Any, place: KeyPath) -> float:
        if type(value) not in (int, float):
            raise ValueError(f"must be a number ({self.takes}), not {_mistyped(value, float)}")
        if not self.least <= value <= self.most:
            raise ValueError(f"must be {self.takes}, not {shown(value)}")
        return float(value)


class Choice(ValueKind[str]):
    def __init__(self, choices: Iterable[str]) -> None:
        self.choices = tuple(map(str, choices))
        self.takes = ", ".join(f'`"{each}"`' for each in self.choices)

    def read(self, value: object, place: KeyPath) -> str | None:
        word = of_type(value, str).strip().lower()
        if value and word not in self.choices:
            raise ValueError(f"{word!r} is no choice; {suggestion(word, self.choices)}")
        return word or None


class Syntax(ValueKind[V]):
    """A value with rules of its own, such as a position. syntax.py has them all."""

    def __init__(self, takes: str, parse: Callable[[object], V | None]) -> None:
        self.takes, self._parse = takes, parse

    def read(self, value: object, place: KeyPath) -> V | None:
        return self._parse(value)


class ListOf(ValueKind[tuple[V, ...]]):
    """A single value stands for a list of one. With `if_empty`, [] is refused in those words."""

    def __init__(self, item: ValueKind[V], if_empty: str = "") -> None:
        self.item, self.if_empty, self.takes = item, if_empty, f"{item.takes}, or a list"

    def read(self, value: object, place: KeyPath) -> tuple[Any, ...]:
        if self.if_empty and value == []:
            raise ValueError(self.if_empty)
        items = enumerate(value if isinstance(value, list) else [value], 1)
        return tuple(
            [self.item.read(each, KeyPath(place.file, f"{place.path}[{n}]")) for n, each in items]
        )


class ByName(ValueKind[dict[str, V]]):
    """A table whose keys are the user's own."""

    def __init__(self, item: ValueKind[V], most: int | None = None) -> None:
        self.item, self.most = item, most
        self.takes = f"a table of up to {most:,}" if most else "a table"

    def read(self, value: object, place: KeyPath) -> dict[str, Any]:
        given = of_type(value, dict)
        if self.most and len(given) > self.most:
            raise ValueError(f"there may be at most {self.most:,}")
        return {name: self.item.read_at(each, place.of(name)) for name, each in given.items()}


class TableOf(ValueKind[K]):
    takes = "a table"

    def __init__(self, table: type[K]) -> None:
        self.table = table

    def read(self, value: object, place: KeyPath) -> K:
        return self.table(of_type(value, dict), place)


class TablesOf(ListOf[K]):
    def __init__(self, table: type[K]) -> None:
        super().__init__(TableOf(table))
        self.takes = "a list of tables"

    def read(self, value: object, place: KeyPath) -> tuple[K, ...]:
        if not (isinstance(value, list) and all(isinstance(each, dict) for each in value)):
            raise ValueError(f"start each entry with [[{place.path}]], in double brackets")
        return super().read(value, place)


class OrTable(ValueKind[V | K]):
    """A plain value, or a table that says more."""

    def __init__(self, plain: ValueKind[V], table: type[K]) -> None:
        self.plain, self.table, self.takes = plain, table, f"{plain.takes} or a table"

    def read(self, value: object, place: KeyPath) -> V | K | None:
        return (
            self.table(value, place) if isinstance(value, dict) else self.plain.read(value, place)
        )


def of_type(value: object, wanted: type[V]) -> V:
    if type(value) is not wanted:
        raise ValueError(f"must be {_WANTED[wanted]}, not {_mistyped(value, wanted)}")
    return value


def _mistyped(value: object, wanted: type) -> str:
    """Where only quotes or a unit are in the way, say what to write."""
    if not isinstance(value, str):
        return shown(value)
    bare = value.strip().lower()
    if wanted in _UNQUOTED and re.fullmatch(_UNQUOTED[wanted], bare):
        return f"text; write {bare[:60]} without quotes"
    if wanted is float and re.match(r"[-+]?\d", bare):
        return f"the text {shown(value)}; write the number alone, without quotes or a unit"
    return shown(value)


def shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]
