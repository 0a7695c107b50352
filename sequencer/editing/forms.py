"""The table of keys as JSON, from which the page makes its forms."""

import re
from typing import Any

from sequencer.editing.locks import is_locked
from sequencer.editing.operations import KeyPath
from sequencer.settings import kinds
from sequencer.settings.keys import OUTPUTS, CueKeys, SettingsKeys
from sequencer.settings.table import Table, ValueKind


def all_keys() -> dict[str, Any]:
    return {
        "settings": _table(SettingsKeys, ()),
        "cue": _table(CueKeys, ("cues",)),
        "outputs": {name: _table(each, ("outputs",)) for name, each in OUTPUTS.items()},
    }


def _table(table: type[Table], path: KeyPath) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "means": _plain(key.means),
            "takes": _plain(key.kind.takes),
            "default": key.default,
            "unset": _plain(key.unset),
            "needed": bool(key.needed),
            "kind": _kind(key.kind, (*path, name)),
        }
        for name, key in table.KEYS.items()
        if not is_locked((*path, name))
    ]


def _kind(kind: ValueKind[Any], path: KeyPath) -> dict[str, Any]:
    match kind:
        case kinds.Switch():
            return {"type": "switch"}
        case kinds.Whole(least=least, most=most):
            return {"type": "whole", "least": least, "most": most, "unit": ""}
        case kinds.Number(least=least, most=most, unit=unit):
            return {"type": "number", "least": least, "most": most, "unit": unit}
        case kinds.Choice(choices=choices):
            return {"type": "choice", "choices": choices}
        case kinds.ListOf(item=item):
            return {"type": "list", "item": _kind(item, path)}
        case kinds.ByName(item=item):
            return {"type": "by_name", "item": _kind(item, path)}
        case kinds.TableOf(table=table):
            return {"type": "table", "keys": _table(table, path)}
        case kinds.OrTable(plain=plain, table=table):
            return {"type": "or_table", "plain": _kind(plain, path), "keys": _table(table, path)}
    return {"type": "syntax", "takes": _plain(kind.takes)}


def _plain(markdown: str) -> str:
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown).replace("`", "")
