"""How much a tablature may hold, or unfold to. docs/reference/tabledit.md lists these."""

from sequencer.model.errors import FormatError

MAX_MODULES = 64
MAX_STRINGS = 12
MAX_BARS = 65_535
MAX_ITEMS = 200_000
MAX_BEND_STEPS = 500_000
MAX_TEXT_CHARACTERS = 4_000_000


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise FormatError(f"the tablature has more than {limit:,} {what}")
