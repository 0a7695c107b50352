"""Takes commands from every source and carries them out in the order sent.

Its rules:

1. A command runs at once unless an earlier one is waiting for a file; then it queues behind that.
2. A halt never waits. It acts at once, and again in its turn: before a start that was queued ahead
   of it has sent anything.
3. What comes with a load is meant for that file. If the load fails, it is refused too.
4. A file that takes long holds up only what depends on it (see `overtaking`), and a fade not at
   all. The sender and the log are told of the wait.
5. A cue's own commands run at the instant when it acts. Only one that needs a file queues.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile

import trio
from msgspec import Struct
from msgspec.structs import asdict, replace

from sequencer.control.commands.arguments import is_release
from sequencer.control.commands.command import Call, Parts, Trait
from sequencer.control.commands.table import COMMANDS, argument_fault, find_command
from sequencer.control.commands.twins import from_twin
from sequencer.control.overtaking import TOGETHER_NS, Held, Request
from sequencer.control.sender import Sender, sendable
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.log_limits import RateLimitedLog
from sequencer.model import osc
from sequencer.model.errors import CommandError, TsqError
from sequencer.playback.transport import State
from sequencer.settings.schema import Settings
from sequencer.show.clips import NotLoaded
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec

log = logging.getLogger(__name__)

MOST_WAITING_PER_SENDER = 64
MOST_WAITING = 1024
COMMAND_NS = 450_000  # with saving the state afterwards, on a slow machine

_OUR_OWN = ("/tsq/reply/", "/tsq/out/")
_PLAIN = frozenset(command.address for command in COMMANDS)
_LONGEST_REASON = 1000
_OVERTAKING_SECONDS = 1  # of waiting for one file
_TELLING_SECONDS = 3
_MINDING_SECONDS = 0.25
_RELEASED = osc.Message("")  # what a mapped button sends when it is let go


class _Load(Struct, frozen=True):
    sender: object
    ended: int
    failed: bool

    def came_with(self, request: Request) -> bool:
        return request.arrived - self.ended < TOGETHER_NS

    def is_own(self, request: Request) -> bool:
        return self.came_with(request) and request.sender.key == self.sender


class Dispatcher:
    def __init__(self, parts: Parts, scheduler: Scheduler, settings: Settings) -> None:
        self._parts, self._scheduler, self._settings = parts, scheduler, settings
        self._show, self._clips, self._following = parts.show, parts.clips, parts.following
        self._feedback = parts.feedback
        self._noise = RateLimitedLog(log, logging.INFO)
        self._refusals = RateLimitedLog(log, logging.WARNING)
        self._waiting: deque[Request] = deque()
        self._queued, self._queued_behind = Wakeup(), Wakeup()
        self._last_load: _Load | None = None
        self._show.acting.carry_out = self._carry_out_for
        self.buttons: dict[str, bool] = {}  # those that the schedule names: whether each works now
        self.on_command: Callable[[Request], None] = lambda _: None  # just after it has run
        # Whether a command for the show is to run now. A spare raises CommandError, or keeps it.
        self.may_run: Callable[[Request], bool] = lambda _: True

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def log_noise(self, template: str, *values: object) -> None:
        """For what others can cause as often as they like."""
        self._noise.say(template, *values)

    def submit(self, message: osc.Message, sender: Sender, button: str = "") -> bool:
        """Return whether it was meant for tsq. Never raises. A MIDI input names its `button`."""
        ours = self._translated(message)
        if ours is None:
            # Answering would start an endless exchange with anything that answers too.
            self.log_noise("ignored %s from %s", message.address[:80], sender.name)
            return False
        if ours is _RELEASED:
            return True
        if self.buttons and (button := button or self._alias_in(message)) in self.buttons:
            if not self.buttons[button]:
                self.log_noise("ignored the button %s, which the schedule has off", button)
                return True
            sender = replace(sender, name=f"the button {button}", is_operator=False)
        if found := find_command(ours.address):
            self.accept(Request(*found, ours, sender, self._scheduler.now()))
        else:
            self._refuse(ours, sender, "there is no such command")
        return True

    async def run(self) -> None:
        while True:
            await self._queued.wait()
            while self._waiting:
                await self._work_off(self._waiting[0])
                self._waiting.popleft()

    def _carry_out_for(self, cue: Cue, message: osc.Message, now: int) -> None:
        """The show calls this while it plays, so there is no transaction."""
        found = find_command(message.address)
        sender = Sender(f"cue {cue.number}", (Cue, cue.number), is_operator=False)
        assert found
        request = Request(*found, message, sender, now, is_of_a_cue=True)
        is_behind_its_own = any(each.sender.key == sender.key for each in self._waiting)
        with self._refusing(request):
            try:
                if not is_behind_its_own:
                    self._run(request, now)
                    return
            except NotLoaded:
                pass
            if len(self._waiting) >= MOST_WAITING:
                raise CommandError("too many commands wait for a file")
            self._waiting.append(request)
            self._queued.set()
            self._queued_behind.set()

    def _alias_in(self, message: osc.Message) -> str:
        settings, address = self._settings.control, message.address
        return address if address in settings.aliases else address.removeprefix(settings.prefix)

    def _translated(self, message: osc.Message) -> osc.Message | None:
        settings, address = self._settings.control, message.address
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
            return from_twin(message._replace(address=address))
        return None

    def accept(self, request: Request) -> None:
        command, given = request.command, request.message.arguments
        if command.is_trigger and is_release(given):
            return
        if not command.is_trigger and (fault := argument_fault(command, len(given))):
            self._refuse(request.message, request.sender, fault)
        elif not self._is_for_now(request):
            return
        elif self._waiting:
            self._queue_behind(request)
        elif self._attempt(request):
            self._waiting.append(request)
            self._queued.set()

    def _is_for_now(self, request: Request) -> bool:
        try:
            return self.may_run(request)
        except CommandError as error:
            self._refuse(request.message, request.sender, str(error))
            return False

    def _queue_behind(self, request: Request) -> None:
        traits = request.command.traits
        own = sum(each.sender.key == request.sender.key for each in self._waiting)
        if Trait.ASKS in traits and not own:
            self._attempt(request)
            return
        if Trait.HALTS in traits:
            self._attempt(request)
        if Trait.CANCELS_STARTS in traits:
            for each in self._waiting:
                if each.has(Trait.STARTS):
                    each.call_off()
        if own < MOST_WAITING_PER_SENDER and len(self._waiting) < MOST_WAITING:
            self._waiting.append(request)
            self._queued_behind.set()
        elif Trait.HALTS not in traits:
            self._refuse(request.message, request.sender, "too many commands wait for a file")

    async def _work_off(self, request: Request) -> None:
        await trio.lowlevel.checkpoint()
        await self._scheduler.wait_for_gap(COMMAND_NS)
        while not request.cancelled:
            behind = islice(self._waiting, 1, None) if request.has(Trait.STARTS) else ()
            spec = self._attempt(request, *takewhile(lambda each: each.has(Trait.HALTS), behind))
            if spec is None:
                return
            if error := await self._fetch(request, spec):
                self._refuse(request.message, request.sender, str(error))
                if request.has(Trait.LOADS):
                    self._call_off_after(request)
                return
        self._refuse(request.message, request.sender, "called off while it waited for a file")

    async def _fetch(self, request: Request, spec: ClipSpec) -> TsqError | None:
        failure = None
        async with trio.open_nursery() as nursery:
            request.fetching = nursery.cancel_scope
            nursery.start_soon(self._mind_the_wait, request, spec)
            try:
                await self._clips.fetch(spec)
            except TsqError as error:
                failure = error
            nursery.cancel_scope.cancel()
        return failure

    async def _mind_the_wait(self, request: Request, spec: ClipSpec) -> None:
        tell_at = trio.current_time() + _TELLING_SECONDS
        await trio.sleep(_OVERTAKING_SECONDS)
        while not self._clips.serves_unchecked(spec):
            await self._let_others_overtake()
            if trio.current_time() >= tell_at:
                tell_at = math.inf
                address = request.message.address[:200]
                name = sendable(spec.name[:_LONGEST_REASON])
                reason = f"{name} is still being read; is its drive answering?"
                request.sender.reply("waiting", address, reason)
                self._refusals.say("%s from %s waits: %s", address, request.sender.name, reason)
            await self._queued_behind.wait(_MINDING_SECONDS)
        assert request.fetching
        request.fetching.cancel()  # the command is tried again, with the version in memory

    async def _let_others_overtake(self) -> None:
        first, *others = self._waiting
        held = Held(self._show.cues)
        held.add(first)
        for request in others:
            await trio.lowlevel.checkpoint()
            await self._scheduler.wait_for_gap(COMMAND_NS)
            if request.has_acted or request.cancelled:
                held.add(request)
            elif held.holds_back(request):
                if request.has(Trait.FADES):  # now, and like a halt again in its turn
                    self._attempt(request)
                    request.has_acted = True
                held.add(request)
            elif not self._overtake(request, held):
                held.add(request)

    def _overtake(self, request: Request, held: Held) -> bool:
        """Return False if it needs a file too."""
        status = self._show.status(self._scheduler.now())
        if self._attempt(request):
            return False
        self._waiting.remove(request)
        if request.has_acted:
            for each in held.outdated_by(request):
                if not each.has_acted:
                    each.call_off()
                elif each in self._waiting:
                    self._waiting.remove(each)
            # A GO that still waits means the cue that was on standby before this one moved it.
            if request.names_a_cue and held.needs_standby:
                with self._scheduler.transaction():
                    self._show.set_standby(status.standby, status.standby_start_ns)
        return True

    def _call_off_after(self, failed: Request) -> None:
        load = self._last_load = _Load(failed.sender.key, self._scheduler.now(), failed=True)
        for each in islice(self._waiting, 1, None):
            if each.has(Trait.MEANS_THE_LOADED_FILE):
                each.cancelled = True
            elif each.has(Trait.MAY_MEAN_THE_LOADED_FILE):
                each.cancelled = load.is_own(each)
            elif each.has(Trait.LOADS | Trait.STARTS):
                break

    def _attempt(self, request: Request, *halts: Request) -> ClipSpec | None:
        """Run a command, or return the file that it needs first."""
        scheduler = self._scheduler
        transaction = scheduler.silent_change if request.has(Trait.FADER) else scheduler.transaction
        with self._refusing(request):
            try:
                with transaction() as now:
                    for each in (request, *halts):
                        self._run(each, now)
            except NotLoaded as missing:
                return missing.spec
        return None

    @contextmanager
    def _refusing(self, request: Request) -> Iterator[None]:
        try:
            yield
        except TsqError as error:
            self._refuse(request.message, request.sender, str(error))
        except Exception as error:  # no command is worth the show
            self._refuse(request.message, request.sender, f"internal error: {error!r}")

    def _run(self, request: Request, now: int) -> None:
        command, load = request.command, self._last_load
        if command.is_leaders_own:
            self._following.refuse_if_led()
        if load and load.failed and self._would_disturb(request, load, now):
            raise CommandError("the file that it was meant for could not be loaded")
        command.run(
            Call(
                **asdict(self._parts),
                settings=self._settings,
                sender=request.sender,
                now=now,
                arrived=request.arrived,
                subject=request.subject,
                arguments=request.message.arguments,
                came_with_load=bool(load and not load.failed and load.is_own(request)),
                is_repeat=request.has_acted,
                is_of_a_cue=request.is_of_a_cue,
            )
        )
        request.has_acted = True
        self.on_command(request)
        if request.has(Trait.LOADS):
            self._last_load = _Load(request.sender.key, now, failed=False)
        elif request.has(Trait.STARTS):
            self._last_load = None

    def _would_disturb(self, request: Request, load: _Load, now: int) -> bool:
        """A mistyped name fails so quickly that the seek sent with it has had no time to queue."""
        places = request.has(Trait.MEANS_THE_LOADED_FILE) and not request.has(Trait.STARTS)
        switches = request.has(Trait.MAY_MEAN_THE_LOADED_FILE) and load.is_own(request)
        is_meant = (places or switches) and load.came_with(request)
        return is_meant and self._show.status(now).state is State.PLAYING

    def _refuse(self, message: osc.Message, sender: Sender, reason: str) -> None:
        address, reason = message.address[:200], sendable(reason[:_LONGEST_REASON])
        sender.reply("error", address, reason)
        if self._refusals.say("refused %s from %s: %s", address, sender.name, reason):
            self._feedback.announce("error", address, reason)
