"""Which commands may overtake one that has waited long for a file.

A command keeps its place if any of these is true:

1. Its sender gave it within a second of a command that is waiting.
2. It starts, loads or moves a layer for which a command is waiting. A GO that names its cue is
   the operator's way out: it overtakes those commands, and they are called off.
3. It uses the standby, and so may a command that is waiting.
"""

import trio
from msgspec import Struct

from sequencer.control.commands.command import Command, Trait
from sequencer.control.sender import Sender
from sequencer.model import osc
from sequencer.model.errors import CommandError
from sequencer.model.text import folded_name
from sequencer.show.cues import MAIN_LAYER, CueList

TOGETHER_NS = 1_000_000_000  # what arrives within this time of a command came with it

_OF_THE_FILE = (
    Trait.GOES | Trait.MOVES | Trait.MEANS_THE_LOADED_FILE | Trait.MAY_MEAN_THE_LOADED_FILE
)


class Request(Struct, eq=False):
    command: Command
    subject: str
    message: osc.Message
    sender: Sender
    arrived: int
    cancelled: bool = False
    has_acted: bool = False
    is_of_a_cue: bool = False
    fetching: trio.CancelScope | None = None

    def has(self, traits: Trait) -> bool:
        return bool(self.command.traits._value_ & traits._value_)  # far quicker than Flag's `&`

    def call_off(self) -> None:
        self.cancelled = True
        if self.fetching:  # or it would make the next GO late
            self.fetching.cancel()

    @property
    def names_a_cue(self) -> bool:
        return self.has(Trait.GOES) and not self.has(Trait.USES_STANDBY)


class Held:
    """The commands that keep their place. Show it those of the queue in order."""

    def __init__(self, cues: CueList) -> None:
        self._cues = cues
        self._by_layer: dict[str, list[Request]] = {}
        self._last_of_sender: dict[object, int] = {}
        self._has_start = False
        self._halts: list[Request] = []  # which have acted, and wait to act again

    def add(self, request: Request) -> None:
        if request.has_acted:
            self._halts.append(request)
        elif request.has(_OF_THE_FILE | Trait.USES_STANDBY) and not request.cancelled:
            self._last_of_sender[request.sender.key] = request.arrived
            self._has_start |= request.has(Trait.STARTS | Trait.USES_STANDBY)
            if request.has(_OF_THE_FILE):
                self._by_layer.setdefault(self._layer_of(request), []).append(request)

    def came_with(self, request: Request) -> bool:
        last = self._last_of_sender.get(request.sender.key)
        return last is not None and request.arrived - last < TOGETHER_NS

    def holds_back(self, request: Request) -> bool:
        if self.came_with(request) or (request.has(Trait.USES_STANDBY) and self._has_start):
            return True
        is_in_the_way = self._layer_of(request) in self._by_layer
        return request.has(_OF_THE_FILE) and is_in_the_way and not request.names_a_cue

    @property
    def needs_standby(self) -> bool:
        waiting = (each for held in self._by_layer.values() for each in held if not each.cancelled)
        return any(each.has(Trait.STARTS) and not each.names_a_cue for each in waiting)

    def outdated_by(self, request: Request) -> list[Request]:
        """Those that would undo it if they still acted in their turn. They are held no longer."""
        outdated = self._by_layer.pop(self._layer_of(request), []) if request.names_a_cue else []
        for halt in [] if request.has(Trait.ASKS) else list(self._halts):
            halted = self._starts_halted_by(halt)
            if not halted or request.has(Trait.STARTS):
                self._halts.remove(halt)
                outdated += halt, *halted  # without the halt, those must not start
        return outdated

    def _starts_halted_by(self, halt: Request) -> list[Request]:
        if halt.has(Trait.PAUSES):
            halted = [each for held in self._by_layer.values() for each in held]
        elif halt.subject or halt.has(Trait.FADES):
            halted = self._by_layer.get(self._layer_of(halt), [])
        else:
            return []
        return [each for each in halted if each.has(Trait.STARTS) and each.arrived <= halt.arrived]

    def _layer_of(self, request: Request) -> str:
        if request.command.address.startswith("/tsq/layer/"):
            return folded_name(request.subject)
        if not request.has(Trait.GOES):
            return MAIN_LAYER
        try:
            cue = self._cues.find(request.subject) if request.subject else self._cues.on_standby()
        except CommandError:  # it will be refused
            return ""
        return cue.layer
