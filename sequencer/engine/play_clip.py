"""Plays one sequence that is already in memory, with nobody at the controls."""

import trio

from sequencer.compiler.compile import compile_timeline
from sequencer.engine.device_opener import Patchbay
from sequencer.engine.engine import open_engine, run_loop
from sequencer.engine.preflight import report_piece
from sequencer.model.sequence import Sequence
from sequencer.settings.schema import Settings
from sequencer.timeline.clip import Excerpt, Order, cut_piece


def play_once(sequence: Sequence, settings: Settings, excerpt: Excerpt, rate: float) -> None:
    routing = settings.routing
    piece = cut_piece(Order(("the sequence",), excerpt), compile_timeline(sequence, routing))

    async def main() -> None:
        with Patchbay(settings.midi_api) as patchbay:
            outputs = [patchbay.open(each.device) for each in settings.outputs if each.device]
            async with open_engine(routing.destinations, outputs) as engine:
                report_piece(piece, outputs)
                transport, ended = engine.transport, trio.Event()
                engine.player.on_change = lambda: ended.set() if transport.endings else None
                with engine.player.commanding() as now:
                    transport.set_rate(rate, now)
                    transport.cue(piece)
                    transport.play(now)
                await ended.wait()
                await engine.drain()

    run_loop(main)
