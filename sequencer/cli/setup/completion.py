"""Print a script with which a shell completes tsq's commands, flags and files.

examples:
  tsq completion bash > ~/.local/share/bash-completion/completions/tsq
  tsq completion fish > ~/.config/fish/completions/tsq.fish
  tsq completion zsh > ~/.zfunc/_tsq
  tsq completion zsh --program tsq-play > ~/.zfunc/_tsq-play
"""

import argparse

import shtab

from sequencer.cli.main import command_parser, top_parser
from sequencer.control.commands.table import COMMANDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=["bash", "zsh", "fish"])
    parser.add_argument(
        "--program", choices=["tsq", "tsq-play"], default="tsq", help="default: tsq"
    )


def run(args: argparse.Namespace) -> int:
    is_tsq = args.program == "tsq"
    parser = top_parser(whole=True) if is_tsq else command_parser("play", args.program)
    _add_hints(parser)
    print(shtab.complete(parser, args.shell))
    return 0


def _add_hints(parser: argparse.ArgumentParser) -> None:
    """Tell shtab what each argument can be."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                _add_hints(command)
        elif parser.prog == "tsq ctl" and not action.option_strings:
            action.choices = list(dict.fromkeys(each.address.split("/")[2] for each in COMMANDS))
        elif action.metavar == "DIR":
            vars(action)["complete"] = shtab.DIRECTORY
        elif action.metavar == "FILE" or not (action.option_strings or action.choices):
            vars(action)["complete"] = shtab.FILE
