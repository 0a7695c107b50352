"""What DMX and OSC outputs share: their levels belong to looks."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, Self

from sequencer.playback.looks import Key, Looks, Value
from sequencer.playback.outbox import LastStep, Outbox
from sequencer.playback.output_state import OutputState, Place
from sequencer.playback.strip import Strip
from sequencer.timeline.routing import Destination


class LookOutputState(OutputState, Generic[Key, Value]):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._kept_looks = Looks(self._dimmed, self._blended, self._undimmed)

    @property
    def _looks(self) -> Looks[Key, Value]:
        return self._kept_looks

    @abstractmethod
    def _dimmed(self, key: Key, levels: Value, gain: float, floor: Value | None) -> Value:
        """On the way from `levels`, at a gain of 1, to `floor` or to nothing."""

    def _blended(self, key: Key, levels: Value, beneath: Value | None) -> Value:
        """The same channels, as they show with those beneath them."""
        return levels

    def _undimmed(self, key: Key) -> int:
        """The mask of the channels that a fade to nothing leaves as they are."""
        return 0

    @abstractmethod
    def _news(self, key: Key, levels: Value) -> Iterable[bytes]:
        """The message that gives the output these levels, unless it is known to have them."""

    @abstractmethod
    def _encoded(self, key: Key, levels: Value) -> bytes:
        """As the saved state has them."""

    @abstractmethod
    def _decoded(self, data: bytes) -> tuple[Key, Value]:
        """Raises ValueError."""

    @abstractmethod
    def _masks(self, message: bytes) -> Iterable[tuple[Key, int]]:
        """The channels that a row sets."""

    def bring_to_top(self, strip: Strip) -> None:
        self._looks.bring_to_top(strip)

    def has_look(self, strip: Strip) -> bool:
        return bool(self._looks.of(strip.number))

    def hand_over(self, old: Strip, new: Strip) -> None:
        self._looks.hand_over(old, new)

    def end(self, strip: Strip) -> None:
        self._looks.end(strip)

    def show_fade(self, strip: Strip) -> None:
        is_last = not (strip.fade and strip.fade.gain)
        for key, own in self._looks.of(strip.number).items():
            if (shown := self._looks.shown(key)) is not None:
                messages = self._news(key, shown.only(own.mask))
                self._send(map(LastStep, messages) if is_last else messages)

    def drop_look(self, strip: Strip) -> None:
        self._looks.let_go(strip)

    def remove(self, strip: Strip) -> None:
        self._looks.remove(strip)

    def inherit_looks(self, other: Self) -> None:
        self._looks.copy_from(other._looks)

    def saved(self, strip: Strip | None) -> list[bytes]:
        look = self._looks.as_showing(strip) if strip else self._looks.held
        return [self._encoded(key, levels) for key, levels in look.items()]

    def recover(self, strip: Strip | None, saved: Sequence[bytes], places: Sequence[Place]) -> None:
        look = self._looks.of(strip.number) if strip else self._looks.held
        look.update(map(self._decoded, saved))

    def is_overruled(self, strip: Strip) -> bool:
        return bool(self._looks.overruled(strip.number))

    def reclaim(self, strip: Strip, rows: Iterable[bytes] | None = None) -> None:
        """Let a run's next chase have the channels that these rows set, or else all."""
        if rows is None:
            self._looks.overruled(strip.number).clear()
        for message in rows or ():
            for key, mask in self._masks(message):
                self._looks.reclaim(strip.number, key, mask)

    def saved_overruled(self, strip: Strip) -> list[bytes]:
        return [self._encoded(*each) for each in self._looks.overruled(strip.number).items()]

    def recover_overruled(self, strip: Strip, saved: Sequence[bytes]) -> None:
        self._looks.overruled(strip.number).update(map(self._decoded, saved))

    def forget(self) -> None:
        """Nothing to do: every start sends its levels, whatever the output is thought to hold."""
