"""Which of the runs that share a MIDI output has the say over each setting."""

from collections.abc import Hashable, Sequence

from sequencer.playback.output_state import Place


class Claims(dict[int, set[Hashable]]):
    """The settings that each strip has made, oldest strip first. Empty unless strips share."""

    def renew(self, places: Sequence[Place]) -> None:
        self.clear()
        if len(users := [place for place in places if place.is_used]) > 1:
            self.update((place.strip, set()) for place in users)

    def give_up(self, setting: Hashable) -> None:
        for settings in self.values():
            settings.discard(setting)

    def claim(self, strip: int, setting: Hashable) -> bool:
        """Return whether the strip has the say, which it has unless a newer one has claimed it."""
        for other in reversed(self):
            if other == strip:
                break
            if setting in self[other]:
                self.get(strip, set()).add(setting)
                return False
        self.get(strip, set()).add(setting)
        return True
