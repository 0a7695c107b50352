"""How the settings and the flags name a device."""

from dataclasses import dataclass

from devices.dmx.node import DmxNode
from devices.framing import Framing


@dataclass(frozen=True)
class MidiPort:
    name: str
    virtual: bool = False


@dataclass(frozen=True)
class OscPeer:
    host: str
    port: int
    tcp_framing: Framing | None = None  # None: UDP


Device = MidiPort | OscPeer | DmxNode
