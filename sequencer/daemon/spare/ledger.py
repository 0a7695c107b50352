"""Which triggers the leader has fired, and which only the silent spare has played.

The leader tells of each just before it sends it. So a trigger that it has not told of never left,
unless the cable between the two is cut. One that it has told of is never fired again.
"""

from collections import deque
from collections.abc import Iterable

from sequencer.daemon.spare.messages import Fired
from sequencer.model import osc
from sequencer.model.errors import OscError

_MOST_KEPT = 4096
_SAME_NS = 100_000_000  # the two machines' sound cards may delay all else by different times


class Ledger:
    """All times are on this machine's clock, and each list is in their order."""

    def __init__(self) -> None:
        self._played: deque[Fired] = deque(maxlen=_MOST_KEPT)
        self._fired: deque[Fired] = deque(maxlen=_MOST_KEPT)

    def note_played(self, triggers: Iterable[Fired]) -> None:
        self._played.extend(triggers)

    def note_fired(self, triggers: Iterable[Fired]) -> None:
        self._fired.extend(triggers)

    def start_again(self, clock: int) -> None:
        """The spare plays from that time again."""
        self._played.clear()
        while self._fired and self._fired[0][1] < clock - _SAME_NS:
            self._fired.popleft()

    def take_missed(self, gap_from: int) -> list[Fired]:
        """What the leader left out before the gap, it meant to."""
        unfired = [each for each in self._played if not self.strike_off(each)]
        self._played.clear()
        return [each for each in unfired if each[1] >= gap_from - _SAME_NS]

    def strike_off(self, trigger: Fired) -> bool:
        """Return whether the leader has fired it. It may have been late, by any amount."""
        name, due, message = trigger
        for fired in self._fired:
            if fired[1] >= due - _SAME_NS and fired[0] == name and _is_same(fired[2], message):
                self._fired.remove(fired)
                return True
        return False


def _is_same(one: bytes, other: bytes) -> bool:
    """Each daemon gives a bundle its own time tag, and may fade the levels in it."""
    if not (one.startswith(osc.BUNDLE_TAG) and other.startswith(osc.BUNDLE_TAG)):
        return one == other
    try:
        return _addresses(one) == _addresses(other)
    except OscError:
        return False


def _addresses(bundle: bytes) -> list[str]:
    return [osc.address_of(each) for each in osc.raw_messages_in(bundle)]
