"""`--synth`: FluidSynth stands in for the MIDI outputs while the command runs."""

import argparse
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from msgspec.structs import replace

from devices.output import DeviceError
from sequencer.cli.show_flags import SettingsSource
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_RING_OUT_SECONDS = 1.0


def add_synth_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("hearing it without an instrument")
    group.add_argument(
        "--synth", action="store_true", help="play MIDI on the speakers, through FluidSynth"
    )
    group.add_argument(
        "--synth-fallback",
        action="store_true",
        help="the same, but only where there is a sound device and no MIDI output",
    )
    group.add_argument(
        "--sound-font",
        metavar="FILE",
        type=Path,
        help="for --synth, which it implies (default: an installed General MIDI font)",
    )


@contextmanager
def with_synth(source: SettingsSource) -> Iterator[SettingsSource]:
    """Yield settings that play to the synth, as if --port named it, if the flags ask for it."""
    args = source.args
    is_wanted = args.synth or args.sound_font or args.synth_fallback
    with ExitStack() as stack:
        if not is_wanted or not (port := _start(source, stack)):
            yield source
            return
        log.info("playing MIDI on the speakers, through FluidSynth")
        yield replace(source, args=argparse.Namespace(**vars(args) | {"port": [*args.port, port]}))
        time.sleep(_RING_OUT_SECONDS)


def _start(source: SettingsSource, stack: ExitStack) -> str | None:
    from devices.fluidsynth import fluidsynth, has_sound_device
    from devices.midi import MidiSystem

    args, settings = source.args, source()
    with closing(MidiSystem(settings.midi_api)) as midi:
        synth = fluidsynth(midi, settings.midi_api, args.sound_font)
        if args.synth or args.sound_font:
            return stack.enter_context(synth)
        is_named = any(each.destination.medium is Medium.MIDI for each in settings.outputs)
        if is_named or any(port.hardware for port in midi.outputs()):
            return None
        try:
            return stack.enter_context(synth) if has_sound_device(midi, settings.midi_api) else None
        except DeviceError as error:
            log.info("there is no sound: %s", str(error).replace("\n ", ""))
            return None
