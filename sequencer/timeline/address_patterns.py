"""OSC address patterns, as routes and chase rules write them.

Each piece of a pattern leads from the places reached in the address to the next ones. A regular
expression would backtrack instead, and on a pattern with many stars would never finish.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial

from sequencer.model.errors import OscError

_PIECE = re.compile(r"//|\*+|\?|\[!?[^\]/]+\]|\{[^{}/]*\}|(?:(?!//)[^\[\]{}*?])+")
_MEMBER = re.compile(r"(.)(?:-(.))?", re.S)

_Step = Callable[[str, set[int]], Iterable[int]]


def address_matcher(patterns: Iterable[str]) -> Callable[[str], bool]:
    """Return a test of whether an address matches any pattern. Raise OscError on a bad one.

    `?`, `*`, `[a-z]`, `[!a-z]` and `{one,two}` stay between two slashes; OSC 1.1's `//`
    stands for any number of parts.
    """
    compiled = [_compiled(pattern) for pattern in patterns]

    @lru_cache(maxsize=8192)
    def matches(address: str) -> bool:
        return any(_leads_to_the_end(steps, address) for steps in compiled)

    return matches


def _leads_to_the_end(steps: list[_Step], address: str) -> bool:
    reached = {0}
    for step in steps:
        if not (reached := set(step(address, reached))):
            return False
    return len(address) in reached


def _compiled(pattern: str) -> list[_Step]:
    if not pattern.startswith("/"):
        raise OscError(f"the pattern {pattern!r} does not start with /")
    steps, at = [], 0
    while at < len(pattern):
        if not (piece := _PIECE.match(pattern, at)):
            raise OscError(f"the pattern {pattern!r} has a bracket that is not closed")
        steps.append(_step(piece[0], pattern))
        at = piece.end()
    return steps


def _step(piece: str, pattern: str) -> _Step:
    match piece[0]:
        case "/" if piece == "//":
            return _any_parts
        case "*":
            return _any_characters
        case "?":
            return partial(_one_character, [], True)
        case "[":
            negated = piece[1] == "!"
            members = _MEMBER.findall(piece[1 + negated : -1])
            ranges = [(first, last or first) for first, last in members]
            if not ranges or any(first > last for first, last in ranges):
                raise OscError(f"the pattern {pattern!r} has an empty or backward range")
            return partial(_one_character, ranges, negated)
        case "{":
            return partial(_one_word, piece[1:-1].split(","))
    return partial(_one_word, [piece])


def _one_word(words: list[str], address: str, reached: set[int]) -> Iterable[int]:
    return [at + len(word) for at in reached for word in words if address.startswith(word, at)]


def _one_character(
    ranges: list[tuple[str, str]], negated: bool, address: str, reached: set[int]
) -> Iterator[int]:
    for at in reached:
        found = address[at : at + 1]
        if found not in ("", "/") and any(low <= found <= high for low, high in ranges) != negated:
            yield at + 1


def _any_characters(address: str, reached: set[int]) -> Iterator[int]:
    end = -1
    for at in sorted(reached):
        if at > end:
            slash = address.find("/", at)
            end = len(address) if slash < 0 else slash
            yield from range(at, end + 1)


def _any_parts(address: str, reached: set[int]) -> Iterable[int]:
    first = min((at for at in reached if address.startswith("/", at)), default=len(address))
    return [at + 1 for at in range(first, len(address)) if address[at] == "/"]
