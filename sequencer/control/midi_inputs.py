"""Keeps the MIDI inputs open, and hands what they bring to the follower or the command table."""

import logging
from functools import partial
from typing import TYPE_CHECKING

import trio

from devices.background import off_loop
from devices.output import DeviceError
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.msc_mmc import for_mmc, for_msc, is_for_device, meant_for_another
from sequencer.control.sender import Sender
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.device_specs import MidiPort
from sequencer.engine.following import Following
from sequencer.engine.wakeup import Wakeup
from sequencer.log_limits import RateLimitedLog
from sequencer.model import midi, osc, show_control
from sequencer.model.show_control import Mmc, Msc, Unreadable
from sequencer.settings.sync_schema import InputSettings, SyncSettings
from sequencer.show.cues import CueList
from sequencer.sync.triggers import TriggerReader

if TYPE_CHECKING:
    from devices.midi import MidiInput

log = logging.getLogger(__name__)

_BYTES_SHOWN = 24


class Inputs:
    def __init__(self, dispatcher: Dispatcher, following: Following, opener: DeviceOpener) -> None:
        self._dispatcher, self._following, self._opener = dispatcher, following, opener
        self._sync = SyncSettings()
        self._first_cue: str | None = None
        self._wanted: dict[MidiPort, InputSettings] = {}
        self._changed = Wakeup()
        self._unreadable = RateLimitedLog(log, logging.WARNING)

    def configure(
        self, inputs: tuple[InputSettings, ...], sync: SyncSettings, cues: CueList
    ) -> None:
        """A port that is open already stays so."""
        self._wanted = {MidiPort(each.port, each.virtual): each for each in inputs}
        self._sync, self._first_cue = sync, cues.all[0].number if cues.all else None
        self._following.read_at(next((each.fps for each in inputs if sync.listens_to(each)), None))
        self._changed.set()

    async def run(self, task_status: trio.TaskStatus[None]) -> None:
        """It has started once the ports are open, which can hold up the whole process."""
        tended: dict[MidiPort, trio.CancelScope] = {}
        async with trio.open_nursery() as nursery:
            while True:
                for port in tended.keys() - self._wanted.keys():
                    tended.pop(port).cancel()
                for port in self._wanted.keys() - tended.keys():
                    tended[port] = trio.CancelScope()
                    if source := await self._open(port):
                        nursery.start_soon(self._tend, port, source, tended[port])
                task_status.started()
                task_status = trio.TASK_STATUS_IGNORED
                await self._changed.wait()

    async def _open(self, port: MidiPort) -> "MidiInput | None":
        try:
            return await off_loop(partial(self._opener.open_input, port))
        except DeviceError as error:
            log.error("the input %s cannot be opened: %s", port.name, error)
            return None

    async def _tend(self, port: MidiPort, source: "MidiInput", scope: trio.CancelScope) -> None:
        def report() -> None:
            name = f"the input {source.description}"
            if source.problem:
                log.warning("%s: %s", name, source.problem, extra={"cause": name})
            else:
                log.info("%s is connected", name, extra={"ends": name})

        report()
        try:
            with scope:
                await source.run(partial(self._hear, port, TriggerReader()), report)
        finally:
            # Before the outputs: JACK waits for a reader that needs the GIL, which closing holds.
            with trio.CancelScope(shield=True):
                await off_loop(source.close)

    def _hear(self, port: MidiPort, triggers: TriggerReader, message: bytes, arrival: int) -> None:
        source = self._wanted.get(port)
        if source is None:
            return
        followed, commands, button = self._sync.listens_to(source), [], ""
        if message[0] < midi.SYSEX_START:
            if trigger := triggers.read(message, arrival):
                mapped = source.commands
                command = mapped.get(trigger) or mapped.get(trigger._replace(channel=None))
                commands = [command] if command else []
                button = trigger.name_on(source.name)
                if button not in self._dispatcher.buttons:
                    button = source.name
        elif followed:
            self._following.hear(message, arrival - source.latency_ns)
        if message[0] == midi.SYSEX_START:
            commands = self._show_commands(source, message, usually=not followed)
        for command in commands:
            self._dispatcher.submit(command, Sender(f"the input {source.name}", port), button)

    def _show_commands(
        self, source: InputSettings, message: bytes, *, usually: bool
    ) -> list[osc.Message]:
        commands = []
        for each in show_control.read(message, source.fps):
            protocol = each.protocol if isinstance(each, Unreadable) else type(each)
            switch = source.msc if protocol is Msc else source.mmc
            if not (usually if switch is None else switch):
                continue
            if not isinstance(each, Unreadable):
                commands += self._obey(each, source)
            elif is_for_device(each.device, source):
                shown = message[:_BYTES_SHOWN].hex(" ").upper()
                self._unreadable.say("the input %s: ignored %s: %s", source.name, shown, each.cause)
        return commands

    def _obey(self, command: Msc | Mmc, source: InputSettings) -> list[osc.Message]:
        name, log_noise = command.command.name, self._dispatcher.log_noise
        if another := meant_for_another(command, source):
            log_noise("ignored %s for %s", name, another)
            return []
        ours = for_msc(command, self._first_cue) if isinstance(command, Msc) else for_mmc(command)
        if not ours:
            log_noise("ignored %s from the input %s: tsq has no such command", name, source.name)
        return ours
