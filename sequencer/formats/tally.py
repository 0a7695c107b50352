"""Counts what a reader met and could not render, so that each kind is reported once."""

from collections import Counter


class Tally:
    """Name a kind with a plural phrase that says what became of it: "grace notes left out"."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add(self, what: str, count: int = 1) -> None:
        if count:
            self._counts[what] += count

    def add_all(self, other: "Tally") -> None:
        for what, count in other._counts.items():
            self._counts[what] += count

    def warnings(self) -> tuple[str, ...]:
        """One line a kind, in the order first met: "grace notes left out: 1,200"."""
        return tuple(f"{what}: {count:,}" for what, count in self._counts.items())
