"""List the MIDI ports, or the sound cards. Any part of a name that fits only one will do."""

import argparse
import sys
from contextlib import closing

from devices.midi import MidiSystem, PortInfo, api_names
from sequencer.model.errors import TsqError
from sequencer.model.text import printable
from sequencer.timeline.sounds import INSTALL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--midi-api", metavar="API", help=f"look only at one of: {', '.join(api_names())}"
    )
    kind.add_argument("--audio", action="store_true", help="list the sound cards instead")


def run(arguments: argparse.Namespace) -> int:
    if arguments.audio:
        _show_cards()
    else:
        _show_ports(arguments.midi_api)
    return 0


def _show_ports(midi_api: str | None) -> None:
    with closing(MidiSystem(midi_api)) as system:
        system.require()
        outputs, inputs, problems = system.outputs(), system.inputs(), system.problems()
    _show("Outputs", [_line(port) for port in outputs if not port.is_own_end])
    _show("Inputs", [_line(port) for port in inputs if not port.is_own_end])
    if not any(port.hardware for port in outputs):  # then a missing system may be the reason
        for api, problem in problems.items():
            print(f"tsq: {api}: {printable(problem)}", file=sys.stderr)
    if sys.stdout.isatty():  # a script reads every line as a port
        print("For sound cards, run `tsq ports --audio`.")


def _line(port: PortInfo) -> str:
    kind = "hardware" if port.hardware else "software"
    return f"{port.api:<5} {kind}  {printable(port.name)}"


def _show_cards() -> None:
    try:
        from devices.audio.card import list_cards

        found = {"Outputs": list_cards("output"), "Inputs": list_cards("input")}
    except ImportError:
        raise TsqError(INSTALL) from None
    system = {"darwin": "core", "win32": "wasapi"}.get(sys.platform, "alsa")
    for title, cards in found.items():
        lines = [
            f"{'jack' if card.is_jack else system:<5} {card.channels:>3} ch  {printable(card.name)}"
            for card in cards
            if not card.is_own_end
        ]
        _show(title, lines)


def _show(title: str, lines: list[str]) -> None:
    print(f"{title}:")
    for line in lines or ["none"]:
        print(f"  {line}")
