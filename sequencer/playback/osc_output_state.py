"""OSC has no notes to end and no defaults to go back to, so its levels outlive their cue."""

from collections.abc import Sequence
from typing import Self

from sequencer.model import osc
from sequencer.playback.outbox import Outbox
from sequencer.playback.output_state import OutputState, Place
from sequencer.timeline.osc_state import OscState
from sequencer.timeline.routing import Destination

MOST_LEVELS_KEPT = 65_536  # of earlier cues


class OscOutputState(OutputState):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._chased = destination.chase and bool(destination.chase_addresses)
        self._state = OscState(destination.chase_addresses)

    def play(self, message: bytes, track: int, layer: int) -> None:
        if self._chased:
            if self._claims and not (message := self._claimed_part(message, layer)):
                return
            self._state.apply(message)
        self._outbox.append((self._outbox.due, self.target, message))

    def _claimed_part(self, packet: bytes, layer: int) -> bytes:
        """The packet, less the levels that a newer layer holds."""
        parts = {part: osc.address_of(part) for part in osc.raw_messages_in(packet)}
        lost = {
            part
            for part, address in parts.items()
            if self._state.is_level(address) and not self._claims.claim(layer, address)
        }
        if not lost:
            return packet
        kept = [part for part in osc.raw_messages_in(packet) if part not in lost]
        return osc.raw_bundle(osc.time_tag_of(packet), kept) if kept else b""

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        if not self._chased:
            return
        self._claims.renew(places)
        wanted = OscState(())
        for place in filter(lambda each: each.is_chased, places):
            own = place.state(self._state)
            heard = (each for each in own.levels.items() if each[1][1] not in place.silent)
            own.levels = dict(heard)
            self._claims.get(place.layer, set()).update(own.levels)
            wanted.overlay(own)
            if wanted.levels:
                for address in self._imminent(place):
                    wanted.levels.pop(address, None)
        live = self._state.levels
        while len(live) > MOST_LEVELS_KEPT + len(wanted.levels):
            del live[next(iter(live))]
        for address, (message, _) in wanted.levels.items():
            if thorough or live.get(address) != (message, 0):
                self._state.apply(message)
                self._send([message])

    @staticmethod
    def _imminent(place: Place) -> set[str]:
        heard = (packet for packet, track in place.imminent() if track not in place.silent)
        return {osc.address_of(part) for packet in heard for part in osc.raw_messages_in(packet)}

    def repeat(self, places: Sequence[Place]) -> None:
        already = len(self._outbox)
        self.restore(places, thorough=False, may_reset=False)
        del self._outbox[already:]
        self._send(message for message, _ in self._state.levels.values())

    def inherit(self, other: Self) -> None:
        self._state.levels.clear()
        for message, _ in other._state.levels.values() if self._chased else ():
            self._state.apply(message)

    def forget(self) -> None:
        """The levels stay, since the next start sends its own whatever the output holds."""
