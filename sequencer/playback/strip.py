"""One input of the mixer, as on a mixing desk. Each run of a cue plays through its own."""

from msgspec import Struct

from sequencer.playback.fade import Fade
from sequencer.timeline.columns import Timeline


class Strip(Struct, eq=False):
    number: int
    is_main: bool = False  # its run is on the main layer

    # The transport keeps these up to date.
    timeline: Timeline | None = None
    row: int = 0  # the next to be sent
    position: int = 0  # where playing last started, or landed after a jump
    rolling: bool = False
    is_waiting: bool = False  # for the music to start, before its held notes are struck again
    once: frozenset[int] = frozenset()  # tracks that are skipped in the rows of `repeated`
    repeated: tuple[range, ...] = ()  # the rows that a loop or a section has already played

    # How it is mixed.
    is_active: bool = False  # playing or paused
    is_replaced: bool = False  # by a later run on its layer; it stays only for its fade
    fade: Fade | None = None
    muted: frozenset[int] = frozenset()
    soloed: frozenset[int] = frozenset()
    silent: frozenset[int] = frozenset()  # the tracks that are muted, or left out by a solo
    was_chased: bool = False  # since its FSEQ frame was last played
    has_unsaved_levels: bool = False  # it has gained or lost channels since its fade was saved
