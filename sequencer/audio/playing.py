"""The loop of the process that plays: take plans, fill the ring, watch the card."""

import time
from collections.abc import Callable

from devices.audio.card import OutputStream, find_card
from devices.clock import now_ns
from sequencer.audio.card_clock import CardClock
from sequencer.audio.messages import Opened, Pace, Plan, Trouble
from sequencer.audio.pipes import Pipes
from sequencer.audio.player import REACTION_NS, Player
from sequencer.model.position import SECOND

_WATCH_SECONDS = 0.03
_OVERDUE_NS = 400_000_000


def run(pipes: Pipes, raise_priority: Callable[[], None], device: str, channels: str) -> None:
    stream = OutputStream(find_card(device, int(channels)))
    raise_priority()
    stream.begin()
    latency_ns = stream.buffered_ns + stream.period * SECOND // stream.rate + REACTION_NS
    pipes.tell(Opened(str(stream.card), stream.channels, latency_ns))
    plans: list[Plan] = []
    while not (plans or pipes.is_closed):
        pipes.wait(None)
        plans = pipes.plans()
    while not pipes.is_closed:
        if stream.has_run_dry:
            stream.begin()
        plans = [_play(pipes, stream, plans[-1])]
        if not pipes.is_closed:
            pipes.tell(Trouble("the sound dropped out: the disk or the processor was too slow"))
    stream.close()


def _play(pipes: Pipes, stream: OutputStream, plan: Plan) -> Plan:
    """Until the daemon goes or the ring runs dry. Return the plan then in force."""
    clock = CardClock(stream.rate, plan.clock.pace)
    player = Player(stream, clock, lambda text: pipes.tell(Trouble(text)))
    player.take_up(plan)
    told_at = now_ns()
    while not (stream.has_run_dry or pipes.is_closed):
        for plan in pipes.plans():
            player.take_up(plan)
        player.fill()
        player.prepare(everything=clock.origin is None)
        stream.check()
        due = plan.clock.clock_at(clock.time_of(stream.frame_after(_WATCH_SECONDS)))
        is_hurried = clock.origin is None or now_ns() - told_at > _OVERDUE_NS
        seen = stream.watch(0 if is_hurried else due - stream.buffered_ns, pipes.wait)
        is_new = seen and clock.sight(seen[0], seen[1] + stream.buffered_ns, plan.clock)
        # However many plans cut the watching short, the daemon must hear that this is alive.
        if is_new or (clock.origin is not None and now_ns() - told_at > 2 * _OVERDUE_NS):
            pipes.tell(Pace(clock.pace))
            told_at = now_ns()
    if pipes.is_closed:
        player.take_up(Plan(plan.clock, plan.clock.time_at(now_ns()), plan.delay_ns))
        end = now_ns() + min(plan.delay_ns + REACTION_NS, SECOND)
        while now_ns() < end:
            player.fill()
            time.sleep(_WATCH_SECONDS)
    return plan
