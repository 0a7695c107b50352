"""A timer and an output on Trio's virtual clock."""

import trio

from devices.output import Output
from devices.timer import PortableTimer
from tests.shows import spelt


class VirtualTimer(PortableTimer):
    lead_ns = 0

    @staticmethod
    def now():
        return round(trio.current_time() * 1e9)


class Recorder(Output):
    description = "recorder"
    connected = True
    closed = False

    def __init__(self):
        self.messages = []
        self.times = []

    @property
    def timed(self):
        return list(zip(self.times, self.spelt, strict=True))

    @property
    def spelt(self):
        return [spelt(message) for message in self.messages]

    def send(self, message, due=None):
        self.times.append(round(trio.current_time() * 1000, 3))
        self.messages.append(message)

    async def run(self, on_change):
        self.on_change = on_change
        await trio.sleep_forever()

    def set_connected(self, connected):
        self.connected, self.problem = connected, None if connected else "unplugged"
        self.on_change()

    def discard_backlog(self):
        pass

    async def drain(self):
        pass

    def close(self):
        self.closed = True
