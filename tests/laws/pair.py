"""Plays a script on a leader and its spare, which share the equipment but not a clock."""

import socket
import time
from contextlib import ExitStack, asynccontextmanager, suppress
from contextvars import ContextVar
from unittest.mock import patch

import trio
from msgspec.structs import asdict, replace

from devices.dmx.node import DmxNode
from sequencer.daemon.dmx_memory import DmxMemory
from sequencer.daemon.spare import link
from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.device_specs import MidiPort
from tests.daemon import stage
from tests.dmx.wire import Packet
from tests.engine.virtual import Recorder, VirtualTimer
from tests.laws.card import Card
from tests.laws.performance import DOWN_SECONDS, UNIX_NS, Performance, Port, Replies, Socket
from tests.laws.shows import ELECTION_SECONDS

CABLE_SECONDS = 0.000_2
_PORTS = 7001, 7002

_machine = ContextVar("machine")


class _Clock(VirtualTimer):
    def __init__(self, machine):
        super().__init__()
        self.now = machine.now


class _Socket(Socket):
    def send(self, data):
        if self._performance.is_alive:
            self._performance.sacn.append(Packet(trio.current_time(), data))
        super().send(data)


class _Cable(stage.Cable):
    def __init__(self, machine):
        self._machine, self._on_message = machine, None

    def send(self, message):
        if self._on_message and self._machine.is_alive:
            self._on_message(message, self._machine.now())


class _Card(Card):
    def __init__(self, machine):
        super().__init__()
        self.clock_at = machine.clock_at


class _All:
    """Passes a call on to the same thing on each machine, and joins the lists that they return."""

    def __init__(self, things):
        self._things = things

    def __getattr__(self, name):
        def call(*arguments):
            results = [getattr(each, name)(*arguments) for each in self._things()]
            return sorted(item for result in results for item in result or ())

        return call


class _Cards(_All):
    async def fail(self):
        for card in self._things():
            await card.fail()

    async def come_back(self):
        for card in self._things():
            await card.come_back()

    def plugged_in(self):
        return patch("sequencer.engine.audio_output.AudioProcess", lambda *_: _machine.get().card)


class Machine:
    """`ahead_ns` and `pace` are of its own clock, and `wall_ahead_ns` of its time of day."""

    def __init__(self, pair, port, ahead_ns):
        self.port, self.ahead_ns, self.pace, self.wall_ahead_ns = port, ahead_ns, 1.0, 0
        self.received, self.unplugged = pair.received, pair.unplugged
        self.app, self.card, self.ports, self.cable = None, _Card(self), {}, None
        self.is_alive, self.frozen_at, self.life = False, None, trio.CancelScope()
        self.connections = []  # on which it talks
        self.sacn = []

    def clock_at(self, seconds):
        return round(seconds * 1e9 * self.pace) + self.ahead_ns

    def now(self):
        return self.clock_at(self.frozen_at or trio.current_time())

    def begin(self, state_file):
        self.life, self.opened, self._dmx = trio.CancelScope(), {}, DeviceOpener(None)
        self._dmx.dmx_identity = DmxMemory(state_file, is_spare=True, recovering=False)
        self.is_alive, self.card.is_cut_off = True, "pa" in self.unplugged

    def open(self, device, wait=False):
        if isinstance(device, DmxNode):
            return self._dmx.open(device)
        name = device.name if isinstance(device, MidiPort) else "desk"
        self.ports[name] = Port(self, name) if name in ("synth", "desk") else Recorder()
        return self.ports[name]

    def open_input(self, port):
        self.cable = _Cable(self)
        return self.cable

    @property
    def spare(self):
        return self.app.console.status()["spare"]


class Pair(Performance):
    """Commands go to `leader`, as to a shared address. `tamper` may change what is on the cable."""

    def __init__(self, script, memory):
        super().__init__(script, memory)
        self.leader, self.other = Machine(self, _PORTS[0], 0), Machine(self, _PORTS[1], 7 * 10**14)
        self.is_cut, self.tamper = False, lambda data: data
        self.received.card = _Cards(lambda: [each.card for each in self._machines])
        self._cable = _All(lambda: [each.cable for each in self._machines])
        self._ports = {
            name: _All(lambda name=name: [each.ports[name] for each in self._machines])
            for name in ("synth", "desk")
        }

    @property
    def _machines(self):
        return self.leader, self.other

    @property
    def _app(self):
        return self.leader.app

    def _apps(self):
        return [each.app for each in self._machines if each.app]

    def _surroundings(self):
        stack = super()._surroundings()
        for each in (
            patch.object(time, "time_ns", _time_of_day),
            patch.object(stage, "RecordingOpener", _machine.get),
            patch.object(stage, "VirtualTimer", _Timers()),
            patch("devices.dmx.output.open_socket", lambda _: _Socket(_machine.get())),
            patch.object(link, "call", self._call),
        ):
            stack.enter_context(each)
        return stack

    async def _play(self, steps, until):
        async with self.running():
            for at, does in steps:
                await trio.sleep_until(at)
                await self._take(*does.split())
            await trio.sleep_until(until)
            self._note_status()

    @asynccontextmanager
    async def running(self):
        with self._disk.allowed(False):
            for machine in self._machines:
                self.start(machine)
            await trio.sleep(1.2)
            self._app.console.send("/tsq/arm")
            yield
        for machine in self._machines:
            self.kill(machine)

    def start(self, machine, after=0):
        self._nursery.start_soon(self._live, machine, after)

    def kill(self, machine):
        """Its kernel still delivers what it has sent, but nothing that it sends on its way out."""
        for tapped in machine.connections:
            with suppress(OSError):
                tapped.shutdown(socket.SHUT_RD)
        machine.card.fall_silent()
        machine.is_alive, machine.app = False, None
        machine.life.cancel()

    async def elect(self):
        """As keepalived does, when it has missed the leader."""
        await trio.sleep(ELECTION_SECONDS)
        self.leader, self.other = self.other, self.leader
        self._app.console.send("/tsq/arm")

    async def takeover(self):
        self.kill(self.leader)
        self.start(self.leader, after=DOWN_SECONDS)
        await self.elect()

    async def handover(self):
        self._app.console.send("/tsq/handover")
        await trio.sleep(0.01)
        if self.other.app.spare.is_leading:
            self.leader, self.other = self.other, self.leader

    async def freeze(self):
        """The leader's clock stands and its cable carries nothing, until `wake`."""
        self.leader.frozen_at, self.leader.is_alive = trio.current_time(), False

    async def wake(self):
        for machine in self._machines:
            machine.frozen_at, machine.is_alive = None, True

    async def _live(self, machine, after):
        await trio.sleep(after)
        _machine.set(machine)
        state_file = self._library / f"state.{machine.port}.json"
        machine.begin(state_file)
        with machine.life, ExitStack() as until_it_is_made:
            until_it_is_made.enter_context(self._disk.allowed())

            def meet(app):
                machine.app, app.console.replies = app, Replies(self.received.refusals)
                until_it_is_made.close()

            saved = StateStore(state_file, self._library).interrupted_show()
            settings = asdict(self._settings(machine))
            settings |= {"set_list": True, "state_file": state_file, "on_made": meet}
            async with stage.staged(**settings, saved=saved and replace(saved, armed=None)):
                await trio.sleep_forever()

    def _settings(self, machine=None):
        settings = super()._settings()
        port = (machine or self.leader).port
        return replace(
            settings,
            control=replace(settings.control, listen=("127.0.0.1", port)),
            spare=replace(settings.spare, peers=tuple(("127.0.0.1", each) for each in _PORTS)),
        )

    async def _call(self, peer, own_port):
        await trio.sleep(2 * CABLE_SECONDS)
        called = next(each for each in self._machines if each.port == peer.port)
        if self.is_cut or called.frozen_at or _machine.get().frozen_at:
            raise trio.TooSlowError
        if not called.app:
            raise ConnectionRefusedError(111, "Connection refused")
        (talking, tapped), (fed, listening) = socket.socketpair(), socket.socketpair()
        with talking:
            called.app.spare.link.adopt(talking, "127.0.0.1", link.call_from(own_port))
        called.connections.append(tapped)
        self._nursery.start_soon(self._carry, tapped, fed)
        listening.setblocking(False)
        return listening

    async def _carry(self, tapped, fed):
        with tapped, fed, suppress(OSError):
            while True:
                await trio.lowlevel.wait_readable(tapped)
                if not (data := tapped.recv(1 << 16)):
                    return
                await trio.sleep(CABLE_SECONDS)
                while self.is_cut or any(each.frozen_at for each in self._machines):  # noqa: ASYNC110
                    await trio.sleep(0.005)
                fed.sendall(self.tamper(data))


class _Timers:
    """Stands for the class: each daemon is given its machine's clock."""

    now = staticmethod(VirtualTimer.now)

    def __call__(self):
        return _Clock(_machine.get())


def _time_of_day():
    machine = _machine.get(None)
    if machine is None:
        return UNIX_NS + VirtualTimer.now()
    return UNIX_NS + machine.now() - machine.ahead_ns + machine.wall_ahead_ns
