"""Runs the schedule on the machine's clock: its commands, its idle cues and its buttons."""

import logging
import time
from collections.abc import Callable
from itertools import islice

import trio

from sequencer.control.commands.arguments import is_release
from sequencer.control.commands.words import read_command
from sequencer.control.dispatcher import COMMAND_NS, Dispatcher
from sequencer.control.overtaking import Request
from sequencer.control.reports.status import ScheduleStatus
from sequencer.control.scheduled import cues_named
from sequencer.control.sender import Sender
from sequencer.daemon.history.history import History
from sequencer.daemon.idle_cues import IdleCues
from sequencer.daemon.schedule_memory import Remembered, ScheduleMemory
from sequencer.engine.engine import Engine
from sequencer.engine.wakeup import Wakeup
from sequencer.model.text import folded_name
from sequencer.schedule.entries import Schedule
from sequencer.schedule.timekeeper import EARLIEST_TIME, Reading, Timekeeper, Timetable
from sequencer.settings.schema import Settings
from sequencer.show.chains import led_to_by
from sequencer.show.clips import Clips
from sequencer.show.cues import MAIN_LAYER, Cue

log = logging.getLogger(__name__)

# Its Stop holds the idle cue off as an operator's does, or it would do nothing.
_SENDER = Sender("the schedule", key="schedule")
_LOOK_SECONDS = 1  # since the clock can be stepped at any time
_LEAST_SLEEP_SECONDS = 0.001
_ENTRIES_LOADED_AHEAD = 4
_MOST_KEPT_READY = 16  # cues
_CLEARING_NS = 500_000_000  # the fade of a cue that a recovery left paused
_ROW_NS = 1_500  # to look at one row of the timetable
_STEP_NS = 600_000  # a sunset takes about that to work out

_STOPS_ALL = ("/tsq/stop", "/tsq/panic", "/tsq/fade/all")
_STOPS_ONE = ("/tsq/fade", "/tsq/layer/NAME/fade", "/tsq/layer/NAME/stop")


class ScheduleRunner:
    """`put_down_to` is told who has just started or stopped something, for the history."""

    def __init__(
        self,
        engine: Engine,
        clips: Clips,
        dispatcher: Dispatcher,
        memory: ScheduleMemory,
        history: History,
        put_down_to: Callable[[str], None],
    ) -> None:
        self._show, self._scheduler, self._dispatcher = engine.show, engine.scheduler, dispatcher
        self._memory, self._history, self._put_down_to = memory, history, put_down_to
        self._idle, self._clips = IdleCues(engine.show, clips), clips
        self._keeper = Timekeeper(memory.remembered.spans)
        self._schedule = Schedule(())
        self._settings, self._reading = Settings(), Reading()
        self._wakeup = Wakeup()
        self._is_running, self._is_clock_set = False, True

    def configure(self, settings: Settings) -> None:
        """An entry that a reload adds does not run for a time that has just gone by."""
        was_empty = not self._schedule.entries
        self._settings, self._schedule = settings, settings.schedule or Schedule(())
        if self._is_running and self._schedule.entries:
            if was_empty:
                self._keeper.go_through(_wall_clock())
            self._remember()
        was_open = self._dispatcher.buttons
        names = (name for entry in self._schedule.entries for name in entry.buttons)
        self._dispatcher.buttons = {name: was_open.get(name, False) for name in names}
        self._reading, self._show.kept_ready = Reading(), []
        self._wakeup.set()

    def wake(self) -> None:
        """Call after any change in the show."""
        if self._schedule.entries or self._idle.is_closing:
            self._wakeup.set()

    def status(self) -> ScheduleStatus | None:
        if not self._schedule.entries:
            return None
        idle, buttons = self._idle, self._dispatcher.buttons
        return ScheduleStatus(sorted(idle.open), sorted(idle.held & idle.open), buttons)

    def hear_command(self, request: Request) -> None:
        idle, address = self._idle, request.command.address
        if address in _STOPS_ALL:
            stopped = idle.open
        elif address in _STOPS_ONE:
            stopped = idle.open & {folded_name(request.subject or MAIN_LAYER)}
        else:
            return
        if is_release(request.message.arguments):
            return
        was_held = stopped <= idle.held
        idle.hear_of_stop(stopped, holds=request.sender.is_operator)
        if request.sender.is_operator and not was_held:
            self._say(f"{request.sender.name} holds the idle cue off until the next entry")
            self._set_buttons()
            self._remember()
            self._show.note_change()  # for the status line, even if nothing was playing

    def end(self) -> None:
        """Call after an orderly end."""
        self._memory.end(tuple(self._keeper.spans))

    def remembered(self) -> Remembered:
        idle = self._idle
        return Remembered(tuple(self._keeper.spans), frozenset(idle.open), frozenset(idle.held))

    async def run(self, of_peer: Remembered | None = None) -> None:
        """After a takeover it goes on from what the peer remembered."""
        remembered, self._is_running = of_peer or self._memory.remembered, True
        idle_cues = [self._cue(each.idle) for each in self._schedule.entries if each.idle]
        if of_peer:
            self._idle, self._keeper = IdleCues(self._show, self._clips), Timekeeper(of_peer.spans)
            self._idle.take_over(idle_cues, remembered.open, remembered.held)
            self._remember()
        else:
            self._idle.take_up(idle_cues, remembered.open, remembered.held)
            self._end_abandoned_cues()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._memory.run)
            await self._follow_the_clock()

    def _end_abandoned_cues(self) -> None:
        """A recovery leaves cues paused for an operator, but a visitor's has none. Nor has one of
        the schedule's own, if the settings wanted it to play on and a wrong clock prevented that.
        """
        show, settings = self._show, self._settings
        entries = (it for it in self._schedule.entries if it.buttons or settings.resume_playing)
        names = {name for it in entries for name in cues_named(it, settings) if name != it.idle}
        numbers = {number for name in names for number in led_to_by(self._cue(name), show.cues)}
        if not numbers:
            return
        with self._scheduler.transaction() as now:
            for layer in show.layers():
                if layer.is_paused and layer.cue and layer.cue.number in numbers:
                    layer.fade(_CLEARING_NS, now)
            if show.acting.is_paused and any(it.cue.number in numbers for it in show.acting.waits):
                show.acting.call_off()
            self._put_down_to(_SENDER.name)

    async def _follow_the_clock(self) -> None:
        timetable = Timetable(Schedule(()), 0)
        while True:
            await self._scheduler.wait_for_gap(COMMAND_NS + len(timetable.rows) * _ROW_NS)
            now = _wall_clock()
            if timetable.schedule is not self._schedule or not timetable.serves(now):
                timetable = Timetable(self._schedule, now)
                for _ in timetable.fill():
                    await trio.lowlevel.checkpoint()
                    await self._scheduler.wait_for_gap(_STEP_NS)
                continue
            if not self._schedule.entries:
                self._act(Reading())
                await self._wakeup.wait()
                continue
            self._mind_the_clock(now)
            self._act(reading := self._keeper.read(timetable, now))
            until_repeat = self._idle.seconds_until_repeat(self._scheduler.now())
            seconds = min(reading.next_change - _wall_clock(), until_repeat, _LOOK_SECONDS)
            await self._wakeup.wait(max(seconds, _LEAST_SLEEP_SECONDS))

    def _act(self, reading: Reading) -> None:
        """Hours close before commands run, so that what is started at closing time stays."""
        idle, earlier, self._reading = self._idle, self._reading, reading
        cues = (self._cue(entry.idle) for entry in reading.open if entry.idle)
        wanted = {cue.layer: cue for cue in cues if not cue.damage}  # the later entry's wins
        if reading.has_passed_an_entry:
            idle.held.clear()
        if reading.due or reading.missed:
            self._remember()
        for start in reading.missed:
            when = self._schedule.place.local(start.time)
            does = "; ".join(start.entry.do)
            log.warning("the schedule missed `%s` at %s", does, f"{when:%Y-%m-%d %H:%M:%S}")
        if wanted or idle.open or idle.is_closing:
            with self._scheduler.transaction() as clock:
                idle.change_hours(wanted, clock)
                self._put_down_to(_SENDER.name)
        for start in reading.due:
            for command in start.entry.do:
                self._dispatcher.submit(read_command(command), _SENDER)
        if wanted:
            with self._scheduler.transaction() as clock:
                idle.keep_playing(wanted, clock)
                self._put_down_to(_SENDER.name)
        if reading.coming is not earlier.coming:
            self._keep_ready(list(wanted.values()))
        self._set_buttons()
        remembered = self._memory.remembered
        if idle.open != remembered.open or idle.held != remembered.held:
            self._remember()
        if idle.held != remembered.held:
            with self._scheduler.transaction():
                self._show.note_change()  # for the status line

    def _cue(self, number_or_name: str) -> Cue:
        return self._show.cues.find(number_or_name)

    def _keep_ready(self, idle_cues: list[Cue]) -> None:
        """Have the cues loaded that may be wanted at any moment, and those that come next."""
        coming = (start.entry for start in self._reading.coming[:_ENTRIES_LOADED_AHEAD])
        entries = (*self._reading.open, *coming)
        names = dict.fromkeys(name for each in entries for name in cues_named(each, self._settings))
        cues = [self._cue(name) for name in islice(names, _MOST_KEPT_READY)]
        cues = idle_cues + [cue for cue in cues if not (cue.damage or cue in idle_cues)]
        if cues != self._show.kept_ready:
            with self._scheduler.transaction():
                self._show.kept_ready = cues
                self._show.note_change()

    def _set_buttons(self) -> None:
        buttons = dict.fromkeys(self._dispatcher.buttons, False)
        for entry in self._reading.open:
            if not (entry.idle and self._cue(entry.idle).layer in self._idle.held):
                buttons.update(dict.fromkeys(entry.buttons, True))
        self._dispatcher.buttons = buttons

    def _mind_the_clock(self, now: float) -> None:
        was_set, self._is_clock_set = self._is_clock_set, now >= EARLIEST_TIME
        if was_set and not self._is_clock_set:
            year = self._schedule.place.local(now).year
            said = "the clock says %d, so the schedule waits until it has been set"
            log.warning(said, year, extra={"cause": "clock"})
        elif self._is_clock_set and not was_set:
            self._say("the clock has been set, and the schedule runs", ends="clock")

    def _remember(self) -> None:
        self._memory.remember(self.remembered())

    def _say(self, text: str, **extra: str) -> None:
        log.info("%s", text, extra=extra)
        self._history.note(text)


def _wall_clock() -> float:
    return time.time_ns() / 1e9
