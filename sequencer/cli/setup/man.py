"""Write a man page for tsq and for each of its commands, into DIR/man1.

examples:
  sudo tsq man /usr/local/share/man
  tsq man ~/.local/share/man
"""

import argparse
import re
from importlib.metadata import version
from pathlib import Path

from argparse_manpage.manpage import Manpage

from sequencer.cli.main import COMMANDS, command_parser, top_parser
from sequencer.files import write_atomically
from sequencer.model.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="one that `manpath` lists")


def run(args: argparse.Namespace) -> int:
    section = args.folder / "man1"
    section.mkdir(parents=True, exist_ok=True)
    pages = {"tsq": _page(top_parser(), "a real-time sequencer for live shows")}
    for name, summary in COMMANDS.items():
        pages[f"tsq-{name}"] = _page(command_parser(name, f"tsq {name}"), summary)
    for name, page in pages.items():
        write_atomically(section / f"{name}.1", page.encode())
    print(printable(f"wrote {len(pages)} pages to {section}; try `man tsq`"))
    return 0


def _page(parser: argparse.ArgumentParser, summary: str) -> str:
    name = parser.prog.replace(" ", "-")
    parser.usage = parser.format_usage().removeprefix("usage: ").replace("%", "%%")
    parser.prog = name
    page = Manpage(parser, format="single-commands-section")
    page.description, page.manual = summary, "tsq manual"
    page.source = f"tsq {version('tsq-sequencer')}"
    # Examples and tables are indented, and must keep their lines.
    text = re.sub(r"(?:^  \S.*\n)+", r".nf\n\g<0>.fi\n", f"{page}\n", flags=re.M)
    text = re.sub(r"^usage: .*\n", "", text, flags=re.M)  # tsq's own page only lists the commands
    others = ["tsq"] if name != "tsq" else [f"tsq-{each}" for each in COMMANDS]
    return text + ".SH SEE ALSO\n" + "".join(f".BR {each} (1)\n" for each in others)
