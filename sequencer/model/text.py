"""Text from files: how it is decoded, and how it is made safe to show."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress

from sequencer.model.errors import TsqError

# Not compiled until they are needed, since such ranges would slow every launch.
_KANA = "[\u3040-\u30ff]"
_KANJI_RUN = "[\u4e00-\u9fff]{2}"
_LATIN_WORD = re.compile(rb"[A-Za-z]{3}")
_CODE_PAGES = ("cp1251", "cp1250", "cp1253", "cp1254", "koi8-r", "cp932", "gbk", "big5", "cp949")


def decode_text(data: bytes) -> str:
    """Decode a text meta. SMF names no encoding; UTF-8, Shift-JIS and Latin-1 all occur."""
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _as_japanese(data) or data.decode("cp1252", errors="replace")


def _as_japanese(data: bytes) -> str | None:
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return None
    # An accented letter and its neighbour also decode as a kanji, so one alone proves nothing.
    japanese = re.search(_KANA, text) or (
        re.search(_KANJI_RUN, text) and not _LATIN_WORD.search(data)
    )
    return text if japanese else None


def is_utf_8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def checked_encoding(name: str) -> str:
    """Raise TsqError unless any bytes can be read as text in it."""
    try:
        bytes(range(256)).decode(name, "replace")
    except (LookupError, ValueError):
        examples = "cp1251, cp1250, shift-jis, gbk or mac-roman"
        raise TsqError(f"{name[:40]!r} is not an encoding; write one like {examples}") from None
    return name


def encoding_that_finds(text: str, garbled: Collection[str]) -> str | None:
    """The code page in which `text`, read without knowing that, shows as one of `garbled`."""
    for name in _CODE_PAGES:
        with suppress(UnicodeError):
            if decode_text(text.encode(name)) in garbled:
                return name
    return None


def encodable(text: str) -> str:
    """A name on a disk need not be UTF-8. Spell out the bytes that are not."""
    return text.encode(errors="backslashreplace").decode()


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot drive a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or char in "\u00a0\u3000" else ascii(char)[1:-1] for char in text
    )


def folded_name(name: str) -> str:
    """Equal for names that differ only in case, outer spaces or how their accents are stored."""
    return unicodedata.normalize("NFC", name).strip().casefold()


def suggestion(wrong: str, choices: Collection[str], most_listed: int | None = None) -> str:
    """The choice that was probably meant, or else a list of them."""
    if close := difflib.get_close_matches(wrong.lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"there are: {', '.join(list(choices)[:most_listed]) or 'none'}"


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key to sort the names of files by, so that song 2 comes before song 10."""
    parts = re.split(r"([0-9]+)", name.rsplit(".", 1)[0].casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def counted(count: int, noun: str) -> str:
    """Return "1 event" or "1,200 events"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
