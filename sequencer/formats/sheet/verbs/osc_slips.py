"""OSC that is well formed, and so is sent as typed, but is probably not what was meant.

Only bare words are questioned: quotes say that the text is meant.
"""

import re
from decimal import Decimal

from sequencer.formats.sheet.report import shown
from sequencer.formats.sheet.words import Word

_NUMBER = r"[+-]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})"
_JOINED = re.compile(r"(/[^=,;{]*+)[=,;](.*)|(/.*):")
_FADE = re.compile(rf"(?:^| )(?:fade )?(?:from )?({_NUMBER}) (?:to|->) ({_NUMBER})(?: |$)", re.I)
_LENGTH = re.compile(r"(?:over|in|for) (.+)", re.I)
_REMARK = re.compile(r"#(?![0-9a-f]{6}(?:[0-9a-f]{2})?$)|//|--$|;|\(", re.I)
_PERCENT = re.compile(rf"({_NUMBER}) ?%")
_WITH_UNIT = re.compile(rf"({_NUMBER})(?:m?s|secs?|db|k?hz|bpm|deg|\u00b0|f|[;.)])", re.I)
_HEX = re.compile(r"0x[0-9a-f]{1,8}", re.I)
_SHORT_TYPE = re.compile(rf"([ifd]):({_NUMBER})")
_TYPE_NAMES = {"i": "int", "f": "float", "d": "double"}
_TAGS = re.compile(r",?([ifdhs]+)")


def slip_in(words: list[Word]) -> str | None:
    """What is sent, and what was probably meant. The first word is the address."""
    address, *arguments = words
    if not address.quoted and (match := _JOINED.fullmatch(address.text)):
        parts = (match[1] or match[3], match[2], *(word.text for word in arguments))
        meant = " ".join(part for part in parts if part)
        return (
            f"all of {shown(address.text)} is sent as the address; write {shown(meant)}, "
            "or if it is right, `osc` and the address in quotes"
        )
    bare = ['"' if word.quoted else word.text for word in arguments]
    if all(re.fullmatch(_NUMBER, word) for word in bare):
        return None
    found = _fade(address.text, bare) or _types(bare)
    for index in range(len(bare)):
        found = found or _argument(bare, index)
    if not found:
        return None
    text, advice = found
    return f"{shown(text)} is sent as text; {advice}, or if it is right, put it in quotes"


def _fade(address: str, bare: list[str]) -> tuple[str, str] | None:
    text = " ".join(bare)
    if not (match := _FADE.search(text)):
        return None
    length = _LENGTH.fullmatch(text, match.end())
    head = f"fade {address} {text[: match.start()]}".rstrip()
    meant = f"{head} from {match[1]} to {match[2]} over {length[1] if length else 'LENGTH'}"
    return text[match.start() :].strip(), f"for a fade write {shown(meant)}"


def _types(bare: list[str]) -> tuple[str, str] | None:
    """Other programs want the type tags before the values, as in `/a if 1 0.5`."""
    match = _TAGS.fullmatch(bare[0])
    if match and len(match[1]) == len(bare) - 1:
        return bare[0], "leave the types out, since 1 is an integer and 1.0 a float"
    return None


def _argument(bare: list[str], index: int) -> tuple[str, str] | None:
    word = bare[index]
    before, after = bare[index - 1] if index else "", "".join(bare[index + 1 : index + 2])
    if _REMARK.match(word):
        return word, "a remark belongs in the comment column"
    if match := _PERCENT.fullmatch(f"{before} %" if word == "%" else word):
        return word, f"write {Decimal(match[1]) / 100:f} or {match[1]}, whichever the device takes"
    if match := _WITH_UNIT.fullmatch(word):
        return word, f"for a number write {match[1]}"
    if _HEX.fullmatch(word):
        return word, f"for a number write {int(word, 16)}"
    if match := _SHORT_TYPE.fullmatch(word):
        return word, f"for a number write {_TYPE_NAMES[match[1]]}:{match[2]}"
    if word.lower() in ("true", "false"):
        return word, f"for a switch write bool:{word.lower()}"
    if word.startswith("=") or (word.endswith(",") and after):
        return word, "only spaces go between the address and each argument"
    if word.startswith("/") and any(re.fullmatch(_NUMBER, each) for each in (before, after)):
        return word, "give each message a row of its own"
    return None
