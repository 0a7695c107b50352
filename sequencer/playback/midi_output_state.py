"""The notes and settings of one MIDI output, and how runs share them."""

import copy
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from typing import Self

from sequencer.model import midi
from sequencer.playback.cable import Cable, is_release
from sequencer.playback.chase import outlook
from sequencer.playback.chase.defaults import default_message, has_default
from sequencer.playback.chase.difference import Step, Wish, chase, settle
from sequencer.playback.claims import Claims
from sequencer.playback.hush import all_sound_off, letting_go
from sequencer.playback.notes import SoundingNotes, a_few_of_each, note_off
from sequencer.playback.outbox import Outbox, Queue
from sequencer.playback.output_state import OutputState, Place, Readiness
from sequencer.playback.sent_settings import held_key
from sequencer.playback.strip import Strip
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import (
    BANKS,
    DATA_ENTRIES,
    PEDAL_DOWN,
    PEDALS,
    SELECTORS,
    MidiState,
    control_key,
    program_key,
)
from sequencer.timeline.routing import Destination

_STEPS = (midi.DATA_INCREMENT, midi.DATA_DECREMENT)


def _on_every_channel(*controllers: int) -> frozenset[bytes]:
    return frozenset(control_key(channel, each) for channel in range(16) for each in controllers)


_PEDAL_KEYS = _on_every_channel(*PEDALS)
_ENDS_NOTES = _on_every_channel(midi.ALL_SOUND_OFF, *range(midi.ALL_NOTES_OFF, 128))
_BANK_KEYS = _on_every_channel(*BANKS)
_RESETS = _on_every_channel(midi.RESET_CONTROLLERS)
# Stop, song position and full frame: without them a follower would run on.
_HALTS_A_FOLLOWER = (b"\xfc", b"\xf2", b"\xf0\x7f\x7f\x01\x01")
_REAL_TIME_SYSEX, _SHOW_AND_MACHINE_CONTROL = b"\xf0\x7f", (b"\x02", b"\x06")
_HELD_BY_HAND = (midi.BEND, midi.PRESSURE)
_TRACK_BITS = 16  # a pedal is pressed by strip << _TRACK_BITS | track
_MOST_OFFS_OWED = 16  # of one key, which crossfade after crossfade could hold
_MESSAGE_NS = 3 * midi.CABLE_NS_PER_BYTE
_UNNOTICED_NS = 15_000_000  # by which a first note may be late on a cable
_LONGEST_UNNOTICED_SETUP = 300  # bytes of SysEx


class MidiOutputState(OutputState):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._state, self._claims = MidiState(), Claims()
        self._has_played = False
        self._is_recovered = False
        self._cable = Cable(target, outbox, destination.sysex_gap_ns)
        self._notes: defaultdict[int, SoundingNotes] = defaultdict(SoundingNotes)  # by strip
        self._offs_owed: Counter[int] = Counter()  # kept back while another strip holds the key
        self._held: dict[int, list[tuple[bytes, int]]] = {}  # by strip: notes to strike again
        # The keys of all settings ever sent. A device that is unplugged may miss their undoing.
        self._told: set[bytes] = set()
        self._doubtful: set[bytes] = set()  # those keys that it may still hold a value for
        self._was_doubtful: set[bytes] = set()  # the same, before the last chase
        self._faded: set[bytes] = set()  # the keys of volumes that a fade has left down
        self._is_unsure = False  # the device may lack some of the state
        self._was_unsure = False  # when the last chase began, which may yet be recalled
        self._setup_bytes = 0  # of SysEx in the last chase
        self._only_chase_waits = False  # so that a newer chase can take its place

    def play(self, message: bytes, track: int, strip: int) -> None:
        status, cable = message[0], self._cable
        if status < midi.KEY_PRESSURE:
            key = (status & 0x0F) << 7 | message[1]
            if status >= midi.NOTE_ON and message[2]:
                self._notes[strip].strike(key, track)
            elif not self._notes[strip].end(key, track, even_if_silent=not self._claims):
                return
            elif self._claims or self._offs_owed:
                self._end_notes([message], strip)
                return
        elif self._claims and not self._has_the_say(message, strip):
            return
        else:
            if status == midi.SYSEX_START:
                cable.open(self._state)
            setting = self._state.apply(message, strip << _TRACK_BITS | track, self._outbox.due)
            if setting and (status != midi.SYSEX_START or has_default(setting)):
                self._told.add(setting)
            if self._doubtful:
                settle(self._doubtful, setting)
        if cable.is_busy:
            self._only_chase_waits = False
            cable.put(message)
        else:
            due = self._outbox.due
            self._outbox.append((due, self.target, message))
            cable.free_at = (cable.free_at if cable.free_at > due else due) + _MESSAGE_NS

    def play_direct(self, message: bytes, strip: int) -> None:
        if message[0] & 0xF0 == midi.NOTE_ON and message[2]:
            self.direct_keys.add((message[0] & 0x0F) << 7 | message[1])
        self.play(message, 0, strip)

    def play_over(self, message: bytes, strip: int) -> dict[bytes, bytes]:
        """Pass on a cue's `send`, whichever run has the say. Return the setting, if it holds."""
        self._claims.give_up(_setting_of(message))
        self.play_direct(message, strip)
        key = held_key(message)
        return {key: self._state.settings[key]} if key else {}

    def record(self, message: bytes) -> None:
        if message[0] < midi.KEY_PRESSURE:
            self.play(message, 0, 0)
        else:
            self._state.apply(message, 0, self._outbox.due)

    def play_muted(self, message: bytes, track: int, strip: int) -> None:
        """Settings go through, so that a solo keeps the sounds that other tracks set up."""
        if message[0] < midi.KEY_PRESSURE:
            self._play_unheard(message, track, strip)
        elif message[:2] in _PEDAL_KEYS:
            is_setting = message[2] and self.destination.chase
            if message[2] < PEDAL_DOWN and (is_setting or message[:2] in self._state.settings):
                self.play(message, track, strip)
        elif self.destination.chase and _setting_of(message):
            self.play(message, track, strip)

    def play_late(self, message: bytes, track: int, strip: int) -> bool:
        # Where nothing is chased, a note may well be a cue.
        if message[0] < midi.KEY_PRESSURE and self.destination.chase:
            return self._play_unheard(message, track, strip)
        return super().play_late(message, track, strip)

    def _play_unheard(self, message: bytes, track: int, strip: int) -> bool:
        key = (message[0] & 0x0F) << 7 | message[1]
        if message[0] >= midi.NOTE_ON and message[2]:
            self._notes[strip].withhold(key, track)
            return True
        if self._notes[strip].end(key, track, even_if_silent=False):
            self._end_notes([message], strip)
        return False

    def _has_the_say(self, message: bytes, strip: int) -> bool:
        """No strip may end another's notes, reset its sounds, or undo a newer one's setting."""
        if not self.destination.chase:
            return True
        if message[:2] in _ENDS_NOTES:
            channel = message[0] & 0x0F
            self._end_notes(self._notes[strip].end_early(lambda key, _: key >> 7 == channel), strip)
            return False
        if message[:2] in _RESETS or sysex.is_reset(message):
            self.needs_restoring = True
            return False
        setting = _setting_of(message)
        return setting is None or self._claims.claim(strip, setting)

    def _end_notes(self, offs: Iterable[bytes], strip: int) -> None:
        others = [notes for number, notes in self._notes.items() if number != strip]
        for off in offs:
            key = (off[0] & 0x0F) << 7 | off[1]
            if any(notes.holds(key) for notes in others):
                self._offs_owed[key] = min(self._offs_owed[key] + 1, _MOST_OFFS_OWED)
            else:
                self._send([off] * (1 + self._offs_owed.pop(key, 0)))

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        self._claims.renew(places)
        self.needs_restoring, self._held = False, {}
        places = [place for place in places if place.is_chased]
        if not (places and self.destination.chase):
            return
        if self._only_chase_waits and may_reset:
            self._recall(is_urgent=False)
        is_in_use = bool(self._state.settings or self._notes or self._has_played)
        wish, pressed = self._wish(places)
        start = self._state.copy()
        self._was_unsure = self._is_unsure and may_reset
        if self._was_unsure:
            self._doubtful |= self._told | wish.outlook.set_so_far()
            wish, self._is_unsure = wish._replace(is_unsure=True), False
        steps = self._chase(wish, thorough=thorough, may_reset=may_reset)
        self._faded = set()
        self._only_chase_waits = not self._cable.is_holding
        self._setup_bytes = sum(len(each) for each, _ in steps if each[0] == midi.SYSEX_START)
        size = sum(len(step.message) for step in steps)
        is_crowded = thorough and is_in_use and any(self._is_crowded(each, size) for each in places)
        if is_crowded or self._setup_bytes or self._cable.is_busy:
            self._cable.open(start)
            if is_crowded:
                self._cable.hurry()
            for step in steps:
                self._cable.put(*step)
        else:
            self._send(step.message for step in steps)
        for key in pressed.keys() & self._state.pressed.keys():
            self._state.pressed[key] = pressed[key]

    def _chase(self, wish: Wish, *, thorough: bool, may_reset: bool) -> list[Step]:
        """Doubts about what no strip sets wait until nothing else plays, except after a crash."""
        self._was_doubtful = self._doubtful.copy()
        settles_all = may_reset or self._is_recovered
        put_off = set() if settles_all else self._doubtful - wish.state.settings.keys()
        self._doubtful -= put_off
        steps = chase(self._state, wish, self._doubtful, thorough=thorough, may_reset=may_reset)
        self._doubtful |= put_off
        self._told.update(filter(has_default, self._state.settings.keys() - self._told))
        self._told.update(each[:2] for each, _ in steps if each[:2] in _BANK_KEYS)
        return steps

    def _wish(self, places: Sequence[Place]) -> tuple[Wish, dict[bytes, int]]:
        """What the strips want together, and which of them presses each pedal."""
        wanted, pressed, imminent = MidiState(), dict[bytes, int](), set[bytes]()
        sounding = {channel for notes in self._notes.values() for channel in notes.channels()}
        for place in places:
            own = place.state(MidiState())
            wanted.overlay(own)
            if place.strip in self._claims:
                self._claims[place.strip].update(set(_settings_in(own)) - place.sent.keys())
            for key, track in own.pressed.items():
                if place.rolling and track not in place.silent:
                    pressed[key] = place.strip << _TRACK_BITS | track
            held = outlook.held_notes(place, own) if place.rolling else []
            self._held[place.strip] = held
            channels = {message[0] & 0x0F for message, _ in held}
            sounding |= channels
            if place.row_is_due and (wanted.settings or self._state.settings):
                imminent = outlook.imminent(place, own, channels)
        lifted = {key for key in wanted.pressed.keys() - pressed.keys() if key in wanted.settings}
        next_sysex_ns = outlook.next_sysex_ns(places[-1]) if wanted.sysex_times else -1
        wish = Wish(
            wanted, outlook.Outlook(places, sounding, self._faded), imminent, lifted, next_sysex_ns
        )
        return wish, pressed

    def _is_crowded(self, place: Place, chase_bytes: int) -> bool:
        """Whether the strip's first note would be late on a cable, were all sent in order."""
        if (wait := self._wait_for_note(place)) is None:
            return False
        size = chase_bytes + outlook.bytes_before(place, place.position + wait)
        backlog = max(self._cable.free_at - self._outbox.due, 0)
        return backlog + size * midi.CABLE_NS_PER_BYTE > wait + _UNNOTICED_NS

    def _wait_for_note(self, place: Place) -> int | None:
        if not (place.rolling and place.is_chased):
            return None
        if self._held.get(place.strip):
            return 0
        time_ns = outlook.next_note_ns(place)
        return None if time_ns is None else time_ns - place.position

    def readiness(self, place: Place) -> Iterator[Readiness]:
        if not (self._cable.is_busy and place.is_chased):
            return
        awake_at, sysex_at = self._cable.ready_at()
        if self._setup_bytes > _LONGEST_UNNOTICED_SETUP:
            through_at = self._outbox.due + self._setup_bytes * midi.CABLE_NS_PER_BYTE
            yield Readiness(max(awake_at, through_at), 0)
        if (wait := self._wait_for_note(place)) is not None:
            yield Readiness(awake_at, wait)
        if self._setup_bytes and (time_ns := outlook.next_sysex_ns(place)) >= 0:
            yield Readiness(max(awake_at, sysex_at), time_ns - place.position)

    def owes_notes(self, strip: int) -> bool:
        return bool(self._held.get(strip))

    def strike_held(self, strip: int) -> None:
        if held := self._held.pop(strip, None):
            sounding = self._notes[strip].counts()
            for message, track in held:
                key = (message[0] & 0x0F) << 7 | message[1]
                sounding[key, track] -= 1
                if sounding[key, track] < 0:
                    self._notes[strip].strike_again(key, track)
                    self._send([message])

    def repeat(self, places: Sequence[Place]) -> None:
        self.forget()
        if places:
            self.restore(places, thorough=True, may_reset=True)
        elif self.destination.chase:
            self._cable.open(self._state)
            self._is_unsure, self._was_unsure = False, True
            wish = Wish(self._state.copy(), outlook.Outlook(()), is_unsure=True)
            self._doubtful |= self._told
            for step in self._chase(wish, thorough=True, may_reset=True):
                self._cable.put(*step)

    def inherit(self, other: Self) -> None:
        self._state, self._is_unsure = other._state.copy(), other._is_unsure
        self._notes, self._offs_owed = copy.deepcopy((other._notes, other._offs_owed))
        self._has_played |= other._has_played
        self._is_recovered |= other._is_recovered
        self._told |= other._told
        self.direct_keys |= other.direct_keys
        self._doubtful |= other._doubtful
        self._cable.inherit(other._cable)

    def remove(self, strip: Strip) -> None:
        self._has_played |= self._notes.pop(strip.number, None) is not None

    def waiting_queues(self) -> list[Queue]:
        return [each for each in self._outbox.waiting if each is self._cable]

    def unsent(self) -> list[bytes]:
        return self._cable.unsent()

    def saved(self, strip: Strip | None) -> list[bytes]:
        """The keys of the settings that the next song may need put back to their defaults.

        Also the note-offs that no file will call for, since their runs will not be loaded again.
        """
        if strip is None:
            return [*self._told, *map(note_off, self._offs_owed.elements())]
        if not (strip.is_replaced and strip.is_active and strip.timeline):
            return []
        own = (each for each in strip.timeline.outputs if each.destination == self.destination)
        return [note_off(key) for each in own for key in each.keys]

    def recover(self, strip: Strip | None, saved: Sequence[bytes], places: Sequence[Place]) -> None:
        self._send(each for each in saved if self.accepts(each) and each[0] < midi.NOTE_ON)
        if strip:
            keys = outlook.Outlook([each for each in places if each.is_chased]).set_so_far()
        else:
            keys = set(filter(_is_key, saved))
        keys = {key for key in keys if key in _BANK_KEYS or has_default(key)}
        self._told |= keys
        self._doubtful |= keys
        self._is_recovered = True

    def hurry_levels(self, unsent: Sequence[bytes], delivered: Self) -> None:
        self.take_back(unsent, delivered)
        for message in unsent if self.destination.chase else ():
            is_setting = midi.CONTROL <= message[0] < midi.PRESSURE
            if is_setting and message[:2] not in _PEDAL_KEYS:
                self._state.apply(message)
                self._send([message])

    def accepts(self, message: bytes) -> bool:
        if message[:1] == b"\xf0":
            return message[-1] == midi.SYSEX_END
        is_short = message[:1] and midi.PROGRAM <= message[0] < midi.BEND
        return len(message) == (2 if is_short else 3) and midi.NOTE_OFF <= message[0] < 0xF0

    def is_trigger(self, message: bytes) -> bool:
        if message[0] < midi.SYSEX_START:
            return not self.destination.chase
        return message.startswith(_REAL_TIME_SYSEX) and message[3:4] in _SHOW_AND_MACHINE_CONTROL

    def forget(self) -> None:
        self._is_unsure = True

    def owe_defaults(self, messages: Iterable[bytes]) -> None:
        self._faded.update(message[:2] for message in messages)

    def recall(self) -> None:
        self._recall(is_urgent=True)

    def _recall(self, *, is_urgent: bool) -> None:
        if not self._cable.is_busy:
            return
        if unsent := self._cable.recall(is_urgent=is_urgent):
            self._state = self._cable.delivered.copy()
            self._is_unsure |= self._was_unsure
            self._doubtful |= self._was_doubtful
        releases = a_few_of_each(filter(is_release, unsent))
        for message in releases:
            self._state.apply(message)
        self._send(releases)

    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        self.inherit(delivered)
        self._doubtful |= self._was_doubtful
        self.release(None)
        self._send(message for message in unsent if message.startswith(_HALTS_A_FOLLOWER))

    def release(self, strip: int | None, tracks: Set[int] | None = None) -> None:
        if tracks is None:
            self._held = {n: held for n, held in self._held.items() if strip not in (None, n)}
        for number, notes in self._notes.items():
            if strip in (None, number) and tracks is None:
                self._end_notes(notes.end_all(), number)
            elif strip in (None, number) and tracks:
                self._end_notes(notes.end_early(lambda _, track: track in tracks), number)
        self._reset(
            key
            for key, by in sorted(self._state.pressed.items())
            if strip in (None, by >> _TRACK_BITS)
            and (tracks is None or by % (1 << _TRACK_BITS) in tracks)
        )

    def rest(self) -> None:
        self.release(None)
        self._reset([key for key in self._state.settings if key[0] & 0xF0 in _HELD_BY_HAND])

    def rest_unless_used(self, places: Sequence[Place]) -> None:
        if self.destination.chase:
            others = outlook.Outlook([each for each in places if each.is_chased])
            held = [key for key in self._state.settings if key[0] & 0xF0 in _HELD_BY_HAND]
            self._reset(key for key in held if not others.sets(key))

    def hush(self, keys: Iterable[int]) -> None:
        self._hush(sorted(keys), is_panic=True)

    def hush_missed(self, keys: Iterable[int]) -> None:
        self._hush(sorted(keys), is_panic=False)

    def _hush(self, keys: list[int], *, is_panic: bool) -> None:
        """All Sound Off goes ahead of everything, even of what is in the outbox."""
        played = {key >> 7 for key in keys}.union(*(n.channels() for n in self._notes.values()))
        first = all_sound_off(played)
        self._outbox.put_first(self.target, first)
        self._cable.count(first)
        self.rest()
        rest = [*map(note_off, keys), *letting_go(self._state, played, is_panic=is_panic)]
        self._send(rest)
        for message in rest:
            self._state.settings.pop(message[:2], None)

    def _reset(self, keys: Iterable[bytes]) -> None:
        for key in keys:
            default = default_message(key)
            self._state.pressed.pop(key, None)
            if default and self._state.settings.pop(key, None) != default:
                self._send([default])

    def _send(self, messages: Iterable[bytes]) -> None:
        if self._cable.is_busy:
            for message in messages:
                self._cable.put(message)
        else:
            messages = list(messages)
            self._outbox.put(self.target, messages)
            self._cable.count(messages)


def _is_key(key: bytes) -> bool:
    if not key:
        return False
    lengths = (2, 5) if key[0] & 0xF0 == midi.CONTROL else (1,)
    return key[0] == midi.SYSEX_START or (midi.CONTROL <= key[0] < 0xF0 and len(key) in lengths)


def _setting_of(message: bytes) -> Hashable | None:
    """Messages that only make sense together, as bank and program do, are one setting."""
    kind, channel = message[0] & 0xF0, message[0] & 0x0F
    if message[0] == midi.SYSEX_START:
        return None if sysex.is_trigger(message) else sysex.setting_of(message)
    if kind == midi.CONTROL and message[1] in BANKS:
        return program_key(channel)
    if kind == midi.CONTROL and message[1] in (*SELECTORS, *DATA_ENTRIES, *_STEPS):
        return control_key(channel, midi.DATA_ENTRY)
    if kind == midi.CONTROL:
        return message[:2]
    return message[:1] if midi.PROGRAM <= kind <= midi.BEND else None


def _settings_in(state: MidiState) -> Iterator[Hashable]:
    yield from (_setting_of(message) for message in state.settings.values())
    yield from map(program_key, state.banks)
    yield from (control_key(channel, midi.DATA_ENTRY) for channel in state.selectors)
