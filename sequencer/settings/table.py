"""A TOML table whose keys are declared as a class's attributes, and are checked as they are read.

A mistake names the file, the key and the likely fix.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, overload

from sequencer.model.errors import TsqError
from sequencer.model.text import suggestion
from sequencer.settings.toml_file import SettingsError

T = TypeVar("T", covariant=True)
V = TypeVar("V")


class KeyPath(NamedTuple):
    file: Path
    path: str = ""  # such as cues[2].file

    def of(self, key: str) -> "KeyPath":
        return KeyPath(self.file, f"{self.path}.{key}" if self.path else key)

    def error(self, cause: object) -> SettingsError:
        return WrongKeyError(self, str(cause))


class WrongKeyError(SettingsError):
    """The editor shows its `cause` at the field that `where` names."""

    def __init__(self, where: KeyPath, cause: str) -> None:
        super().__init__(where, cause)
        self.where, self.cause = where, cause

    def __str__(self) -> str:
        return f"{self.where.file}: {self.where.path}: {self.cause}"


class ValueKind(Generic[T]):
    """What a key takes. kinds.py has them all."""

    takes: str  # in words, for the reference

    def read(self, value: Any, place: KeyPath) -> T | None:
        """Raise ValueError if it is wrong. None stands for leaving the key out."""
        raise NotImplementedError

    def read_at(self, value: Any, place: KeyPath) -> T | None:
        try:
            return self.read(value, place)
        except SettingsError:  # from a table inside, which has named its own place
            raise
        except (TsqError, OSError, ValueError) as error:
            raise place.error(error) from None


class Key(Generic[T]):
    """One row of keys.py, which explains the arguments."""

    @overload
    def __init__(self: "Key[V]", kind: ValueKind[V], *, default: object, means: str) -> None: ...
    @overload
    def __init__(self: "Key[V]", kind: ValueKind[V], *, needed: str, means: str) -> None: ...
    @overload
    def __init__(self: "Key[V | None]", kind: ValueKind[V], *, unset: str, means: str) -> None: ...
    def __init__(
        self, kind: Any, *, means: str, default: Any = None, needed: str = "", unset: str = ""
    ) -> None:
        self.kind: ValueKind[T] = kind
        self.means, self.default, self.needed, self.unset = means, default, needed, unset

    def __set_name__(self, owner: type["Table"], name: str) -> None:
        self.name = name.removesuffix("_")  # `from` and `except` are words of Python

    def __get__(self, table: "Table", owner: object) -> T:
        value: Any = table.given.get(self.name)
        if value is not None:
            value = self.kind.read_at(value, table.where.of(self.name))
        elif type(self.default) is dict:  # a table that is left out is read as an empty one
            value = self.kind.read_at({}, table.where.of(self.name))
        if self.needed and value in (None, ()):
            raise table.error(self.name, f"is missing; add {self.needed}")
        found: T = self.default if value is None else value
        return found


class Table:
    KEYS: ClassVar[dict[str, Key[Any]]] = {}

    def __init_subclass__(cls) -> None:
        members = (each for base in reversed(cls.__mro__) for each in vars(base).values())
        cls.KEYS = {each.name: each for each in members if isinstance(each, Key)}

    def __init__(self, given: dict[str, Any], where: KeyPath) -> None:
        self.given, self.where = given, where
        refuse_unknown(given, self.KEYS, where)

    def error(self, key: str, cause: object) -> SettingsError:
        return self.where.of(key).error(cause)

    def forbid(self, keys: Collection[str], why: str) -> None:
        for key in keys:
            if key in self.given:
                raise self.error(key, why)

    def require_known(self, key: str, name: str | None, thing: str, known: Collection[str]) -> None:
        if name is not None and name not in known:
            raise self.error(key, f"there is no {thing} {name!r}; {suggestion(name, known)}")

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """For a check that needs more than the key's own value: its error is put down to `key`."""
        try:
            yield
        except SettingsError:
            raise
        except (TsqError, OSError, ValueError) as error:
            raise self.error(key, error) from None


def refuse_unknown(given: Collection[str], keys: Collection[str], where: KeyPath) -> None:
    for key in given:
        if key not in keys:
            raise where.of(key).error(f"no such setting here; {suggestion(key, keys)}")


def from_seconds(seconds: float) -> int:
    """In nanoseconds, which all records count in."""
    return round(seconds * 10**9)


def from_ms(milliseconds: float) -> int:
    return round(milliseconds * 10**6)
