"""What a check says. Whatever is wrong comes with its fix."""

from enum import StrEnum
from typing import NamedTuple


class Verdict(StrEnum):
    OK = "ok"
    WARN = "warn"  # the show would run, but less well
    FAIL = "FAIL"


class Finding(NamedTuple):
    verdict: Verdict
    subject: str
    text: str
    fix: str = ""


def passed(subject: str, text: str) -> Finding:
    return Finding(Verdict.OK, subject, text)


def warned(subject: str, text: str, fix: str) -> Finding:
    return Finding(Verdict.WARN, subject, text, fix)


def failed(subject: str, text: str, fix: str) -> Finding:
    return Finding(Verdict.FAIL, subject, text, fix)
