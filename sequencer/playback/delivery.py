"""The last step of the mixer: messages wait here for the slowest output, and can be taken back."""

from collections.abc import Callable, Sequence

from sequencer.playback.delay_queue import DelayQueue
from sequencer.playback.outbox import LastStep, Outbox, Outgoing
from sequencer.playback.output_state import OutputState


class Delivery:
    """`wall_offset` gives Unix time less the playing clock, for OSC's time tags."""

    def __init__(self, wall_offset: Callable[[], int]) -> None:
        self.delays = DelayQueue(wall_offset)
        # What each output has really been sent. Kept only while there are delays.
        self._delivered: list[OutputState] = []
        self._nowhere = Outbox()  # for those copies, which must send nothing
        self._end_of_resend: dict[str, bytes] = {}  # by output
        self._is_urgent = False

    def configure(
        self, outputs: Sequence[OutputState], own_latencies: Sequence[int], audio_ns: int | None
    ) -> None:
        both = zip(outputs, own_latencies, strict=True)
        totals = [output.destination.latency_ns + own for output, own in both]
        slowest = max(totals if audio_ns is None else [*totals, audio_ns], default=0)
        tags = [each.destination.time_tags for each in outputs]
        self.delays.configure(totals, tags, slowest, [each.is_trigger for each in outputs])
        if not self.delays.needed:
            self._delivered = []
        elif not self._delivered:
            self._delivered = [each.mirrored(self._nowhere) for each in outputs]

    def rewire(self, outputs: Sequence[OutputState], were: Sequence[int | None]) -> list[Outgoing]:
        """Return what was still waiting for the devices that go."""
        old, self._delivered = self._delivered, []
        for output, was in zip(outputs, were, strict=True) if old else ():
            self._delivered.append(type(output)(output.target, output.destination, self._nowhere))
            if was is not None:
                self._delivered[-1].inherit(old[was])
        return self.delays.renumber(were)

    def pass_on(self, messages: list[Outgoing], now: int) -> list[Outgoing]:
        """Take these, and return those that are to leave now."""
        is_urgent, self._is_urgent = self._is_urgent, False
        if not self._delivered:
            return messages
        if not is_urgent:
            self.delays.put(messages)
            messages = self.delays.take(now)
        for due, target, message in messages:
            self._nowhere.due = due
            self._delivered[target].record(message)
        self._nowhere.clear()
        return messages

    def note_resend(self, output: OutputState, last_message: bytes) -> None:
        if self._delivered:
            self._end_of_resend[output.destination.name] = last_message

    def forget(self, target: int) -> None:
        if self._delivered:
            self._delivered[target].forget()

    def recall(self, outputs: Sequence[OutputState], *, keeps_levels: bool) -> list[OutputState]:
        """Drop what waits. Return the outputs for which that has cut a resend short."""
        unsent, cut_short, self._is_urgent = self.delays.take_all(), [], True
        for target in sorted({target for _, target, _ in unsent}):
            output, own = outputs[target], [each for _, to, each in unsent if to == target]
            if keeps_levels:
                output.hurry_levels(own, self._delivered[target])
            else:
                output.take_back(own, self._delivered[target])
                for message in (each for each in own if isinstance(each, LastStep)):
                    output.play(message, 0, 0)
            if self._end_of_resend.pop(output.destination.name, None) in own:
                cut_short.append(output)
        return cut_short
