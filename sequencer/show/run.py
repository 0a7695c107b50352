"""One start of one cue: its place, its fade, and through its strip its notes and its look.

Its rules:

1. A run lasts until the next one starts on its layer. Its music may be over long before, and its
   look stays all that time, so it can still be faded.
2. A fade belongs to the run and not to the music. If the clip ends, or the next GO or a pause cuts
   the music off, the lights fade on to their end.
3. A stop or a panic takes a fade straight to its last value. So does a play or a seek in a run
   whose music has ended, and so does the recovery from a crash.
4. A second fade goes on from where the first has got to. `playback/looks.py` says what the lights
   fade to.
"""

from sequencer.playback.events import Changed, Ended
from sequencer.playback.fade import Fade
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import ALL_ROWS, State, Transport
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec


class Run:
    """`cue` is None for a file that was loaded by name, or whose cue a reload has removed."""

    def __init__(self, mixer: Mixer, transport: Transport, cue: Cue | None = None) -> None:
        self.cue = cue
        self.removed_cue: Cue | None = None  # whose gain and fades its audio keeps
        self.has_acted = False  # its cue's `send` and `do` have had their turn
        self.recovered_file = ""  # with no clip: the file whose look a recovery has given it
        self.transport = transport
        self.strip = transport.strip
        self._mixer = mixer

    @property
    def audio_cue(self) -> Cue | None:
        return self.cue or self.removed_cue

    @property
    def file(self) -> str:
        """The one that its look is of."""
        return self.transport.clip.name if self.transport.clip else self.recovered_file

    def has_played(self, spec: ClipSpec) -> bool:
        if clip := self.transport.clip:
            return clip.spec == spec
        return bool(self.file) and self.file == spec.name and not spec.sends

    def fade_left(self, now: int) -> int | None:
        return max(self.strip.fade.end - now, 0) if self.strip.fade else None

    def next_deadline(self) -> int | None:
        due, fade = self.transport.next_deadline(), self.strip.fade
        return due if fade is None or (due is not None and due < fade.next_step) else fade.next_step

    def advance(self, now: int, most_rows: int = ALL_ROWS) -> None:
        transport, strip = self.transport, self.strip
        while (fade := strip.fade) and fade.next_step <= now:
            transport.advance(now, most_rows, before=fade.next_step)
            if (due := transport.next_deadline()) is not None and due < fade.next_step:
                break  # `most_rows` was too few
            self._step_fade(fade, now if due is None else min(now, due))
        else:
            transport.advance(now, most_rows)
        if strip.has_unsaved_levels:
            strip.has_unsaved_levels = False
            transport.events.append(Changed())

    def fade_out(self, length_ns: int, now: int) -> None:
        """Stop when the fade has run out. With no music and no look there is nothing to fade."""
        if self.strip.is_active or self._mixer.has_look(self.strip):
            gain = self.strip.fade.gain if self.strip.fade else 1.0
            self._mixer.start_fade(self.strip, Fade(now, length_ns, gain))
            self.transport.events.append(Changed())

    def make_way(self, fade_ns: int, now: int) -> None:
        """The layer's next run is starting, and gives this one so long to fade out."""
        self.strip.is_replaced = True
        if not (fade_ns and self.transport.state is State.PLAYING):
            self._mixer.volumes.end(self.strip)  # the next run takes them over from where they are
            self.stop_music()
        if fade_ns:
            self.fade_out(fade_ns, now)

    def stop_music(self) -> None:
        if self.transport.state is not State.STOPPED:
            self.transport.stop()

    def stop(self, now: int) -> None:
        if self.strip.fade:
            self._finish_fade(now)
        self.transport.stop()

    def _step_fade(self, fade: Fade, until: int) -> None:
        """After a stall the steps before `until` are left out."""
        self._mixer.outbox.set_time(fade.next_step)
        clock = max(fade.next_step, min(until, fade.end))
        if clock < fade.end:
            self._mixer.step_fade(self.strip, clock)
        else:
            self._finish_fade(clock)

    def _finish_fade(self, clock: int) -> None:
        has_music = self.strip.is_active
        self._mixer.finish_fade(self.strip)
        self.stop_music()
        self.transport.events.append(Ended(clock, faded=True) if has_music else Changed())
