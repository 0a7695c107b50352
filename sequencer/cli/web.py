"""Serve the operator's console for a running daemon, and its commands as OSCQuery.

The page /stage shows the players the section, the beat and the words, and can control nothing.
/mix/NAME has the faders of one mix, and /links has a link for each page that allows only that.
With --edit, the page /edit changes the show's files: those in the folder of --config.

To be reached from another machine it needs a token: a file with a line of 12 characters or more,
named by --token-file, or the line itself in the environment as TSQ_WEB_TOKEN.

examples:
  tsq web
  tsq web --edit --config my-show/tsq.toml
  tsq web --config /etc/tsq/tsq.toml --listen 0.0.0.0:7780 --token-file /etc/tsq/web-token
"""

import argparse
import logging
import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import trio

from devices.address import format_address, is_loopback, parse_address, resolve
from devices.systemd import Notifier
from sequencer.cli.ctl import add_daemon_arguments, daemon_address
from sequencer.cli.output_flags import address
from sequencer.cli.screen import Screen
from sequencer.cli.signals import run_until_signal
from sequencer.model.errors import TsqError
from sequencer.web.app import make_app
from sequencer.web.daemon_client import DaemonClient
from sequencer.web.guard import machine_names
from sequencer.web.server import WebServer, listen
from sequencer.web.token import VARIABLE, find_token

if TYPE_CHECKING:
    from sequencer.web.editing.client import EditorClient

log = logging.getLogger(__name__)

DEFAULT_LISTEN = "127.0.0.1:7780"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_daemon_arguments(parser)
    parser.add_argument(
        "--listen",
        metavar="[HOST:]PORT",
        type=address,
        default=DEFAULT_LISTEN,
        help=f"serve the page there (default: {DEFAULT_LISTEN})",
    )
    parser.add_argument(
        "--edit", action="store_true", help="let the operator change the show; needs --config"
    )
    parser.add_argument(
        "--token-file", metavar="FILE", type=Path, help="ask every browser for the token in it"
    )
    parser.add_argument(
        "--host-name",
        metavar="NAME",
        action="append",
        default=[],
        help="answer to this name too, besides IP addresses and the machine's own name",
    )


def run(args: argparse.Namespace) -> int:
    host, port = parse_address(args.listen)
    where = resolve(host, port)[0]
    token = find_token(args.token_file, os.environ)
    if token is None and (args.host_name or not is_loopback(where.address[0])):
        args.usage_error(
            f"other machines could reach the console, so it needs --token-file or {VARIABLE}"
        )
    if args.edit and not args.config:
        args.usage_error("--edit needs --config, to know which show to edit")
    editor = _editor(args.config, args.token_file) if args.edit else None
    link = DaemonClient(*daemon_address(args.to, args.config))
    # Without a token it answers to no name that the network could point elsewhere.
    names = [host, *machine_names(), *args.host_name] if token else []
    osc_ip = None if is_loopback(link.host) else link.host
    app = make_app(link, token, names, osc_ip, editor, listening_on=where.address[0])

    async def serve() -> int:
        with listen(where) as listening, closing(Notifier()) as notifier:
            log.info("the console is at http://%s/", format_address(host, port))
            notifier.ready()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(link.run)
                if editor:
                    nursery.start_soon(editor.run)
                nursery.start_soon(WebServer(app).run, listening)
        return 0

    with Screen():
        run_until_signal(serve)
    return 0


def _editor(settings: Path, token_file: Path | None) -> "EditorClient":
    from sequencer.web.editing.client import EditorClient

    if not settings.is_file():
        raise TsqError(f"{settings}: there is no such file; `tsq start` makes a new show")
    return EditorClient(settings, [token_file] if token_file else [])
