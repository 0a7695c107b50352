"""Run a show and its web console under systemd: from boot, and again after a crash.

actions:
  install    list the steps, take them, and start what is not running; restart nothing
  uninstall  stop the services and remove them; the show and its saved state stay
  print      show the unit that install would write

examples:
  sudo tsq service install --config /srv/tsq/tsq.toml
  tsq service install --user --config ~/show/tsq.toml
  tsq service print --config /srv/tsq/tsq.toml
"""

import argparse
import os
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from sequencer.cli.output_flags import address
from sequencer.compiler.song_folder import look_into
from sequencer.control.commands.table import check_command
from sequencer.control.scheduled import check_schedule
from sequencer.install import access, election
from sequencer.install.plan import Planner
from sequencer.install.steps import Step
from sequencer.install.units import CONSOLE, KEEPALIVED, PLAYER, Scope, unit_text
from sequencer.model.errors import TsqError
from sequencer.model.text import printable
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list

_ACCOUNT = "tsq"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["install", "uninstall", "print"], help="see above")
    parser.add_argument(
        "--config",
        metavar="FILE",
        type=Path,
        help="the settings (default: the installed service's, ./tsq.toml or /etc/tsq/tsq.toml)",
    )
    parser.add_argument("--user", action="store_true", help="your own services, not the system's")
    parser.add_argument(
        "--web",
        action=argparse.BooleanOptionalAction,
        help="install the web console too, as is usual; or print its unit instead",
    )
    parser.add_argument(
        "--web-listen",
        metavar="[HOST:]PORT",
        type=address,
        help="serve the console there; 0.0.0.0:7780 lets a tablet in",
    )
    parser.add_argument(
        "--keepalived",
        action="store_true",
        help="install only the election of a spare, for a player installed with --user",
    )
    parser.add_argument("--no-start", action="store_true", help="neither enable nor start them")
    parser.add_argument("--dry-run", action="store_true", help="only list the steps")
    parser.add_argument("--yes", action="store_true", help="do not ask first on a terminal")
    parser.add_argument(
        "--root", metavar="DIR", type=Path, help="write and enable them under this folder only"
    )


def run(args: argparse.Namespace) -> int:
    if sys.platform != "linux":
        raise TsqError("`tsq service` is for systemd, which only Linux has")
    if args.web is False and args.web_listen:
        args.usage_error("--web-listen is for the console, which --no-web leaves out")
    if args.keepalived and (args.user or args.action != "install"):
        args.usage_error("--keepalived goes only with install, and not with --user")
    has_sandbox = not args.user or bool(args.root) or access.has_user_namespaces()
    planner = Planner(Scope(args.user, has_sandbox), args.root)
    if args.action == "uninstall":
        if _carry_out(planner.uninstall(), args):
            print("Removed. The show, its saved state and the console's token are still there.")
        return 0
    settings = _settings_file(args.config, planner)
    if args.action == "install" and not settings.exists():
        raise TsqError(f"there is no {settings}; give --config FILE, or run `tsq init DIR` first")
    if args.keepalived:
        _install_keepalived(planner, settings, args)
    elif args.action == "install":
        _install(planner, settings, args)
    else:
        show = []
        with suppress(TsqError, OSError):  # the unit may be wanted before the show is there
            show = _show_paths(settings)
        name = CONSOLE if args.web else PLAYER
        print(_unit(name, planner.scope, settings, show), end="")
    return 0


def _install(planner: Planner, settings: Path, args: argparse.Namespace) -> None:
    scope, show, network = planner.scope, _show_paths(settings), _network(settings, args)
    is_left_out = args.web is None and not args.web_listen and planner.is_without_console()
    names = [PLAYER] if args.web is False or is_left_out else [PLAYER, CONSOLE]
    units = {name: _unit(name, scope, settings, show) for name in names}
    if not (scope.is_user or args.root):
        access.require_shared_installation()
        let_in = scope.hidden(_folders([settings, *show]))
        access.require_readable([*access.own_folders(), settings, *show], _ACCOUNT, let_in)
        if CONSOLE in units:
            access.require_readable([*access.own_folders(), settings], None, let_in)
    print(printable(f"The service will run the show of {settings}."))
    if not scope.has_sandbox:
        print("It will have no sandbox, since this machine allows no user namespace for one.")
    if network and not scope.is_user:
        names.append(KEEPALIVED)
    running = [] if args.root else [name for name in names if _is_running(name, scope)]
    steps = planner.install(units, args.web_listen, network, start=not args.no_start)
    if not _carry_out(steps, args):
        return
    sudo = "" if scope.is_user else "sudo "
    print("Installed.")
    _ask_for_restart(running, scope)
    if CONSOLE in units:
        print(printable(f"The web console asks for a token: {sudo}cat {scope.token_file}"))
        if network:
            print("Give both machines the same token, so that a console goes on after a takeover.")
    if network and scope.is_user:
        command = [*access.own_program(), "service", "install", "--keepalived"]
        words = shlex.join([*command, "--config", str(settings)])
        print(printable(f"The election needs root. Join the group audio, and run: sudo {words}"))


def _install_keepalived(planner: Planner, settings: Path, args: argparse.Namespace) -> None:
    if not (network := _network(settings, args)):
        raise TsqError(f"{settings} has no spare.address; see docs/guides/spare.md")
    running = [KEEPALIVED] if not args.root and _is_running(KEEPALIVED, planner.scope) else []
    if _carry_out(planner.install_keepalived(network, start=not args.no_start), args):
        print("Installed.")
        _ask_for_restart(running, planner.scope)


def _network(settings: Path, args: argparse.Namespace) -> election.Network | None:
    """None unless the settings ask for an election."""
    spare = read_settings(settings, check_command).spare
    if not (spare and spare.address):
        return None
    if not args.root:
        election.require_keepalived()
    return election.find_network(spare)


def _ask_for_restart(running: list[str], scope: Scope) -> None:
    if running:
        sudo = [] if scope.is_user else ["sudo"]
        restart = shlex.join([*sudo, *scope.systemctl, "restart", *running])
        print(f"What was running is unchanged. When no show is on, run: {restart}")


def _settings_file(given: Path | None, planner: Planner) -> Path:
    here = Path("tsq.toml")
    usual = here if here.exists() else planner.scope.usual_settings
    path = (given or planner.installed_settings() or usual).absolute()
    # A link to the file stays one, since paths in the settings are relative to where it is named.
    return path.parent.resolve() / path.name


def _show_paths(path: Path) -> list[Path]:
    """All that the player reads besides its settings, which are checked on the way."""
    settings = read_settings(path, check_command)
    library = settings.library
    if not (library and library.is_dir()):
        raise TsqError(f"{path}: the library {library} is not a folder")
    if not settings.set_list:
        return [library]
    cues = read_set_list(settings.set_list, library)
    check_schedule(settings, cues)
    files = {library / name for cue in cues for spec in cue.specs() for name in spec.files}
    files |= {song / name for song in filter(Path.is_dir, files) for name in look_into(song).parts}
    return [library, settings.set_list, *sorted(filter(Path.exists, files))]


def _folders(paths: list[Path]) -> list[Path]:
    """Folders are let in and not files, because an editor saves a file by replacing it."""
    own = [path if path.is_dir() else path.parent for path in paths]
    named = [Path(os.path.normpath(each)) for each in own]  # a link on the way would be hidden too
    linked = [path.resolve().parent for path in paths if not path.is_dir()]
    return [*access.own_folders(), *map(Path.resolve, own), *filter(Path.is_dir, named), *linked]


def _unit(name: str, scope: Scope, settings: Path, show: list[Path]) -> str:
    folders = _folders([settings, *show] if name == PLAYER else [settings])
    return unit_text(name, scope, access.own_program(), settings, folders)


def _is_running(name: str, scope: Scope) -> bool:
    with suppress(OSError):
        asked = [*scope.systemctl, "is-active", name]
        return subprocess.run(asked, capture_output=True, check=False).returncode == 0
    return False


def _carry_out(steps: list[Step], args: argparse.Namespace) -> bool:
    """Return whether anything was done."""
    print("This will:" if steps else "There is nothing to do.")
    for step in steps:
        print(printable(f"  {step}"), flush=True)
    if args.dry_run or not steps:
        return False
    if not args.root:
        if not Path("/run/systemd/system").is_dir():
            raise TsqError("nothing was done: systemd is not running on this machine")
        if not args.user and os.geteuid():
            raise TsqError("nothing was done: run it with sudo, or add --user")
    if sys.stdin and sys.stdin.isatty() and not args.yes:
        print("Go ahead? [y/N] ", end="", flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise TsqError("nothing was done")
    for step in steps:
        step.take()
    return True
