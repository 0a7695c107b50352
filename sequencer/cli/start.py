"""Run the show in a folder, with the console and its editor at the address that is printed.

A folder without settings is first made a show, with a cue for each song in it. Ctrl-C ends all.

Type "phones" and Enter to let other devices in while the show plays on, by a link with a token in
it. --web-listen 0.0.0.0:7780 does so from the start. The token is made once and kept, unless
TSQ_WEB_TOKEN gives one.

examples:
  tsq start my-show
  tsq start my-show --web-listen 0.0.0.0:7780
"""

import argparse
import io
import logging
import os
import sys
from functools import partial
from pathlib import Path

from devices.address import format_address, from_here, is_loopback, parse_address, resolve
from devices.keyboard import has_keyboard, wait_for_word
from devices.network import hosts_for_others
from devices.output import DeviceError
from sequencer.cli.output_flags import address
from sequencer.cli.screen import Screen
from sequencer.cli.setup.init import make_plain_show
from sequencer.cli.signals import run_until_signal
from sequencer.cli.supervisor import Program, Supervisor
from sequencer.cli.web import DEFAULT_LISTEN as DEFAULT_WEB_LISTEN
from sequencer.control.commands.table import check_command
from sequencer.control.server import ControlServer
from sequencer.daemon.saved_state import default_state_file
from sequencer.daemon.service import read_all
from sequencer.install.new_show import SETTINGS
from sequencer.model.errors import TsqError
from sequencer.model.text import printable
from sequencer.settings.reader import listen_named_in, read_settings
from sequencer.settings.schema import DEFAULT_LISTEN
from sequencer.web.links import path_to, qr_code
from sequencer.web.server import listen
from sequencer.web.token import CREDENTIAL, VARIABLE, find_token, kept_token

log = logging.getLogger(__name__)

Address = tuple[str, int]

_ALL_INTERFACES = "0.0.0.0"
_WORD_FOR_PHONES = "phones"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="it is made if it is not there")
    parser.add_argument(
        "--listen",
        metavar="[HOST:]PORT",
        type=address,
        help="take OSC commands there (default: as the settings say, or 127.0.0.1:7770)",
    )
    parser.add_argument(
        "--web-listen",
        metavar="[HOST:]PORT",
        type=address,
        default=DEFAULT_WEB_LISTEN,
        help=f"serve the pages there (default: {DEFAULT_WEB_LISTEN})",
    )


def run(args: argparse.Namespace) -> int:
    folder: Path = args.folder
    settings = folder / SETTINGS
    control, web = _control_address(args.listen, settings), parse_address(args.web_listen)
    _require_free(control, web)
    token_file = default_state_file(control[1]).with_name(CREDENTIAL)
    token = find_token(None, os.environ)
    if token is None and not is_loopback(web[0]):
        token = kept_token(token_file)
    make_plain_show(folder)

    config = f"--config={settings}"
    serve = ["serve", config, *(("--listen", args.listen) if args.listen else ())]
    to_daemon = "--to", format_address(*from_here(control))

    def console(web: Address, token: str | None) -> Program:
        words = ["web", "--edit", config, *to_daemon, "--listen", format_address(*web)]
        return Program(words, from_here(web), os.environ | ({VARIABLE: token} if token else {}))

    supervisor = Supervisor(
        folder,
        Program(serve, from_here(control), dict(os.environ)),
        console(web, token),
        has_good_settings=lambda: _count_cues(settings) is not None,
    )

    def announce(web: Address, token: str | None) -> None:
        print(_addresses(web, "/" if _count_cues(settings) else "/edit", token), flush=True)

    async def let_phones_in() -> bool:
        everywhere = _ALL_INTERFACES, web[1]
        try:
            needed = token or kept_token(token_file)
            if await supervisor.replace_console(console(everywhere, needed)):
                print("\nThe console now needs its token, so open it again by the new link.")
                announce(everywhere, needed)
                return True
            log.error("phones are not let in, since the console could not start for them")
        except (TsqError, OSError) as error:
            log.error("phones are not let in: %s", error)
        return False

    async def attend() -> None:
        announce(web, token)
        is_open = not is_loopback(web[0])
        while not is_open:
            await wait_for_word(_WORD_FOR_PHONES)
            is_open = await let_phones_in()

    print(printable(f"starting the show in {folder}"), flush=True)
    with Screen():
        status = run_until_signal(partial(supervisor.run, attend))
    return 1 if status == 1 else 0  # a signal is the usual way to end


def _control_address(given: str | None, settings: Path) -> Address:
    if given:
        return parse_address(given)
    return (settings.is_file() and listen_named_in(settings)) or DEFAULT_LISTEN


def _require_free(control: Address, web: Address) -> None:
    """Before anything is made or started."""
    flag = "--listen"
    try:
        with ControlServer(*control):
            flag = "--web-listen"
            listen(resolve(*web)[0]).close()
    except DeviceError as error:
        raise TsqError(f"{error} {flag} chooses another") from None


def _count_cues(settings: Path) -> int | None:
    """None if the settings or the set list have a mistake."""
    try:
        return len(read_all(partial(read_settings, settings, check_command))[1])
    except (TsqError, OSError):
        return None


def _addresses(web: Address, page: str, token: str | None) -> str:
    host, port = web
    hosts = from_here(web)[0], *hosts_for_others(host)
    own, *others = (f"http://{format_address(it, port)}{path_to(page, token)}" for it in hosts)
    lines = ["", f"Open this in a browser:  {own}"]
    if others:
        lines += [f"On another device:       {each}" for each in others]
        if sys.stdout.encoding.lower() == "utf-8":  # it is drawn with blocks
            qr_code(others[0]).terminal(drawn := io.StringIO(), compact=True, border=2)
            lines.append(drawn.getvalue().rstrip("\n"))
        lines.append("These links allow everything. Those for the players are at /links.")
    elif is_loopback(host) and has_keyboard():
        lines.append(f'To let phones in, type "{_WORD_FOR_PHONES}" and Enter. The show plays on.')
    elif is_loopback(host):
        lines.append(f"To let phones in, add --web-listen {_ALL_INTERFACES}:{port}")
    return "\n".join([*lines, "Ctrl-C ends the show.", ""])
