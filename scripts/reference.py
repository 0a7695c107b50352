"""Writes the tables of commands and of keys into docs/reference.

Run it as `.venv/bin/python scripts/reference.py`. A page asks for a table with a line such as
`<!-- scripts/reference.py writes this table: CueKeys -->`, which names `commands`, or classes of
sequencer/settings/keys.py.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sequencer.control.commands.command import Command
from sequencer.control.commands.table import COMMANDS
from sequencer.files import write_atomically
from sequencer.settings import keys
from sequencer.settings.table import Key

FOLDER = Path(__file__).resolve().parent.parent / "docs/reference"
PAGES = [FOLDER / name for name in ("osc.md", "settings.md", "set-list.md", "schedule.md")]

_TABLE = re.compile(r"(<!-- scripts/reference.py writes this table: ([\w ]+) -->\n\n)(?:\|.*\n)*")


def with_current_tables(page: str) -> str:
    return _TABLE.sub(lambda found: found[1] + _table(found[2].split()), page)


def _table(names: list[str]) -> str:
    if names == ["commands"]:
        return _markdown(("Command", "Does"), map(_command_row, COMMANDS))
    # A class's own rows: those that it inherits stand in another table, or are asked for too.
    members = (each for name in names for each in vars(getattr(keys, name)).values())
    rows = (key_row(each) for each in members if isinstance(each, Key))
    return _markdown(("Key", "Takes", "Default", "Means"), rows)


def _markdown(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    head, *body = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in (heads, *rows))
    return f"| {head} |\n{'|---' * len(heads)}|\n" + "".join(f"| {row} |\n" for row in body)


def _command_row(command: Command) -> tuple[str, ...]:
    usage = f"{command.address} {command.arguments}".strip()
    return f"`{usage}`", command.summary


def key_row(key: Key[Any]) -> tuple[str, ...]:
    if key.needed or key.unset:
        default = key.unset or "needed"
    elif key.default in ("", (), {}):
        default = "none"
    elif type(key.default) in (int, float):
        default = f"{key.default:g}"
    else:
        default = f"`{json.dumps(key.default)}`"
    return f"`{key.name}`", key.kind.takes, default, key.means


if __name__ == "__main__":
    for path in PAGES:
        write_atomically(path, with_current_tables(path.read_text(encoding="utf-8")).encode())
