"""The levels of one OSC output. `looks.py` has the rules of which run owns each.

OSC has no defaults to go back to, so a seek to before a cue sets a level leaves that as it is.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from typing import Any, NamedTuple, Self

from sequencer.model import osc
from sequencer.model.errors import OscError
from sequencer.playback.look_output_state import LookOutputState
from sequencer.playback.looks import Look
from sequencer.playback.outbox import Outbox
from sequencer.playback.output_state import Place
from sequencer.playback.strip import Strip
from sequencer.timeline.osc_state import OscState
from sequencer.timeline.routing import Destination

MOST_LEVELS_KEPT = 65_536  # of earlier cues
MOST_LEVELS_SAVED = 4_096  # of each look, since the state is saved at every command


class OscLevel(NamedTuple):
    message: bytes
    track: int
    mask: int = 1  # an address is a single channel

    def only(self, mask: int) -> "OscLevel":
        return self if mask & 1 else OscLevel(self.message, self.track, 0)

    def over(self, lower: "OscLevel") -> "OscLevel":
        return self if self.mask else lower

    def set_by(self, tracks: Set[int]) -> int:
        return int(self.track in tracks)


class OscOutputState(LookOutputState[str, OscLevel]):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._is_chased = destination.chase and bool(destination.chase_addresses)
        self._blank = OscState(destination.chase_addresses)
        self._told: dict[str, bytes] = {}  # the last message to each level, oldest first

    def play(self, message: bytes, track: int, strip: int) -> None:
        if self._is_chased:
            parts = list(osc.raw_messages_in(message))
            shown = [self._shown_part(part, track, strip) for part in parts]
            if shown != parts:
                if not (kept := [part for part in shown if part]):
                    return
                is_bundle = message.startswith(osc.BUNDLE_TAG)
                message = osc.raw_bundle(osc.time_tag_of(message), kept) if is_bundle else kept[0]
        self._outbox.append((self._outbox.due, self.target, message))

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        if not self._is_chased:
            return
        wanted: dict[str, None] = {}  # in the order of the files
        for place in filter(lambda each: each.is_chased, places):
            levels = place.state(self._blank).levels
            goal = Look({address: OscLevel(*each) for address, each in levels.items()})
            for address, level in self._looks.chase(place.strip, goal, place.unheard).items():
                if address not in wanted:  # no older run takes it back
                    self._looks.put(place.strip, address, level)
            wanted |= {
                each: None for each, level in goal.items() if level.track not in place.unheard
            }
            for address in self._imminent(place) if wanted else ():
                wanted.pop(address, None)
        for kept in (self._told, self._looks.held):
            while len(kept) > MOST_LEVELS_KEPT + len(wanted):
                del kept[next(iter(kept))]
        for address in wanted:
            if thorough:
                self._told.pop(address, None)
            if shown := self._looks.shown(address):
                self._send(self._news(address, shown))

    def repeat(self, places: Sequence[Place]) -> None:
        already = len(self._outbox)
        self.restore(places, thorough=False, may_reset=False)
        del self._outbox[already:]
        self._send(self._told.values())

    def record(self, message: bytes) -> None:
        for part in osc.raw_messages_in(message) if self._is_chased else ():
            if self._blank.is_level(address := osc.address_of(part)):
                self._tell(address, part)

    def inherit(self, other: Self) -> None:
        self.inherit_looks(other)
        self._told = {key: each for key, each in other._told.items() if self._is_level(key)}

    def inherit_looks(self, other: Self) -> None:
        super().inherit_looks(other)
        for address in self._looks.all_keys():
            if not self._is_level(address):  # it is a trigger now, which no fade may send
                self._let_go_of(address)

    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        meant, self._told = self._told, dict(delivered._told)
        for address, message in meant.items():
            if (has := self._told.get(address)) is None:
                self._let_go_of(address)
            elif has != message:
                self._looks.correct(address, OscLevel(has, 0))

    def hurry_levels(self, unsent: Sequence[bytes], delivered: Self) -> None:
        self._send(each for key, each in self._told.items() if delivered._told.get(key) != each)

    def accepts(self, message: bytes) -> bool:
        try:
            return bool(list(osc.raw_messages_in(message)))
        except OscError:
            return False

    def is_trigger(self, message: bytes) -> bool:
        return not all(
            self._is_level(osc.address_of(each)) for each in osc.raw_messages_in(message)
        )

    def saved(self, strip: Strip | None) -> list[bytes]:
        return super().saved(strip)[-MOST_LEVELS_SAVED:]

    def recover(self, strip: Strip | None, saved: Sequence[bytes], places: Sequence[Place]) -> None:
        super().recover(strip, saved, places)
        for address, level in map(self._decoded, saved):
            if self._is_level(address):
                self._tell(address, level.message)
            else:
                self._let_go_of(address)

    def _is_level(self, address: str) -> bool:
        return self._is_chased and self._blank.is_level(address)

    def _let_go_of(self, address: str) -> None:
        for look in (self._looks.held, *(look for _, look in self._looks)):
            look.pop(address, None)

    def _shown_part(self, part: bytes, track: int, strip: int) -> bytes:
        """Faded, or empty if a newer run has the level."""
        if not self._blank.is_level(address := osc.address_of(part)):
            return part
        if not track:
            self._looks.hold(address, OscLevel(part, 0))
        elif not self._looks.put(strip, address, OscLevel(part, track)):
            shown = self._looks.shown(address)
            return b"".join(self._news(address, shown)) if shown else b""
        self._tell(address, part)
        return part

    def _tell(self, address: str, message: bytes) -> None:
        self._told.pop(address, None)
        self._told[address] = message

    @staticmethod
    def _imminent(place: Place) -> set[str]:
        heard = (packet for packet, track in place.imminent() if track not in place.unheard)
        return {osc.address_of(part) for packet in heard for part in osc.raw_messages_in(packet)}

    def _dimmed(self, key: str, levels: OscLevel, gain: float, floor: OscLevel | None) -> OscLevel:
        try:
            full = _message_in(levels.message)
        except OscError:  # then it is sent as it is
            return levels
        floors: tuple[osc.Argument, ...] = ()
        with suppress(OscError):
            floors = _message_in(floor.message).arguments if floor else ()
        pairs = zip(full.arguments, (*floors, *[0] * len(full.arguments)), strict=False)
        arguments = tuple(_between(*each, gain) for each in pairs)
        return levels._replace(message=osc.encode(full._replace(arguments=arguments)))

    def _news(self, key: str, levels: OscLevel) -> Iterator[bytes]:
        if self._told.get(key) != levels.message:
            self._tell(key, levels.message)
            yield levels.message

    def _masks(self, message: bytes) -> Iterator[tuple[str, int]]:
        return ((osc.address_of(part), 1) for part in osc.raw_messages_in(message))

    def _encoded(self, key: str, levels: OscLevel) -> bytes:
        return min(levels.track, 0xFFFF).to_bytes(2) + levels.message

    def _decoded(self, data: bytes) -> tuple[str, OscLevel]:
        if not (data[2:3] == b"/" and self.accepts(data[2:])):
            raise ValueError("that is not an OSC message")
        return osc.address_of(data[2:]), OscLevel(data[2:], int.from_bytes(data[:2]))


def _message_in(part: bytes) -> osc.Message:
    return next(osc.messages_in(osc.decode(part)))


def _between(full: Any, floor: Any, gain: float) -> Any:
    if type(full) not in (int, float):
        return full
    floor = floor if type(floor) is type(full) else 0
    value = floor + (full - floor) * gain
    return round(value) if type(full) is int else value
