"""Prints the ports, cards and USB interfaces that are there, as JSON.

It is a process of its own, since PortAudio looks for cards only once, and a driver may hang.
"""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

from serial.tools.list_ports import comports

from devices.child import leave_signals_to_parent
from devices.midi import MidiSystem
from devices.midi.names import likely_instruments
from devices.output import DeviceError
from sequencer.timeline.sounds import INSTALL

Listed = list[dict[str, Any]]


def _midi() -> Listed:
    with closing(MidiSystem()) as system:
        system.require()
        ports = system.outputs()
    hardware = {port.stable_name for port in ports if port.hardware}
    return [{"name": name, "hardware": name in hardware} for name in likely_instruments(ports)]


def _audio() -> Listed:
    try:
        from devices.audio.card import list_cards

        cards = [each for each in list_cards("output") if not each.is_own_end]
    except ImportError:
        raise DeviceError(INSTALL) from None
    if any(each.is_jack for each in cards):  # ALSA's plug-in is only a longer way to the same card
        cards = [each for each in cards if each.is_jack or each.name != "jack"]
    return [
        {"name": each.name, "channels": each.channels, "rate": each.rate, "jack": each.is_jack}
        for each in cards
    ]


def _usb_dmx() -> Listed:
    """Any USB serial port may be one. Linux has a name for each that outlasts replugging."""
    lasting = {str(each.resolve()): str(each) for each in Path("/dev/serial/by-id").glob("*")}
    return [
        {"name": lasting.get(port.device, port.device), "description": port.description}
        for port in comports()
        if port.vid is not None
    ]


def main() -> None:
    leave_signals_to_parent()
    found: dict[str, Any] = {"problems": {}}
    for kind, look in (("midi", _midi), ("audio", _audio), ("usb_dmx", _usb_dmx)):
        try:
            found[kind] = look()
        except DeviceError as error:
            found[kind], found["problems"][kind] = [], str(error)
    print(json.dumps(found))


if __name__ == "__main__":
    main()
