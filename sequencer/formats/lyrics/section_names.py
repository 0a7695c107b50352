"""When a heading in a chart and a marker in a song mean the same section."""

import re
from typing import NamedTuple

VERSE, CHORUS = "verse", "chorus"

_SAME = {
    **dict.fromkeys(("v", "vs"), VERSE),
    **dict.fromkeys(("ch", "refrain"), CHORUS),
    "pre": "prechorus",
    "ending": "outro",
}
_USUAL = {
    *(VERSE, CHORUS, "intro", "prechorus", "postchorus", "bridge", "outro", "tag", "coda"),
    *("interlude", "instrumental", "solo", "turnaround", "vamp", "break", "hook", "middle"),
}
_ASIDES = re.compile(r"\([^()]*\)|(?<=\w):.*|\b(?:x ?\d+|\d+ ?x)\b|\Arepeat\b")


class SectionName(NamedTuple):
    """Of "Verse 2" and of "V2", these are "verse" and 2."""

    kind: str
    number: int | None = None

    @property
    def is_usual(self) -> bool:
        return self.kind in _USUAL


def section_name(label: str) -> SectionName:
    plain = re.sub(r"[\W_]", "", _ASIDES.sub("", label[:100].casefold()))
    kind = plain.rstrip("0123456789")
    number = int(plain[len(kind) :]) if kind != plain else None
    return SectionName(_SAME.get(kind, kind), number)
