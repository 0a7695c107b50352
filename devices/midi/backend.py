"""What ALSA, JACK and the other MIDI systems have in common."""

import gc
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from msgspec import Struct

from devices.clock import now_ns
from devices.midi.names import Direction, PortInfo
from devices.output import DeviceError

CLIENT_NAME = "tsq"
WIRE_RATE = 3125  # bytes a second down a MIDI cable
SOFTWARE_RATE = 10 * WIRE_RATE

Receive = Callable[[bytes, int], None]  # bytes, and when they came


class Capacity(Struct, frozen=True):
    """How much a port takes without overrunning: a bucket that leaks at a steady rate."""

    burst: int  # bytes
    rate: float  # bytes a second
    overhead: int = 0  # bytes that each message costs besides its own
    latency: float = 0.0  # seconds until what was written is certainly delivered
    longest_message: int | None = None
    longest_uncut: int = 256  # a longer SysEx goes in pieces, if the port can send those
    placing_ns: int = 0  # if it can place messages: how far ahead it needs them


class Endpoint(ABC):
    """A port of our own. It outlives the devices that it is connected to.

    The Trio loop calls `write`, `write_piece`, `place`, `clock` and `listen`. The other methods may
    block, and may replace `capacity`.
    """

    capacity: Capacity
    check_seconds = 0.25
    write: Callable[[bytes], None]
    # Sends part of a SysEx, where the system allows that.
    write_piece: Callable[[bytes], None] | None = None
    # Sends at a time on `now_ns`'s clock. Only where the capacity has a `placing_ns`.
    place: Callable[[bytes, int], None]
    # Seconds, as the port's reader lives them.
    clock: Callable[[], float]

    @property
    def lost(self) -> int:
        """How many messages the system is known to have lost."""
        return 0

    @abstractmethod
    def listen(self, receive: Receive) -> None:
        """Have a thread pass on what comes in, apart from active sensing."""

    @abstractmethod
    def connect(self, port: PortInfo) -> None: ...

    @abstractmethod
    def check(self) -> None:
        """Raise DeviceError if the connection is gone, even though its port may be back."""

    def is_alive(self) -> bool:
        """Is the system still there that this port was made on?"""
        return True

    def can_reconnect(self) -> bool:
        return self.is_alive()

    @abstractmethod
    def close(self) -> None: ...


class RtmidiEndpoint(Endpoint):
    def __init__(self, client: Any) -> None:
        self.client = client
        self.write = getattr(client, "send_message", _refuse)
        self.clock = lambda: now_ns() / 1e9

    def listen(self, receive: Receive) -> None:
        self.client.ignore_types(sysex=False, timing=False, active_sense=True)
        self.client.set_callback(lambda event, _: receive(bytes(event[0]), now_ns()))

    def close(self) -> None:
        if hasattr(self.client, "cancel_callback"):  # an input
            # rtmidi's reader may be waiting for the GIL with a borrowed pointer to the callback.
            # Deleting joins that thread without releasing the GIL, so let it finish first.
            borrowed = gc.get_referents(self.client)
            self.client.cancel_callback()
            time.sleep(0.02)
            borrowed.clear()
        self.client.delete()


class Backend(ABC):
    """One MIDI system. Any method may block, and raises DeviceError while the system is away."""

    @abstractmethod
    def ports(self, direction: Direction) -> list[PortInfo]: ...

    @abstractmethod
    def open(self, direction: Direction, virtual_name: str | None) -> Endpoint:
        """Make a port: one for others to connect to, if it is given a name."""

    @abstractmethod
    def close(self) -> None: ...


def new_client(api: int, direction: Direction, name: str, port_name: str | None) -> Any:
    """Return an rtmidi client, with a virtual port if that is named."""
    import rtmidi  # which may be missing; see `backends`

    client = None
    try:
        client = (rtmidi.MidiOut if direction == "output" else rtmidi.MidiIn)(api, name)
        if port_name is not None:
            client.open_virtual_port(port_name)
    except (rtmidi.RtMidiError, NotImplementedError, ValueError) as error:
        if client is not None:
            client.delete()
        raise DeviceError(f"cannot make a MIDI {direction}: {error}") from None
    return client


def unplugged() -> DeviceError:
    return DeviceError("unplugged or disconnected; waiting for it to come back")


def _refuse(_: bytes) -> None:
    raise DeviceError("an input cannot send")
