"""Keeps the show and the shared address, which keepalived moves, on the same machine."""

import logging
from collections.abc import Awaitable, Callable

from devices.candidate import Peer
from devices.keepalived import Keepalived
from devices.keepalived_process import Role
from sequencer.daemon.spare.spare import Spare

log = logging.getLogger(__name__)

_PROBLEMS = {
    Role.ABSENT: "keepalived is not running",
    Role.NOT_SET_UP: "keepalived is not set up for tsq",
    Role.UNPLUGGED: "the network is down",
}


class Election:
    def __init__(self, spare: Spare, wait_for_gap: Callable[[int], Awaitable[object]]) -> None:
        self._spare, self._wait_for_gap = spare, wait_for_gap
        self._keepalived = Keepalived(self._peer)
        self._was_leading = False
        spare.watchers.append(self._hear_daemon)
        spare.readiness.election_problem = self._problem

    async def run(self) -> None:
        await self._keepalived.run(self._hear_keepalived, self._wait_for_gap)

    def _problem(self) -> str | None:
        keepalived = self._keepalived
        if keepalived.is_standing:
            return None
        return _PROBLEMS.get(keepalived.role, "tsq is not yet standing for election")

    def _peer(self) -> Peer:
        spare = self._spare
        if spare.readiness.is_in_step:
            return Peer.FOLLOWING if spare.is_leading else Peer.LEADING
        return Peer.UNHEARD if spare.peer.leads is None else Peer.HEARD

    def _hear_keepalived(self, before: Role, role: Role) -> None:
        """If keepalived only ends, the show goes on here until the peer asks for it."""
        spare = self._spare
        if problem := _PROBLEMS.get(role):
            log.warning("no takeover here: %s; see `tsq doctor`", problem, extra={"cause": "vrrp"})
        elif before in _PROBLEMS:
            log.info("this machine is back in the election", extra={"ends": "vrrp"})
        if role is Role.LEADER:
            spare.arm()
        elif role is Role.UNPLUGGED or (before is Role.LEADER and not problem):
            if role is Role.UNFIT and spare.is_leading:
                log.warning("this daemon was held up, and has lost the lead")
            spare.disarm()

    def _hear_daemon(self) -> None:
        """After a handover the address has to follow the show."""
        is_leading = self._spare.is_leading
        if self._was_leading and not is_leading and self._keepalived.role is Role.LEADER:
            self._keepalived.give_up()
        self._was_leading = is_leading
