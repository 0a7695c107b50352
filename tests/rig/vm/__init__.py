"""An emulated Linux machine with systemd, ALSA and a USB MIDI interface, for Debian hosts.

The guest has no disk. It borrows the host's /usr, and any other folders, read-only at their own
paths; the rest of its root is in memory. Its kernel plays both ends of a USB cable: the port
"USB MIDI" is the computer's end, and "f_midi" the instrument's. It is slow, so judge timing
only in a counted guest.
"""

from tests.rig.vm.machine import THIS_PYTHON, Outcome, run_in_guest

__all__ = ["THIS_PYTHON", "Outcome", "run_in_guest"]
