"""Which stems a cue's `key` moves, and how far each is stretched for that and for `keep_pitch`.

Both are a stretch in time. A file that is made 6 % longer, and then played in its old length, is
a semitone higher. That is exact, where the stretcher's own transposing is up to 22 cents out.
"""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

from sequencer.timeline.sounds import Sound

MOST_KEY = 12

TIMECODE_WORDS = {"ltc", "smpte", "timecode"}
_UNPITCHED = {
    *("drum", "drums", "drumkit", "perc", "percussion", "kick", "snare", "hihat", "toms"),
    *("click", "clicks", "clicktrack", "metronome", "guide", "guides", "cue", "cues"),
    *TIMECODE_WORDS,
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_LEFT_OUT = re.compile(r"\b(no|without|minus) .*")


def pitched_by_name(names: Sequence[str]) -> list[bool]:
    """For each of a cue's files. Words that all of them have are the song's title."""
    words = [words_of(name) for name in names]
    title = set.intersection(*words) if len(set(map(frozenset, words))) > 1 else set()
    return [_UNPITCHED.isdisjoint(each - title) for each in words]


def stretch_of(sound: Sound, key: int, speed: float) -> float:
    """`speed` is the rate at which the pitch is to be kept. Stretched timecode is unreadable."""
    if sound.pitched:
        return float(2 ** (key / 12) / speed)
    return 1 / speed if speed != 1 and TIMECODE_WORDS.isdisjoint(words_of(sound.name)) else 1.0


def words_of(name: str) -> set[str]:
    text = " ".join(_WORD.findall(PureWindowsPath(name).stem)).lower()
    return set(_LEFT_OUT.sub("", text).split())
