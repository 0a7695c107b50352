"""The text of a CSV file, which may or may not say how it is encoded."""

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

from sequencer.formats.sheet.report import CellError, shown
from sequencer.model.errors import FormatError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_USUAL_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac-roman", "cp1251", "cp932")
_FOREIGN_RUN = re.compile(r"[^\0-\x7f]{3}")
_JOINERS = "\u2019\u2013\u2014\u00a0"  # signs that do stand between two letters


def unicode_encoding(data: bytes) -> str:
    """Which of the Unicode encodings the file is in, if it is in any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def code_page_named(name: str) -> str:
    with suppress(LookupError, ValueError):
        if b"at,send\\u".decode(name) == "at,send\\u":
            return name
    raise CellError(f"{shown(name)} is not a code page; write one like cp1252 or shift-jis")


def decoded(data: bytes, name: str) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        raise FormatError(f"the text is not valid {error.encoding}", error.start) from None


def unicode_text(data: bytes) -> str | None:
    """None if the file is in some code page."""
    name = unicode_encoding(data)
    if name != "utf-8-sig" or data.startswith(codecs.BOM_UTF8):
        return decoded(data, name)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return None


def code_page_of(cells: list[bytes], way_to_name_it: str) -> str:
    """The code page, if the usual ones that make Latin words of the cells all agree."""
    data = b"\n".join(cells)
    readings: dict[str, str] = {}
    for code_page in _USUAL_CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.setdefault(data.decode(code_page), code_page)
    likely = [text for text in readings if _could_be_words(text)]
    if len(likely) == 1 and not _FOREIGN_RUN.search(likely[0]):
        return readings[likely[0]]
    choices = " or ".join(
        f"{shown(text.splitlines()[0])} in {readings[text]}" for text in (likely or [*readings])[:3]
    )
    raise CellError(
        f"the file is not UTF-8 and does not name its code page: this could be {choices}; "
        f"save it as CSV UTF-8, or {way_to_name_it}"
    )


def _could_be_words(text: str) -> bool:
    for match in re.finditer(r"[^\0-\x7f]", text):
        char = match[0]
        before, after = text[match.start() - 1 : match.start()], text[match.end() : match.end() + 1]
        if unicodedata.category(char) in ("Cc", "Co", "Sk", "Lm") or char in "\ufb01\ufb02":
            return False
        if not char.isalpha():
            if before.isalpha() and after.isalpha() and char not in _JOINERS:
                return False
        elif any(_clash(*pair) for pair in pairwise(before + char + after)):
            return False
    return True


def _clash(left: str, right: str) -> bool:
    if not (left.isalpha() and right.isalpha()):
        return False
    is_latin = {char < "\u0250" for char in (left, right)}
    return len(is_latin) == 2 or (left.islower() and right.isupper())
