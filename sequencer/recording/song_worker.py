"""The process behind a BackingSong."""

import json
import logging
import os
import pickle
import signal
import sys
from contextlib import suppress
from functools import partial

import trio

from devices.background import off_loop
from devices.child import leave_signals_to_parent
from devices.stream_writer import StreamWriter
from sequencer.compiler.load_clip import load_clip
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.engine import run_loop
from sequencer.engine.play_clip import ClipPlayer
from sequencer.model.errors import TsqError
from sequencer.recording.song import SongRequest
from sequencer.timeline.clip import Clip

_STDIN, _STDOUT = 0, 1
_RUN_UP_NS = 50_000_000  # lets the recorder get started before the first event


class _Answers(logging.Handler):
    """Never waits for the recorder to read."""

    def __init__(self) -> None:
        super().__init__()
        self.writer = StreamWriter(_STDOUT)

    def give(self, kind: str, *values: object) -> None:
        self.writer.write(json.dumps([kind, *values]) + "\n")

    def emit(self, record: logging.LogRecord) -> None:
        self.give("log", record.levelno, record.getMessage())


async def _serve(request: SongRequest, clip: Clip, answers: _Answers) -> None:
    settings = request.settings
    with (
        trio.open_signal_receiver(signal.SIGTERM) as signals,
        DeviceOpener(settings.midi_api) as opener,
    ):
        outputs = [opener.open(each.device) for each in settings.outputs if each.device]
        player = ClipPlayer(clip, outputs)
        player.configure(settings.late_limit_ns, keep_awake=settings.keep_awake)
        async with player.running(), trio.open_nursery() as nursery:
            nursery.start_soon(_obey, player, request.rate, answers, nursery)
            await anext(signals)
            nursery.cancel_scope.cancel()
    answers.give("ended")


async def _obey(player: ClipPlayer, rate: float, answers: _Answers, nursery: trio.Nursery) -> None:
    read = partial(os.read, _STDIN, 1)
    answers.give("ready")
    if await off_loop(read):
        nursery.start_soon(_play, player, rate, answers)
        await off_loop(read)
    nursery.cancel_scope.cancel()


async def _play(player: ClipPlayer, rate: float, answers: _Answers) -> None:
    heard = player.start(rate, _RUN_UP_NS)
    answers.give("started", heard.clock, heard.position, rate)
    await player.wait_for_end()
    answers.give("ended")


def main() -> None:
    leave_signals_to_parent()
    answers = _Answers()
    logging.basicConfig(level=logging.INFO, handlers=[answers])
    try:
        with suppress(EOFError):
            request = pickle.load(sys.stdin.buffer)
            clip = load_clip(request.spec, request.settings.routing)
            run_loop(partial(_serve, request, clip, answers))
    except (TsqError, OSError) as error:
        answers.give("error", str(error))
    except Exception as error:
        answers.give("error", f"the song cannot be played ({type(error).__name__}: {error})")
    answers.writer.close()


if __name__ == "__main__":
    main()
