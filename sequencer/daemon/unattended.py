"""What a daemon has for running with nobody there: the schedule and the history, wired together."""

from pathlib import Path

import trio

from sequencer.control.commands.command import Trait
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.overtaking import Request
from sequencer.daemon.history.history import History
from sequencer.daemon.history.plays import Plays
from sequencer.daemon.schedule_memory import ScheduleMemory
from sequencer.daemon.schedule_runner import ScheduleRunner
from sequencer.engine.engine import Engine
from sequencer.show.clips import Clips


class Unattended:
    """Making one reads the disk. Its files are beside the state file."""

    def __init__(self, state_file: Path, library: Path) -> None:
        self.history = History(state_file, library)
        self._memory = ScheduleMemory(state_file)

    def join(self, engine: Engine, clips: Clips, dispatcher: Dispatcher) -> None:
        self.plays = Plays(engine, self.history)
        self.schedule = ScheduleRunner(
            engine, clips, dispatcher, self._memory, self.history, self.plays.put_down_to
        )
        dispatcher.on_command = self._hear_command

    async def run(self) -> None:
        """Not for a daemon with a peer, whose schedule runs only while it leads."""
        self.plays.take_up()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.history.run)
            nursery.start_soon(self.schedule.run)

    def end(self) -> None:
        """Call after an orderly end, when the loop has stopped."""
        self.plays.end()
        self.schedule.end()
        self.history.end()

    def _hear_command(self, request: Request) -> None:
        if not (request.has(Trait.FADER) or request.has(Trait.ASKS)):
            self.plays.put_down_to(request.sender.name)
            self.schedule.hear_command(request)
