"""What sends pulses beside the music, such as MIDI clock: it shares the transport's deadlines."""

from collections.abc import Iterable, Sequence

from sequencer.timeline.clip import Clip

NEVER = 2**63


class PulseSource:
    """Is told where playing goes, and may have something to send at `next_position`."""

    next_position = NEVER

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        """Playing goes on from here, or the place has been moved."""

    def break_off(self, position: int) -> None:
        """Playing has paused."""

    def rewind(self, clip: Clip) -> None:
        """The transport has stopped, and stands at the start of this clip."""

    def send_next(self) -> None:
        """`next_position` has come."""

    def skip_to(self, position: int) -> None:
        """`next_position` passed long ago, in a stall."""

    def resend(self, target: int, position: int) -> None:
        """An output has missed messages."""

    def leave(self) -> None:
        """Nothing more will be told."""


class PulseSources:
    """All those of one layer. Each of its runs hands them on to the next."""

    def __init__(self) -> None:
        self.next_position = NEVER
        self._members: list[PulseSource] = []

    def join(self, members: Sequence[PulseSource], playing: tuple[Clip, int] | None = None) -> None:
        """Those that come in the middle of playing are given the clip and the position."""
        if playing:
            for member in members:
                member.locate(*playing, rolling=True)
        self._members += members
        self._plan()

    def dismiss(self, members: Iterable[PulseSource]) -> None:
        leaving = set(members)
        for member in self._members:
            if member in leaving:
                member.leave()
        self._members = [member for member in self._members if member not in leaving]
        self._plan()

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        for member in self._members:
            member.locate(clip, position, rolling=rolling)
        self._plan()

    def break_off(self, position: int) -> None:
        for member in self._members:
            member.break_off(position)
        self._plan()

    def rewind(self, clip: Clip) -> None:
        for member in self._members:
            member.rewind(clip)
        self._plan()

    def resend(self, target: int, position: int) -> None:
        for member in self._members:
            member.resend(target, position)
        self._plan()

    def send_next(self) -> None:
        due, soonest = self.next_position, NEVER
        for member in self._members:
            if member.next_position == due:
                member.send_next()
            soonest = min(soonest, member.next_position)
        self.next_position = soonest

    def skip_to(self, position: int) -> None:
        for member in self._members:
            if member.next_position < position:
                member.skip_to(position)
        self._plan()

    def _plan(self) -> None:
        self.next_position = min((each.next_position for each in self._members), default=NEVER)
