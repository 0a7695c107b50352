"""Cuts a valid TOML text into lines, and says which key or table each one belongs to.

A value that is spread over several lines counts as one line. Joined, they are the text again.
"""

import re
import tomllib
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from sequencer.editing.operations import KeyPath

NEWLINE = re.compile(r"\r{0,2}\n|\r")  # converting a file twice gives it two returns
SIMPLE_KEY = re.compile(r"""[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*'""")

_STRING = r"""\"{3}(?:[^"\\]|\\.|"(?!""))*"{3,5}|'{3}.*?'{3,5}|"(?:[^"\\]|\\.)*"|'[^']*'"""
_TOKEN = re.compile(rf"{_STRING}|#[^\r\n]*|[][{{}}=]|{NEWLINE.pattern}", re.S)
_SWITCHED_OFF = re.compile(r"\s*#[\w.-]+ *=")  # such as `#bpm = 120`


class Kind(Enum):
    BLANK = auto()
    COMMENT = auto()
    HEADER = auto()
    PAIR = auto()


class Line(NamedTuple):
    kind: Kind
    text: str
    path: KeyPath = ()  # of its table or its key, from the top
    table: KeyPath = ()  # the header that a pair stands under
    equals: int = 0  # where a pair's = is
    end: int = 0  # where the spaces and the comment at its end begin


def lines_of(text: str) -> list[Line]:
    """The text must end with a newline."""
    lines, table, counts = list[Line](), KeyPath(), dict[KeyPath, int]()
    for piece, equals, end in _pieces(text):
        code = piece[:end].lstrip()
        if not code:
            lines.append(Line(Kind.COMMENT if piece.strip() else Kind.BLANK, piece))
        elif code.startswith("["):
            table = _table_path(code, counts)
            lines.append(Line(Kind.HEADER, piece, table, table, 0, end))
        else:
            lines.append(Line(Kind.PAIR, piece, table + _keys(piece[:equals]), table, equals, end))
    return lines


def _pieces(text: str) -> Iterator[tuple[str, int, int]]:
    start, depth, equals, comment = 0, 0, 0, None
    for token in _TOKEN.finditer(text):
        sign = token[0][0]
        if sign in "[{":
            depth += 1
        elif sign in "]}":
            depth -= 1
        elif depth:
            continue
        elif sign == "=":
            equals = token.start() - start
        elif sign == "#":
            comment = token.start() - start
        elif sign in "\r\n":
            piece = text[start : token.end()]
            yield piece, equals, len(piece[:comment].rstrip())
            start, equals, comment = token.end(), 0, None


def _table_path(header: str, counts: dict[KeyPath, int]) -> KeyPath:
    """`counts` has how many entries each list of tables has had so far."""
    path: KeyPath = ()
    for key in _keys(header.strip("[]")):
        if path in counts:
            path += (counts[path] - 1,)
        path += (key,)
    if header.startswith("[["):
        counts[path] = counts.get(path, 0) + 1
        path += (counts[path] - 1,)
    return path


@lru_cache(1024)
def _keys(written: str) -> tuple[str, ...]:
    return tuple(next(iter(tomllib.loads(f"{key} = 0"))) for key in SIMPLE_KEY.findall(written))


def is_under(line: Line, path: KeyPath) -> bool:
    return bool(line.path) and line.path[: len(path)] == path


def block_at(lines: Sequence[Line], header: int) -> range:
    """A table's own lines: the comments just above its header, down to those just below its keys.

    Comments with a blank line on each side belong to no table, as a heading "# Act 2" does not.
    """
    following = (n for n in range(header + 1, len(lines)) if lines[n].kind is Kind.HEADER)
    limit = next((_top_of(lines, n) for n in following), len(lines))
    end = 1 + max(n for n in range(header, limit) if lines[n].path)
    while end < limit and lines[end].kind is Kind.COMMENT:
        end += 1
    return range(_top_of(lines, header), end)


def _top_of(lines: Sequence[Line], header: int) -> int:
    top = header
    while top and lines[top - 1].kind is Kind.COMMENT:
        top -= 1
    if top and lines[top - 1].path:  # no blank line parts the two tables
        switched_off = (n + 1 for n in range(top, header) if _SWITCHED_OFF.match(lines[n].text))
        return max(switched_off, default=top)
    return top
