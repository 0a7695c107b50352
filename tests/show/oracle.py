"""What a show may send, judged from the operator's commands and the outputs alone.

Every trigger says which file it is from, which version of it, and where in it. One that follows
another in the same version is in the same pass. Anything else needs a reason: a loop's seam or the
file's end, if there was time to get there, or a command, which is a reason only once.

An `Oracle` judges one layer. Times are seconds on the clock; positions, seconds in a file.
"""

from typing import NamedTuple

LONGEST_QUEUE = 1.0  # for which a command may wait behind loads
ROUNDING = 0.001


class Trigger(NamedTuple):
    time: float
    file: str
    version: int
    position: float


class Move(NamedTuple):
    """A command that may begin a new pass, at `position` or later, in one of `files`."""

    time: float
    position: float = 0
    files: frozenset | None = None


class Setting:
    """A number, with the values that it has had."""

    def __init__(self, value):
        self._changes = [(0, value)]

    def set(self, time, value):
        self._changes.append((time, value))

    def since(self, time):
        earlier = [value for when, value in self._changes if when < time]
        return earlier[-1:] + [value for when, value in self._changes if when >= time]


class Oracle:
    """Tell it of each command before it is sent, and of each trigger in the order of leaving.

    `loops` has the set list's, by file. `hold` is how long triggers are held back for latency.
    """

    def __init__(self, length, loops, hold, longest_hold):
        self.hold = Setting(hold)
        self.rate = Setting(1)
        self._length, self._longest_hold = length, longest_hold
        self._cue_loops, self._loops = loops, set()
        self._moves = []
        self._loaded = set()  # files that a play may change over to
        self._failed_at = self._played_at = -LONGEST_QUEUE - 1
        self._devamped = False
        self._last = None
        self._stopped = True
        self._started_at = 0  # for the first time since it was stopped
        self._paused_at = None

    def go(self, now):
        self._moves.append(Move(now))
        self._start(now)

    def play(self, now):
        if self._loaded:
            self._moves.append(Move(now, files=frozenset(self._loaded)))
        if now - self._failed_at > LONGEST_QUEUE:  # or it may be refused, and the file wait on
            self._loaded.clear()
        self._start(now)

    def load(self, file):
        self._loaded.add(file)

    def load_and_play(self, now, file, position):
        self._moves.append(Move(now, position, frozenset({file})))
        self._start(now)

    def failed_load(self, now):
        self._failed_at = now

    def pause(self, now):
        if self._paused_at is None:
            self._paused_at = now

    def stop(self, now):
        self._moves.append(Move(now))
        self._stopped = True

    def seek(self, now, position):
        self._moves.append(Move(now, position))

    def loop(self, now, start, end):
        self._loops.add((start, end))
        self.seek(now, start)  # as it does if the loop has been passed

    def devamp(self):
        self._devamped = True

    def is_at_rest(self, now):
        """Whether no note may sound and no trigger leave."""
        if self._stopped or self._paused_at is None:
            return self._stopped
        return now > self._paused_at + LONGEST_QUEUE + self._longest_hold

    def hear(self, trigger):
        assert not self.is_at_rest(trigger.time), f"{trigger} left after a stop, panic or pause"
        hold = min(self.hold.since(trigger.time - self._longest_hold - ROUNDING))
        assert trigger.time + ROUNDING >= self._started_at + hold, f"{trigger} outlived a stop"
        last, self._last = self._last, trigger
        if last and not self._follows(last, trigger):
            move = self._move_between(last, trigger)
            assert move, f"{trigger} is doubled or out of its pass, after {last}"
            del self._moves[: self._moves.index(move) + 1]

    def _start(self, now):
        if self._stopped:
            self._started_at = now
        self._stopped, self._paused_at, self._played_at = False, None, now

    def _follows(self, last, trigger):
        """Whether playing on could have led from one to the other."""
        same = (last.file, last.version) == (trigger.file, trigger.version)
        if same and trigger.position > last.position:
            return True
        holds = self.hold.since(last.time - self._longest_hold - ROUNDING)
        played_at = last.time - max(holds)
        reach = self._reach(played_at, trigger.time - min(holds))
        if same and self._wraps(last.position, reach, trigger):
            return True
        starts = trigger.file != last.file or self._played_at >= played_at - LONGEST_QUEUE
        return starts and self._ends(last.position, reach, trigger)

    def _move_between(self, last, trigger):
        holds = self.hold.since(last.time - self._longest_hold - ROUNDING)
        earliest, latest = last.time - max(holds) - LONGEST_QUEUE, trigger.time - min(holds)
        for move in self._moves:
            if earliest <= move.time <= latest + ROUNDING and (
                move.files is None or trigger.file in move.files
            ):
                reach = self._reach(move.time, latest)
                if (
                    trigger.position >= move.position
                    or self._wraps(move.position, reach, trigger)
                    or self._ends(move.position, reach, trigger)
                ):
                    return move
        return None

    def _reach(self, since, until):
        """The most music that can have been played."""
        return (until - since + ROUNDING) * max(1, *self.rate.since(since - LONGEST_QUEUE))

    def _wraps(self, position, reach, trigger):
        return any(
            position < end
            and start <= trigger.position < end
            and end - position + trigger.position - start <= reach
            for start, end in self._loops | self._cue_loops.get(trigger.file, set())
        )

    def _ends(self, position, reach, trigger):
        if self._devamped:
            ends = [end for _, end in self._loops.union(*self._cue_loops.values())]
            position = max([position, *ends])
        return self._length - position + trigger.position <= reach
