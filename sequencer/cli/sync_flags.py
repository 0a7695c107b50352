"""The flags for leading and following other equipment."""

import argparse

from msgspec.structs import replace

from devices.link import require_link
from sequencer.cli.flag_types import parsed_by, whole_number
from sequencer.model.timecode import RATE_NAMES, parse_frame_rate
from sequencer.settings.schema import OutputSettings, Settings
from sequencer.settings.sync_schema import InputSettings
from sequencer.settings.toml_file import SettingsError
from sequencer.sync.steering import Source
from sequencer.timeline.routing import Medium

frame_rate = parsed_by(parse_frame_rate)


def add_sync_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("leading and following")
    group.add_argument(
        "--send-clock", action="store_true", help="send MIDI clock and song position to --port"
    )
    group.add_argument(
        "--send-mtc",
        metavar="FPS",
        type=frame_rate,
        help=f"send MIDI Time Code to --port, at {RATE_NAMES}",
    )
    group.add_argument(
        "--follow",
        choices=[source.value for source in Source],
        help="keep time with the timecode or clock on --input, the LTC on --audio-in, or Link",
    )
    group.add_argument(
        "--input",
        metavar="NAME",
        action="append",
        default=[],
        type=_name,
        help="a MIDI input: the first is the one to follow, and any other brings MSC and MMC",
    )
    group.add_argument(
        "--fps",
        type=frame_rate,
        help="the frame rate of the timecode and MMC on --input, whichever they name",
    )
    group.add_argument(
        "--device-id",
        metavar="ID",
        action="append",
        default=[],
        type=whole_number(0, 127),
        help="obey MSC and MMC for this device, as well as for all devices (127)",
    )
    group.add_argument(
        "--disarmed", action="store_true", help="send nothing until /tsq/arm, as a spare"
    )


def with_sync_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    inputs, names = list(settings.inputs), []
    for name in args.input:
        known = (each for each in inputs if name == each.name or _same(name, each.port))
        source = next(known, None) or InputSettings(name, name)
        inputs += [] if source in inputs else [source]
        names.append(source.name)
    if args.device_id:
        inputs = [replace(each, device_ids=tuple(args.device_id)) for each in inputs]
    if args.fps:
        inputs = [replace(each, fps=args.fps) for each in inputs]
    sync = replace(
        settings.sync,
        follow=Source(args.follow) if args.follow else settings.sync.follow,
        input=names[0] if names and (args.follow or not settings.inputs) else settings.sync.input,
        armed=settings.sync.armed and not args.disarmed,
    )
    if sync.needs_input and sync.input is None:
        if len(settings.inputs) != 1:
            raise SettingsError(
                f"to follow {sync.follow}, say from where with --input NAME or sync.input; "
                "`tsq ports` lists the inputs"
            )
        sync = replace(sync, input=settings.inputs[0].name)
    if sync.follow is Source.LINK:
        require_link()
    return replace(settings, outputs=_sending(settings, args), inputs=tuple(inputs), sync=sync)


def _same(name: str, other: str) -> bool:
    return name.casefold() == other.casefold()


def _sending(settings: Settings, args: argparse.Namespace) -> tuple[OutputSettings, ...]:
    def sending(output: OutputSettings) -> OutputSettings:
        old = output.destination
        clock, rate = args.send_clock or old.send_clock, args.send_mtc or old.send_mtc
        return replace(output, destination=replace(old, send_clock=clock, send_mtc=rate))

    midi = [each for each in settings.outputs if each.destination.medium is Medium.MIDI]
    if (args.send_clock or args.send_mtc) and not midi:
        raise SettingsError("clock and timecode need a MIDI output; name one with --port")
    return tuple(sending(each) if each in midi else each for each in settings.outputs)


def _name(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("an input needs a name; `tsq ports` lists them")
    return text
