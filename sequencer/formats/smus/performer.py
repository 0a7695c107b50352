"""Plays one track of a score, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass

from sequencer.formats.smus.instruments import Patch
from sequencer.formats.smus.score import Instrument, Note, Rest, Score, Setting, SettingChange, Step
from sequencer.formats.tally import Tally
from sequencer.model import midi
from sequencer.model.events import Event, Meta, meta_event, midi_event

_LOUDEST = 127
_PIANO = Patch(program=0)


@dataclass(slots=True)
class _Sounding:
    channel: int
    key: int
    end: int


class Performer:
    """Tempo and meter belong to the whole score, so they are only collected, in `shared`."""

    def __init__(
        self, score: Score, sounds: Mapping[int, Patch | None], channel: int, tally: Tally
    ) -> None:
        self.shared: list[tuple[int, SettingChange]] = []
        self.instrument_name = ""  # of the first note
        self._score = score
        self._sounds = sounds
        self._tally = tally
        self._tick = 0
        self._own_channel = self._channel = channel
        self._instrument: Instrument | None = None
        self._sound = Patch()
        self._sent: tuple[int, int | None] | None = None  # channel and program
        self._dynamic = _LOUDEST
        self._events: list[Event] = []
        self._notes: list[_Sounding] = []
        self._tied_in: dict[int, _Sounding] = {}  # by written key
        self._tied_out: dict[int, _Sounding] = {}

    def take(self, step: Step) -> None:
        if isinstance(step, SettingChange):
            self._change(step)
            return
        if isinstance(step, Note):
            self._play(step)
        if isinstance(step, Rest) or not step.chord:
            self._tick += step.length
            self._tied_in, self._tied_out = self._tied_out, {}
        if isinstance(step, Rest):
            self._tied_in = {}

    def events(self) -> list[Event]:
        releases = [midi_event(n.end, midi.NOTE_OFF | n.channel, n.key, 0) for n in self._notes]
        events = sorted(releases + self._events, key=lambda event: event.position)
        end = max(self._tick, events[-1].position if events else 0)
        return [*events, meta_event(end, Meta.END_OF_TRACK)]

    def _play(self, note: Note) -> None:
        sounding = self._tied_in.pop(note.key, None) or self._strike(note.key)
        if sounding:
            sounding.end = max(sounding.end, self._tick + note.length)
            if note.tie:
                self._tied_out[note.key] = sounding

    def _strike(self, key: int) -> _Sounding | None:
        loudness = self._dynamic * self._score.volume
        if not loudness:
            self._tally.add("notes at volume 0 left out")
            return None
        if self._instrument and not self._notes:
            self.instrument_name = self._instrument.name
        channel = self._channel
        if self._sound.drum_key is not None:
            channel, key = midi.DRUM_CHANNEL, self._sound.drum_key
        self._send_program(channel)
        velocity = max(round(loudness / _LOUDEST), 1)
        self._events.append(midi_event(self._tick, midi.NOTE_ON | channel, key, velocity))
        self._notes.append(_Sounding(channel, key, self._tick))
        return self._notes[-1]

    def _send_program(self, channel: int) -> None:
        """Sent with the first note that needs it, when channel and preset are both settled."""
        program = self._sound.program
        if program is not None and (channel, program) != self._sent:
            self._events.append(midi_event(self._tick, midi.PROGRAM | channel, program))
            self._sent = channel, program

    def _change(self, change: SettingChange) -> None:
        match change:
            case Setting.INSTRUMENT, register if register in self._score.instruments:
                self.select(register)
            case Setting.INSTRUMENT, _:
                self._tally.add("changes to an undefined instrument left out")
            case Setting.DYNAMIC, dynamic:
                self._dynamic = min(dynamic, _LOUDEST)
            case Setting.CHANNEL, channel:
                self._set_channel(channel)
            case Setting.PRESET, preset:
                self._set_preset(preset)
            case Setting.KEY, key if key <= 14:
                sharps = key if key <= 7 else 7 - key
                self._events.append(meta_event(self._tick, Meta.KEY, bytes((sharps % 256, 0))))
            case Setting.KEY, _:
                self._tally.add("unknown keys left out")
            case Setting.METER | Setting.TEMPO, _:
                self.shared.append((self._tick, change))

    def select(self, register: int) -> None:
        instrument = self._score.instruments[register]
        if self._instrument and self._instrument.channel is not None:
            self._channel = self._own_channel
        self._instrument = instrument
        self._sound = self._sounds[register] or _PIANO
        if instrument.channel is not None and instrument.preset is not None:
            self._set_channel(instrument.channel)
            self._set_preset(instrument.preset)

    def _set_channel(self, channel: int) -> None:
        if channel > 15:
            self._tally.add("impossible MIDI channels left out")
            return
        self._channel = channel
        self._sound = self._sound._replace(drum_key=None)

    def _set_preset(self, preset: int) -> None:
        if preset > 127:
            self._tally.add("impossible MIDI presets left out")
            return
        self._sound = Patch(program=preset)
