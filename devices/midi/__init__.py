"""MIDI ports, found by name and kept connected.

From the top down: `system` opens ports; `output` and `input` move messages in the Trio loop;
`connection` finds a port and watches it from a thread; `alsa`, `jack` and `rtmidi_backend` are
the back ends, behind the interface in `backend`. `names`, `messages` and `pacer` are pure.
"""

from devices.midi.backends import api_names
from devices.midi.input import MidiInput
from devices.midi.names import PortInfo
from devices.midi.system import MidiSystem

__all__ = ["MidiInput", "MidiSystem", "PortInfo", "api_names"]
