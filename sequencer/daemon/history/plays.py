"""Watches the show for the history: what starts, who started it, and how it ends."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from sequencer.daemon.history.file import Row
from sequencer.daemon.history.history import History
from sequencer.engine.engine import Engine
from sequencer.model.position import SECOND
from sequencer.playback.events import Event, Started
from sequencer.playback.transport import State
from sequencer.show.chains import started_by
from sequencer.show.cues import MAIN_LAYER
from sequencer.show.layer import Layer
from sequencer.show.run import Run

_MOST_RECENT = 32


class _Play(Struct):
    row: Row
    layer: Layer
    run: Run
    began: int
    ending: str = ""  # once a command has stopped it, or has begun to fade it


class Plays:
    def __init__(self, engine: Engine, history: History) -> None:
        self._show, self._now, self._history = engine.show, engine.scheduler.now, history
        self._plays: dict[str, _Play] = {}  # by layer
        self._starters: dict[str | None, str | None] = {}  # by cue, until its start is heard of
        self._recent: deque[str] = deque(maxlen=_MOST_RECENT)  # the cues started, newest first
        self._troubled: dict[str, int] = {}  # outputs, and since when

    def put_down_to(self, who: str) -> None:
        """Call after a command, before the show's events are taken."""
        for wait in self._show.acting.waits:
            self._starters.setdefault(wait.cue.number, who)
        for layer in self._show.layers():
            play = self._plays.get(layer.name)
            if layer.transport.state is State.PLAYING and not (play and play.run is layer.run):
                self._starters.setdefault(layer.cue.number if layer.cue else None, who)
        for play in self._plays.values():
            if play.run is play.layer.run and not play.ending:
                if play.run.transport.state is State.STOPPED:
                    play.ending = f"stopped by {who}"
                elif play.run.strip.fade:
                    play.ending = f"faded out by {who}"

    def take_up(self, by: str = "the recovery") -> None:
        """Call at the start, for the cues that a recovery has brought back."""
        for layer in self._show.layers():
            if not layer.is_stopped and layer.name not in self._plays:
                self._begin(layer.started(), by)

    def hear(self, events: Sequence[Event]) -> None:
        begun: set[str] = set()
        for start in events:
            if isinstance(start, Started):
                by = self._starters.pop(start.cue, None) or self._cause_of(start.cue)
                if play := self._plays.get(start.layer):
                    is_over = start.layer in begun  # it had no length
                    what = f"cue {start.cue}" if start.cue else "a file"
                    self._end(play, "finished" if is_over else f"replaced by {what}")
                self._begin(start, by)
                begun.add(start.layer)
        waiting = (each.cue.number for each in self._show.acting.waits)
        self._starters = {cue: self._starters.get(cue) or self._cause_of(cue) for cue in waiting}
        for play in list(self._plays.values()):
            if play.run is not play.layer.run:
                self._end(play, "replaced")
            elif play.run.transport.state is State.STOPPED:
                self._end(play, "stopped")
            elif not play.run.strip.fade:
                play.ending = ""  # it was played on in the middle of a fade

    def hear_of_outputs(self, health: list[dict[str, Any]]) -> None:
        """The log has told of each one's trouble. Say how long it lasted."""
        troubled = {each["name"] for each in health if each["problem"]}
        for name in self._troubled.keys() - troubled:
            row = self._history.new_row("note", f"the trouble with {name} is over")
            row.seconds = self._seconds_since(self._troubled.pop(name))
            self._history.keep(row)
        for name in troubled:
            self._troubled.setdefault(name, self._now())

    def end(self, how: str = "stopped as tsq ended") -> None:
        """Call after an orderly end, or on standing down."""
        for play in list(self._plays.values()):
            self._end(play, how)

    def _cause_of(self, number: str | None) -> str | None:
        """Of a start that no command made."""
        cues = self._show.cues
        if (cue := cues.get(number)) is None:
            return None
        if cue.layer == MAIN_LAYER and self._show.main.is_led:
            return "the leader"
        playing = (play.row.cue for play in self._plays.values())
        for other in filter(None, map(cues.get, (*self._recent, *playing))):
            is_its_playlist = other is cue and cue.playlist
            if is_its_playlist or any(each is cue for each in started_by(other, cues)):
                return f"cue {other.number}"
        return None

    def _begin(self, start: Started, by: str | None) -> None:
        row = self._history.new_row("cue", start.name)
        row.cue, row.layer, row.by = start.cue, start.layer or None, by
        if start.layer:
            layer = self._show.layer(start.layer)
            self._plays[start.layer] = _Play(row, layer, layer.run, self._now())
        else:  # a cue without a file is over as soon as it has acted
            row.ended = "finished"
        if start.cue:
            self._recent.appendleft(start.cue)
        self._history.keep(row)

    def _end(self, play: _Play, otherwise: str) -> None:
        del self._plays[play.layer.name]
        has_finished = play.run.transport.has_ended
        play.row.ended = "finished" if has_finished else play.ending or otherwise
        play.row.seconds = self._seconds_since(play.began)
        self._history.keep(play.row)

    def _seconds_since(self, clock: int) -> float:
        return round((self._now() - clock) / SECOND, 1)
