"""Turns a desk's stream of frames into /dmx/ messages for what has changed, as a node sees it."""

from collections import Counter
from typing import NamedTuple

from devices.dmx.packets import Frame, read_frame
from sequencer.model import dmx
from sequencer.timeline.dmx.levels import as_number
from sequencer.timeline.dmx.rig import MOST_UNIVERSES

_MOST_SOURCES = 8  # of one universe
_EXPIRY_NS = 2_500_000_000
_STALE_WITHIN = 20  # sequence numbers


class _LastFrame(NamedTuple):
    frame: Frame
    arrival: int


class DmxChanges:
    """The highest priority wins; among equals, the highest level. `universes`: none means all."""

    def __init__(self, universes: frozenset[int], left_out: Counter[str]) -> None:
        self._wanted, self._left_out = universes, left_out
        self._sources: dict[int, dict[tuple[str, bytes], _LastFrame]] = {}
        self._levels: dict[int, bytes] = {}

    def hear(self, packet: bytes, host: str, arrival: int) -> bytes | None:
        """Return an OSC packet, if any level is new."""
        frame = read_frame(packet)
        if frame is None or (self._wanted and frame.universe not in self._wanted):
            return None
        if frame.universe not in self._sources and len(self._sources) >= MOST_UNIVERSES:
            self._left_out[f"beyond the first {MOST_UNIVERSES} universes"] += 1
            return None
        known = self._sources.get(frame.universe, {}).items()
        sources = {key: each for key, each in known if arrival - each.arrival < _EXPIRY_NS}
        self._sources[frame.universe], key = sources, (host, frame.source)
        if key in sources and _is_stale(frame, sources[key].frame):
            return None
        if frame.is_last:
            sources.pop(key, None)
        elif key in sources or len(sources) < _MOST_SOURCES:
            sources[key] = _LastFrame(frame, arrival)
        if not sources:
            return None
        return self._change(frame.universe, _merged([each.frame for each in sources.values()]))

    def _change(self, universe: int, levels: bytes) -> bytes | None:
        """One run, from the first level that differs to the last."""
        before = self._levels.get(universe, b"")
        self._levels[universe] = levels + before[len(levels) :]
        common = min(len(before), len(levels))
        changed = as_number(before[:common]) ^ as_number(levels[:common])
        first = ((changed & -changed).bit_length() - 1) // 8 if changed else common
        end = len(levels) if len(levels) > common else (changed.bit_length() + 7) // 8
        if first >= end:
            return None
        return dmx.levels_packet(dmx.Address(universe, first + 1), levels[first:end])


def _is_stale(frame: Frame, latest: Frame) -> bool:
    if frame.sequence is None or latest.sequence is None:
        return False
    # Some Art-Net senders never count, so there a number that repeats is no sign of age.
    least_age = 0 if frame.source else 1  # only sACN names its source
    return least_age <= (latest.sequence - frame.sequence) % 256 < _STALE_WITHIN


def _merged(frames: list[Frame]) -> bytes:
    top = max(each.priority for each in frames)
    rivals = [each.levels for each in frames if each.priority == top]
    if len(rivals) == 1:
        return rivals[0]
    longest = max(map(len, rivals))
    return bytes(map(max, *(each.ljust(longest, b"\0") for each in rivals)))
