"""Takes sACN or Art-Net, read as the standards lay it out, and judges frames and their pace."""

from bisect import bisect
from collections import defaultdict
from itertools import pairwise, starmap
from typing import NamedTuple

from benchmarks.soak import Verdicts, show
from benchmarks.soak.desk import longest_silence
from tests.dmx.wire import Packet, artnet_packet, sacn_packet

MOST_GAP_SECONDS = 1  # the standards' longest between two refreshes
MOST_IN_A_SECOND = 46  # their 44, and one at each end that was held up

_NEAR_NS = 250_000_000
_SLOTS = 512
_MOST_SHOWN = 20


class Frame(NamedTuple):
    stamp: int
    sequence: int
    levels: bytes  # up to the last that is not 0


class Node:
    def __init__(self, *, is_sacn: bool) -> None:
        self.frames: defaultdict[int, list[Frame]] = defaultdict(list)  # by universe
        self._is_sacn, self._cid, self._malformed = is_sacn, b"", 0

    def hear(self, stamp: int, data: bytes) -> None:
        packet = Packet(0, data)
        levels = bytes(packet.levels)
        meant = packet.universe, levels.ljust(_SLOTS, b"\0")
        if self._is_sacn:  # under any name, but always the first CID
            self._cid = self._cid or data[22:38]
            whole = sacn_packet(*meant, sequence=packet.sequence)
            whole = whole[:22] + self._cid + whole[38:44] + data[44:108] + whole[108:]
        else:
            whole = artnet_packet(*meant, packet.sequence)
        self._malformed += data != whole
        self.frames[packet.universe].append(Frame(stamp, packet.sequence, levels))

    def levels(self, universe: int) -> bytes | None:
        return frames[-1].levels if (frames := self.frames.get(universe)) else None

    def verdicts(self, counts: list[tuple[int, int]], ended: int) -> Verdicts:
        """`counts` are the desk's."""
        name, first = ("sACN", 0) if self._is_sacn else ("Art-Net", 1)
        streams = [self.frames[each][:] for each in (show.MOVING, show.STILL, show.SHARED)]
        moving, still, shared = streams
        # A stop lets out the levels that were waiting for a latency, but not their cues.
        moving = [frame for frame in moving if frame.stamp <= ended]
        wrong = [
            it for last, it in pairwise(moving[:1] + moving) if not _is_the_look(it, last, counts)
        ]
        wrong += [frame for frame in still if frame.levels != show.STILL_LEVELS]
        wrong += [frame for frame in shared if frame.levels < show.SHARED_LEVELS]
        for frame in wrong[:_MOST_SHOWN]:
            print(f"{name} at {(frame.stamp - counts[0][0]) / 1e9:.3f} s: {list(frame.levels)}")
        skips = sum(
            after.sequence != (before.sequence + 1 if before.sequence < 255 else first)
            for frames in streams
            for before, after in pairwise(frames)
        )
        stamps = [[frame.stamp for frame in frames] for frames in streams]
        gap = max(longest_silence(each, counts[0][0], ended) for each in stamps)
        most = max(
            (n + 1 - bisect(each, at - 10**9) for each in stamps for n, at in enumerate(each)),
            default=0,
        )
        count = sum(map(len, streams))
        return {
            f"{name}: {count:,} packets, {self._malformed} malformed": self._malformed == 0,
            f"{name}: {len(wrong)} with the wrong levels": not wrong,
            f"{name}: {skips} out of sequence": skips == 0,
            f"{name}: at most {gap:.2f} s without a refresh": gap <= MOST_GAP_SECONDS,
            f"{name}: at most {most} frames in a second": most <= MOST_IN_A_SECOND,
        }


def _is_the_look(frame: Frame, previous: Frame, counts: list[tuple[int, int]]) -> bool:
    """Whether it is whole, and belongs with a cue that the desk got at about that time.

    Only a slot that is back where the previous frame had it may show a level that it has passed.
    """
    first, last = (bisect(counts, (frame.stamp + by,)) for by in (-_NEAR_NS, _NEAR_NS))
    cues = [count for _, count in counts[max(first - 1, 0) : last + 1]]
    # A seek to a cue shows the look from before it, until it is played.
    near = {max(count - back, 0) // show.CUES_TO_A_LOOK for count in cues for back in (0, 1)}
    now, before = (each.levels[0] if each.levels else 0 for each in (frame, previous))
    wanted, earlier, passed = show.look(now), show.look(before), list(map(show.look, near))

    def is_right(slot: int, level: int) -> bool:
        if wanted[slot] == earlier[slot] and any(level == each[slot] for each in passed):
            return True
        return level == wanted[slot]

    is_whole = len(frame.levels) == len(wanted) and all(starmap(is_right, enumerate(frame.levels)))
    return now in near and is_whole
