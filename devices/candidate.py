"""The VRRP priority with which this machine stands for election. Times are in seconds.

1. A leader is never preempted. Priorities decide only between two machines that both came to lead
   while they could not hear each other.
2. Then the one that took over keeps the show, and one that has only just come back loses it.
3. A machine that has started or been plugged in again listens for its peer before it stands,
   since a switch may pass nothing for a while after a port comes up.
4. One that has given up stands again as soon as its peer leads, since that may fail at any time.
"""

import math
from enum import Enum, IntEnum, auto

from devices.keepalived_process import Role

_GIVING_UP = 1.0
_LISTENING_AT_THE_START = 3.0
_LONGEST_BLOCKED_PORT = 50.0  # by the usual timers of spanning tree
_LATEST_NEWS_OF_A_LINK = 2.0  # the kernel may take a second to report that one is lost


class Peer(Enum):
    """What the other machine is to this one."""

    UNHEARD = auto()
    HEARD = auto()
    LEADING = auto()  # and this one is in step with it
    FOLLOWING = auto()


class Priority(IntEnum):
    UNFIT = 0
    NEWCOMER = 50  # may know nothing of the show
    LEADER = 100
    SUCCESSOR = 200  # is in step with a leader, or has taken over from one that is not back


class Candidate:
    def __init__(self, now: float) -> None:
        self.role, self._role_since = Role.UNFIT, now
        self._priority = Priority.NEWCOMER
        self._listening_until = now + _LISTENING_AT_THE_START
        self._giving_up_until = self._peer_heard_at = -math.inf

    def become(self, role: Role, now: float) -> None:
        had_peer = self._role_since - self._peer_heard_at < _LATEST_NEWS_OF_A_LINK
        if self.role is Role.UNPLUGGED and had_peer:
            self._listening_until = now + _LONGEST_BLOCKED_PORT
        if role is not Role.LEADER:
            self._priority = Priority.NEWCOMER
        self.role, self._role_since = role, now

    def give_up(self, now: float) -> None:
        self._giving_up_until = now + _GIVING_UP

    def is_standing(self, now: float) -> bool:
        return self.role in (Role.LEADER, Role.SPARE) and not self._holds_back(now)

    def priority(self, peer: Peer, now: float) -> Priority:
        if peer is not Peer.UNHEARD:
            self._peer_heard_at, self._listening_until = now, -math.inf
        if self.role is Role.LEADER:
            has_settled = now - self._role_since > _LONGEST_BLOCKED_PORT
            if peer is Peer.FOLLOWING or (has_settled and self._priority is Priority.NEWCOMER):
                self._priority = Priority.LEADER
        elif peer is Peer.LEADING:
            self._giving_up_until = -math.inf
            if self.role is Role.SPARE:
                self._priority = Priority.SUCCESSOR
        return Priority.UNFIT if self._holds_back(now) else self._priority

    def _holds_back(self, now: float) -> bool:
        return now < max(self._giving_up_until, self._listening_until)
