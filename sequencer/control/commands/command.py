"""What a command is, and what it is given when it runs."""

import re
from collections.abc import Callable
from enum import Flag, auto
from functools import cached_property
from typing import Protocol

from msgspec import Struct

from sequencer.control.reports.feedback import Feedback
from sequencer.control.reports.lists import Lists
from sequencer.control.reports.recent_warnings import RecentWarnings
from sequencer.control.reports.status import StatusReader
from sequencer.control.sender import Sender
from sequencer.engine.following import Following
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.outputs import Outputs
from sequencer.model import osc
from sequencer.settings.schema import Settings
from sequencer.show.cues import CueList
from sequencer.show.layer import Layer
from sequencer.show.show import Show


class RecentHistory(Protocol):
    revision: int

    def as_json(self) -> bytes: ...


class Pairing(Protocol):
    """This daemon's part in a pair of a leader and a spare."""

    def arm(self) -> None: ...

    def disarm(self) -> None: ...

    def hand_over(self) -> None: ...


class Parts(Struct):
    """What commands act on."""

    show: Show
    outputs: Outputs
    following: Following
    clips: ClipCache
    status: StatusReader
    feedback: Feedback
    lists: Lists
    warnings: RecentWarnings
    ask_for_reload: Callable[[Sender], None] | None
    history: RecentHistory | None
    spare: Pairing | None


class Call(Parts):
    settings: Settings
    sender: Sender
    now: int
    arrived: int
    subject: str  # what stood for ID, N or NAME in the address
    arguments: tuple[osc.Argument, ...]
    came_with_load: bool  # the same sender has only just loaded a file
    is_repeat: bool  # a halt acts twice: at once, and now again in its turn
    is_of_a_cue: bool = False  # a cue's `do`, which is part of the show and no emergency

    @property
    def cues(self) -> CueList:
        return self.show.cues

    @property
    def main(self) -> Layer:
        return self.show.main


class Trait(Flag):
    NONE = 0
    TRIGGER = auto()  # takes no argument, and ignores a button's release
    ASKS = auto()  # changes nothing, so it need not wait for another sender's file to load
    HALTS = auto()  # acts at once even while a file is loading, and again in its turn
    STARTS = auto()
    MOVES = auto()  # like a start, it is refused while a leader runs the show
    CANCELS_STARTS = auto()  # of those that still wait for their turn
    ANY_LAYER = auto()  # a leader runs only the main layer, so the command itself sees to refusing
    GOES = auto()  # starts a cue, on that cue's layer
    LOADS = auto()
    USES_STANDBY = auto()  # reads or moves it, so it keeps its place behind a start that waits
    PAUSES = auto()
    OF_THE_DAEMON = auto()  # and not of the show, so a spare takes it too
    FADES = auto()  # is never held up for long by a file
    FADER = auto()  # moves one, and neither sends anything nor changes what is due
    MEANS_THE_LOADED_FILE = auto()  # so it is called off if the load before it fails
    MAY_MEAN_THE_LOADED_FILE = auto()  # likewise, but only if the same sender loaded it


class Command(Struct, frozen=True, dict=True):
    """`arguments` is as the reference shows it: a word each, in brackets if optional."""

    address: str
    arguments: str
    summary: str
    run: Callable[[Call], None]
    traits: Trait = Trait.NONE

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(re.sub(r"\b(ID|N|NAME)\b", "(.+)", self.address))

    @cached_property
    def argument_counts(self) -> range:
        words = self.arguments.split()
        return range(sum(not word.startswith("[") for word in words), len(words) + 1)

    @cached_property
    def is_trigger(self) -> bool:
        return Trait.TRIGGER in self.traits

    @cached_property
    def is_leaders_own(self) -> bool:
        return (
            bool(self.traits & (Trait.STARTS | Trait.MOVES)) and Trait.ANY_LAYER not in self.traits
        )
