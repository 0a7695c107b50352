"""What mixer.c does, with numpy, for an install that has no native part.

Python cannot run in the card's callback, so this mixes far ahead into a ring. A new list of voices
is mixed over what the card has not yet taken.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from devices.audio.voices import (
    CEILING,
    LOOKAHEAD_SECONDS,
    NEVER,
    RELEASE_SECONDS,
    Samples,
    VoiceList,
    gain_at,
    resampled,
    rising,
)

_AHEAD_SECONDS = 0.6
_BLOCK = 2048


class Ring(Protocol):
    rate: int
    channels: int
    written: int

    @property
    def taken(self) -> int: ...

    @property
    def period(self) -> int: ...

    def read_back(self, first: int, count: int) -> Samples: ...

    def write(self, first: int, samples: Samples) -> None: ...


class SoftwareMixer:
    def __init__(self, ring: Ring) -> None:
        self._ring, self.rate, self.channels = ring, ring.rate, ring.channels
        self._rising, self._lookahead = rising(ring.rate), round(ring.rate * LOOKAHEAD_SECONDS)
        self._list = VoiceList((), NEVER, NEVER)
        self._mixed = 0  # up to this frame the ring holds what the list says
        self._limiter_gains = np.ones((self.channels, 2 * ring.rate), np.float32)  # a ring too

    @property
    def taken(self) -> int:
        return self._ring.taken

    def play(self, voices: VoiceList) -> None:
        self._list, self._mixed = voices, min(self._mixed, voices.same_until - self._lookahead)
        self.top_up()

    def set_gains(self, gains: Sequence[Samples]) -> None:
        pairs = zip(self._list.voices, gains, strict=True)
        voices = [voice._replace(gains=each) for voice, each in pairs]
        self.play(self._list._replace(voices=voices, same_until=0))

    def top_up(self) -> None:
        ring = self._ring
        end = min(
            self._list.until - self._lookahead, ring.taken + round(_AHEAD_SECONDS * ring.rate)
        )
        while (first := max(self._mixed, self._first_safe())) < end:
            samples = self._render(first, min(_BLOCK, end - first))
            missed = min(max(self._first_safe() - first, 0), len(samples))
            first, samples = first + missed, samples[missed:]
            if first > self._mixed:  # the card got there first, and plays the old mix
                count = max(min(len(self._rising), len(samples), ring.written - first), 0)
                old = ring.read_back(first, count)
                samples[:count] = old + (samples[:count] - old) * self._rising[:count, None]
            ring.write(first, samples)
            self._mixed = first + len(samples)

    def _first_safe(self) -> int:
        """The card may take its next period at any moment, and would find half a crossfade.

        So a fader leaves that period alone. A start cannot afford to.
        """
        taken, is_fader = self._ring.taken, self._list.same_until == 0
        if is_fader and taken + self._ring.period <= self._ring.written:
            return taken + self._ring.period
        return taken

    def _render(self, first: int, count: int) -> Samples:
        if not self._list.limited_with:
            return self._sum(first, count).T.clip(-1, 1)
        mixed = self._sum(first, count + self._lookahead)
        groups = np.array(self._list.limited_with)
        for leader in set(self._list.limited_with):
            peaks = np.abs(mixed[groups == leader]).max(axis=0)
            mixed[groups == leader, :count] *= self._limit(leader, first, peaks)
        return mixed[:, :count].T.clip(-CEILING, CEILING)

    def _sum(self, first: int, count: int) -> Samples:
        mixed = np.zeros((self.channels, count), np.float32)
        for voice in self._list.voices:
            start, end = max(voice.first, first), min(voice.last, first + count)
            if start < end and (used := voice.gains.any(axis=1)).any():
                samples = resampled(voice, start, end - start, voice.gains[used])
                samples *= gain_at(voice.ramps, np.arange(start, end))
                if voice.rises:
                    samples *= self._rising[start - voice.first : end - voice.first]
                mixed[used, start - first : end - first] += samples
        return mixed

    def _limit(self, leader: int, first: int, peaks: Samples) -> Samples:
        """The least gain that the lookahead needs, released slowly, then averaged over as long."""
        length, history = self._lookahead, self._limiter_gains[leader]
        windows = np.lib.stride_tricks.sliding_window_view
        needed = CEILING / windows(np.maximum(peaks, CEILING), length + 1).max(axis=1)
        places = np.arange(first - length, first + len(needed)) % len(history)
        held = np.concatenate([history[places[:length]], needed])
        released = np.arange(len(held)) / (RELEASE_SECONDS * self.rate)
        history[places] = held = np.minimum(held, np.minimum.accumulate(held - released) + released)
        gains: Samples = windows(held.astype(np.float32), length + 1).mean(axis=1)
        return gains
