"""Which notes are sounding of one strip on one output, and which track struck each."""

from collections import Counter
from collections.abc import Callable, Iterable

from sequencer.model import midi
from sequencer.timeline.midi_state import MOST_OFFS_A_KEY

_MOST_COUNTED = 64  # of one key


def note_off(key: int) -> bytes:
    """`key` is channel << 7 | note number, here and in the class below."""
    return bytes((midi.NOTE_OFF | key >> 7, key & 0x7F, 0))


def keys_ended_by(messages: Iterable[bytes]) -> list[int]:
    notes = (each for each in messages if midi.NOTE_OFF <= each[0] < midi.KEY_PRESSURE)
    offs = (each for each in notes if each[0] < midi.NOTE_ON or not each[2])
    counts = Counter((off[0] & 0x0F) << 7 | off[1] for off in offs)
    return [key for key, count in counts.items() for _ in range(min(count, MOST_OFFS_A_KEY))]


def a_few_of_each(offs: Iterable[bytes]) -> list[bytes]:
    return [off for off, count in Counter(offs).items() for _ in range(min(count, MOST_OFFS_A_KEY))]


class SoundingNotes:
    """Overlapping notes on one key are counted, because they need as many offs as ons.

    But a key that is ended early gets only a few, since drums are often struck and never ended.
    """

    def __init__(self) -> None:
        self._tracks: dict[int, list[int]] = {}
        # Notes that were held back or ended early: their own off must not cut another's short.
        self._unheard: Counter[tuple[int, int]] = Counter()

    def strike(self, key: int, track: int) -> None:
        tracks = self._tracks.setdefault(key, [])
        tracks.append(track)
        if len(tracks) > _MOST_COUNTED:
            del tracks[0]

    def strike_again(self, key: int, track: int) -> None:
        """Bring back a note that was withheld or ended early."""
        self.strike(key, track)
        if self._unheard.get((key, track)):
            self._unheard[key, track] -= 1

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

    def counts(self) -> Counter[tuple[int, int]]:
        """By key and track."""
        return Counter((key, track) for key, tracks in self._tracks.items() for track in tracks)

    def channels(self) -> set[int]:
        return {key >> 7 for key in self._tracks}

    def end_early(self, is_ending: Callable[[int, int], bool]) -> list[bytes]:
        """End the notes whose key and track pass the test."""
        sounding = ((key, track) for key, tracks in self._tracks.items() for track in tracks)
        ended = [each for each in sounding if is_ending(*each)]
        for key, track in ended:
            self.end(key, track, even_if_silent=False)
            self.withhold(key, track)
        return a_few_of_each(note_off(key) for key, _ in ended)

    def end_all(self) -> list[bytes]:
        offs = [
            note_off(key) for key, tracks in self._tracks.items() for _ in tracks[:MOST_OFFS_A_KEY]
        ]
        self._tracks.clear()
        self._unheard.clear()
        return offs
