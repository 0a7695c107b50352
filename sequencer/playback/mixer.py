"""All the feeds together, and which tracks are heard on them."""

from collections.abc import Iterable

from sequencer.playback.output_state import Outbox, Place, output_state_for
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Destination


class Mixer:
    """Whatever is to be sent gathers in `outbox`."""

    def __init__(self, destinations: Iterable[Destination]) -> None:
        self.outbox: Outbox = []
        self.feeds = [
            output_state_for(at, each, self.outbox) for at, each in enumerate(destinations)
        ]
        self.muted: set[int] = set()
        self.soloed: set[int] = set()
        self.stale_notes = 0
        self._silent: set[int] = set()

    def rewire(self, destinations: Iterable[Destination], were: Iterable[int | None]) -> None:
        """`were` has each destination's index until now, if its output is still the same."""
        old, self.feeds = self.feeds, []
        for target, (destination, was) in enumerate(zip(destinations, were, strict=True)):
            self.feeds.append(output_state_for(target, destination, self.outbox))
            if was is not None:
                self.feeds[-1].inherit(old[was])

    def play(self, timeline: Timeline, first: int, last: int, *, late: bool) -> None:
        """Take the rows from `first` up to `last`. This is the hot path."""
        blob, feeds, silent = timeline.blob, self.feeds, self._silent
        starts, ends = timeline.starts, timeline.ends
        tracks, targets = timeline.tracks, timeline.targets
        for row in range(first, last):
            feed, track, message = feeds[targets[row]], tracks[row], blob[starts[row] : ends[row]]
            if track in silent:
                feed.play_muted(message, track)
            elif late:
                self.stale_notes += feed.play_late(message, track)
            else:
                feed.play(message, track)

    def set_heard(self, muted: set[int], soloed: set[int], track_count: int) -> None:
        """A mute outranks a solo."""
        self.muted, self.soloed = muted, soloed
        silent = muted | (set(range(1, track_count + 1)) - soloed if soloed else set())
        for feed in self.feeds:
            feed.release(silent - self._silent)
        self._silent = silent

    def restore(self, place: Place, *, thorough: bool, only: int | None = None) -> None:
        for feed in self.feeds if only is None else [self.feeds[only]]:
            feed.restore(place, self._silent, thorough=thorough)

    def release(self) -> None:
        for feed in self.feeds:
            feed.release()

    def rest(self) -> None:
        for feed in self.feeds:
            feed.rest()

    def hush(self, timeline: Timeline | None, only: int | None = None) -> None:
        for feed in self.feeds if only is None else [self.feeds[only]]:
            feed.hush(timeline.outputs[feed.target].keys if timeline else ())
