"""Takes part in keepalived's election of the machine that plays.

keepalived is root and runs no script of ours. It reads this machine's VRRP priority from one file,
and tells its state through another, a FIFO. A helper process minds both, so that the priority
falls to nothing when the player dies or freezes.
"""

import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress

import trio

from devices.candidate import Candidate, Peer
from devices.child import Child, python_command, start_child
from devices.keepalived_process import BEAT, FOLDER, Role

_BEAT_SECONDS = 0.02
_BEAT_NS = 400_000
_RESTART_SECONDS = 1.0
_SET_UP_SECONDS = 5.0  # between looks at whether keepalived has been set up
# How long the player may be silent. Giving up in haste helps only if a spare is there to go on.
_PATIENCE_WITH_A_SPARE_MS, _PATIENCE_ALONE_MS = 150, 2000


class Keepalived:
    """Make it inside Trio. `peer` is asked at every beat."""

    def __init__(self, peer: Callable[[], Peer]) -> None:
        self._peer = peer
        self._candidate = Candidate(trio.current_time())
        self._pause = trio.CancelScope()

    @property
    def role(self) -> Role:
        return self._candidate.role

    @property
    def is_standing(self) -> bool:
        """Whether this machine leads, or would be elected if the other failed now."""
        return self._candidate.is_standing(trio.current_time())

    def give_up(self) -> None:
        """Let the other machine have the lead, and the shared address."""
        self._candidate.give_up(trio.current_time())
        self._pause.cancel()

    async def run(
        self,
        on_change: Callable[[Role, Role], None],
        wait_for_gap: Callable[[int], Awaitable[object]],
    ) -> None:
        """`on_change` is given the old role and the new."""

        def become(role: Role) -> None:
            if role is not (before := self.role):
                self._candidate.become(role, trio.current_time())
                on_change(before, role)

        if sys.platform != "linux":
            become(Role.NOT_SET_UP)
            return
        command = (*python_command("devices.keepalived_process"), str(FOLDER))
        while True:
            with suppress(OSError):
                helper = await start_child(command)
                try:
                    async with trio.open_nursery() as nursery:
                        nursery.start_soon(self._beat, helper, wait_for_gap)
                        async for roles in helper.stdout:
                            for role in roles:
                                become(Role(role))
                        nursery.cancel_scope.cancel()
                finally:
                    await helper.stop(_RESTART_SECONDS)
            # Nobody hears keepalived now. The next helper starts by giving up the lead.
            await trio.sleep(_SET_UP_SECONDS if self.role is Role.NOT_SET_UP else _RESTART_SECONDS)

    async def _beat(self, helper: Child, wait_for_gap: Callable[[int], Awaitable[object]]) -> None:
        with suppress(trio.BrokenResourceError):
            while True:
                await wait_for_gap(_BEAT_NS)
                peer = self._peer()
                priority = self._candidate.priority(peer, trio.current_time())
                has_spare = peer is Peer.FOLLOWING
                patience = _PATIENCE_WITH_A_SPARE_MS if has_spare else _PATIENCE_ALONE_MS
                with trio.CancelScope() as self._pause:
                    await helper.stdin.send_all(BEAT.pack(priority, patience))
                    await trio.sleep(_BEAT_SECONDS)
