"""Reads TOML as editors really save it. A mistake names the file, the line and the likely fix."""

import codecs
import logging
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

from sequencer.model.errors import TsqError

log = logging.getLogger(__name__)

MOST_BYTES = 1 << 20

_MOST_CUES_KEPT = 4096
_MOST_DOTS_IN_A_LINE = 500  # a dotted key costs tomllib the square of its length
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SYNTAX_HINTS = (
    (r"\\", "write paths with /, since a backslash starts an escape"),
    ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes (")'),
    ("\u00a0", "replace the no-break space with an ordinary one"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", "write true or false"),
    (r"=\s*\d+,\d", "write a decimal point, not a comma"),
    (r"""^\s*/|=\s*[^\s"'\[{]""", "put text in quotes"),
)


class SettingsError(TsqError):
    """A settings file or a set list is wrong."""


def read_toml(path: Path) -> dict[str, Any]:
    """Do not change the result: parts of it are kept for the next time."""
    return parse_toml(toml_bytes(path), path)


def toml_bytes(path: Path) -> bytes:
    """It stops one byte past the limit."""
    try:
        if path.exists() and not path.is_file():
            raise SettingsError(f"{path}: it is not a file")
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None


def parse_toml(data: bytes, path: Path) -> dict[str, Any]:
    """`path` is only for messages. Do not change the result."""
    import tomllib  # here, since `tsq play` mostly has no settings and should launch quickly

    if len(data) > MOST_BYTES:
        raise SettingsError(f"{path}: it is larger than the limit of {MOST_BYTES >> 20} MiB")
    text, _ = decoded(data, path)
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():  # as valid TOML, it would take every output away in mid-show
        raise SettingsError(f"{path}: it is empty; is it still being saved, or is the disk full?")
    if any(line.count(".") > _MOST_DOTS_IN_A_LINE for line in text.split("\n")):
        raise SettingsError(f"{path}: a line has more than {_MOST_DOTS_IN_A_LINE:,} dots")
    try:
        return _cue_by_cue(text) or _parsed(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: {error}{_syntax_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise SettingsError(f"{path}: a value is nested too deeply, or far too long") from None


def _parsed(text: str) -> dict[str, Any]:
    import tomllib

    values = tomllib.loads(text)
    repr(values)  # Python refuses to print a huge number, and a later message might try to
    return values


_parsed_once = lru_cache(_MOST_CUES_KEPT)(_parsed)


def _cue_by_cue(text: str) -> dict[str, Any] | None:
    """Parsing is most of the cost of a set list, so a reload parses only the cues that changed.

    None if the text is anything but sound cues. A cut inside a string or a list is no danger:
    the piece before it does not parse.
    """
    head, *pieces = text.split("\n[[cues]]")
    if not pieces:
        return None
    try:
        tables = [_parsed_once(each) for each in (head, *(f"[[cues]]{it}" for it in pieces))]
    except ValueError:
        return None
    starts_with_cues = head.startswith("[[cues]]") or not tables[0]
    if not starts_with_cues or any(table.keys() - {"cues"} for table in tables):
        return None
    return {"cues": [cue for table in tables for cue in table.get("cues", ())]}


def decoded(data: bytes, path: Path) -> tuple[str, str]:
    """The text, with any byte order mark, and the encoding that gives the same bytes again."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        # Old Notepad's "ANSI". Other code pages show as runs of accented letters.
        text = data.decode("cp1252", errors="replace")
        is_partly_utf_8 = not data.decode(errors="ignore").isascii()
        is_foreign = re.search("\ufffd|[\x80-\uffff]{3}", text)
        if encoding == "utf-8" and not (is_partly_utf_8 or is_foreign):
            log.warning("%s is not UTF-8, and was read as Windows-1252", path)
            return text, "cp1252"
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}: line {line} cannot be read; save the file as UTF-8") from None


def _syntax_hint(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "Cannot" in complaint:  # a key or table given twice
        return "; remove one of the two"
    return next((f"; {hint}" for sign, hint in _SYNTAX_HINTS if re.search(sign, line)), "")
