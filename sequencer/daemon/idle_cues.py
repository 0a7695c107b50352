"""Keeps the idle cues playing while their hours are open. Each looks only at its own layer.

Its rules:

1. An idle cue starts whenever its layer has stopped, unless the layer is `held`. One that ends
   within a second only sets a look, which stays. It is not started over and over. Nor is one
   that is only a `send`, however long it takes to fade in.
2. A pause is left alone, except at an opening, which the daemon's own start counts as.
3. At closing time the idle cue fades out. Any other cue plays to its end, and then its lights fade.
4. A wait that the idle cue continues into is part of it. Whatever would end that calls it off.
"""

import math
from collections.abc import Iterator, Mapping

from sequencer.control.commands.actions import USUAL_FADE_SECONDS
from sequencer.model.position import SECOND
from sequencer.playback.transport import State
from sequencer.show.acting import Wait
from sequencer.show.clips import Clips, NotLoaded
from sequencer.show.cue_matching import find_again
from sequencer.show.cues import Cue
from sequencer.show.layer import Continuation, Layer
from sequencer.show.run import Run
from sequencer.show.show import Show

_SHORTEST_REPEAT_NS = SECOND


class IdleCues:
    def __init__(self, show: Show, clips: Clips) -> None:
        self.held: set[str] = set()
        self.open: set[str] = set()
        self._show, self._clips = show, clips
        self._opening: set[str] = set()
        self._wanted: Mapping[str, Cue] = {}  # as it last was
        self._idling: dict[str, Run] = {}  # the idle cue's run, when it was last seen
        self._closing: dict[str, Run] = {}  # what was still playing at closing time
        self._started_at: dict[str, int] = {}
        self._looks: dict[str, Run] = {}  # those that ended as soon as they were started

    @property
    def is_closing(self) -> bool:
        return bool(self._closing)

    def seconds_until_repeat(self, now: int) -> float:
        """Until an idle cue that has only just been started may start again."""
        left = (at + _SHORTEST_REPEAT_NS - now for at in self._started_at.values())
        return min((each / SECOND for each in left if each > 0), default=math.inf)

    def hear_of_stop(self, layers: set[str], *, holds: bool) -> None:
        for name in layers:
            self._looks.pop(name, None)
            if holds:
                self.held.add(name)
                self._started_at.pop(name, None)

    def take_up(self, cues: list[Cue], was_open: frozenset[str], held: frozenset[str]) -> None:
        """Call at the start with all the idle cues, since a recovery may have brought one back."""
        for cue in cues:
            if self._is_on(layer := self._show.layer(cue.layer), cue):
                self._idling[cue.layer] = layer.run
        for layer in self._show.layers():  # a cue left paused there is treated as an idle one
            if layer.is_paused and layer.name in was_open - held:
                self._idling[layer.name] = layer.run
        self.open, self.held = {*was_open, *self._idling}, set(held)
        self._opening = self.open - held

    def take_over(self, cues: list[Cue], was_open: frozenset[str], held: frozenset[str]) -> None:
        """Like `take_up`, but it is no opening: a pause stays, and a look is not set again."""
        self.take_up(cues, was_open, held)
        self._opening.clear()
        for name, run in list(self._idling.items()):
            clip = run.transport.clip
            if not any(self._is_on(self._show.layer(name), cue) for cue in cues):
                del self._idling[name]
            elif clip and (clip.spec.sends or clip.end_ns - clip.start_ns < _SHORTEST_REPEAT_NS):
                self._looks[name] = run

    def change_hours(self, wanted: Mapping[str, Cue], now: int) -> None:
        """`wanted` has the idle cue of each layer whose hours are open."""
        self._opening = (self._opening | (wanted.keys() - self.open)) & wanted.keys()
        for name, earlier in self._wanted.items():
            cue = self._as_listed_now(earlier)
            if cue and (name not in wanted or wanted[name].number != cue.number):
                self._show.acting.call_off(self._waits_of(cue))
        self._wanted = wanted
        layers = {layer.name: layer for layer, _ in self._show.runs()}
        for name in (self.open - wanted.keys()) & layers.keys():
            self._closing[name] = layers[name].run
            self._looks.pop(name, None)
        self.open, closing, self._closing = set(wanted), self._closing, {}
        for name in closing.keys() - wanted.keys():
            self._close(layers[name], closing[name], now)

    def keep_playing(self, wanted: Mapping[str, Cue], now: int) -> None:
        for name, cue in wanted.items():
            layer = self._show.layer(name)
            if self._is_on(layer, cue):
                self._notice(layer, cue)
            if name in self.held or not (layer.is_stopped or self._is_on(layer, cue)):
                self._show.acting.call_off(self._waits_of(cue))
            if name in self.held or layer.is_led:
                continue
            try:
                self._fill(layer, cue, now)
            except NotLoaded:  # it is on its way, and the log has been told if it is damaged
                continue
            self._opening.discard(name)

    def _as_listed_now(self, cue: Cue) -> Cue | None:
        """A reload may have given its number to another cue."""
        cues = self._show.cues
        if cues.get(cue.number) is cue:
            return cue
        return find_again(cues, cue.number, cue.name, cue.spec.name)

    def _notice(self, layer: Layer, cue: Cue) -> None:
        """The idle cue is on its layer. If the operator has started it, that lifts a hold."""
        name, run = layer.name, layer.run
        is_new = run is not self._idling.get(name) and name not in self._opening
        if is_new and run.cue is cue and (run.transport.has_ended or cue.spec.sends):
            self._looks[name] = run
            self.held.discard(name)
        elif run.transport.state is State.PLAYING and not run.strip.fade:
            self.held.discard(name)
        self._idling[name] = run

    def _fill(self, layer: Layer, cue: Cue, now: int) -> None:
        is_opening, waits = layer.name in self._opening, self._waits_of(cue)
        is_abandoned = layer.is_paused and is_opening
        if self._is_on(layer, cue):
            if is_abandoned:
                self._show.resume(now, [layer])
            is_too_soon = now - self._started_at.get(layer.name, -math.inf) < _SHORTEST_REPEAT_NS
            if is_too_soon and layer.transport.has_ended:
                self._looks[layer.name] = layer.run
            is_a_look = layer.run is self._looks.get(layer.name)
            starts = layer.is_stopped and not (is_too_soon or is_a_look)
        else:
            has_earlier_idle_cue = self._is_idling(layer)
            starts = layer.is_stopped or is_abandoned or has_earlier_idle_cue
        if starts and all(each.held_at is not None and is_opening for each in waits):
            self._show.acting.call_off(waits)
            start = Continuation(cue, self._clips.get(cue.spec), now)
            self._show.start_by_itself(start, starts_paused=False)
            self._idling[layer.name], self._started_at[layer.name] = layer.run, now
            if cue.spec.sends:
                self._looks[layer.name] = layer.run

    def _close(self, layer: Layer, run: Run, now: int) -> None:
        if layer.is_led or not self._goes_on_from(layer, run):
            return
        if layer.is_stopped or self._is_idling(layer):
            layer.fade(USUAL_FADE_SECONDS * SECOND, now)
        else:
            self._closing[layer.name] = layer.run

    def _is_idling(self, layer: Layer) -> bool:
        return layer.name in self._idling and self._goes_on_from(layer, self._idling[layer.name])

    def _goes_on_from(self, layer: Layer, run: Run) -> bool:
        """Whether the layer still has that run, or what followed its end by itself."""
        has_continued = run.cue and run.transport.has_ended and self._is_on(layer, run.cue)
        return layer.run is run or bool(has_continued)

    def _is_on(self, layer: Layer, first: Cue) -> bool:
        """Whether the layer has that cue, or one that it continues into."""
        return any(layer.cue and each.number == layer.cue.number for each in self._chain(first))

    def _waits_of(self, first: Cue) -> list[Wait]:
        """Of the cues without a file that it continues into."""
        without_file = (each for each in self._chain(first) if not each.has_file)
        return [wait for each in without_file for wait in self._show.acting.waits_of(each)]

    def _chain(self, first: Cue) -> Iterator[Cue]:
        cues = self._show.cues
        cue = cues.get(first.number)
        while cue:
            yield cue
            cue = cues.follow_on_of(cue)
