"""Play files, one after another, to MIDI ports and OSC destinations.

With no --port, MIDI goes to the only hardware output if there is exactly one. Events with
nowhere to go are shown in the terminal.

POS is seconds (83.5), a clock time (1:23.5), bar:41, bar:41.3, tick:960 or marker:Chorus.

examples:
  tsq-play show.tsq1 --port "USB MIDI" --osc 127.0.0.1:8000
  tsq-play song.mid --start bar:17 --end bar:25 --loop --rate 0.8
  tsq-play --merge song.mid lights.csv
  tsq-play "songs/Wayfarer" --audio-click 3
"""

import argparse
import logging
import os
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import trio

from devices.address import parse_address
from devices.keyboard import has_keyboard, read_keys
from devices.output import Output
from sequencer.cli.busy import QUIET_SECONDS, REDRAW_SECONDS, busy_text
from sequencer.cli.flag_types import number, parsed_by, whole_number
from sequencer.cli.monitor import Monitor
from sequencer.cli.output_flags import with_chase_flags
from sequencer.cli.progress import KEYS_HELP, draw_progress, on_key
from sequencer.cli.reading import add_merge_argument, add_read_arguments, read_options, sources
from sequencer.cli.screen import Screen
from sequencer.cli.show_flags import SettingsSource, add_show_arguments
from sequencer.cli.signals import run_until_signal
from sequencer.cli.synth_flags import add_synth_arguments, with_synth
from sequencer.control.server import ControlServer
from sequencer.daemon.app import App
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.device_specs import MidiPort
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.loader import Loader
from sequencer.engine.loading.preflight import Survey, survey_cues
from sequencer.model.errors import TsqError
from sequencer.model.position import parse_position
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.settings.schema import MOST_TRANSPOSE, Settings, with_fallbacks
from sequencer.settings.syntax import timecode_label
from sequencer.show.cues import Cue, CueList
from sequencer.show.phases import Phase
from sequencer.timeline.clip import ClipSpec, Excerpt, Span, checked_loop
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_RUN_UP_NS = 5_000_000  # lets the other tasks get started before the first event


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"On a terminal: {KEYS_HELP}."
    parser.add_argument("files", metavar="FILE", nargs="+", help="a file, or the folder of a song")
    parser.add_argument(
        "--audio",
        metavar="FILE",
        action="append",
        default=[],
        help="an audio file to play along; repeat it for several",
    )
    position = parsed_by(parse_position)
    parser.add_argument("--start", metavar="POS", type=position, help="start each file here")
    parser.add_argument("--end", metavar="POS", type=position, help="end each file just before")
    parser.add_argument("--loop", action="store_true", help="go round until stopped")
    parser.add_argument(
        "--loop-points",
        action="store_true",
        help="loop where the file says: from CC 111, or between markers loopStart and loopEnd",
    )
    parser.add_argument(
        "--rate",
        metavar="R",
        type=number(SLOWEST_RATE, FASTEST_RATE),
        default=1.0,
        help="the speed, from 0.25 to 4",
    )
    parser.add_argument(
        "--transpose",
        metavar="N",
        type=whole_number(-MOST_TRANSPOSE, MOST_TRANSPOSE),
        default=0,
        help="semitones; never the drums",
    )
    parser.add_argument(
        "--timecode",
        metavar="HH:MM:SS:FF",
        type=parsed_by(timecode_label),
        help="the timecode of the start, sent or followed (default: the file's own time)",
    )
    add_merge_argument(parser)
    add_read_arguments(parser)
    add_show_arguments(parser, "take the daemon's OSC commands there while playing")
    add_synth_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.timecode and len(sources(args)) > 1:
        args.usage_error("--timecode is for one file; a set list gives each cue its own")
    if args.audio and len(sources(args)) > 1:
        args.usage_error("--audio is for one file; a set list gives each cue its own")
    source = SettingsSource.of(args, usual_library=Path(args.files[0]).parent)
    with Screen() as screen, with_synth(source) as source:
        settings = with_chase_flags(with_fallbacks(source()), args)
        return run_until_signal(partial(_play, args, settings, screen))


async def _play(args: argparse.Namespace, settings: Settings, screen: Screen) -> int:
    cues, routing = _cue_list(args), settings.routing
    listening = ControlServer(*parse_address(args.listen)) if args.listen else nullcontext()
    with listening as server, Loader() as loader, DeviceOpener(settings.midi_api) as opener:
        await loader.start()
        await loader.watch.start()  # starting a process later would hold up the music
        named = [opener.open(each.device) if each.device else None for each in settings.outputs]
        clips = ClipCache(loader, routing)
        survey = await _survey(clips, cues, screen)
        if server:  # any file may yet be loaded
            survey.media.update(Medium)
        if (settings.click.on or settings.click.count_in) and settings.click_settings.output:
            survey.media.add(Medium.MIDI)
        if args.loop:
            checked_loop(Span(0, survey.length_ns))
        monitor = Monitor(screen)
        devices = [
            output or _fallback(destination.medium, survey, opener) or monitor
            for output, destination in zip(named, routing.destinations, strict=True)
        ]
        app = App(settings, cues, loader=loader, clips=clips, opener=opener, devices=devices)
        monitor.watch(app.engine.show, app.engine.scheduler)
        async with app.engine.running():
            finished = await _perform(app, server, args, screen)
    return 1 if finished and cues.continuation_of(app.status.show().cue) else 0


async def _survey(clips: ClipCache, cues: CueList, screen: Screen) -> Survey:
    what = cues.all[0].spec.name if len(cues.all) == 1 else f"{len(cues.all)} files"

    async def show_wait() -> None:
        began = trio.current_time()
        await trio.sleep(QUIET_SECONDS)
        while screen.is_terminal:
            screen.show_status(busy_text(f"reading {what}", trio.current_time() - began))
            await trio.sleep(REDRAW_SECONDS)

    outcome: Survey | TsqError
    async with trio.open_nursery() as nursery:
        nursery.start_soon(show_wait)
        try:
            outcome = await survey_cues(clips, cues.all)
        except TsqError as error:  # the nursery would wrap it in a group
            outcome = error
        nursery.cancel_scope.cancel()
    screen.show_status("")
    if isinstance(outcome, TsqError):
        raise outcome
    return outcome


async def _perform(
    app: App, server: ControlServer | None, args: argparse.Namespace, screen: Screen
) -> bool:
    """Return whether it played until nothing followed."""
    engine, over = app.engine, trio.Event()
    show, scheduler, following = engine.show, engine.scheduler, engine.following
    goes_round = args.loop and show.main.is_led  # there the leader starts again after each end

    def has_finished() -> bool:
        return app.status.show().phase is Phase.FINISHED

    def end_if_finished() -> None:
        if has_finished() and not goes_round:
            over.set()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(app.run, server, end_if_finished)
        if screen.is_terminal:
            nursery.start_soon(draw_progress, app.status, scheduler, screen)
        if screen.is_terminal and has_keyboard():
            log.info(KEYS_HELP)
            nursery.start_soon(read_keys, partial(on_key, app.dispatcher, app.status, over.set))
        await app.audio.wait_until_ready()
        await following.wait_until_ready()
        if show.main.is_led:
            log.info("waiting for %s", following.source)
        else:
            await app.start(args.rate, _RUN_UP_NS)
        await over.wait()
        nursery.cancel_scope.cancel()
    if finished := has_finished():
        await engine.outputs.drain()
    return finished


def _cue_list(args: argparse.Namespace) -> CueList:
    several = len(sources(args)) > 1
    excerpt = Excerpt(
        args.start,
        args.end,
        loop=args.loop and not several,
        timecode=args.timecode,
        loop_points=args.loop_points,
    )
    pieces = [(*map(_as_in_a_cue, names), *args.audio) for names in sources(args)]
    options = read_options(args)
    specs = [ClipSpec(names, excerpt, options, transpose=args.transpose) for names in pieces]
    cues = [Cue(str(n), spec.name, spec, continues=True) for n, spec in enumerate(specs, 1)]
    return CueList(cues, wraps=args.loop and several)


def _as_in_a_cue(name: str) -> str:
    return name.rstrip("/") + "/" if os.path.isdir(name) else name  # noqa: PTH112 (it never raises)


def _fallback(medium: Medium, survey: Survey, opener: DeviceOpener) -> Output | None:
    """Choose for a medium that no flag gave an output. None means the terminal."""
    if medium not in survey.media:
        return None
    if medium is Medium.OSC:
        log.info("showing OSC events here, since no --osc HOST:PORT was given")
        return None
    hardware = [port for port in opener.midi.outputs() if port.hardware]
    # PipeWire shows one device through both ALSA and JACK.
    hardware = [port for port in hardware if port.api == hardware[0].api]
    if len(hardware) == 1:
        log.info("playing to %s, the only hardware MIDI output", hardware[0].name)
        return opener.open(MidiPort(hardware[0].name))
    found = f"are {len(hardware)} hardware outputs" if hardware else "is no hardware output"
    log.info("showing MIDI events here: no --port was given, and there %s (see `tsq ports`)", found)
    return None
