"""The show at one moment. This is all that others read of it."""

from msgspec import Struct

from sequencer.playback.looping import ResumePoint
from sequencer.playback.transport import State
from sequencer.show.cues import Cue
from sequencer.show.phases import Phase
from sequencer.timeline.clip import Clip, Span


class LayerStatus(Struct, frozen=True):
    layer: str
    state: State
    phase: Phase
    has_ended: bool  # it is stopped because the clip played to its end
    clip: Clip | None
    position_ns: int
    rate: float  # the operator's, on top of the cue's own
    loop: Span | None
    resume: ResumePoint
    wait_ns: int  # until the music starts, count-in included
    fade_ns: int | None  # what is left of a fade
    cue: Cue | None
    audio_cue: Cue | None  # the same, or the one that a reload has removed
    has_acted: bool
    next_file: Clip | None  # loaded while another plays
    next_resume: ResumePoint  # where that will start


class WaitStatus(Struct, frozen=True):
    cue: Cue
    left_ns: int
    is_paused: bool
    is_for_file: bool  # it follows on, and is still being loaded


class Status(LayerStatus, frozen=True):
    """The main layer's, and the rest of the show."""

    others: tuple[LayerStatus, ...]  # the other layers, if playing or paused
    waits: tuple[WaitStatus, ...]  # of the cues that are yet to act
    standby: Cue | None
    standby_ready: bool
    standby_start_ns: int | None  # if not at the cue's own start
    click: bool
    count_in: int
    stale_notes: int
