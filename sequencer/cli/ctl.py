"""Send a command to a running daemon, and wait until it has taken effect.

A command is its OSC address without /tsq/, with spaces or slashes between the parts.
Exit status: 0 done, 1 refused or no daemon, 2 no such command.

examples:
  tsq ctl go
  tsq ctl seek bar 41
  tsq ctl seek by -4 bars
  tsq ctl track 2 mute on
  tsq ctl status
"""

import argparse
import json
import re
import socket
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from devices.address import format_address, from_here, parse_address
from devices.framing import Decoder, FramingError, encode_slip
from sequencer.cli.output_flags import address
from sequencer.control.commands.command import Command
from sequencer.control.commands.queries import JSON_QUERIES
from sequencer.control.commands.table import COMMANDS, POSITION_HINT
from sequencer.control.commands.words import name_of, parse_words
from sequencer.control.reports.feedback import LEASE_SECONDS
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.model.text import printable
from sequencer.settings.reader import listen_named_in
from sequencer.settings.schema import DEFAULT_LISTEN

_LONGEST_REPLY = 1 << 21


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lines = (f"  {f'{name_of(each)} {each.arguments}':28} {each.summary}" for each in COMMANDS)
    parser.epilog = "\n".join(["commands:", *lines, "", POSITION_HINT])
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -4bars would be taken for a flag
    parser.add_argument("words", metavar="COMMAND", nargs="+")
    add_daemon_arguments(parser)
    parser.add_argument(
        "--timeout", metavar="SECONDS", type=_seconds, default=30.0, help="default: 30"
    )


def add_daemon_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--to", metavar="[HOST:]PORT", type=address, help="the daemon (default: 127.0.0.1:7770)"
    )
    parser.add_argument(
        "--config", metavar="FILE", type=Path, help="find the daemon by its settings"
    )


def run(args: argparse.Namespace) -> int:
    try:
        command, message = parse_words(args.words)
    except ValueError as error:
        args.usage_error(printable(str(error)))
    daemon = daemon_address(args.to, args.config)
    try:
        connection = socket.create_connection(daemon, args.timeout)
    except (OSError, UnicodeError) as error:
        raise TsqError(
            f"no daemon at {format_address(*daemon)} ({error}); is `tsq serve` running?"
        ) from None
    with connection:
        if command.address == "/tsq/subscribe":
            _follow(connection, message)
        else:
            _converse(connection, command, message)
    return 0


def daemon_address(given: str | None, config: Path | None) -> tuple[str, int]:
    if given:
        return parse_address(given)
    return from_here((config and listen_named_in(config)) or DEFAULT_LISTEN)


def _converse(connection: socket.socket, command: Command, message: osc.Message) -> None:
    """Commands run in order, so a status that comes back with no error before it means done."""
    asks = command in JSON_QUERIES or command.address == "/tsq/reload"
    messages = [message] if asks else [message, osc.message("/tsq/status")]
    _send(connection, *messages)
    try:
        for reply in _replies(connection):
            if reply.address == "/tsq/reply/waiting":
                print(printable(f"tsq: waiting: {reply.arguments[1]!s}"), file=sys.stderr)
            if reply.address == messages[-1].address.replace("/tsq/", "/tsq/reply/"):
                if asks:
                    print(json.dumps(json.loads(str(reply.arguments[0])), indent=2))
                return
    except TimeoutError:
        raise TsqError(
            "the daemon did not answer in time; it may yet carry the command out"
        ) from None


def _follow(connection: socket.socket, subscription: osc.Message) -> None:
    connection.settimeout(LEASE_SECONDS / 4)
    decoder = Decoder("slip", _LONGEST_REPLY)
    while True:
        _send(connection, subscription)
        renew_at = time.monotonic() + LEASE_SECONDS / 2
        while time.monotonic() < renew_at:
            try:
                news = _receive(connection, decoder)
            except TimeoutError:
                continue
            for each in news:
                print(printable(" ".join(map(str, (each.address, *each.arguments)))), flush=True)


def _send(connection: socket.socket, *messages: osc.Message) -> None:
    connection.sendall(b"".join(encode_slip(osc.encode(message)) for message in messages))


def _replies(connection: socket.socket) -> Iterator[osc.Message]:
    decoder = Decoder("slip", _LONGEST_REPLY)
    while True:
        yield from _receive(connection, decoder)


def _receive(connection: socket.socket, decoder: Decoder) -> list[osc.Message]:
    try:
        data = connection.recv(65_536)
        packets = decoder.feed(data)
    except (ConnectionError, FramingError):
        data = b""
    if not data:
        raise TsqError("the daemon hung up; has it stopped, or does control.allow not list us?")
    messages = [message for packet in packets for message in osc.messages_in(osc.decode(packet))]
    for message in messages:
        if message.address == "/tsq/reply/error":
            raise TsqError(": ".join(map(str, message.arguments)))
    return messages


def _seconds(text: str) -> float:
    if not 0 < float(text) <= 86_400:
        raise argparse.ArgumentTypeError("must be above 0, and at most a day")
    return float(text)
