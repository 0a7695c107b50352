"""What the stems of a song's folder are called, and which are for the band alone.

A DAW exports "03 Wayfarer - Bass.wav". Its track is "Bass", so that one entry of a mix's `levels`
finds the bass in every song.
"""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

from sequencer.timeline.pitch import TIMECODE_WORDS, words_of
from sequencer.timeline.sounds import Role

_ROLE_WORDS = {
    Role.TIMECODE: TIMECODE_WORDS,
    Role.CLICK: {"click", "clicks", "clicktrack", "clic", "klick", "metronome", "metronom"},
    Role.GUIDE: {"guide", "guides", "cues"},
}
_LEADING_NUMBER = re.compile(r"\A\d{1,2}[\s._-]+(?=\w)")
_UP_TO_A_DASH = re.compile(r".*(?:_|- )", re.S)
_EDGES = " ._-\u2013\u2014"


def name_stems(folder: str, files: Sequence[str]) -> list[tuple[str, Role | None]]:
    """The track's name and the role of each. The only click is "click", and the guide likewise."""
    stems = [unicodedata.normalize("NFC", PurePath(name).stem) for name in files]
    names = _without_shared_start([_without_title(each, title_of(folder)) for each in stems])
    names = _without_usual_title(names)
    roles = [_role_of(name) for name in names]
    names = [
        role.value if role in (Role.CLICK, Role.GUIDE) and roles.count(role) == 1 else name
        for name, role in zip(names, roles, strict=True)
    ]
    folded = [name.casefold() for name in names]
    return [
        (name if name and folded.count(name.casefold()) == 1 else stem, role)
        for name, stem, role in zip(names, stems, roles, strict=True)
    ]


def title_of(folder: str) -> str:
    """The folder's name, less the number that puts it in order."""
    return _LEADING_NUMBER.sub("", unicodedata.normalize("NFC", folder))


def _without_title(stem: str, title: str) -> str:
    spelt_any_way = r"[\W_]*".join(re.findall(r"[^\W_]+", title))
    if spelt_any_way and not _is_a_role(title):
        stem = re.sub(rf"(?<![^\W_]){spelt_any_way}(?![^\W_])", "", stem, count=1, flags=re.I)
    return _bare(stem)


def _without_shared_start(names: list[str]) -> list[str]:
    start = os.path.commonprefix(names)  # noqa: RUF071 (they are not paths)
    shared = _UP_TO_A_DASH.match(start) if len(names) > 1 else None
    shorter = [_bare(name[shared.end() :]) for name in names] if shared else names
    return shorter if all(len(each) > 2 for each in shorter) else names  # not Gtr_L and Gtr_R


def _without_usual_title(names: list[str]) -> list[str]:
    """What most have before a spaced dash, so that one more file does not rename all the others."""
    titles = [name.rpartition(" - ")[0] for name in names]
    counts = Counter(title for title in titles if title and not _role_of(title))
    usual = {title for title, count in counts.items() if count > max(len(names) / 2, 1)}
    shorter = (_bare(name.rpartition(" - ")[2]) for name in names)
    return [
        short if title in usual and len(short) > 2 else name
        for name, title, short in zip(names, titles, shorter, strict=True)
    ]


def _bare(name: str) -> str:
    name = _LEADING_NUMBER.sub("", name.strip(_EDGES)).strip(_EDGES)
    in_brackets = re.fullmatch(r"[(\[]([^()\[\]]*)[)\]]", name)
    return in_brackets[1] if in_brackets else name


def _role_of(name: str) -> Role | None:
    words = words_of(f"{name}.wav")  # or what follows a dot would be taken for the extension
    return next((role for role, own in _ROLE_WORDS.items() if own & words), None)


def _is_a_role(title: str) -> bool:
    """In a folder called Click, click.wav is still the click."""
    return any(title.casefold() in words for words in _ROLE_WORDS.values())
