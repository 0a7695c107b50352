"""Keeps a transport in tempo and in phase with an Ableton Link session.

Link has no leader and no position, only beats. So the operator still starts and stops, and each
start waits until the session's bar is at the same point as the file's. With nobody else in the
session, the session follows the file instead.
"""

from collections.abc import Callable
from typing import Protocol

from sequencer.model.position import SECOND
from sequencer.playback.pulses import PulseSource
from sequencer.playback.transport import State, Transport
from sequencer.sync.steering import Lock, closing_rate, lock_at
from sequencer.timeline.clip import Clip

_MINUTE = 60 * SECOND
_FINE = 1 << 16  # parts of a tick
_JUST_MISSED_NS = 30_000_000  # a bar line so recent is caught up with, not waited for


class Session(Protocol):
    """A beat is a quarter note. Bars of `quantum` beats begin together on every peer."""

    tempo: float
    quantum: float

    @property
    def peers(self) -> int: ...

    def beat_at(self, clock: int) -> float: ...

    def request_beat(self, beat: float, clock: int) -> None:
        """Has no effect on the phase unless we are alone."""


class LinkFollower(PulseSource):
    """Call `poll` every few milliseconds, after `advance`."""

    def __init__(self, transport: Callable[[], Transport], session: Session) -> None:
        self.lock = Lock.WAITING
        self.ahead_ns: int | None = None
        self._current_transport = transport
        self._session = session
        self._own_rate = self._rate_left = transport().playhead.rate
        self._rolling = False
        self._leads = False
        self._beats_ahead = 0.0  # the session's beat less the file's
        transport().pulses.join([self])

    @property
    def _transport(self) -> Transport:
        return self._current_transport()

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        if not rolling:
            return
        transport, session = self._transport, self._session
        due = transport.playhead.clock_at(position)
        self._notice_rate(clip, position)
        if not self._rolling:
            self._leads = not session.peers
        beat = self._take_bar(clip, position)
        if self._leads:
            transport.steer(self._own_rate, due, position)
            self._lead(clip, position, due)
        else:
            just_missed = _JUST_MISSED_NS * session.tempo / _MINUTE
            earliest = session.beat_at(due) - just_missed
            self._beats_ahead += session.quantum * -((beat - earliest) // session.quantum)
            self._wait_for_beat(clip, position, due)
        self._rolling, self._rate_left = True, transport.playhead.rate

    def break_off(self, position: int) -> None:
        self._rolling = False

    def rewind(self, clip: Clip) -> None:
        self._rolling = False

    def let_go(self, now: int) -> None:
        """Give the transport back, at the operator's own rate."""
        self._transport.pulses.dismiss([self])
        self._transport.steer(self._own_rate, now)

    def poll(self, now: int) -> None:
        transport, clip, peers = self._transport, self._transport.clip, self._session.peers
        if clip:
            self._notice_rate(clip, transport.position(now))
        if clip is None or transport.state is not State.PLAYING:
            self.lock, self.ahead_ns = Lock.LOCKED if peers else Lock.WAITING, None
            return
        playhead = transport.playhead
        position = playhead.position_at(now)
        if not self._rolling:  # it was playing before we came
            self._take_bar(clip, position)
        self._leads = (self._leads or not self._rolling) and not peers
        self._rolling = True
        if self._leads:
            self._lead(clip, position, max(now, playhead.clock))
        elif now < playhead.clock:
            self._wait_for_beat(clip, position, now)
        else:
            self._keep_up(clip, position, now)
        self._rate_left = transport.playhead.rate
        self.lock = lock_at(self.ahead_ns or 0, self.lock) if peers else Lock.WAITING

    def _notice_rate(self, clip: Clip, position: int) -> None:
        """The operator's change of rate is a change of tempo for everybody."""
        rate = self._transport.playhead.rate
        if rate != self._rate_left:
            self._own_rate = self._rate_left = rate
            self._session.tempo = _tempo(clip, position) * rate

    def _take_bar(self, clip: Clip, position: int) -> float:
        """Give the session the file's bar length. Return how far into its bar the position is."""
        meter_map, beat = clip.timeline.ruler.meter_map, _beat_at(clip, position)
        meter = meter_map.meter_at(max(round(beat * meter_map.ppq), 0))
        self._session.quantum = 4 * meter.numerator / meter.denominator
        self._beats_ahead = -meter.tick / meter_map.ppq
        return beat + self._beats_ahead

    def _lead(self, clip: Clip, position: int, clock: int) -> None:
        session, tempo = self._session, _tempo(clip, position) * self._own_rate
        if abs(session.tempo - tempo) > 0.001:
            session.tempo = tempo
        beat = _beat_at(clip, position) + self._beats_ahead
        if abs(session.beat_at(clock) - beat) > 0.001:
            session.request_beat(beat, clock)
        self.ahead_ns = None

    def _wait_for_beat(self, clip: Clip, position: int, clock: int) -> None:
        session = self._session
        beats = _beat_at(clip, position) + self._beats_ahead - session.beat_at(clock)
        start = clock + round(beats * _MINUTE / session.tempo)
        self._transport.steer(session.tempo / _tempo(clip, position), start, position)

    def _keep_up(self, clip: Clip, position: int, now: int) -> None:
        session, tempo = self._session, _tempo(clip, position)
        ahead = _beat_at(clip, position) + self._beats_ahead - session.beat_at(now)
        bars = round(ahead / session.quantum) * session.quantum  # joining a session moves the beat
        self._beats_ahead -= bars
        self.ahead_ns = round((ahead - bars) * _MINUTE / tempo)
        self._transport.steer(closing_rate(self.ahead_ns, session.tempo / tempo), now)


def _tempo(clip: Clip, position: int) -> float:
    return clip.timeline.ruler.time_map.bpm_at(position)


def _beat_at(clip: Clip, position: int) -> float:
    """Negative before the music starts."""
    time_map = clip.timeline.ruler.time_map
    if (early := time_map.time_at(0) - position) > 0:
        return -early * _tempo(clip, position) / _MINUTE
    return time_map.tick_at(position, _FINE) / (_FINE * time_map.ppq)
