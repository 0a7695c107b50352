"""JACK, and PipeWire through its JACK library.

`library` finds a libjack, and `server` watches the server behind it. What runs in JACK's thread
is in C, so that it never waits for the GIL: `frame_clock.c` maps frames to the system clock, and
`midi_port.c` moves messages. `native` builds and loads the two, and `midi_port` wraps the second.
"""
