"""Keeps a level that comes and goes between two frames, such as a drum hit's, for one frame."""

from devices.dmx.packets import SLOTS
from devices.dmx.universes import Universe

_IS_LIT = bytes([0] + [0xFF] * 255)


class Flashes:
    """Of one universe. Slots are the bytes of long integers, so nothing loops over them."""

    def __init__(self) -> None:
        self._last_frame = b""  # its levels, without flashes
        self._is_written = False  # since that frame
        self._written_at: int | None = None
        self._passed = 0  # the lit levels that have been replaced since that frame

    def note(self, universe: Universe, due: int | None) -> None:
        """Call before each write. What is replaced at the instant that set it never showed."""
        if self._is_written and due != self._written_at and self._last_frame:
            levels = int.from_bytes(universe.levels)
            new = _lit(levels) & _lit(levels ^ int.from_bytes(self._last_frame))
            self._passed = self._passed & ~new | levels & new
        self._is_written, self._written_at = True, due

    def added_to(self, levels: bytes) -> bytes:
        """For the next frame. A slot that is back where the last one had it shows its flash."""
        last, passed = self._last_frame, self._passed
        self._last_frame, self._passed, self._is_written = levels, 0, False
        if not passed:
            return levels
        now = int.from_bytes(levels)
        flashing = _lit(passed) & ~_lit(now ^ int.from_bytes(last))
        return (now & ~flashing | passed & flashing).to_bytes(SLOTS)


def _lit(slots: int) -> int:
    """0xFF in each that is not 0."""
    return int.from_bytes(slots.to_bytes(SLOTS).translate(_IS_LIT))
