"""The loop of the process that plays: take plans, decode what they need, watch the card."""

import time
from collections.abc import Callable

from devices.audio import pipewire
from devices.audio.stream import Stream
from devices.clock import now_ns
from sequencer.audio.card_clock import CardClock
from sequencer.audio.messages import PACE_NS, Opened, Pace, Peaks, Plan, Trouble
from sequencer.audio.opening import open_stream
from sequencer.audio.pipes import Pipes
from sequencer.audio.player import DROPPED_OUT, REACTION_NS, Player
from sequencer.model.position import SECOND

_IDLE_SECONDS = PACE_NS / SECOND
_PLAYING_SECONDS = 0.13
_ATTENTIVE_SECONDS = 0.08  # while meters are watched, or a spare may take over
_METERING_NS = 70_000_000
_OVERDUE_NS = 800_000_000
_LONGEST_WORK_NS = 40_000_000  # then it looks to what is playing, and lets others run
_BREATH_SECONDS = 0.001
_UNANSWERED_NS = 200_000_000  # after which a plan that `lapses` does


def run(pipes: Pipes, raise_priority: Callable[[], None], device: str, *numbers: str) -> None:
    channels, required, preferred = map(int, numbers)
    stream = open_stream(pipes, "output", device, channels, required=required, preferred=preferred)
    raise_priority()
    stream.begin()
    latency_ns = stream.buffered_ns + stream.period * SECOND // stream.rate + REACTION_NS
    pipes.tell(Opened(str(stream.card), stream.card.channels, latency_ns))
    if required not in (0, stream.rate):
        pipes.tell(Trouble(f"JACK runs at {stream.rate} Hz, which `sample_rate` cannot change"))
    if not stream.card.is_jack and (lost := pipewire.unlinked_channels(stream.card.channels)):
        listed = ", ".join(map(str, lost))
        pipes.tell(Trouble(f"PipeWire's card has no output for channel {listed}; it is left out"))
    plans: list[Plan] = []
    while not (plans or pipes.is_closed):
        pipes.wait(None)
        plans = pipes.plans()
    while not pipes.is_closed:
        if stream.has_run_dry:
            stream.begin()
        plans = [_play(pipes, stream, plans[-1])]
        if not pipes.is_closed:
            pipes.tell(Trouble(DROPPED_OUT))
    stream.close()


def _play(pipes: Pipes, stream: Stream, plan: Plan) -> Plan:
    """Until the daemon goes or a ring runs dry. Return the plan then in force."""
    clock = CardClock(stream.rate, plan.clock.pace)
    player = Player(stream.mixer, stream.card.channels, clock, lambda it: pipes.tell(Trouble(it)))
    player.take_up(plan)
    told_at = metered_at = began = now_ns()
    unanswered_since: int | None = None

    def is_interrupted() -> bool:
        return now_ns() - began > _LONGEST_WORK_NS or pipes.wait(0)

    def expect(frame: int) -> int:
        return plan.clock.clock_at(clock.time_of(frame)) - stream.buffered_ns

    def take_plans() -> None:
        nonlocal plan, unanswered_since
        for plan in pipes.plans():
            player.take_up(plan)
            unanswered_since = None

    def sleep_through_faders(seconds: float) -> bool:
        """A hand on one sends dozens of moves a second, and they need nothing decoded."""
        end = time.monotonic() + seconds
        while pipes.wait(seconds):
            take_plans()
            if pipes.is_closed or not player.follow_faders():
                return True
            if (seconds := end - time.monotonic()) <= 0:
                break
        return False

    while not (stream.has_run_dry or pipes.is_closed):
        take_plans()
        began = now_ns()
        if plan.lapses and unanswered_since and began - unanswered_since > _UNANSWERED_NS:
            player.take_up(plan := Plan(plan.clock, plan.clock.time_at(began), plan.delay_ns))
        is_done = player.fill(is_interrupted)
        stream.check()
        if not is_done and clock.origin is None:  # GO should find the first cue decoded
            time.sleep(_BREATH_SECONDS)
            continue
        if plan.metered and began - metered_at > _METERING_NS:
            pipes.tell(Peaks(player.peaks(plan.metered)))
            metered_at = began
        seconds = _ATTENTIVE_SECONDS if plan.metered or plan.lapses else _PLAYING_SECONDS
        seconds = _IDLE_SECONDS if player.is_idle else seconds
        is_placed, is_new = clock.origin is not None, False
        sleep = sleep_through_faders if is_done else pipes.wait
        for frame, seen in stream.watch(
            seconds if is_done else _BREATH_SECONDS, expect if is_placed else None, sleep
        ):
            is_new |= clock.sight(frame, seen + stream.buffered_ns, plan.clock)
        # However many plans cut the watching short, the daemon must hear that this is alive.
        if is_new or (is_placed and now_ns() - told_at > _OVERDUE_NS):
            pipes.tell(Pace(clock.pace, stream.problem or player.problem, bool(stream.problem)))
            told_at = now_ns()
            unanswered_since = unanswered_since or told_at
    if pipes.is_closed:
        player.take_up(Plan(plan.clock, plan.clock.time_at(now_ns()), plan.delay_ns))
        player.fill()
        end = now_ns() + min(plan.delay_ns + REACTION_NS, SECOND)
        while (left := end - now_ns()) > 0:
            time.sleep(min(left / SECOND, _PLAYING_SECONDS))
            player.fill()
    return plan
