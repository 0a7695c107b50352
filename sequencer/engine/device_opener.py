"""Opens the devices that the settings name."""

from typing import TYPE_CHECKING, Self

from devices.dmx.identity import Identity
from devices.dmx.node import DmxNode, Protocol
from devices.dmx.output import DmxOutput
from devices.output import Output
from devices.tcp import TcpOutput
from devices.udp import UdpOutput
from sequencer.engine.device_specs import Device, MidiPort

if TYPE_CHECKING:
    from devices.midi import MidiInput, MidiSystem


class DeviceOpener:
    def __init__(self, midi_api: str | None) -> None:
        self.dmx_identity = Identity()
        self._midi_api = midi_api
        self._midi: MidiSystem | None = None

    @property
    def midi(self) -> "MidiSystem":
        """Made when first needed, so that a show with only OSC needs no MIDI system."""
        if self._midi is None:
            from devices.midi import MidiSystem

            self._midi = MidiSystem(self._midi_api)
        return self._midi

    def open(self, device: Device, *, wait: bool = False) -> Output:
        """With `wait`, a device that is not there is no error: it is connected when it appears."""
        if isinstance(device, MidiPort):
            return self.midi.open_output(device.name, virtual=device.virtual, wait=wait)
        if isinstance(device, DmxNode) and device.protocol is Protocol.USB:
            from devices.dmx.usb import UsbDmxOutput

            return UsbDmxOutput(device, self.dmx_identity, wait=wait)
        if isinstance(device, DmxNode):
            return DmxOutput(device, self.dmx_identity, wait=wait)
        if device.tcp_framing:
            return TcpOutput(device.host, device.port, device.tcp_framing)
        return UdpOutput(device.host, device.port, wait=wait)

    def open_input(self, port: MidiPort) -> "MidiInput":
        """One that is not there is connected when it appears."""
        return self.midi.open_input(port.name, virtual=port.virtual, wait=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._midi:
            self._midi.close()
