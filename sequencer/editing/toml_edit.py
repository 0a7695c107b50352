"""Applies operations to the text of a TOML file.

1. An operation changes only the lines of its own key or table.
2. A table is moved and removed as a block, with the comments that touch it.
3. New lines end as the file's do. Its encoding and its byte order mark stay.
4. The result is parsed again, and must have the values that operations.py says it should.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from sequencer.editing.errors import Mistake
from sequencer.editing.operations import (
    Insert,
    KeyPath,
    Move,
    Operation,
    Remove,
    Rename,
    Set,
    Values,
    applied,
    differences,
    is_same,
    is_tables,
    value_at,
)
from sequencer.editing.toml_lines import NEWLINE, SIMPLE_KEY, Kind, block_at, is_under, lines_of
from sequencer.editing.toml_values import changed_text, key_text, value_text
from sequencer.settings.toml_file import SettingsError, decoded, parse_toml

_WITH_HEADERS = ("outputs", "mixes", "inputs")  # new entries of other tables go on one line
_MARGINS = re.compile("(\ufeff*)(.*?)([\x1a\0]*)", re.S)  # which the reader passes over


def edited(data: bytes, operations: Iterable[Operation], name: str) -> bytes:
    """Raise SettingsError if the file does not parse to begin with."""
    values, (text, encoding) = parse_toml(data, Path(name)), decoded(data, Path(name))
    margins = _MARGINS.fullmatch(text)
    assert margins
    mark, text, padding = margins.groups()
    document = _Document(text, values)
    for operation in operations:
        document.apply(operation)
    # What Windows-1252 lacks is in a string, where Python's escapes are TOML's too.
    result = (mark + document.text() + padding).encode(encoding, "backslashreplace")
    try:
        is_right = is_same(_pruned(parse_toml(result, Path(name))), _pruned(document.values))
    except SettingsError as error:
        raise Mistake(f"that cannot be written: {error}", file=name) from None
    if not is_right:
        raise Mistake("as the file is laid out, that needs a text editor", file=name)
    return result


def _pruned(value: Any) -> Any:
    """A table or a list that has lost its last entry may have no line left to show it."""
    if not isinstance(value, dict):
        return value
    inner = {key: _pruned(each) for key, each in value.items()}
    return {key: each for key, each in inner.items() if each not in ({}, [])}


class _Document:
    def __init__(self, text: str, values: Values) -> None:
        self.values = values
        first = NEWLINE.search(text)
        self._newline = first[0] if first else "\n"
        self._lacks_last_newline = not text.endswith(("\n", "\r"))
        self._lines = lines_of(text + self._newline if self._lacks_last_newline else text)

    def text(self) -> str:
        text = "".join(line.text for line in self._lines) or self._newline
        return text.rstrip("\r\n") if self._lacks_last_newline else text

    def apply(self, operation: Operation) -> None:
        path, after = operation.path, applied(self.values, operation)
        if is_same(after, self.values):
            return
        holder = self._pair_holding(path[:-1])
        match operation:
            case Insert() | Set() if holder is not None and self._awaits_tables(holder, after):
                self._splice(holder, holder + 1, "")
                self._add(path[:1], after[str(path[0])])
            case _ if holder is not None:
                self._change_value(holder, after)
            case Set():
                self._set(path, after)
            case Remove():
                self._take(path)
            case Insert() if not is_tables(value_at(after, path[:-1])):
                self._set(path[:-1], after)
            case Insert(_, value):
                self._put_entry(path, self._table_text(path, value))
            case Move(_, to):
                self._put_entry((*path[:-1], to), self._take(path))
            case Rename(_, to):
                self._rename(path, to)
        self.values = after
        if after.get("cues") == [] and not self._under(("cues",)):
            self._add(("cues",), [])  # a set list must say that it is empty

    def _set(self, path: KeyPath, after: Values) -> None:
        if (holder := self._pair_holding(path)) is not None:
            self._change_value(holder, after)
        elif not self._under(path):
            # From the outermost table that the file lacks.
            first = next(path[:n] for n in range(1, len(path) + 1) if not self._under(path[:n]))
            self._add(first, value_at(after, first))
        else:
            for step in differences(value_at(self.values, path), value_at(after, path), path):
                if step.path == path:
                    self._take(path)
                    self._add(path, value_at(after, path))
                else:
                    self.apply(step)

    def _awaits_tables(self, pair: int, after: Values) -> bool:
        """Whether it is such as `cues = []`, and has just been given its first entry."""
        path = self._lines[pair].path
        was_empty = len(path) == 1 and value_at(self.values, path) == []
        return was_empty and is_tables(value_at(after, path))

    def _change_value(self, pair: int, after: Values) -> None:
        line = self._lines[pair]
        old = line.text[line.equals + 1 : line.end].lstrip()
        values = value_at(self.values, line.path), value_at(after, line.path)
        new = changed_text(NEWLINE.sub("\n", old), *values).replace("\n", self._newline)
        self._splice(pair, pair + 1, line.text[: line.end - len(old)] + new + line.text[line.end :])

    def _add(self, path: KeyPath, value: Any) -> None:
        """The file has the table that it goes in, but not the key."""
        parent, lines = path[:-1], self._lines
        # Its neighbours: the table's header, its keys, and dotted keys that lead into it.
        beside = [n for n in self._under(parent) if len(lines[n].table) <= len(parent)]
        if self._deserves_header(path, value):
            self._put_after(parent, self._tables_text(path, value))
        elif beside:
            last = lines[beside[-1]]
            indent = last.text[: len(last.text) - len(last.text.lstrip())]
            text = indent + self._pair_text(path[len(last.table) :], value)
            self._splice(beside[-1] + 1, beside[-1] + 1, text)
        elif parent:
            self._put_after(parent, self._table_text(parent, {path[-1]: value}))
        elif first := self._blocks(()):
            self._splice(first[0].start, first[0].start, self._pair_text(path, value), gap=1)
        else:
            self._splice(len(lines), len(lines), self._pair_text(path, value))

    def _deserves_header(self, path: KeyPath, value: Any) -> bool:
        """It is written as its neighbours are, or else as the manual would."""
        if len(path) == 1:
            return isinstance(value, dict) or is_tables(value)
        if len(path) > 2 or not isinstance(value, dict):
            return False
        kinds = {self._lines[n].kind for n in self._under(path[:1]) if self._lines[n].path[1:]}
        has_keys = path[0] in ("control", "sync")
        return Kind.HEADER in kinds and not has_keys if kinds else path[0] in _WITH_HEADERS

    def _tables_text(self, path: KeyPath, value: Any) -> str:
        if is_tables(value):
            tables = [((*path, index), each) for index, each in enumerate(value)]
        elif len(path) == 1 and path[0] in _WITH_HEADERS and is_tables(list(value.values())):
            tables = [((*path, key), each) for key, each in value.items()]
        else:
            tables = [(path, value)]
        return self._newline.join(self._table_text(*each) for each in tables)

    def _table_text(self, path: KeyPath, table: dict[Any, Any]) -> str:
        header = f"[[{key_text(*path)}]]" if isinstance(path[-1], int) else f"[{key_text(*path)}]"
        pairs = (self._pair_text((key,), value) for key, value in table.items())
        return header + self._newline + "".join(pairs)

    def _pair_text(self, keys: KeyPath, value: Any) -> str:
        return f"{key_text(*keys)} = {value_text(value)}{self._newline}"

    def _put_entry(self, path: KeyPath, text: str) -> None:
        """Into a list of tables, at that index."""
        if follower := self._blocks(path):
            self._splice(follower[0].start, follower[0].start, text, gap=1)
        else:
            self._put_after(path[:-1] if self._blocks(path[:-1]) else path[:-2], text)

    def _put_after(self, path: KeyPath, text: str) -> None:
        """After the last table of that name, or else at the end of the file."""
        blocks = self._blocks(path) if path else []
        place = blocks[-1].stop if blocks else len(self._lines)
        if place and self._lines[place - 1].kind is not Kind.BLANK:
            text = self._newline + text
        self._splice(place, place, text)

    def _take(self, path: KeyPath) -> str:
        """Remove a key or a table, and return its text."""
        lines, blocks = self._lines, self._blocks(path)
        own = {*self._under(path), *(n for block in blocks for n in block)}
        for block, following in pairwise(blocks):
            between = range(block.stop, following.start)
            if not any(lines[n].path for n in between):
                own.update(between)
        # Of the blank lines on its two sides, one is enough.
        before, behind = min(own) - 1, max(own) + 1
        sides = [n for n in (before, behind) if 0 <= n < len(lines)]
        is_set_apart = blocks and all(lines[n].kind is Kind.BLANK for n in sides)
        gone = own | set(sides[:1]) if is_set_apart else own
        self._lines = lines_of("".join(it.text for n, it in enumerate(lines) if n not in gone))
        return "".join(lines[n].text for n in sorted(own))

    def _rename(self, path: KeyPath, name: str) -> None:
        texts = [line.text for line in self._lines]
        for n in self._under(path):
            line = self._lines[n]
            written = path if line.kind is Kind.HEADER else path[len(line.table) :]
            if depth := sum(isinstance(step, str) for step in written):
                key = list(SIMPLE_KEY.finditer(line.text))[depth - 1]
                texts[n] = line.text[: key.start()] + key_text(name) + line.text[key.end() :]
        self._lines = lines_of("".join(texts))

    def _splice(self, start: int, stop: int, text: str, gap: int = 0) -> None:
        """`gap` is how many blank lines follow the text."""
        texts = [line.text for line in self._lines]
        texts[start:stop] = [text + self._newline * gap]
        self._lines = lines_of("".join(texts))

    def _under(self, path: KeyPath) -> list[int]:
        return [n for n, line in enumerate(self._lines) if is_under(line, path)]

    def _blocks(self, path: KeyPath) -> list[range]:
        lines = self._lines
        return [block_at(lines, n) for n in self._under(path) if lines[n].kind is Kind.HEADER]

    def _pair_holding(self, path: KeyPath) -> int | None:
        """The line whose value is, or contains, what is at that path."""
        for n, line in enumerate(self._lines):
            if line.kind is Kind.PAIR and line.path == path[: len(line.path)]:
                return n
        return None
