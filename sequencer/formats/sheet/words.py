"""Splits a cell into words, and matches them to a usage such as `cc NUMBER VALUE [ch CHANNEL]`."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from sequencer.formats.sheet.report import CellError, shown

# Autocorrect turns quotes into any of these, and not always into a matching pair.
_DOUBLE = '"\u201c\u201d\u201e\u00ab\u00bb'
_SINGLE = "'\u2018\u2019\u201a"
_WORD = re.compile(
    rf"""\s*(?:
        "(?P<straight>(?:[^"]|"")*+)"
      | [{_DOUBLE}](?P<double>.*?)[{_DOUBLE}]
      | [{_SINGLE}](?P<single>.*?)[{_SINGLE}]
      | (?P<bare>[^\s{_DOUBLE}{_SINGLE}][^\s{_DOUBLE}]*+)
    )(?=\s|\Z)""",
    re.VERBOSE,
)
_DASHES = str.maketrans("\u2212\u2013", "--")
_USAGE_PART = re.compile(r"(\[)?(?:([a-z]+) )?([A-Z]+)\]?")
_SYNONYMS = {"channel": "ch", "color": "colour"}
_DECIMAL = re.compile(r"\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20}", re.A)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.'\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.A)
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E[+-]?\d\d?", re.A | re.I)

INTEGER = re.compile(r"[+-]?\d{1,30}", re.A)


class Word(NamedTuple):
    text: str
    quoted: bool = False


def split(text: str) -> list[Word]:
    words = []
    at, end = 0, len(text.rstrip())
    while at < end:
        match = _WORD.match(text, at)
        if not match or not match.lastgroup:
            raise CellError(
                f"the quotes in {shown(text[at:].strip())} do not match; "
                'write "two words", and a quote inside them twice'
            )
        word = match[match.lastgroup]
        if match.lastgroup == "straight":
            word = word.replace('""', '"')
        words.append(Word(word, quoted=match.lastgroup != "bare"))
        at = match.end()
    return words


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def unquoted(text: str) -> str:
    """Free text is taken as it stands, unless all of it is in quotes."""
    match = _WORD.match(text)
    return split(text)[0].text if match and match.end() == len(text) else text


def with_plain_minus(text: str) -> str:
    return text.translate(_DASHES)


def integer(text: str, what: str, least: int, most: int) -> int:
    plain = with_plain_minus(text)
    if INTEGER.fullmatch(plain) and least <= int(plain) <= most:
        return int(plain)
    raise CellError(f"the {what} must be a whole number from {least} to {most}, not {shown(text)}")


def decimal(text: str) -> Fraction | None:
    return Fraction(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def unformatted(cell: str) -> str:
    """Undo a spreadsheet's number format, as in 1,234.5 or 2.5E+01. Other text is left alone."""
    text = unicodedata.normalize("NFKC", cell)
    if _SCIENTIFIC.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')):.9f}"
    # A lone point or comma may be the decimal sign.
    if (match := _GROUPED.fullmatch(text)) and not _DECIMAL.fullmatch(text):
        return text.replace(match[1], "")
    return text if text[:1].isdecimal() and text[-1].isdecimal() and " " not in text else cell


@lru_cache(256)
def whole_number(cell: str) -> str:
    """Make 2 of a spreadsheet's 2.00. Other text is left alone."""
    match = re.fullmatch(r"([+-]?\d+)(?:[.,]0+)?", unformatted(cell))
    return match[1] if match else cell


def hex_bytes(text: str) -> bytes:
    try:
        return bytes.fromhex(re.sub(r"\b0[xX]|,", " ", text))
    except ValueError:
        raise CellError(f"{shown(text)} is not hex; write two digits a byte, as in F0 7E") from None


def hex_text(data: bytes) -> str:
    return data.hex(" ").upper()


class Fields(dict[str, str]):
    """The values of a phrase, by their names in its usage.

    Plain values come first, in order. Those with a word before them follow in any order.
    """

    def __init__(self, verb: str, usage: str, words: list[Word]) -> None:
        self._form = f"{verb} {usage}".strip()
        plain, by_keyword, required = _parts(usage)
        unfilled = iter(plain)
        named: dict[str, list[str]] = {}
        name = None
        for word in words:
            keyword = _SYNONYMS.get(word.text.lower(), word.text.lower())
            if not word.quoted and keyword in by_keyword:
                name = by_keyword[keyword]
                if name in named:
                    raise self._misfit(f"`{keyword}` is there twice")
                named[name] = []
            elif name:
                named[name].append(word.text)
            elif slot := next(unfilled, None):
                self[slot] = word.text
            else:
                raise self._misfit(f"{shown(word.text)} is one word too many")
        self.update((name, " ".join(parts)) for name, parts in named.items())
        if missing := [name for name in required if name not in self]:
            raise self._misfit(f"{missing[0]} is missing")

    def number(self, name: str, least: int = 0, most: int = 127, default: int = 0) -> int:
        return integer(self[name], name.lower(), least, most) if name in self else default

    def _misfit(self, cause: str) -> CellError:
        return CellError(f"{cause}; write `{self._form}`")


@cache
def _parts(usage: str) -> tuple[list[str], dict[str, str], list[str]]:
    parts = _USAGE_PART.findall(usage)
    return (
        [name for _, keyword, name in parts if not keyword],
        {keyword: name for _, keyword, name in parts if keyword},
        [name for optional, _, name in parts if not optional],
    )
