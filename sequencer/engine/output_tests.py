"""The flashes and the tone that show which lamp or loudspeaker is which.

They lie over what the show has set, and are no part of its state. So when one ends, by itself, at
a start or in a crash, all is as it was.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from devices.dmx.output import Cover
from sequencer.engine.dmx_outputs import DmxOutputs
from sequencer.engine.wakeup import Wakeup
from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.meaning import LevelRun

_FLASHES = 4
_HALF_FLASH_SECONDS = 0.25  # more than three flashes a second can bring on a seizure


class Tone(NamedTuple):
    clock: int  # when it starts
    channels: tuple[int, ...]  # from 1


class OutputTests:
    def __init__(self, dmx: DmxOutputs) -> None:
        self.tone: Tone | None = None  # the audio's plans carry it
        self.card_channels = 0
        self._dmx = dmx
        self._output: str | None = None
        self._steps: list[dict[int, Cover]] = []  # those that are still to be shown
        self._is_showing = False
        self._changed = Wakeup()

    @property
    def is_running(self) -> bool:
        return bool(self.tone or self._steps or self._is_showing)

    def flash(self, lit: Iterable[LevelRun], dark: Iterable[LevelRun], output: str | None) -> None:
        """On that output, or on all."""
        self._steps, self._output = [_cover(lit), _cover(dark)] * _FLASHES, output
        self._changed.set()

    def end(self) -> None:
        self.tone, self._steps = None, []
        if self._is_showing:
            self._show({})

    async def run(self) -> None:
        try:
            while True:
                await self._changed.wait()
                while self._steps:
                    self._show(self._steps.pop(0))
                    await self._changed.wait(_HALF_FLASH_SECONDS)
                self._show({})
        finally:
            self.end()  # or a node that holds its last frame would stay lit

    def _show(self, cover: dict[int, Cover]) -> None:
        self._is_showing = bool(cover)
        for destination, device in self._dmx:
            own = filter(destination.dmx.carries, cover)
            is_meant = self._output in (None, destination.name)
            device.set_cover({each: cover[each] for each in own} if is_meant else {})


def _cover(runs: Iterable[LevelRun]) -> dict[int, Cover]:
    spared: dict[int, bytearray] = defaultdict(lambda: bytearray([FULL] * SLOTS))
    levels: dict[int, bytearray] = defaultdict(lambda: bytearray(SLOTS))
    for universe, first, own in runs:
        spared[universe][first : first + len(own)] = bytes(len(own))
        levels[universe][first : first + len(own)] = own
    return {each: Cover(bytes(spared[each]), bytes(levels[each])) for each in spared}
