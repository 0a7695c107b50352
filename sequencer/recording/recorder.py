"""Moves messages from the inputs to the disk."""

import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import trio

from devices.address import Network, is_admitted
from devices.clock import now_ns
from devices.dmx.packets import is_art_poll
from devices.dmx.polls import answer_poll
from devices.udp_input import UdpInput
from sequencer.log_limits import RateLimitedLog
from sequencer.model.errors import FormatError
from sequencer.model.events import Event
from sequencer.recording.dmx_changes import DmxChanges
from sequencer.recording.take import Take
from sequencer.recording.take_file import TakeFile

if TYPE_CHECKING:
    from devices.midi import MidiInput

log = logging.getLogger(__name__)

_WRITE_SECONDS = 0.2
_SYNC_SECONDS = 1.0
_SETTLING_NS = 200_000_000  # in which a message from a slower input can still take its place
_LAST_CALL_SECONDS = 0.1  # for what was on its way at the end
_PACKETS_A_STEP = 64
_LONGEST_QUEUE = 16_384  # more packets than the socket holds


@dataclass(frozen=True)
class RecordedInputs:
    midi: Sequence["MidiInput"]
    udp: UdpInput | None
    allow: Sequence[Network]  # besides this machine
    dmx: Sequence[UdpInput] = ()
    universes: frozenset[int] = frozenset()  # none: all
    # Each hears the broadcasts that one of `dmx` does not, so that this can answer polls.
    polled: Mapping[UdpInput, UdpInput] = field(default_factory=dict)

    @property
    def sockets(self) -> list[UdpInput]:
        return [*([self.udp] if self.udp else []), *self.dmx]

    @property
    def all(self) -> list["MidiInput | UdpInput"]:
        return [*self.midi, *self.sockets]


class Recorder:
    def __init__(self, inputs: RecordedInputs, take: Take, file: TakeFile) -> None:
        self.take = take
        self.failed = trio.Event()  # the take can grow no further, and the log has said why
        self._inputs = inputs
        self._file = file
        self._dmx = DmxChanges(inputs.universes, take.left_out)
        self._noise = RateLimitedLog(log, logging.WARNING, burst=1)
        # Shielded, since a signal is the usual end and must cost nothing.
        self._recording = trio.CancelScope(shield=True)

    async def record(self, until: Callable[[], Awaitable[object]]) -> None:
        """However this ends, the take is finished and on the disk."""
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._run)
            try:
                await until()
            finally:
                self._recording.deadline = trio.current_time() + _LAST_CALL_SECONDS

    async def _run(self) -> None:
        with self._recording:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._keep_writing)
                nursery.start_soon(self._keep_syncing)
                for port in self._inputs.midi:
                    nursery.start_soon(self._listen_to_midi, port)
                for udp in (*self._inputs.sockets, *self._inputs.polled):
                    nursery.start_soon(self._listen_to_udp, udp)
        self._read_all_packets()
        await self._write(self.take.finish(now_ns()))
        await self._use_disk(self._file.sync)
        if lost := sum(each.dropped for each in self._inputs.all):
            self.take.left_out["too fast to be read"] += lost

    async def _listen_to_midi(self, port: "MidiInput") -> None:
        def on_change() -> None:
            if port.problem:
                log.warning("%s: %s", port.description, port.problem)
            else:
                log.info("%s is connected", port.description)

        await port.run(self.take.hear_midi, on_change)

    async def _listen_to_udp(self, udp: UdpInput) -> None:
        while True:
            await udp.wait()
            self._read_packets(udp, _PACKETS_A_STEP)

    def _read_all_packets(self) -> None:
        for udp in self._inputs.sockets:
            self._read_packets(udp, _LONGEST_QUEUE)

    def _read_packets(self, udp: UdpInput, most: int) -> None:
        while most and (packet := udp.receive()):
            most -= 1
            is_poll = udp is not self._inputs.udp and is_art_poll(packet.data)
            if udp in self._inputs.polled and not is_poll:
                continue
            if not is_admitted(packet.host, self._inputs.allow):
                self.take.left_out["from a host that --allow does not list"] += 1
                self._noise.say("ignored %s, which --allow does not list", packet.host)
            elif udp is self._inputs.udp:
                self.take.hear_osc(packet.data, packet.arrival)
            elif is_poll:
                answer_poll(self._inputs.polled.get(udp, udp), packet, self._inputs.universes)
            elif change := self._dmx.hear(packet.data, packet.host, packet.arrival):
                self.take.hear_osc(change, packet.arrival)

    async def _keep_writing(self) -> None:
        while True:
            await trio.sleep(_WRITE_SECONDS)
            settled = now_ns() - _SETTLING_NS
            self._read_all_packets()  # after a stall, old ones may still be waiting
            await self._write(self.take.settle(settled))
            if self.take.is_full:
                log.error("%s: the take has reached its size limit", self._file.path)
                self.failed.set()
                self._recording.cancel()

    async def _keep_syncing(self) -> None:
        """Apart from the writing, which a slow card must not hold up."""
        synced = 0
        while True:
            await trio.sleep(_SYNC_SECONDS)
            if synced != (synced := self._file.event_count):
                await self._use_disk(self._file.sync)

    async def _write(self, events: list[Event]) -> None:
        if events:
            await self._use_disk(lambda: self._file.append(events))

    async def _use_disk(self, call: Callable[[], None]) -> None:
        if self._file.is_broken:
            return
        try:
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(call)
        except FormatError as error:
            log.error("%s; the take ends here", error)
            self.failed.set()
            self._recording.cancel()
