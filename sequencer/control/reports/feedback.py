"""Tells subscribers and fixed targets what changes. Never in bundles, which some desks refuse."""

import json
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import trio

from devices.output import Output
from sequencer.control.commands.arguments import CommandError
from sequencer.control.commands.command import Sender
from sequencer.control.reports.lists import Lists
from sequencer.control.reports.recent_warnings import RecentWarnings
from sequencer.control.reports.status import output_health, place
from sequencer.model import osc
from sequencer.playback.transport import State
from sequencer.show.cues import Cue
from sequencer.show.show import Show

LEASE_SECONDS = 60
MOST_SUBSCRIBERS = 32

_PLAYING_INTERVAL_SECONDS = 0.1
_REPEAT_SECONDS = 5  # for a fixed target that was switched on late
_TELLING_NS = 200_000

Values = dict[str, tuple[osc.Argument, ...]]


@dataclass
class _Listener:
    send: Callable[[bytes], None]
    until: float = math.inf
    prefix: str = ""
    told: Values = field(default_factory=dict)

    def tell(self, subject: str, arguments: tuple[osc.Argument, ...]) -> None:
        sendable = (_sendable(each) if isinstance(each, str) else each for each in arguments)
        self.send(osc.encode(osc.message(f"{self.prefix}/tsq/out/{subject}", *sendable)))


class Feedback:
    def __init__(self, show: Show) -> None:
        self.lists = Lists(show)
        self.warnings = RecentWarnings()
        self._show = show
        self._subscribers: dict[object, _Listener] = {}
        self._targets: list[_Listener] = []
        self._changed = trio.Event()
        show.watchers.append(self._wake)

    def set_targets(self, targets: list[tuple[Output, str]]) -> None:
        """Each is an output and the prefix that it wants."""
        self._targets = [_Listener(output.send, prefix=prefix) for output, prefix in targets]
        self._wake()

    def subscribe(self, sender: Sender) -> None:
        """The subscriber is told everything afresh."""
        self._expire()
        if sender.key not in self._subscribers and len(self._subscribers) >= MOST_SUBSCRIBERS:
            raise CommandError(f"there are {MOST_SUBSCRIBERS} subscribers already")
        self._subscribers[sender.key] = _Listener(sender.send, trio.current_time() + LEASE_SECONDS)
        self._wake()

    def unsubscribe(self, sender: Sender) -> None:
        self._subscribers.pop(sender.key, None)

    def announce(self, subject: str, *arguments: osc.Argument) -> None:
        for listener in self._listeners():
            listener.tell(subject, arguments)

    async def run(self) -> None:
        with closing(self.warnings):
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.lists.run)
                nursery.start_soon(self._keep_telling)

    async def _keep_telling(self) -> None:
        repeat_at = 0.0
        while True:
            self._changed = trio.Event()
            if trio.current_time() >= repeat_at:
                repeat_at = trio.current_time() + _REPEAT_SECONDS
                for target in self._targets:
                    target.told = {}
            listeners = self._listeners()
            if listeners:
                await self._tell_changes(listeners)
            moving = listeners and self._show.transport.state is State.PLAYING
            with trio.move_on_after(_PLAYING_INTERVAL_SECONDS if moving else _REPEAT_SECONDS):
                await self._changed.wait()

    async def _tell_changes(self, listeners: list[_Listener]) -> None:
        await self._show.scheduler.wait_for_gap(_TELLING_NS)
        values = self._values()
        for listener in listeners:
            await trio.lowlevel.checkpoint()
            await self._show.scheduler.wait_for_gap(_TELLING_NS)
            for subject, arguments in values.items():
                if listener.told.get(subject) != arguments:
                    listener.tell(subject, arguments)
            listener.told = values

    def _values(self) -> Values:
        show = self._show
        where = place(show, show.scheduler.timer.now())
        return {
            "state": (where["state"],),
            "file": (where["file"] or "",),
            "cue": _cue_values(show.cues.running),
            "standby": _cue_values(show.cues.standby),
            "duration": (where["duration"],),
            "position": (where["position"],),
            "bar": (where["bar"] or 0, where["beat"] or 0),
            "marker": (where["marker"] or "",),
            "outputs": (json.dumps(output_health(show)),),
        }

    def _listeners(self) -> list[_Listener]:
        self._expire()
        return [*self._targets, *self._subscribers.values()]

    def _expire(self) -> None:
        now = trio.current_time()
        self._subscribers = {
            key: each for key, each in self._subscribers.items() if each.until > now
        }

    def _wake(self) -> None:
        self._changed.set()


def _cue_values(cue: Cue | None) -> tuple[str, str]:
    return (cue.label, cue.name) if cue else ("", "")


def _sendable(text: str) -> str:
    return text.replace("\0", " ").encode(errors="replace").decode()
