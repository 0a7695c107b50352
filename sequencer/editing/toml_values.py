"""Writes the value of one key. Inside a list or a table in braces, the rest stays as typed."""

from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from sequencer.editing.operations import is_same


def key_text(*keys: str | int) -> str:
    """Indexes are left out, as a header leaves them out."""
    return ".".join(tomlkit.key(key).as_string() for key in keys if isinstance(key, str))


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key_text(key)} = {value_text(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    # tomlkit spells an escape character as only TOML 1.1 can.
    parts = value.split("\x1b") if isinstance(value, str) else [value]
    if parts[1:]:
        return '"' + "\\u001b".join(value_text(part)[1:-1] for part in parts) + '"'
    return str(tomlkit.item(value).as_string())


def changed_text(text: str, old: Any, new: Any) -> str:
    """`text` is how `old` is written."""
    return str(_changed(tomlkit.value(text), old, new).as_string())


def _changed(item: Any, old: Any, new: Any) -> Any:
    if isinstance(item, Array) and isinstance(new, list):
        _change_list(item, old, new)
        return item
    if isinstance(item, InlineTable) and isinstance(new, dict):
        return _changed_table(item, old, new)
    return tomlkit.value(value_text(new))


def _changed_table(table: InlineTable, old: dict[str, Any], new: dict[str, Any]) -> Any:
    """It is put together afresh if its keys change, since tomlkit leaves stray spaces then."""
    if any(key and key.is_dotted() for key, _ in table.value.body):
        return tomlkit.value(value_text(new))
    for key in old.keys() & new.keys():
        if not is_same(old[key], new[key]):
            table[key] = _changed(table.item(key), old[key], new[key])
    if old.keys() == new.keys():
        return table
    typed = {key.key: (key.as_string().strip(), it) for key, it in table.value.body if key}
    pairs = (
        f"{typed[key][0]} = {typed[key][1].as_string()}"
        if key in typed
        else f"{key_text(key)} = {value_text(value)}"
        for key, value in new.items()
    )
    return tomlkit.value(f"{{ {', '.join(pairs)} }}" if new else "{}")


def _change_list(array: Array, old: list[Any], new: list[Any]) -> None:
    """An entry that stays keeps its line and its comment."""
    matcher = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False)
    for tag, start, end, new_start, new_end in reversed(matcher.get_opcodes()):
        if tag == "equal":
            continue
        paired = min(end - start, new_end - new_start)
        for n in range(paired):
            array[start + n] = _changed(array.item(start + n), old[start + n], new[new_start + n])
        for index in reversed(range(start + paired, end)):
            del array[index]
        for n in range(paired, new_end - new_start):
            array.insert(start + n, tomlkit.value(value_text(new[new_start + n])))
