"""MIDI clock for others to follow.

Its rules:

1. From a place between two sixteenths, the pulses wait for the next one.
2. The music never waits for a follower. One that needs time to locate joins at a later sixteenth.
3. Between Start or Continue and Stop, pulses are places in the clip. Outside, they are only a
   tempo, and have deadlines of their own.
"""

from collections.abc import Callable

from sequencer.model.position import SECOND
from sequencer.playback.outbox import Outbox
from sequencer.playback.pulses import NEVER
from sequencer.playback.transport import Transport
from sequencer.sync import clock
from sequencer.sync.leaders.leader import Leader
from sequencer.timeline.clip import Clip
from sequencer.timeline.routing import Destination

_WARNING_NS = 1_000_000  # between Continue and the first pulse, as the MIDI specification advises
_FASTEST_IDLE_BPM = 1000


class ClockLeader(Leader):
    def __init__(
        self,
        target: int,
        outbox: Outbox,
        destination: Destination,
        transport: Callable[[], Transport],
    ) -> None:
        super().__init__(target, outbox)
        self._destination, self._transport = destination, transport
        self._pulse = 0
        self._paused_at: int | None = None
        self._running = False  # as the follower knows it
        self._last_pulse = -NEVER  # on the clock
        self._period: int | None = None  # of the pulses while it is not running
        self._idle_from = 0

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        if rolling and self._hides_seam(clip, position):
            self._pulse = _first_from(clip, position, clock.PULSES_A_QUARTER)
            self._plan()
            return
        resumes = rolling and clip is self._clip and position == self._paused_at
        was_rolling = self._rolling
        self.leave()
        self._clip, self._paused_at = clip, None
        if not resumes:
            sixteenth = _first_from(clip, position, 4)
            if rolling and (sixteenth or was_rolling):
                sixteenth = self._in_reach(clip, sixteenth)
            self._pulse = sixteenth * clock.PULSES_A_SIXTEENTH
            if sixteenth or not rolling:
                self._tell_place(clock.song_position(sixteenth))
        if rolling:
            self._plan()
            if self._destination.clock_when_stopped or self._destination.clock_locate_ns:
                self.next_position = max(self.next_position - _WARNING_NS, position)
            else:
                self._run()

    def break_off(self, position: int) -> None:
        if self._rolling:
            self.leave()
            self._paused_at = position

    def leave(self) -> None:
        if self._running:
            self._send(clock.STOP)
            self._idle_from = self._outbox.due
        self._running, self.next_position = False, NEVER

    def send_next(self) -> None:
        if self._running:
            self._send(clock.PULSE)
            self._last_pulse = self._outbox.due
            self._pulse += 1
        else:
            self._run()
        self._plan()

    def set_idle_tempo(self, bpm: float, now: int) -> None:
        period = round(60 * SECOND / (min(bpm, _FASTEST_IDLE_BPM) * clock.PULSES_A_QUARTER))
        if period != self._period:
            self._period, self._idle_from = period, now

    def idle_deadline(self) -> int | None:
        if self._running or self._period is None:
            return None
        return max(self._last_pulse + self._period, self._idle_from)

    def send_idle_pulse(self, now: int) -> None:
        """If one is due. Those lost to a stall are not made up."""
        if self._period and (due := self.idle_deadline()) is not None and due <= now:
            self._last_pulse = due if now - due < self._period else now
            self._outbox.set_time(due)
            self._send(clock.PULSE)

    def _hides_seam(self, clip: Clip, position: int) -> bool:
        transport = self._transport()
        if self._destination.clock_announce_loops or not self._running or clip is not self._clip:
            return False
        if transport.is_changing_section:
            pulses = self._pulse, _first_from(clip, position, clock.PULSES_A_QUARTER)
            return all(_begins_bar(clip, pulse) for pulse in pulses)
        loop = transport.loop
        return loop is not None and position == loop.start_ns and self.next_position >= loop.end_ns

    def _in_reach(self, clip: Clip, sixteenth: int) -> int:
        """That one, or the first after it that leaves the follower its time to locate."""
        needed, playhead = self._destination.clock_locate_ns, self._transport().playhead
        if not needed:
            return sixteenth

        def reached(told_at: int) -> int:
            return max(_first_from(clip, playhead.position_at(told_at + needed), 4), sixteenth)

        is_told = self._place_told == clock.song_position(sixteenth)
        return (
            sixteenth
            if is_told and reached(self._told_at) == sixteenth
            else reached(self._outbox.due)
        )

    def _run(self) -> None:
        self._send(clock.CONTINUE if self._pulse else clock.START)
        self._running, self._place_told = True, None

    def _plan(self) -> None:
        assert self._clip
        time_map = self._clip.timeline.ruler.time_map
        self.next_position = time_map.time_at(self._pulse * time_map.ppq, clock.PULSES_A_QUARTER)


def _begins_bar(clip: Clip, pulse: int) -> bool:
    meters = clip.timeline.ruler.meter_map
    tick, rest = divmod(pulse * meters.ppq, clock.PULSES_A_QUARTER)
    return not rest and meters.counts(tick) and meters.bar_beat_at(tick)[1:] == (1, 0)


def _first_from(clip: Clip, position: int, parts: int) -> int:
    """The first of the parts of a quarter that is not before the position."""
    time_map = clip.timeline.ruler.time_map
    if position <= time_map.time_at(0):
        return 0
    return time_map.tick_at(position - 1, parts) // time_map.ppq + 1
