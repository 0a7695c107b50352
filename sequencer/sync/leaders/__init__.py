"""MIDI clock and timecode for others to follow, worked out from the position in the clip."""

from collections.abc import Callable

from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import Transport
from sequencer.sync.leaders.artnet_leader import ArtNetLeader
from sequencer.sync.leaders.clock_leader import ClockLeader
from sequencer.sync.leaders.leader import Leader
from sequencer.sync.leaders.mtc_leader import MtcLeader
from sequencer.timeline.clip import Clip
from sequencer.timeline.routing import Medium


class Leaders:
    """`transport` gives that of the main layer's current run, which drives them while it plays.

    A clock that goes on while it does not has the deadlines here. Advance the transport first.
    """

    def __init__(self, transport: Callable[[], Transport], mixer: Mixer) -> None:
        self._transport, self._mixer, self._outbox = transport, mixer, mixer.outbox
        self._all: list[Leader] = []
        self._idling: list[ClockLeader] = []

    def start(self, now: int) -> None:
        """Send clock and timecode, on the outputs as they are now."""
        for target, destination in enumerate(self._mixer.destinations):
            if destination.send_clock:
                self._all.append(
                    each := ClockLeader(target, self._outbox, destination, self._transport)
                )
                if destination.clock_when_stopped:
                    self._idling.append(each)
            if destination.send_mtc:
                leader = ArtNetLeader if destination.medium is Medium.DMX else MtcLeader
                self._all.append(leader(target, self._outbox, destination.send_mtc))
        self._transport().pulses.join(self._all, self._transport().playing_at(now))

    def stop(self) -> None:
        self._transport().pulses.dismiss(self._all)
        self._all, self._idling = [], []

    def take_tempo(self, standby: Clip | None, now: int) -> None:
        """That of the transport's place, or while it has no clip, of the one on standby."""
        if not self._idling:
            return
        transport = self._transport()
        position, rate = transport.position(now), transport.playhead.rate
        if (clip := transport.clip) is None:
            if standby is None:
                return
            clip, position, rate = standby, standby.start_ns, rate * standby.rate
        for each in self._idling:
            each.set_idle_tempo(clip.timeline.ruler.time_map.bpm_at(position) * rate, now)

    def next_deadline(self) -> int | None:
        if not self._idling:
            return None
        deadlines = (each.idle_deadline() for each in self._idling)
        return min((due for due in deadlines if due is not None), default=None)

    def advance(self, now: int) -> None:
        for each in self._idling:
            each.send_idle_pulse(now)
