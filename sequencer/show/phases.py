"""Where a layer stands between one cue and the next.

Its rules:

1. When a cue that continues has ended, its layer is LATE until the next has been started. With
   that one's clip loaded, this takes no time.
2. While the clip is loading, the operator can hold or call off the start as if the cue were
   already playing.
3. Anything that is not in the table leaves the phase as it is.
"""

from enum import Enum, StrEnum, auto


class Phase(StrEnum):
    CURRENT = auto()  # the transport has the current clip: stopped, playing or paused
    LATE = auto()  # a cue has ended, and the one that it continues into is still loading
    LATE_PAUSED = auto()  # likewise, but that one is to wait at its start
    FINISHED = auto()  # the last clip has played to its end, and nothing follows by itself


class Step(Enum):
    NEW_RUN = auto()
    PLAY = auto()
    PAUSE = auto()
    STOP = auto()
    END_AND_CONTINUE = auto()  # the clip ends, and the next cue is to follow
    END_ALONE = auto()  # the clip ends, and there is no next
    GIVE_UP = auto()  # the next cannot be loaded, or is no longer in the list


_WHILE_LATE = {Step.NEW_RUN: Phase.CURRENT, Step.STOP: Phase.CURRENT, Step.GIVE_UP: Phase.FINISHED}

TRANSITIONS = {
    Phase.CURRENT: {Step.END_AND_CONTINUE: Phase.LATE, Step.END_ALONE: Phase.FINISHED},
    Phase.LATE: {**_WHILE_LATE, Step.PAUSE: Phase.LATE_PAUSED},
    Phase.LATE_PAUSED: {**_WHILE_LATE, Step.PLAY: Phase.LATE},
    Phase.FINISHED: {Step.NEW_RUN: Phase.CURRENT, Step.PLAY: Phase.CURRENT},
}

LATE_PHASES = (Phase.LATE, Phase.LATE_PAUSED)
