"""Where the show stands between one cue and the next.

Its rules:

1. A cue that continues normally hands over inside the transport, and the phase stays CURRENT.
2. If the next clip is not loaded by then, the show is LATE, and starts it as soon as it is. The
   operator can hold or call off that start as if the cue were already playing.
3. Anything that is not in the table leaves the phase as it is.
"""

from enum import Enum, auto


class Phase(Enum):
    CURRENT = auto()  # the transport has the current clip: stopped, playing or paused
    LATE = auto()  # a cue has ended, and the one that it continues into is still loading
    LATE_PAUSED = auto()  # likewise, but that one is to wait at its start
    FINISHED = auto()  # the last clip has played to its end, and nothing follows by itself


class Step(Enum):
    CUE = auto()  # a clip is put on the transport
    PLAY = auto()
    PAUSE = auto()
    STOP = auto()
    END_UNREADY = auto()  # the clip ends, and the next is not loaded
    END_ALONE = auto()  # the clip ends, and there is no next
    GIVE_UP = auto()  # the next cannot be loaded, or is no longer in the list


_WHILE_LATE = {Step.CUE: Phase.CURRENT, Step.STOP: Phase.CURRENT, Step.GIVE_UP: Phase.FINISHED}

TRANSITIONS = {
    Phase.CURRENT: {Step.END_UNREADY: Phase.LATE, Step.END_ALONE: Phase.FINISHED},
    Phase.LATE: {**_WHILE_LATE, Step.PAUSE: Phase.LATE_PAUSED},
    Phase.LATE_PAUSED: {**_WHILE_LATE, Step.PLAY: Phase.LATE},
    Phase.FINISHED: {Step.CUE: Phase.CURRENT, Step.PLAY: Phase.CURRENT},
}

LATE_PHASES = (Phase.LATE, Phase.LATE_PAUSED)
