"""The gain from each of a source's channels to each of the card's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from devices.audio.voices import Ramp, Samples
from sequencer.audio.messages import Fade
from sequencer.timeline.sounds import Wires, mixed_down


class Outputs(NamedTuple):
    """The card's channels, from 0. Those of a mix carry only that mix."""

    opened: int
    usable: int  # PortAudio may need more opened, which stay silent
    reserved: int  # for the LTC; or -1
    mixes: tuple[tuple[int, ...], ...]
    click_channels: tuple[int, ...] = ()  # from 1, as in the settings

    def limiter_groups(self) -> tuple[int, ...]:
        """Each mix is limited as one, and so are the first two channels. Others are alone."""
        mixed = {channel for each in self.mixes for channel in each}
        leaders = list(range(self.opened))
        for group in (*self.mixes, {0, 1} - mixed):
            members = [each for each in group if each < self.usable and each != self.reserved]
            for channel in members:
                leaders[channel] = min(members)
        return tuple(leaders)


class Matrix:
    """All that plays from one source in one cue shares it, so a fader moves all of it at once."""

    def __init__(self, gains: Samples) -> None:
        self.gains = gains
        self.ramps: tuple[Ramp, ...] = ()  # the layer's level, in frames


class StemMatrix(Matrix):
    def __init__(self, stems: Sequence[tuple[int, Wires]], outputs: Outputs) -> None:
        """Each stem is its count of channels, and its own way to the card."""
        self.outputs = outputs
        self.levels: Sequence[Sequence[float]] = ()
        self.layer_level: Fade | None = None
        self._columns: list[slice] = []
        shape = outputs.opened, sum(width for width, _ in stems), 1 + len(outputs.mixes)
        self._routes = np.zeros(shape, np.float32)
        mixed, first = {channel for each in outputs.mixes for channel in each}, 0
        for width, own in stems:
            ways = [tuple(wire for wire in own if wire[1] not in mixed)]
            ways += [mixed_down(width, channels) for channels in outputs.mixes]
            for way, wires in enumerate(ways):
                for source, channel, weight in wires:
                    if channel < outputs.usable and channel != outputs.reserved:
                        self._routes[channel, first + source, way] += weight
            self._columns.append(slice(first, first + width))
            first += width
        super().__init__(np.zeros(shape[:2], np.float32))

    def set_levels(self, levels: Sequence[Sequence[float]]) -> bool:
        """For each stem: its gain on its own channels, then in each mix. Return if they differ."""
        if levels == self.levels:
            return False
        gains = self.gains.copy()  # the mixer may still be reading the old ones
        for stem, (columns, new) in enumerate(zip(self._columns, levels, strict=True)):
            if not self.levels or new != self.levels[stem]:
                gains[:, columns] = self._routes[:, columns] @ np.array(new, np.float32)
        self.levels, self.gains = levels, gains
        return True
