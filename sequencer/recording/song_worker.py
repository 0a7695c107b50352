"""The process behind a Song."""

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
from devices.stream_writer import StreamWriter
from sequencer.compiler.load_clip import load_clip
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.engine import Engine, open_engine, run_loop
from sequencer.engine.preflight import report_clip
from sequencer.model.errors import TsqError
from sequencer.recording.song import Request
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


async def _serve(request: Request, clip: Clip, answers: _Answers) -> None:
    settings = request.settings
    with (
        trio.open_signal_receiver(signal.SIGTERM) as signals,
        DeviceOpener(settings.midi_api) as opener,
    ):
        outputs = [opener.open(each.device) for each in settings.outputs if each.device]
        async with open_engine(settings.routing.destinations, outputs) as engine:
            engine.transport.late_limit_ns = settings.late_limit_ns
            engine.scheduler.timer.keeps_awake = settings.keep_awake
            report_clip(clip, outputs)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_obey, engine, clip, request.rate, answers, nursery)
                await anext(signals)
                nursery.cancel_scope.cancel()
    answers.give("ended")


async def _obey(
    engine: Engine, clip: Clip, rate: float, answers: _Answers, nursery: trio.Nursery
) -> None:
    read = partial(os.read, _STDIN, 1)
    answers.give("ready")
    if await off_loop(read):
        nursery.start_soon(_play, engine, clip, rate, answers)
        await off_loop(read)
    nursery.cancel_scope.cancel()


async def _play(engine: Engine, clip: Clip, rate: float, answers: _Answers) -> None:
    transport, ended = engine.transport, trio.Event()
    engine.scheduler.on_change = lambda: ended.set() if transport.endings else None
    with engine.scheduler.transaction() as now:
        transport.set_rate(rate, now)
        transport.cue(clip)
        transport.play(now + _RUN_UP_NS)
    # Outputs wait for the slowest of them, so that is how late the song is heard.
    latency = max((feed.destination.latency_ns for feed in transport.mixer.feeds), default=0)
    answers.give("started", transport.playhead.origin_clock + latency, clip.start_ns, rate)
    await ended.wait()
    await engine.drain()
    answers.give("ended")


def main() -> None:
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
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
