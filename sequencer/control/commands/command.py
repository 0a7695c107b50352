"""What a command is, and what it is given when it runs."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from sequencer.model import osc
from sequencer.settings.schema import Settings
from sequencer.show.show import Show

if TYPE_CHECKING:
    from sequencer.control.reports.feedback import Feedback


@dataclass(frozen=True)
class Sender:
    """Where a command came from. `send` never blocks or raises; `key` tells senders apart."""

    name: str
    key: object = None
    send: Callable[[bytes], None] = lambda _: None
    over_udp: bool = False

    def reply(self, subject: str, *arguments: osc.Argument) -> None:
        self.send(osc.encode(osc.message(f"/tsq/reply/{subject}", *arguments)))


class Call(NamedTuple):
    show: Show
    settings: Settings
    feedback: "Feedback"
    sender: Sender
    now: int
    arrived: int
    subject: str  # what stood for ID or N in the address
    arguments: tuple[osc.Argument, ...]


class Trait(Flag):
    NONE = 0
    TRIGGER = auto()  # takes no argument, and ignores a button's release
    ASKS = auto()  # changes nothing, so it need not wait for another sender's file to load
    HALTS = auto()  # acts at once even while a file is loading, and again in its turn
    STARTS = auto()
    MOVES = auto()  # like a start, it is refused while a leader runs the show
    CANCELS_STARTS = auto()  # of those that still wait for their turn


@dataclass(frozen=True)
class Command:
    """`arguments` is as the reference shows it: a word each, in brackets if optional."""

    address: str
    arguments: str
    summary: str
    run: Callable[[Call], None]
    traits: Trait = Trait.NONE

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(re.sub(r"\b(ID|N)\b", "(.+)", self.address))

    @cached_property
    def argument_counts(self) -> range:
        words = self.arguments.split()
        return range(sum(not word.startswith("[") for word in words), len(words) + 1)

    @cached_property
    def is_trigger(self) -> bool:
        return Trait.TRIGGER in self.traits

    @cached_property
    def is_leaders_own(self) -> bool:
        return bool(self.traits & (Trait.STARTS | Trait.MOVES))
