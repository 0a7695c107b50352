"""Plays one sequence that is already in memory, with nobody at the controls."""

import trio

from sequencer.compiler.compile import compile_timeline
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.engine import open_engine, run_loop
from sequencer.engine.preflight import report_clip
from sequencer.model.sequence import Sequence
from sequencer.settings.schema import Settings
from sequencer.timeline.clip import ClipSpec, Excerpt, cut_clip


def play_once(sequence: Sequence, settings: Settings, excerpt: Excerpt, rate: float) -> None:
    routing = settings.routing
    clip = cut_clip(ClipSpec(("the sequence",), excerpt), compile_timeline(sequence, routing))

    async def main() -> None:
        with DeviceOpener(settings.midi_api) as opener:
            outputs = [opener.open(each.device) for each in settings.outputs if each.device]
            async with open_engine(routing.destinations, outputs) as engine:
                report_clip(clip, outputs)
                transport, ended = engine.transport, trio.Event()
                engine.scheduler.on_change = lambda: ended.set() if transport.endings else None
                with engine.scheduler.transaction() as now:
                    transport.set_rate(rate, now)
                    transport.cue(clip)
                    transport.play(now)
                await ended.wait()
                await engine.drain()

    run_loop(main)
