"""A real-time MIDI and OSC sequencer.

The Python API is what `__all__` lists; the rest is internal. Imports point one way: cli, web and
recording, daemon, control, settings, engine, show, sync, playback and compiler, timeline, formats,
model. The package `devices` touches the world and imports none of them.
"""

from sequencer.api import play
from sequencer.files import load, save
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError, PositionError, TsqError
from sequencer.model.events import Domain, Event, Kind
from sequencer.model.sequence import Marker, Sequence, TimeUnit
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track

__all__ = [
    "Anchor",
    "Domain",
    "Event",
    "FormatError",
    "Kind",
    "Marker",
    "PositionError",
    "ReadOptions",
    "Sequence",
    "TempoChange",
    "TimeUnit",
    "Track",
    "TsqError",
    "load",
    "play",
    "save",
]
