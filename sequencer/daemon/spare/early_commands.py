"""A spare refuses commands for the show, but keeps those that come just ahead of a takeover.

The shared address moves a moment before the daemon is armed, and a GO may come in between.
"""

from collections import deque
from collections.abc import Callable

from sequencer.control.commands.command import Trait
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.overtaking import Request
from sequencer.engine.engine import Engine
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND

_LONGEST_WAIT_NS = SECOND
_MOST_KEPT = 64


class EarlyCommands:
    """`refusal` gives the reason, and `expects_show` whether this daemon may be about to lead."""

    def __init__(
        self,
        engine: Engine,
        dispatcher: Dispatcher,
        expects_show: Callable[[], bool],
        refusal: Callable[[], str],
    ) -> None:
        self._outputs, self._now, self._dispatcher = (
            engine.outputs,
            engine.scheduler.now,
            dispatcher,
        )
        self._expects_show, self._refusal = expects_show, refusal
        self._kept: deque[Request] = deque()
        dispatcher.may_run = self._may_run

    def look(self) -> None:
        """Carry out or refuse those whose time has come."""
        while self._kept and (self._outputs.armed or not self._may_wait(self._kept[0])):
            self._dispatcher.accept(self._kept.popleft())

    def _may_run(self, request: Request) -> bool:
        if self._outputs.armed or request.has(Trait.ASKS | Trait.OF_THE_DAEMON):
            return True
        if len(self._kept) < _MOST_KEPT and self._may_wait(request):
            self._kept.append(request)
            return False
        raise CommandError(self._refusal())

    def _may_wait(self, request: Request) -> bool:
        return self._now() - request.arrived < _LONGEST_WAIT_NS and self._expects_show()
