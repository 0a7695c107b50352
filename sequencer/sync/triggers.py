"""Notes, program changes and controllers as buttons, such as a footswitch sends."""

from enum import StrEnum
from typing import NamedTuple

from sequencer.model import midi

_PRESSED = 64
_SAME_PRESS_NS = 125_000_000  # a value repeated sooner is a bouncing contact, or a stream


class TriggerKind(StrEnum):
    NOTE = "note"
    PROGRAM = "program"
    CONTROLLER = "cc"


class Trigger(NamedTuple):
    """`number` is as on the wire. Channels count from 1, and None stands for any."""

    kind: TriggerKind
    number: int
    channel: int | None = None

    def name_on(self, input_name: str) -> str:
        """As the schedule's `buttons` has it."""
        return f"{input_name} {self.kind} {self.number}"


class TriggerReader:
    """A controller is pressed once on its way up, however many values a pedal sends.

    Some switches send one value at every press, and nothing between. So a repeat is a press too,
    until the controller shows that it is of another kind.
    """

    def __init__(self) -> None:
        self._held: dict[Trigger, tuple[int, int]] = {}  # the last value, and when it came
        self._varying: set[Trigger] = set()  # those that send a release, or a pedal's travel

    def read(self, message: bytes, arrival: int) -> Trigger | None:
        kind, channel = message[0] & 0xF0, (message[0] & 0x0F) + 1
        if kind == midi.NOTE_ON and message[2]:
            return Trigger(TriggerKind.NOTE, message[1], channel)
        if kind == midi.PROGRAM:
            return Trigger(TriggerKind.PROGRAM, message[1], channel)
        if kind == midi.CONTROL:
            trigger = Trigger(TriggerKind.CONTROLLER, message[1], channel)
            return trigger if self._is_press(trigger, message[2], arrival) else None
        return None

    def _is_press(self, trigger: Trigger, value: int, arrival: int) -> bool:
        last_value, last_arrival = self._held.pop(trigger, (None, 0))
        if last_value not in (None, value) or 0 < value < _PRESSED:
            self._varying.add(trigger)
        if value < _PRESSED:
            return False
        self._held[trigger] = value, arrival
        if last_value is None:
            return True
        return trigger not in self._varying and arrival - last_arrival > _SAME_PRESS_NS
