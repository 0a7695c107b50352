"""The warnings and refusals that readers and writers have in common."""

from collections import Counter

from sequencer.model.errors import FormatError, LimitError
from sequencer.model.events import Meta
from sequencer.model.limits import MAX_MESSAGES
from sequencer.model.text import counted

# A reader looks at its limits after this many bytes, which keeps them out of its inner loop.
BYTES_BETWEEN_CHECKS = 1 << 16

# These events become map entries, each of which costs far more than a note.
MAPPED_METAS = {
    Meta.TEMPO: "tempo events",
    Meta.METER: "meter events",
    Meta.MARKER: "marker events",
}

CUT_SHORT = "the file is cut short; it is read as far as this"


class SongNeededError(FormatError):
    """A file names markers or bars that it does not have, and another file may."""


class Repairs:
    """One warning for each kind of repair, however often it is made."""

    def __init__(self) -> None:
        self._first_offsets: dict[str, int] = {}
        self._counts: Counter[str] = Counter()

    def note(self, offset: int, repair: str) -> None:
        self._first_offsets.setdefault(repair, offset)
        self._counts[repair] += 1

    def note_cut(self, whole_to: int) -> None:
        self.note(whole_to, CUT_SHORT)

    def note_idle_meta(self, offset: int, meta: int, data: bytes) -> None:
        """Warn of a tempo or meter that the time map or the meter map will pass over."""
        if meta == Meta.TEMPO and len(data) < 3:
            self.note(offset, "a tempo event is too short and is ignored")
        elif meta == Meta.TEMPO and not any(data[:3]):
            self.note(offset, "a tempo of 0 is ignored")
        elif meta == Meta.METER and len(data) < 2:
            self.note(offset, "a meter event is too short and is ignored")

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"byte {self._first_offsets[repair]}: {repair}"
            + (f" (and {counted(count - 1, 'more time')})" if count > 1 else "")
            for repair, count in self._counts.items()
        )


def check_limit(count: int, limit: int, things: str, offset: int | None = None) -> None:
    if count > limit:
        raise LimitError(f"there are more than {limit:,} {things}, which is the limit", offset)


def check_messages(count: int) -> None:
    if count > MAX_MESSAGES:
        raise LimitError(f"its outputs and routes make more than {MAX_MESSAGES:,} messages")


def chunk_name(chunk_id: bytes) -> str:
    return ascii(chunk_id.decode("latin-1"))
