"""The flags that `play` and `serve` share besides the outputs, and the settings that they make."""

import argparse
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from devices.address import parse_address
from sequencer.cli.audio_flags import add_audio_arguments, with_audio_flags
from sequencer.cli.flag_types import parsed_by
from sequencer.cli.output_flags import add_output_arguments, address, with_output_flags
from sequencer.cli.sync_flags import add_sync_arguments, with_sync_flags
from sequencer.control.commands.table import check_command
from sequencer.settings.schema import Settings
from sequencer.settings.syntax import network
from sequencer.show.click import MOST_COUNT_IN_BARS


def add_show_arguments(parser: argparse.ArgumentParser, listen_help: str) -> None:
    add_output_arguments(parser)
    add_sync_arguments(parser)
    add_audio_arguments(parser)
    group = parser.add_argument_group("rehearsing")
    group.add_argument("--click", action="store_true", help="a click on every beat")
    group.add_argument(
        "--count-in",
        metavar="BARS",
        type=int,
        choices=range(MOST_COUNT_IN_BARS + 1),
        help="click so many bars before each start",
    )
    group = parser.add_argument_group("settings and control")
    group.add_argument("--config", metavar="FILE", type=Path, help="settings; flags override them")
    group.add_argument("--library", metavar="DIR", type=Path, help="where /tsq/load finds files")
    group.add_argument("--listen", metavar="[HOST:]PORT", type=address, help=listen_help)
    group.add_argument(
        "--allow",
        metavar="NETWORK",
        action="append",
        type=parsed_by(network),
        help="obey this address or network as well as this machine",
    )


class SettingsSource(Struct, frozen=True):
    """Call it for the settings as the file and the flags now make them."""

    args: argparse.Namespace
    usual_library: Path

    @classmethod
    def of(cls, args: argparse.Namespace, usual_library: Path) -> "SettingsSource":
        plain = {name: value for name, value in vars(args).items() if not callable(value)}
        return cls(argparse.Namespace(**plain), usual_library.absolute())

    def __call__(self) -> Settings:
        args = self.args
        settings = Settings()
        if args.config:
            from sequencer.settings.reader import read_settings  # a plain file plays without it

            settings = read_settings(args.config, check_command)
        settings = with_output_flags(settings, args)
        settings = with_audio_flags(with_sync_flags(settings, args), args)
        control = replace(
            settings.control,
            listen=parse_address(args.listen) if args.listen else settings.control.listen,
            allow=tuple(args.allow or settings.control.allow),
        )
        count_in = settings.click.count_in if args.count_in is None else args.count_in
        click = replace(settings.click, on=args.click or settings.click.on, count_in=count_in)
        library = args.library or settings.library or self.usual_library
        return replace(settings, control=control, click=click, library=library.absolute())
