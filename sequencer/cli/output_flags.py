"""The flags that say where events go."""

import argparse

from msgspec.structs import replace

from devices.address import parse_address
from sequencer.cli.dmx_flags import add_dmx_arguments, with_dmx_flags
from sequencer.cli.flag_types import checked_by
from sequencer.settings.schema import Settings, with_outputs
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.routing import Medium, TimeTags

address = checked_by(parse_address)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outputs (repeat a flag for several)")
    group.add_argument(
        "--port",
        metavar="NAME",
        action="append",
        default=[],
        help="a MIDI output, by all or part of its name; `tsq ports` lists them",
    )
    group.add_argument(
        "--virtual",
        metavar="NAME",
        action="append",
        default=[],
        help="make a MIDI port of this name for other programs to connect to",
    )
    group.add_argument(
        "--midi-api", metavar="API", help="alsa, jack, ... (default: any that works)"
    )
    group.add_argument(
        "--osc",
        metavar="HOST:PORT",
        action="append",
        default=[],
        type=address,
        help="send OSC there over UDP; write IPv6 as [::1]:8000",
    )
    add_dmx_arguments(group)
    group.add_argument(
        "--chase",
        metavar="PATTERN",
        action="append",
        default=[],
        type=checked_by(lambda text: address_matcher([text])),
        help="OSC addresses that are levels, such as '/light/*': a seek restores their values",
    )
    group.add_argument(
        "--chase-notes",
        action="store_true",
        help="strike held notes again after a seek, a pause or a loop's seam; never drums",
    )
    group.add_argument(
        "--no-chase",
        action="store_true",
        help="restore nothing after a seek, as when MIDI fires cues on a lighting desk",
    )
    group.add_argument(
        "--time-tags",
        choices=[policy.value for policy in TimeTags],
        help="send a bundle's time tag as stored (keep, the default), set it to the time of "
        "sending (restamp), or hold the bundle until then (honour)",
    )


def with_output_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    settings = with_outputs(
        settings, ports=args.port, virtual_ports=args.virtual, addresses=args.osc
    )
    settings = with_dmx_flags(settings, args)
    return with_chase_flags(replace(settings, midi_api=args.midi_api or settings.midi_api), args)


def with_chase_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    """Those that apply to every output that can have them."""
    outputs = []
    for output in settings.outputs:
        destination = output.destination
        if args.no_chase and destination.medium is not Medium.DMX:
            destination = replace(destination, chase=False)
        if args.chase_notes and destination.medium is Medium.MIDI:
            destination = replace(destination, chase_notes=True)
        if args.chase and destination.medium is Medium.OSC:
            destination = replace(destination, chase_addresses=tuple(args.chase))
        if args.time_tags and destination.medium is Medium.OSC:
            destination = replace(destination, time_tags=TimeTags(args.time_tags))
        outputs.append(replace(output, destination=destination))
    return replace(settings, outputs=tuple(outputs))
