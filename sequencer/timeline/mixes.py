"""A named mix: some of the card's channels, and how loud each stem is in them."""

import re

from msgspec import Struct

from sequencer.timeline.sounds import Role

OFF_DB = -96.0  # a fader this low is silent
MOST_DB = 24.0
CLICK = "click"  # the built-in click's name as a stem
OTHERS = "*"

_MAIN_NAMES = ("main", "pa", "foh", "house")
_PRIVATE = re.compile(r"(?<![a-z])(click|guide|ltc|smpte|timecode)")


class NamedMix(Struct, frozen=True):
    name: str
    channels: tuple[int, ...]  # from 1
    levels: dict[str, float]  # decibels, by the stem's folded name

    def level_of(self, stem: str) -> float:
        return self.levels.get(stem, self.levels.get(OTHERS, 0.0))

    def keeps_out(self, stem: str, role: Role | None) -> bool:
        """Unless it is named, timecode is in no mix, and a click or guide not in the audience's."""
        if role is None or stem in self.levels:
            return False
        return role is Role.TIMECODE or self.name in _MAIN_NAMES or min(self.channels) <= 2


def gain_of(decibels: float) -> float:
    return 0.0 if decibels <= OFF_DB else float(10 ** (decibels / 20))


def is_private(stem: str) -> bool:
    """Whether its folded name says that the audience must not hear it."""
    return bool(_PRIVATE.search(stem))
