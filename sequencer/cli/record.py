"""Record MIDI, OSC and DMX, with their times of arrival, until Ctrl-C.

Time zero is the first message. With --play, times are the song's and the take ends with it, so
that `tsq convert song.mid take.tsq1 show.tsq1` lines the two up.

examples:
  tsq record take.tsq1 --input "USB MIDI" --listen 9000
  tsq record take.tsq1 --listen 9000 --play song.mid --port "USB MIDI" --start bar:17
  tsq record look.tsq1 --artnet-input 0.0.0.0 --allow 192.0.2.10
"""

import argparse
import logging
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path

import trio

from devices.address import parse_address
from devices.clock import now_ns
from devices.midi.names import find_port
from devices.udp_input import UdpInput
from sequencer.cli.dmx_flags import add_dmx_input_arguments, open_dmx_inputs
from sequencer.cli.flag_types import number, parsed_by
from sequencer.cli.output_flags import add_output_arguments, address, with_output_flags
from sequencer.cli.reading import add_read_arguments, read_options
from sequencer.cli.screen import Screen
from sequencer.cli.signals import run_until_signal
from sequencer.control.commands.table import check_command
from sequencer.engine.device_opener import DeviceOpener
from sequencer.model.errors import FormatError
from sequencer.model.position import clock_text, parse_position
from sequencer.model.text import counted
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.recording.recorder import RecordedInputs, Recorder
from sequencer.recording.song import SongRequest, open_song
from sequencer.recording.take import Take
from sequencer.recording.take_file import TakeFile, check_free
from sequencer.settings.reader import read_settings
from sequencer.settings.schema import Settings
from sequencer.settings.syntax import network
from sequencer.timeline.clip import ClipSpec, Excerpt

log = logging.getLogger(__name__)

_OUTPUT_FLAGS = ("port", "virtual", "osc", "sacn", "artnet", "usb_dmx")
_SONG_FLAGS = ("start", "end", "rate", *_OUTPUT_FLAGS, "config")
_REDRAW_SECONDS = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUT", type=Path, help="the take: .tsq1 or .tsq")
    parser.add_argument("--overwrite", action="store_true", help="replace OUT if it is there")
    inputs = parser.add_argument_group("inputs")
    several = partial(inputs.add_argument, action="append", default=[])
    several("--input", metavar="NAME", help="a MIDI input, by all or part of its name; repeatable")
    several("--virtual-input", metavar="NAME", help="make a MIDI port for a DAW to send to")
    inputs.add_argument(
        "--listen", metavar="[HOST:]PORT", type=address, help="record OSC sent there over UDP"
    )
    add_dmx_input_arguments(inputs)
    several(
        "--allow",
        metavar="NETWORK",
        type=parsed_by(network),
        help="record from this address or network as well as this machine",
    )
    song = parser.add_argument_group("a song to record over")
    song.add_argument("--play", metavar="SONG", help="play this file, to the outputs below")
    position, rate = parsed_by(parse_position), number(SLOWEST_RATE, FASTEST_RATE)
    song.add_argument("--start", metavar="POS", type=position, help="start the song here")
    song.add_argument(
        "--end", metavar="POS", type=position, help="end here, which may be after the song does"
    )
    song.add_argument("--rate", metavar="R", type=rate, help="0.25 to 4; the take keeps in step")
    song.add_argument("--config", metavar="FILE", type=Path, help="its outputs and routes")
    add_output_arguments(parser)
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check_usage(args)
    settings = with_output_flags(
        read_settings(args.config, check_command) if args.config else Settings(), args
    )
    request = _song_request(args, settings) if args.play else None
    song = Path(args.play or "")
    if song.is_file() and args.output.is_file() and args.output.samefile(song):
        raise FormatError("it is the song; give the take another name", file=str(args.output))
    check_free(args.output, overwrite=args.overwrite)
    with Screen() as screen:
        session = _RecordCommand(args, settings.midi_api, request, screen)
        status = run_until_signal(session.run)
    # A signal is the usual way to end a take, so it counts only before one has begun.
    return status if session.status is None else session.status


def _check_usage(args: argparse.Namespace) -> None:
    if args.output.suffix.lower() not in (".tsq1", ".tsq"):
        args.usage_error("OUT must end in .tsq1 or .tsq; `tsq convert` makes other formats of it")
    hears_dmx = args.sacn_input or args.artnet_input
    if not (args.input or args.virtual_input or args.listen or hears_dmx):
        flags = "--input, --virtual-input or --listen; or for DMX, --sacn-input or --artnet-input"
        args.usage_error(f"there is nothing to record: give {flags}")
    for flag in _SONG_FLAGS:
        if getattr(args, flag) not in (None, []) and not args.play:
            args.usage_error(f"--{flag.replace('_', '-')} is for the song, so it needs --play SONG")


def _song_request(args: argparse.Namespace, settings: Settings) -> SongRequest:
    spec = ClipSpec((args.play,), Excerpt(args.start, args.end), read_options(args))
    return SongRequest(spec, settings, args.rate or 1.0)


class _RecordCommand:
    def __init__(
        self, args: argparse.Namespace, api: str | None, request: SongRequest | None, screen: Screen
    ) -> None:
        self.status: int | None = None
        self._args, self._midi_api, self._request, self._screen = args, api, request, screen

    async def run(self) -> int:
        args = self._args
        async with AsyncExitStack() as stack:
            request = self._request
            song = await stack.enter_async_context(open_song(request)) if request else None
            inputs = self._open_inputs(stack)
            file = stack.enter_context(TakeFile(args.output, overwrite=args.overwrite))
            recorder = Recorder(inputs, Take(await song.start() if song else None), file)
            names = ", ".join(each.description for each in inputs.all)
            log.info("recording from %s; Ctrl-C ends the take", names)
            try:
                async with trio.open_nursery() as nursery:
                    if self._screen.is_terminal:
                        nursery.start_soon(_draw_progress, recorder, self._screen)
                    # A song plays on through a full disk, since people may be listening.
                    await recorder.record(until=song.wait_for_end if song else recorder.failed.wait)
                    nursery.cancel_scope.cancel()
            finally:
                self.status = _report(recorder, file)
        return self.status

    def _open_inputs(self, stack: AsyncExitStack) -> RecordedInputs:
        args = self._args
        opener = stack.enter_context(DeviceOpener(self._midi_api))
        ports = [opener.midi.open_input(name) for name in _one_name_a_port(args.input, opener)]
        for name in dict.fromkeys(args.virtual_input):
            ports.append(opener.midi.open_input(name, virtual=True))
        udp = stack.enter_context(UdpInput(*parse_address(args.listen))) if args.listen else None
        dmx, polled = open_dmx_inputs(args, stack)
        return RecordedInputs(ports, udp, args.allow, dmx, frozenset(args.universe), polled)


def _one_name_a_port(names: list[str], opener: DeviceOpener) -> list[str]:
    """A port that is named twice must not mean every message twice."""
    if len(names) < 2:
        return names
    opener.midi.require()
    ports = opener.midi.inputs()
    return list({find_port(name, ports, "input"): name for name in names}.values())


async def _draw_progress(recorder: Recorder, screen: Screen) -> None:
    take = recorder.take
    while not recorder.failed.is_set():
        playhead = take.playhead
        place = clock_text(playhead.position_at(now_ns())) if playhead else "waiting"
        screen.show_status(f"REC  {place}  {take.midi_count:,} MIDI  {take.osc_count:,} OSC")
        await trio.sleep(_REDRAW_SECONDS)
    screen.show_status("NOT RECORDING")


def _report(recorder: Recorder, file: TakeFile) -> int:
    """Say what the take came to, and return the exit status."""
    for reason, count in recorder.take.left_out.items():
        log.warning("%s left out: %s", counted(count, "message"), reason)
    if not file.event_count:
        log.error("nothing was recorded, so %s was not written", file.path)
        return 1
    log.info("%s holds %s", file.path, counted(file.event_count, "message"))
    return 1 if recorder.failed.is_set() else 0
