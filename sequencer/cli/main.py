"""Picks the command, and turns errors into one line and an exit status."""

import argparse
import gc
import os
import sys
from contextlib import nullcontext
from importlib import import_module
from types import ModuleType

from devices.child import started_early
from sequencer.engine.loading import LOADER_COMMAND
from sequencer.model.errors import TsqError
from sequencer.model.text import printable

COMMANDS = {
    "start": "run the show in a folder, and make or change it in a browser",
    "play": "play files to MIDI ports and OSC destinations",
    "serve": "run a show as a daemon, driven over OSC",
    "ctl": "send a command to a running daemon",
    "schedule": "list what a show will do by the clock this week",
    "history": "list what has played, and each fault and outage",
    "ports": "list the MIDI ports",
    "info": "describe a file",
    "dump": "list a file's events in playing order",
    "check": "find problems in files before the show",
    "record": "record MIDI and OSC",
    "web": "serve the operator's console page",
    "doctor": "check that this machine is fit for a show",
    "convert": "convert a file to another format",
    "init": "make a new show in a folder",
    "service": "run a show under systemd",
    "completion": "print a shell's completion script",
    "man": "write the man pages",
}

_WITH_A_LOADER = ("play", "serve")

FAILED = 1
INTERRUPTED = 130


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, since that slows every start."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("tsq", version("tsq-sequencer"))
        parser.exit()


def main(argv: list[str] | None = None) -> int:
    """The `tsq` command."""
    argv = sys.argv[1:] if argv is None else argv
    if argv and argv[0] in COMMANDS:
        return _run(_module_in_cli(argv[0]), f"tsq {argv[0]}", argv[1:])
    parser = top_parser()
    parser.parse_args(argv)
    return parser.error("the command comes first")


def top_parser(whole: bool = False) -> argparse.ArgumentParser:
    """Only a `whole` one knows each command's arguments, for which it imports them all."""
    parser = _parser("tsq", "A real-time MIDI and OSC sequencer for live shows.")
    parser.epilog = "`tsq COMMAND --help` describes a command."
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        parents = [command_parser(name, name)] if whole else []
        commands.add_parser(name, help=summary, parents=parents, add_help=not whole)
    return parser


def command_parser(name: str, program: str) -> argparse.ArgumentParser:
    command = import_module(f"sequencer.cli.{_module_in_cli(name)}")
    parser = _parser(program, command.__doc__)
    command.add_arguments(parser)
    return parser


def _module_in_cli(name: str) -> str:
    return f"setup.{name}" if name in ("init", "service", "completion", "man") else name


def play_main() -> int:
    """The `tsq-play` command."""
    return _run("play", "tsq-play", sys.argv[1:])


def _parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or every new flag could break somebody's script
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    return parser


def _import_command(name: str) -> ModuleType:
    module = f"sequencer.cli.{name}"
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()  # imports leave no garbage, and looking for it is a tenth of their time
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def _run(name: str, program: str, argv: list[str]) -> int:
    # numpy would otherwise start a spinning thread a core, for algebra that tsq never does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        with started_early(LOADER_COMMAND) if name in _WITH_A_LOADER else nullcontext():
            command = _import_command(name)
            parser = _parser(program, command.__doc__)
            command.add_arguments(parser)
            parser.set_defaults(usage_error=parser.error)
            status: int = command.run(parser.parse_intermixed_args(argv))
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:  # `tsq dump | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (TsqError, OSError) as error:
        from sequencer.cli.reading import print_error  # not before the loader is started

        print_error(error)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("TSQ_DEBUG"):
            raise
        fault = printable(f"{type(error).__name__}: {error}")
        print(f"tsq: internal error ({fault}); TSQ_DEBUG=1 shows where", file=sys.stderr)
        return FAILED
    return status
