"""Brings a show back from its saved state."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import asdict, replace

from sequencer.daemon.saved_state import SavedLayer, SavedState, resume_point
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import TsqError
from sequencer.model.text import counted, encodable
from sequencer.playback import saved_levels
from sequencer.playback.fade import Fade
from sequencer.playback.playhead import Playhead
from sequencer.playback.transport import State
from sequencer.show.acting import Wait
from sequencer.show.cue_matching import find_again
from sequencer.show.cues import MAIN_LAYER, Cue, CueList, Tuning
from sequencer.show.layer import Continuation, Layer
from sequencer.show.phases import Phase
from sequencer.timeline.clip import Clip, ClipSpec

log = logging.getLogger(__name__)

_MOST_INSTANTS_REPLAYED = 10_000  # the scheduler sees to any more
_SAME_NS = 1_000_000  # a `send` comes after the rows of its own instant


def with_damage(cues: Sequence[Cue], saved: SavedState) -> tuple[Cue, ...]:
    """Leave out what was left out before, of a set list that may have been edited since."""
    listed, faults = CueList(cues), {}
    for each in saved.damaged:
        cue = find_again(listed, each.cue, each.name, each.file)
        if cue and cue.spec.name == each.file:  # another file may well be sound
            faults[cue.number] = each.fault
    marked = (replace(cue, damage=faults.get(cue.number, "")) for cue in cues)
    files = set(saved.files_left_out)
    return tuple(cue.without_files(files) or cue for cue in marked)


class Recovery:
    """`complain` is told of each part of the state that cannot be brought back."""

    def __init__(
        self,
        engine: Engine,
        clips: ClipCache,
        library: Path,
        complain: Callable[[str], None] = lambda text: log.error("%s", text),
    ) -> None:
        self._show, self._outputs, self._following = engine.show, engine.outputs, engine.following
        self._mixer, self._transaction = engine.mixer, engine.scheduler.transaction
        self._frames = engine.frames
        self._clips, self._library, self._complain = clips, library, complain

    async def recover(self, saved: SavedState, *, keep_playing: bool) -> None:
        """Silence the outputs, and go back to the saved place or on to where the show would be."""
        playing = await self._stand_where_it_was(saved)
        goes_on = keep_playing and saved.unix_ns <= time.time_ns()
        was_running = bool(playing) or not all(each.is_paused for each in saved.waits)
        with self._transaction() as now:
            # Some synths need each note ended by name. Whichever sounded, they are these files'.
            self._outputs.hush()
            with self._trying("cannot go back to the levels"):
                self._bring_back_levels(saved, now)
            self._send_delayed_triggers(saved, now, on_resume=was_running and not goes_on)
            self._show.acting.missed_before = now if goes_on else None
            saved_at = now - (time.time_ns() - saved.unix_ns)
            self._bring_back_waits(saved, saved_at, goes_on=goes_on)
        await self._frames.catch_up()
        counting = {each.layer or MAIN_LAYER: each.count_in_ns for each in (saved, *saved.layers)}
        for layer in playing if goes_on else ():
            if not layer.is_led:
                with self._trying("cannot go on to where the show would be"):
                    await self._catch_up(layer, saved.unix_ns, counting[layer.name])
        if goes_on:
            await self._catch_up_waits()
        with self._transaction() as now:
            self._outputs.chase_dmx()
            main = self._show.main
            was_stopped_meanwhile = main in playing and (main.is_stopped or main.run.strip.fade)
            if saved.is_overruled or was_stopped_meanwhile:
                self._following.stay_overruled(now)

    async def play_along(
        self,
        saved: SavedState,
        saved_at: int,
        playheads: Mapping[str, Playhead],
        on_start: Callable[[int], None],
    ) -> None:
        """For a spare: drop what the show holds, and play from the peer's state up to now.

        Nothing is skipped, so the triggers since `saved_at` reach the shut outputs with their own
        times. `playheads` are those of the playing layers. A rate of 0 leaves a layer its own.
        `on_start` is called with `saved_at`, when only that playing is left to do.
        """
        show, mixer = self._show, self._mixer
        with self._transaction() as now:
            show.clear(now)
            self._outputs.set_armed(False)  # which tells the mixer their latencies again
        playing = await self._stand_where_it_was(saved)
        with self._transaction() as now:
            with self._trying("cannot go back to the levels"):
                self._bring_back_levels(saved, now)
            show.owed = [each for each in saved.owed if mixer.accepts(*each)]
            self._bring_back_waits(saved, saved_at, goes_on=True)
            for layer in (each for each in playing if each.is_paused):
                if (head := playheads.get(layer.name)) is None:  # its next cue was overdue
                    layer.play(saved_at, by_operator=False)
                    continue
                transport = layer.transport
                transport.play(saved_at)
                transport.steer(head.rate or transport.playhead.rate, head.clock, head.position)
            mixer.go_back_to(saved_at)
            on_start(saved_at)
            for target, output in enumerate(mixer.outputs):
                mixer.note_cut_off(target)
                for name, unix_ns, message in saved.triggers:
                    if name == output.destination.name and output.accepts(message):
                        due = saved_at + unix_ns - saved.unix_ns
                        mixer.delays.put_trigger(due, target, message)
            self._play_through(min(saved_at, now), now)

    def _play_through(self, clock: int, now: int) -> None:
        """Instant by instant, so that cues act in order and at their own times."""
        self._show.settle(clock)
        for _ in range(_MOST_INSTANTS_REPLAYED):
            if (due := self._show.next_deadline()) is None or due > now:
                return
            self._show.advance(clock := max(clock, due))

    async def _stand_where_it_was(self, saved: SavedState) -> list[Layer]:
        """Return the layers that were playing, which are now paused."""
        self._silence(saved)
        with self._trying("cannot go back to how the show was set"), self._transaction() as now:
            self._set_controls(saved, now)
        playing = []
        for each in (saved, *saved.layers):
            with self._trying("cannot go back to where the show was"):
                layer = self._show.open_layer(each.layer or MAIN_LAYER)
                await self._go_back(layer, each)
                if each.state is State.PLAYING or each.phase is Phase.LATE:
                    playing.append(layer)
        if saved.next_file and saved.next_file.file:
            with self._trying("cannot load the next file again"):
                clip = await self._fetch(ClipSpec((saved.next_file.file,)))
                with self._transaction():
                    self._show.main.load_next(clip, resume_point(saved.next_file))
        return playing

    def _silence(self, saved: SavedState) -> None:
        """At once, since loading may take seconds."""
        with self._transaction() as now:
            if saved.armed is not None:
                self._outputs.set_armed(saved.armed)
            self._outputs.dmx.set_blackout(saved.blackout)
            if not saved.follows:
                self._following.go_on_alone(now)
            self._outputs.hush()
            for name, volume in saved.faded:
                self._send(name, bytes.fromhex(volume))

    def _set_controls(self, saved: SavedState, now: int) -> None:
        show, cues = self._show, self._show.cues
        tunings = dict(cues.retuned)  # as the set list has them, for a spare's earlier states
        for each in saved.tunings:
            if cue := find_again(cues, each.cue, each.name, each.file):
                tunings[cue.number] = Tuning(each.key, each.rate, each.keep_pitch)
        for number, tuning in tunings.items():
            if (cue := cues.get(number)) and cue.tuning != tuning:
                cues.retune(cue, tuning)
        standby = find_again(cues, saved.standby, saved.standby_name, saved.standby_file)
        if standby and not standby.can_stand_by:
            show.set_standby(cues.after(standby))
        elif standby:
            show.set_standby(standby, saved.standby_start_ns)
            cues.is_chosen = saved.standby_is_chosen
        elif running := find_again(cues, saved.cue, saved.name, saved.file):
            show.set_standby(cues.after(running) if saved.standby else None)
        elif saved.list_has_ended:
            show.set_standby(None)
        show.levels.restore(moved=saved.faders)
        show.is_just_loaded = saved.just_loaded
        show.main.transport.set_rate(saved.rate, now)
        if saved.click is not None:
            show.click.switch(saved.click, now)
        if saved.count_in is not None:
            show.click.set_count_in(saved.count_in)

    async def _go_back(self, layer: Layer, saved: SavedLayer) -> None:
        cue = find_again(self._show.cues, saved.cue, saved.name, saved.file)
        files = cue.playlist.files if cue and cue.playlist else ()
        later = files if saved.is_later_file else files[1:]
        if cue and (name := next((it for it in later if encodable(it) == saved.file), None)):
            cue = cue.at_file(name)
        if cue and not cue.has_file:  # the set list has been edited
            cue = None
        if cue:
            clip = await self._clips.fetch(cue.spec)
        elif saved.file:
            clip = await self._fetch(saved.clip.spec if saved.clip else ClipSpec((saved.file,)))
        else:
            return
        with self._transaction() as now:
            if cue:
                self._show.start(cue, clip, now, layer)
            else:
                layer.load(clip, now)
                layer.run.removed_cue = Cue("", "", **asdict(saved.clip)) if saved.clip else None
            if saved.state is not State.STOPPED:
                layer.transport.hold(now)
            layer.return_to_phase(saved.phase, has_ended=saved.has_ended)
            layer.transport.return_to(resume_point(saved))
            layer.run.has_acted = saved.has_acted

    def _bring_back_waits(self, saved: SavedState, saved_at: int, *, goes_on: bool) -> None:
        self._show.owes_full_speed = saved.owes_full_speed
        for each in saved.waits:
            cue = find_again(self._show.cues, each.cue, each.name, each.file)
            if cue and cue.has_file == bool(each.file):
                held_at = saved_at if each.is_paused or not goes_on else None
                self._show.acting.add(Wait(cue, saved_at + each.left_ns, held_at, each.is_for_file))

    async def _catch_up_waits(self) -> None:
        """Those that ran out in the time away, in order. Each may start more."""
        acting = self._show.acting
        while wait := acting.first_missed():
            clip = None
            if wait.is_for_file:
                with self._trying("cannot load the cue that was to follow"):
                    clip = await self._clips.fetch(wait.cue.spec)
            with self._transaction() as now:
                if wait not in acting.waits:  # a cue that acted meanwhile has called it off
                    continue
                layer, began = None, time.time_ns() - (now - wait.due)
                acting.waits.remove(wait)
                if clip:
                    then = Continuation(wait.cue, clip, wait.due)
                    layer = self._show.start_by_itself(then, starts_paused=True)
                elif not wait.is_for_file:
                    log.warning("cue %s fell in the outage, and fires no trigger", wait.cue.number)
                    acting.act(wait.cue, wait.due, now)
                    self._prefer_rows_since(wait.due, now)
            if layer:
                await self._catch_up(layer, began, is_new=True)
        with self._transaction():
            acting.missed_before = None

    def _prefer_rows_since(self, clock: int, now: int) -> None:
        """The files have caught up already, but what they set after a `send` must outlast it."""
        for layer in self._show.layers():
            if playing := layer.transport.playing_at(now):
                clip, position = playing
                then = position - round((now - clock) * layer.transport.playhead.rate)
                self._mixer.pass_over(layer.run.strip, clip.timeline.row_at(then + _SAME_NS))
        self._mixer.chase_levels()

    async def _fetch(self, spec: ClipSpec) -> Clip:
        """The spec may be a peer's, so its files are held to this machine's library."""
        return await self._clips.fetch(replace(spec, library=self._library))

    def _bring_back_levels(self, saved: SavedState, now: int) -> None:
        """Each look goes back to its run. Those that were fading jump to the end of their fade."""
        mixer, fading = self._mixer, []
        saved_levels.recover(mixer, None, saved.held_levels)
        for look in saved.looks:
            if look.is_fading:
                strip = mixer.add_strip(is_main=look.layer == MAIN_LAYER)
                strip.fade = Fade(now, 0, gain=0)
                fading.append(strip)
            else:
                run = self._show.open_layer(look.layer).run
                strip, run.recovered_file = run.strip, look.file
            saved_levels.recover(mixer, strip, look.levels)
            saved_levels.recover_overruled(mixer, strip, look.overruled, look.row)
        # The fades fall to the running cues' levels, and a delayed output may lack its last ones.
        if fading or saved.delayed:
            mixer.chase_levels(repeat_to=saved.delayed)
        for strip in fading:
            mixer.finish_fade(strip)
            mixer.remove_strip(strip)
        for name, message in saved.last_values:
            self._send(name, message)
        if saved.is_stopping and all(layer.is_stopped for layer in self._show.layers()):
            self._show.tell_outputs(now, panic=False)

    def _send_delayed_triggers(self, saved: SavedState, now: int, *, on_resume: bool) -> None:
        """What was waiting out a latency: its rows have been played, but it never left."""
        show, missed = self._show, 0
        show.owed = [each for each in saved.owed if self._mixer.accepts(*each)]
        for name, unix_ns, message in saved.triggers:
            if not self._mixer.accepts(name, message):
                continue
            if on_resume:
                show.owed.append((name, message))
            elif time.time_ns() - unix_ns <= show.main.transport.late_limit_ns:
                show.sends.play_now(name, message)
            else:
                missed += 1
        if missed:
            log.warning("%s fell in the outage, and did not fire", counted(missed, "trigger"))

    def _send(self, output: str, message: bytes) -> None:
        if self._mixer.accepts(output, message):
            self._show.sends.play_now(output, message)

    async def _catch_up(
        self, layer: Layer, began: int, counting_ns: int = 0, *, is_new: bool = False
    ) -> None:
        """What fell in the time away is not fired; state is chased as after a seek.

        `counting_ns` is what was left of a count-in.
        """
        while clip := layer.transport.clip:
            transport, following = layer.transport, layer.continues_into
            if transport.state is State.PLAYING:  # another layer's cue has continued into this one
                return
            if transport.state is State.PAUSED:
                point, rate = transport.resume_point(0), transport.speed * clip.rate
                has_yet_to_start = is_new or (point.wait_ns and point.position_ns == clip.start_ns)
                count_in_ns = layer.count_in_ns() if has_yet_to_start else 0
                began += point.wait_ns + max(count_in_ns, counting_ns)
                away = time.time_ns() - began
                if away > 0:
                    with self._transaction() as now:
                        self._show.acting.begin_run(layer.run, now - away)
                point, past_end = point.later(clip, round(max(away, 0) * rate))
                if not past_end:
                    with self._transaction() as now:
                        if 0 < count_in_ns <= -away:  # there is still time for all of it
                            transport.return_to(point._replace(wait_ns=-away - count_in_ns))
                            layer.play(now, by_operator=False)
                        else:
                            transport.return_to(point._replace(wait_ns=max(-away, 0)))
                            transport.play(now)
                    return
                began += away - round(past_end / rate)
            if following and following.has_file:
                with self._trying("cannot load the cue that was to follow"):
                    await self._clips.fetch(following.spec)
            with self._transaction() as now:
                if transport.state is not State.STOPPED:
                    transport.skip_to_end(now)
                continuation = layer.settle(now)
                if continuation is None:
                    return
                then = continuation._replace(clock=now - (time.time_ns() - began))
                if (started := self._show.continue_into(layer, then, starts_paused=True)) is None:
                    return
            layer, is_new, counting_ns = started, True, 0

    @contextmanager
    def _trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except (TsqError, ValueError) as error:
            self._complain(f"{what}: {error}")
