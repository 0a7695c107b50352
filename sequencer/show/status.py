"""The show at one moment. This is all that others read of it."""

from typing import NamedTuple

from sequencer.playback.transport import ResumePoint, State
from sequencer.show.cues import Cue
from sequencer.show.phases import Phase
from sequencer.timeline.clip import Clip, Span


class Status(NamedTuple):
    state: State
    phase: Phase
    has_ended: bool  # it is stopped because the clip played to its end
    clip: Clip | None
    position_ns: int
    rate: float
    loop: Span | None
    resume: ResumePoint
    cue: Cue | None
    standby: Cue | None
    standby_ready: bool
    next_file: Clip | None  # loaded while another plays
    next_resume: ResumePoint  # where that will start
    stale_notes: int
