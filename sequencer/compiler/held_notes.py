"""Counts the notes that each key holds, along a timeline."""

from array import array

import numpy as np

from sequencer.compiler.merge import Column
from sequencer.timeline.midi_state import MOST_OFFS_A_KEY

_KEYS = 16 << 7  # of one output


class HeldNotes:
    """A key is target << 11 | channel << 7 | note. Count a batch of messages, then add it."""

    def __init__(self, outputs: int) -> None:
        self._held = np.zeros(outputs * _KEYS, np.int64)
        self._most = np.zeros(outputs * _KEYS, np.int64)
        self.key_type = np.uint16 if outputs * _KEYS <= 1 << 16 else np.uint32  # 16 bits sort fast

    def after_each(self, keys: Column, is_on: Column) -> Column:
        """How many notes its key holds after each message. They must be sorted by key."""
        firsts = _firsts(keys)
        sizes, held = np.diff(firsts, append=len(keys)), self._held[keys[firsts]]
        steps = is_on.astype(np.int64) * 2 - 1
        # Each key counts from a zero below all of the key before, so one running minimum does.
        drop = len(keys) + int(held.max())
        zeros = np.repeat(np.arange(len(firsts)) * -drop, sizes)
        steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1] + held[:-1] + drop
        steps[firsts] += held
        levels: Column = np.cumsum(steps, out=steps)
        # A stray note-off ends nothing, so it lowers the zero.
        levels -= np.minimum.accumulate(np.minimum(levels, zeros, out=zeros), out=zeros)
        return levels

    def before_each(self, keys: Column, after: Column) -> Column:
        before, firsts = np.roll(after, 1), _firsts(keys)
        before[firsts] = self._held[keys[firsts]]
        return before

    def add(self, keys: Column, after: Column) -> None:
        firsts = _firsts(keys)
        used = keys[firsts]
        self._held[used] = after[np.append(firsts[1:], len(keys)) - 1]
        self._most[used] = np.maximum(self._most[used], np.maximum.reduceat(after, firsts))

    def keys_of(self, target: int) -> "array[int]":
        """As channel << 7 | note, each as many times as it ever sounds at once."""
        offs = np.minimum(self._most[target * _KEYS : (target + 1) * _KEYS], MOST_OFFS_A_KEY)
        return array("H", np.repeat(np.arange(_KEYS), offs).tolist())


def _firsts(keys: Column) -> Column:
    return np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
