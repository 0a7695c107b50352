"""The DMX outputs as a whole. Unlike others they send unasked, so they must be told when not to."""

from collections.abc import Awaitable, Callable, Iterable, Iterator

from devices.dmx.output import Cover, DmxOutput
from devices.output import Output
from sequencer.timeline.dmx.levels import as_slots
from sequencer.timeline.routing import Destination


class DmxOutputs:
    def __init__(
        self,
        wait_for_gap: Callable[[int], Awaitable[object]],
        wait_for_levels: Callable[[], Awaitable[None]],
    ) -> None:
        self.blackout = False
        self.targets: list[int] = []
        self.wait_for_gap, self._wait_for_levels = wait_for_gap, wait_for_levels
        self.extra_priority = 0
        self._outputs: list[tuple[Destination, DmxOutput]] = []

    def __iter__(self) -> Iterator[tuple[Destination, DmxOutput]]:
        return iter(self._outputs)

    def connect(self, outputs: Iterable[tuple[Destination, Output]], *, armed: bool) -> None:
        """Call with all the outputs, whenever they or their arming change."""
        before, self.targets, self._outputs = [device for _, device in self], [], []
        for target, (destination, device) in enumerate(outputs):
            if isinstance(device, DmxOutput):
                self.targets.append(target)
                self._outputs.append((destination, device))
                for old in before if device not in before else ():
                    old.make_way_for(device)
                device.wait_for_gap, device.listed = self.wait_for_gap, destination.dmx.listed
                set_homes([(destination, device)])
                device.wait_for_levels = self._wait_for_levels
                device.carry_only(destination.dmx.carries)
                device.raise_priority(self.extra_priority)
                device.set_armed(armed)
        self.set_blackout(self.blackout)

    def set_blackout(self, on: bool) -> None:
        """At once, whatever the latencies. The show goes on setting levels behind it."""
        self.blackout = on
        for destination, device in self._outputs:
            own = destination.dmx
            rules = own.rig.rules.items()
            darkness = {n: Cover(as_slots(each.spared), as_slots(each.dark)) for n, each in rules}
            known = filter(own.carries, (*own.listed, *darkness)) if on else ()
            device.set_blackout(darkness if on else None, known)

    def raise_priority(self, by: int) -> None:
        """Above what the settings say, for sACN."""
        self.extra_priority = by
        for _, device in self._outputs:
            device.raise_priority(by)

    def fall_silent(self) -> None:
        """Without ending the streams, so that receivers keep the look until another sends it."""
        for _, device in self._outputs:
            device.fall_silent()

    def expect_restart(self) -> None:
        """Have receivers keep the look when the outputs close."""
        for _, device in self._outputs:
            device.ends_streams = False


def set_homes(outputs: Iterable[tuple[Destination, Output]]) -> None:
    """Call before the levels for a new rig are sent, which could be taken for old homes."""
    for destination, device in outputs:
        if isinstance(device, DmxOutput):
            rules = destination.dmx.rig.rules.items()
            device.set_homes({n: as_slots(each.homes) for n, each in rules if each.homes})
