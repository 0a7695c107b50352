"""Changes the settings and the set list under a running show: all at once, or not at all."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import trio

from devices.background import off_loop
from devices.output import Output
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.preflight import survey_cues
from sequencer.model.errors import TsqError
from sequencer.model.text import printable
from sequencer.settings.schema import Settings
from sequencer.show.cue_matching import Successors, carry_over
from sequencer.show.cues import Cue, CueList
from sequencer.timeline.clip import Clip, ClipSpec

log = logging.getLogger(__name__)

_REWIRING_NS = 1_000_000
_LISTING_NS_A_CUE = 1_500
_PATIENCE_NS = 100_000_000


class Reloaded(NamedTuple):
    deferred: list[str]  # a line for each edit that has to wait
    changes: list[str]  # and for what else the operator could not know, such as a new standby


class Reloader:
    def __init__(
        self,
        engine: Engine,
        clips: ClipCache,
        opener: DeviceOpener,
        put_in_force: Callable[[Settings, int], None],
    ) -> None:
        self._show, self._scheduler, self._outputs = engine.show, engine.scheduler, engine.outputs
        self._clips, self._opener = clips, opener
        self._put_in_force = put_in_force

    async def change(self, old: Settings, new: Settings, cues: Sequence[Cue]) -> Reloaded:
        """Unless MIDI outputs or routes differ, no note is ended."""
        clips = self._clips.successor(new.routing)
        # A cue that can be played now is not given up for one that cannot.
        spared = [*self._show.cues.left_out, *(cue for cue in cues if cue.playlist)]
        numbers = {cue.number for cue in spared if new.leaves_out_damaged}
        survey = await survey_cues(clips, cues, self._show.wanted_clips(), may_leave_out=numbers)
        cues = survey.cues
        devices: list[Output] | None = None
        try:
            if (new.outputs, new.routes) != (old.outputs, old.routes):
                devices = []
                await self._open_outputs(old, new, devices)
            changes = await self._change_over(new, cues, clips, devices, new.routes != old.routes)
        finally:
            for unused in set(devices or ()) - set(self._outputs.devices):
                unused.close()
        self._clips.log_warnings(self._outputs.devices)
        _report_removed_outputs(old, new)
        return Reloaded(list(self._deferred_edits()), changes)

    async def _change_over(
        self,
        new: Settings,
        cues: Sequence[Cue],
        clips: ClipCache,
        devices: list[Output] | None,
        has_new_routes: bool,
    ) -> list[str]:
        """Return what the operator should be told of the standby."""
        show, listing_ns = self._show, len(cues) * _LISTING_NS_A_CUE
        successors = Successors(show.cues.all, cues)
        await self._wait_for_gap(listing_ns)
        listed = CueList(cues)
        await self._wait_for_gap(listing_ns)
        for _ in successors.pair_up():
            await self._wait_for_gap(listing_ns)
        # The show goes on meanwhile, so what is needed may change until the last moment.
        while True:
            await self._wait_for_gap(_REWIRING_NS + listing_ns)
            with self._scheduler.transaction() as now:
                was_standby = show.cues.standby
                successors.keep_tunings(show.cues, listed)
                carry_over(show.cues, listed, show.main.cue, successors)
                if not (missing := self._first_missing(listed, successors, clips)):
                    self._clips.adopt(clips)
                    show.change_cues(listed, successors)
                    if devices is not None:
                        self._outputs.rewire(
                            new.routing, devices, now, has_new_routes=has_new_routes
                        )
                    self._put_in_force(new, now)
                    return list(_standby_change(was_standby, listed.standby, successors))
            try:
                await clips.fetch(missing)
            except TsqError:  # a file that was loaded by name may have gone since, and plays on
                if any(cue.spec == missing for cue in cues):
                    raise

    async def _wait_for_gap(self, work_ns: int) -> None:
        await trio.lowlevel.checkpoint()
        await self._scheduler.wait_for_gap(work_ns, _PATIENCE_NS)

    def _deferred_edits(self) -> Iterator[str]:
        """A song that is under way stays as it was, or a trigger could fire twice."""
        status = self._show.status(self._scheduler.now())
        for layer in (status, *status.others):
            if clip := layer.clip:
                newest = self._clips.peek((layer.cue or clip).spec)
                if newest and not newest.is_same_music(clip):
                    name = f"cue {layer.cue.number}" if layer.cue else printable(clip.name)
                    yield f"the edit to {name} applies from its next seek or start"

    async def _open_outputs(self, old: Settings, new: Settings, devices: list[Output]) -> None:
        """A device that is open already stays so."""
        unclaimed = list(zip(old.outputs, self._outputs.devices, strict=True))
        for wanted in new.outputs:
            assert wanted.device
            if same := next((pair for pair in unclaimed if pair[0].device == wanted.device), None):
                unclaimed.remove(same)
                devices.append(same[1])
            else:
                devices.append(await off_loop(partial(self._opener.open, wanted.device, wait=True)))

    def _first_missing(
        self, cues: CueList, successors: Successors, clips: ClipCache
    ) -> ClipSpec | None:
        """A file that has to be in the new cache before the show can change to it."""
        status = self._show.status(0)
        users: list[Cue | Clip | None] = []
        for layer in (status, *status.others):
            running = successors.of(layer.cue, is_playing=True)
            users += running or layer.clip, layer.next_file, cues.continuation_of(running)
        specs = (each.spec for each in (*users, cues.standby) if each and each.spec.files)
        return next(
            (each for each in specs if not (clips.peek(each) or clips.has_failed(each))), None
        )


def _standby_change(old: Cue | None, new: Cue | None, successors: Successors) -> Iterator[str]:
    if new and new is not successors.of(old):
        yield f"cue {new.number} ({printable(new.name)}) is now on standby"
    elif old and not new:
        yield "no cue is on standby now"


def _report_removed_outputs(old: Settings, new: Settings) -> None:
    """A file that was cut short looks like a deliberate edit, so the operator must be told."""
    kept = {output.destination.name for output in new.outputs}
    for output in old.outputs:
        if output.destination.name not in kept:
            log.warning("the output %s is no longer in the settings", output.destination.name)
