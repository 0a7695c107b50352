"""How the settings and the flags name a device."""

from msgspec import Struct

from devices.dmx.node import DmxNode
from devices.framing import Framing


class MidiPort(Struct, frozen=True):
    name: str
    virtual: bool = False


class OscPeer(Struct, frozen=True):
    host: str
    port: int
    tcp_framing: Framing | None = None  # None: UDP


Device = MidiPort | OscPeer | DmxNode
