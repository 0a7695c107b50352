"""A real-time MIDI and OSC sequencer.

The Python API is what `__all__` lists; the rest is internal. docs/internals/architecture.md says
what each package is for.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

_MODULES = (
    *("api", "files", "formats.options", "model.errors"),
    *("model.events", "model.sequence", "model.timemap", "model.track"),
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can start its loader's process before that."""
        for module in _MODULES if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                globals()[name] = found
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list({*globals(), *__all__})
