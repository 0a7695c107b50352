"""Reads TOML as editors really save it. A mistake names the file, the key and the likely fix."""

import codecs
import difflib
import logging
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from sequencer.model.errors import TsqError

log = logging.getLogger(__name__)
T = TypeVar("T")

MOST_BYTES = 1 << 20

_MOST_DOTS_IN_A_LINE = 500  # a dotted key costs tomllib the square of its length
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SYNTAX_HINTS = (
    (r"\\", "write paths with /, since a backslash starts an escape"),
    ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes (")'),
    ("\u00a0", "replace the no-break space with an ordinary one"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", "write true or false"),
    (r"=\s*\d+,\d", "write a decimal point, not a comma"),
    (r"""^\s*/|=\s*[^\s"'\[{]""", "put text in quotes"),
)
_BARE_FORMS = {bool: "true|false", int: r"[-+]?\d+", float: r"[-+]?\d+(\.\d+)?"}
_KINDS = {str: "text in quotes", bool: "true or false", dict: "a table", int: "a whole number"}


class SettingsError(TsqError):
    """A settings file or a set list is wrong."""


def read_toml(path: Path, keys: Collection[str] | None) -> "Table":
    import tomllib  # here, since `tsq play` mostly has no settings and should launch quickly

    try:
        if path.exists() and not path.is_file():
            raise SettingsError(f"{path}: it is not a file")
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise SettingsError(f"{path}: it is larger than the limit of {MOST_BYTES >> 20} MiB")
    text = re.sub(r"\r+\n?", "\n", _decoded(data, path)).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():  # as valid TOML, it would take every output away in mid-show
        raise SettingsError(f"{path}: it is empty; is it still being saved, or is the disk full?")
    if any(line.count(".") > _MOST_DOTS_IN_A_LINE for line in text.split("\n")):
        raise SettingsError(f"{path}: a line has more than {_MOST_DOTS_IN_A_LINE:,} dots")
    try:
        values = tomllib.loads(text)
        repr(values)  # Python refuses to print a huge number, and a later message might try to
        _refuse_the_other_kind(values, path, keys)
        return Table(values, path, "", keys)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: {error}{_syntax_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise SettingsError(f"{path}: a value is nested too deeply, or far too long") from None


def _refuse_the_other_kind(
    values: dict[str, Any], path: Path, keys: Collection[str] | None
) -> None:
    """A show has two TOML files, and each is easily given where the other is wanted."""
    if keys is None:
        return
    if "cues" in values and "cues" not in keys:
        if len(values) > 1:
            fix = 'move them to a file of their own, and name it with set_list = "setlist.toml"'
            raise SettingsError(f"{path}: cues: they belong in a set list; {fix}")
        fix = f'give --config a file that names it, with set_list = "{path.name}"'
        raise SettingsError(f"{path}: this is a set list, not the settings; {fix}")
    if "cues" in keys and "cues" not in values and values.keys() & {"outputs", "set_list"}:
        raise SettingsError(f"{path}: these are settings, not a set list, which has [[cues]]")


def _decoded(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Old Notepad's "ANSI". Other code pages show as runs of accented letters.
        text = data.decode("cp1252", errors="replace")
        is_partly_utf_8 = not data.decode(errors="ignore").isascii()
        is_foreign = re.search("\ufffd|[\x80-\uffff]{3}", text)
        if encoding == "utf-8" and not (is_partly_utf_8 or is_foreign):
            log.warning("%s is not UTF-8, and was read as Windows-1252", path)
            return text
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}: line {line} cannot be read; save the file as UTF-8") from None


def _syntax_hint(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "Cannot" in complaint:  # a key or table given twice
        return "; remove one of the two"
    return next((f"; {hint}" for sign, hint in _SYNTAX_HINTS if re.search(sign, line)), "")


def suggestion(wrong: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(wrong.lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"there are: {', '.join(choices) or 'none'}"


class Table:
    """Typed access to one table. `keys` are those it may have; None allows any."""

    def __init__(
        self, values: dict[str, Any], file: Path, place: str, keys: Collection[str] | None
    ) -> None:
        self.values, self.file, self._place = values, file, place
        for key in values:
            if keys is not None and key not in keys:
                raise self.error(key, f"no such setting here; {suggestion(key, keys)}")

    def error(self, key: str, cause: str) -> SettingsError:
        return SettingsError(f"{self.file}: {self._name(key)}: {cause}")

    def forbid(self, keys: Collection[str], why: str) -> None:
        for key in keys:
            if key in self.values:
                raise self.error(key, why)

    def get(self, key: str, kind: type[T]) -> T | None:
        value = self.values.get(key)
        if value is not None and type(value) is not kind:
            raise self.error(key, f"must be {_KINDS[kind]}, not {_mistyped(value, kind)}")
        return value

    def switch(self, key: str, default: bool) -> bool:
        value = self.get(key, bool)
        return default if value is None else value

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        value = (self.get(key, str) or default).strip().lower()
        if value not in choices:
            raise self.error(key, f"{value!r} is no choice; {suggestion(value, choices)}")
        return value

    def whole(self, key: str, least: int, most: int) -> int | None:
        value = self.get(key, int)
        if value is not None and not least <= value <= most:
            raise self.error(key, f"must be from {least} to {most}, not {value}")
        return value

    def number(self, key: str, least: float, most: float, unit: str = "") -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        span = f"{least:g} to {most:g} {unit}".rstrip()
        if type(value) not in (int, float):
            raise self.error(key, f"must be a number ({span}), not {_mistyped(value, float)}")
        if not (least <= value <= most and math.isfinite(value)):
            raise self.error(key, f"must be {span}, not {_shown(value)}")
        return float(value)

    def nanoseconds(self, key: str, default: int, *, most: float, least: float = 0) -> int:
        """A length of time: milliseconds if the key ends in _ms, otherwise seconds."""
        scale, unit = (10**6, "milliseconds") if key.endswith("_ms") else (10**9, "seconds")
        value = self.number(key, least, most, unit)
        return default if value is None else round(value * scale)

    def path(self, key: str) -> Path | None:
        """Relative to the file that names it."""
        path = self.parsed(key, _path) if self.get(key, str) else None
        return path and self.file.parent.absolute() / path

    def parsed(self, key: str, parse: Callable[[Any], T]) -> T | None:
        value = self.values.get(key)
        return None if value is None else self._parse(key, parse, value)

    def each(self, key: str, parse: Callable[[Any], T]) -> tuple[T, ...] | None:
        """A list, for which a single value may stand."""
        value = self.values.get(key)
        if value is None:
            return None
        items = value if isinstance(value, list) else [value]
        return tuple(self._parse(key, parse, item) for item in items)

    def table(self, key: str, keys: Collection[str] | None) -> "Table":
        return self.inner(key, self.get(key, dict) or {}, keys)

    def inner(self, key: str, values: dict[str, Any], keys: Collection[str] | None) -> "Table":
        return Table(values, self.file, self._name(key), keys)

    def tables(self, key: str, keys: Collection[str]) -> list["Table"]:
        items = self.values.get(key, [])
        if not (isinstance(items, list) and all(isinstance(item, dict) for item in items)):
            raise self.error(
                key, f"start each entry with [[{self._name(key)}]], in double brackets"
            )
        place = self._name(key)
        return [Table(item, self.file, f"{place}[{n}]", keys) for n, item in enumerate(items, 1)]

    def _parse(self, key: str, parse: Callable[[Any], T], value: object) -> T:
        try:
            return parse(value)
        except (TsqError, OSError, ValueError) as error:
            raise self.error(key, str(error)) from None

    def _name(self, key: str) -> str:
        return f"{self._place}.{key}" if self._place else key


def as_text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be text in quotes, not {_shown(value)}")
    return unicodedata.normalize("NFC", value.strip().replace("\u00a0", " "))


def as_text_or_number(value: object) -> str:
    return str(value) if type(value) in (int, float) else as_text(value)


def as_file_name(value: object) -> str:
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in as_text(value)):
        raise ValueError(f"{value!r} holds an escape; write paths with /")
    return str(value).strip()  # not composed, since the disk's own spelling counts


def _path(value: object) -> Path:
    try:
        return Path(as_file_name(value).replace("\\", "/")).expanduser()
    except RuntimeError:
        raise ValueError(f"the home folder of {value!r} is unknown; write the whole path") from None


def _mistyped(value: object, wanted: type) -> str:
    """Where only quotes or a unit are in the way, say what to write."""
    if not isinstance(value, str):
        return _shown(value)
    bare = value.strip().lower()
    if re.fullmatch(_BARE_FORMS.get(wanted, "(?!)"), bare):
        return f"text; write {bare[:60]} without quotes"
    if wanted is float and re.match(r"[-+]?\d", bare):
        return f"the text {_shown(value)}; write the number alone, without quotes or a unit"
    return _shown(value)


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]
