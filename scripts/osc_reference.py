"""Writes the table of commands into docs/reference/osc.md.

Run it as `.venv/bin/python scripts/osc_reference.py`.
"""

from pathlib import Path

from sequencer.control.commands.command import Command
from sequencer.control.commands.table import COMMANDS
from sequencer.files import write_atomically

PAGE = Path(__file__).resolve().parent.parent / "docs/reference/osc.md"

_BEGIN = "<!-- scripts/osc_reference.py writes this table. -->\n\n"


def with_current_table(page: str) -> str:
    before, rest = page.split(_BEGIN)
    _, after = rest.split("\n\n", 1)
    rows = ["| Address | Arguments | Does |", "|---|---|---|", *map(_row, COMMANDS)]
    return before + _BEGIN + "\n".join(rows) + "\n\n" + after


def _row(command: Command) -> str:
    arguments = "button" if command.is_trigger else f"`{command.arguments}`"
    cells = (f"`{command.address}`", arguments.replace("``", ""), command.summary)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    write_atomically(PAGE, with_current_table(PAGE.read_text(encoding="utf-8")).encode())
