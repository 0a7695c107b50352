"""Which notes are sounding of one layer on one output, and which track struck each."""

from collections import Counter
from collections.abc import Callable

from sequencer.model import midi


def note_off(key: int) -> bytes:
    """`key` is channel << 7 | note number, here and in the class below."""
    return bytes((midi.NOTE_OFF | key >> 7, key & 0x7F, 0))


class SoundingNotes:
    """Overlapping notes on one key are counted, because they need as many offs as ons."""

    def __init__(self) -> None:
        self._tracks: dict[int, list[int]] = {}
        # Notes that were held back or ended early: their own off must not cut another's short.
        self._unheard: Counter[tuple[int, int]] = Counter()

    def strike(self, key: int, track: int) -> None:
        self._tracks.setdefault(key, []).append(track)

    def withhold(self, key: int, track: int) -> None:
        self._unheard[key, track] += 1

    def end(self, key: int, track: int, *, even_if_silent: bool) -> bool:
        """Take a note-off. Return whether to send it."""
        tracks = self._tracks.get(key)
        if tracks and track in tracks:
            tracks.remove(track)
        elif self._unheard.get((key, track)):
            self._unheard[key, track] -= 1
            return False
        elif tracks:  # some files end a note in another track than began it
            del tracks[0]
        else:
            return even_if_silent
        if not tracks:
            del self._tracks[key]
        return True

    def holds(self, key: int) -> bool:
        return key in self._tracks

    def end_early(self, is_ending: Callable[[int, int], bool]) -> list[bytes]:
        """End the notes whose key and track pass the test."""
        sounding = ((key, track) for key, tracks in self._tracks.items() for track in tracks)
        ended = [each for each in sounding if is_ending(*each)]
        for key, track in ended:
            self.end(key, track, even_if_silent=False)
            self.withhold(key, track)
        return [note_off(key) for key, _ in ended]

    def end_all(self) -> list[bytes]:
        offs = [note_off(key) for key, tracks in self._tracks.items() for _ in tracks]
        self._tracks.clear()
        self._unheard.clear()
        return offs
