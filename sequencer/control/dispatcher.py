"""Takes commands from every source and carries them out in the order sent.

A command runs at once unless an earlier one is waiting for a file; then it queues behind that.
"""

import logging
from collections import deque
from dataclasses import dataclass

import trio

from sequencer.control.commands.arguments import is_release
from sequencer.control.commands.command import Call, Command, Sender, Trait
from sequencer.control.commands.table import COMMANDS, argument_fault, find_command
from sequencer.control.reports.feedback import Feedback
from sequencer.engine.clip_cache import NotLoaded
from sequencer.log_limits import RateLimitedLog
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.settings.schema import Settings
from sequencer.show.show import Show
from sequencer.timeline.clip import ClipSpec

log = logging.getLogger(__name__)

MOST_WAITING_PER_SENDER = 64
MOST_WAITING = 1024
COMMAND_NS = 150_000

_OUR_OWN = ("/tsq/reply/", "/tsq/out/")
_PLAIN = frozenset(command.address for command in COMMANDS)
_LONGEST_REASON = 1000
_RELEASED = osc.Message("")  # what a mapped button sends when it is let go


@dataclass(eq=False, slots=True)
class _Request:
    command: Command
    subject: str
    message: osc.Message
    sender: Sender
    arrived: int
    cancelled: bool = False
    fetching: trio.CancelScope | None = None


class Dispatcher:
    def __init__(self, show: Show, settings: Settings, feedback: Feedback) -> None:
        self.show = show
        self.settings = settings
        self.feedback = feedback
        self.noise = RateLimitedLog(log, logging.INFO)
        self._refusals = RateLimitedLog(log, logging.WARNING)
        self._waiting: deque[_Request] = deque()
        self._queued = trio.Event()

    def submit(self, message: osc.Message, sender: Sender) -> bool:
        """Return whether it was meant for tsq. Never raises."""
        ours = self._translated(message)
        if ours is None:
            # Answering would start an endless exchange with anything that answers too.
            self.noise.say("ignored %s from %s", message.address[:80], sender.name)
            return False
        if ours is _RELEASED:
            return True
        if found := find_command(ours.address):
            self._accept(_Request(*found, ours, sender, self.show.scheduler.timer.now()))
        else:
            self._refuse(ours, sender, "there is no such command")
        return True

    async def run(self) -> None:
        while True:
            await self._queued.wait()
            while self._waiting:
                await self._work_off(self._waiting[0])
                self._waiting.popleft()
            self._queued = trio.Event()

    def _translated(self, message: osc.Message) -> osc.Message | None:
        settings, address = self.settings.control, message.address
        if address in _PLAIN:
            return message
        if address not in settings.aliases and address.startswith(settings.prefix + "/"):
            bare = address.removeprefix(settings.prefix)
            address = bare if bare.startswith("/tsq/") or bare in settings.aliases else address
        if alias := settings.aliases.get(address):
            if not alias.arguments:
                return message._replace(address=alias.address)
            return _RELEASED if is_release(message.arguments) else alias
        if address.startswith("/tsq/") and not address.startswith(_OUR_OWN):
            return message._replace(address=address)
        return None

    def _accept(self, request: _Request) -> None:
        command, given = request.command, request.message.arguments
        if command.is_trigger and is_release(given):
            return
        if not command.is_trigger and (fault := argument_fault(command, len(given))):
            self._refuse(request.message, request.sender, fault)
        elif self._waiting:
            self._queue_behind(request)
        elif self._attempt(request):
            self._waiting.append(request)
            self._queued.set()

    def _queue_behind(self, request: _Request) -> None:
        traits = request.command.traits
        own = sum(each.sender.key == request.sender.key for each in self._waiting)
        if Trait.ASKS in traits and not own:
            self._attempt(request)
            return
        if Trait.HALTS in traits:
            self._attempt(request)
        if Trait.CANCELS_STARTS in traits:
            for each in self._waiting:
                each.cancelled |= Trait.STARTS in each.command.traits
                if each.cancelled and each.fetching:  # or it would make the next GO late
                    each.fetching.cancel()
        if own < MOST_WAITING_PER_SENDER and len(self._waiting) < MOST_WAITING:
            self._waiting.append(request)
        elif Trait.HALTS not in traits:
            self._refuse(request.message, request.sender, "too many commands wait for a file")

    async def _work_off(self, request: _Request) -> None:
        await trio.lowlevel.checkpoint()
        await self.show.scheduler.wait_for_gap(COMMAND_NS)
        while not request.cancelled:
            spec = self._attempt(request)
            if spec is None:
                return
            try:
                with trio.CancelScope() as request.fetching:
                    await self.show.clips.fetch(spec)
            except TsqError as error:
                self._refuse(request.message, request.sender, str(error))
                self._cancel_play_after(request)
                return
        self._refuse(request.message, request.sender, "called off while it waited for a file")

    def _cancel_play_after(self, failed: _Request) -> None:
        """A play sent with a load means that file; it must not start the old one instead."""
        if failed.command.address == "/tsq/load":
            for each in list(self._waiting)[1:]:
                if each.command is failed.command:
                    break
                each.cancelled |= each.command.address.endswith("/play")

    def _attempt(self, request: _Request) -> ClipSpec | None:
        """Run a command, or return the file that it needs first."""
        try:
            with self.show.transaction() as now:
                if request.command.is_leaders_own:
                    self.show.sync.refuse_if_led()
                context = self.show, self.settings, self.feedback, request.sender
                given = request.subject, request.message.arguments
                request.command.run(Call(*context, now, request.arrived, *given))
        except NotLoaded as missing:
            return missing.spec
        except TsqError as error:
            self._refuse(request.message, request.sender, str(error))
        except Exception as error:  # no command is worth the show
            self._refuse(request.message, request.sender, f"internal error: {error!r}")
        return None

    def _refuse(self, message: osc.Message, sender: Sender, reason: str) -> None:
        address, reason = message.address[:200], reason[:_LONGEST_REASON].replace("\0", "")
        reason = reason.encode(errors="replace").decode()
        sender.reply("error", address, reason)
        if self._refusals.say("refused %s from %s: %s", address, sender.name, reason):
            self.feedback.announce("error", address, reason)
