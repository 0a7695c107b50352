"""`python mido_jack.py FILE.mid PORT` plays a file to a JACK port, as mido's manual does."""

import sys

import mido

with mido.open_output(sys.argv[2], api="UNIX_JACK") as port:
    for message in mido.MidiFile(sys.argv[1]).play():
        port.send(message)
