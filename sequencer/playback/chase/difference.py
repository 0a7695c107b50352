"""The messages that take a device from the state it is in to the state that a file wants.

Its rules:

1. Settings go in the order of the file. One is sent if it differs, or if something that came after
   it here, and not in the file, may have spoilt it.
2. What the file has not set goes back to its default, but only if the file is heard with that.
3. What has no known default takes a reset, and all that the file set after that.
4. While music goes on there is no reset, and no dump is repeated.
"""

from collections.abc import Hashable, Iterator, Set
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from sequencer.model import midi
from sequencer.playback.chase import defaults
from sequencer.playback.chase.outlook import Outlook
from sequencer.playback.chase.overlaps import is_display, reach_of
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import (
    BANKS,
    DATA_ENTRIES,
    NO_PARAMETER,
    SELECTORS_OF,
    MidiState,
    control_key,
    is_parameter,
)

USUAL_GAP_NS = 50_000_000  # between SysEx messages; Roland asks for 40 ms

_LONGEST_EDIT = 256  # bytes; anything longer is a dump
_LONGEST_GAP_NS = 500_000_000  # a longer wait is the music's, not the device's
_ALL_GAPS_NS = 2_000_000_000  # shared out among short messages, if their gaps come to more


class Step(NamedTuple):
    message: bytes
    gap_ns: int = 0  # from the start of this SysEx message to that of the next


class Wish(NamedTuple):
    state: MidiState
    outlook: Outlook
    imminent: Set[bytes] = frozenset()  # keys about to be set anyway, so not to an older value
    lifted: Set[bytes] = frozenset()  # pedals that stay up
    next_sysex_ns: int = -1  # in the file, if that is soon
    is_unsure: bool = False  # the device has missed messages, so all must be repeated


def chase(
    live: MidiState, wish: Wish, doubtful: set[bytes], *, thorough: bool, may_reset: bool
) -> list[Step]:
    """Return the messages, having applied them to `live`.

    `doubtful` has the keys whose last value the device may lack, and loses those now settled.
    `thorough` also repeats what should already be so, in case somebody has touched the device;
    SysEx is too slow for that.
    """
    run = _Chase(live, wish, doubtful, may_reset)
    run.settings(thorough)
    run.banks()
    run.selections()
    return _with_gaps(run.messages, wish)


def settle(doubtful: set[bytes], key: bytes | None) -> None:
    """Take note that the device has been sent a setting, or a reset."""
    if key and key[0] == midi.SYSEX_START and sysex.is_reset(key):
        doubtful.clear()
    doubtful.discard(key)


class _Chase:
    def __init__(self, live: MidiState, wish: Wish, doubtful: set[bytes], may_reset: bool) -> None:
        self.messages: list[bytes] = []
        self._live, self._wanted, self._outlook = live, wish.state, wish.outlook
        self._may_reset = may_reset
        self._is_unsure, self._doubtful = wish.is_unsure, doubtful
        self._left_alone = wish.imminent | wish.lifted
        self._is_reset_next = any(map(sysex.is_reset, wish.imminent))
        self._changed: set[Hashable] = set()  # the areas that the messages so far have changed
        self._selected: dict[int, bytes] = {}
        self._banked: set[int] = set()  # the channels that have been sent a bank

    def settings(self, thorough: bool) -> None:
        wanted = {key: each for key, each in self._wanted.settings.items() if self._is_due(key)}
        due = {key for key, each in wanted.items() if self._live.settings.get(key) != each}
        if self._is_unsure:
            due.update(wanted)
        elif thorough:
            due.update(_cheap_to_repeat(wanted))
        due.update(filter(self._may_repeat, self._doubtful & wanted.keys()))
        if len(due) < len(wanted):
            due.update(filter(self._may_repeat, self._spoilt & wanted.keys()))
        resets = set(filter(sysex.is_reset, wanted.keys() & self._wanted.sysex_times.keys()))
        if not (self._is_reset_next or resets & due):
            stale = self._stale()
            if reset := self._reset_for(stale, resets):
                due |= resets
                if not resets:
                    self._set(reset, reset)
            else:
                self._undo(stale)
        for key, message in wanted.items():
            if key in due or (self._is_changed(key) and self._may_repeat(key)):
                self._set(key, message)

    def banks(self) -> None:
        """Leave the bank that the file's next program change expects to find."""
        live, wanted = self._live.banks, self._wanted.banks
        doubted = {key[0] & 0x0F for key in self._doubtful if defaults.is_bank(key)}
        for channel in sorted(live.keys() | wanted.keys() | doubted):
            bank = wanted.get(channel, b"")
            is_doubted = self._is_unsure and channel not in self._banked
            may_differ = is_doubted or channel in doubted or live.get(channel, b"") != bank
            if may_differ and not self._is_reset_next:
                self._select_bank(channel, bank, is_needed=is_doubted and bool(bank))

    def selections(self) -> None:
        """Leave selected what the file's next data entry expects to find selected."""
        live, wanted = self._live, self._wanted
        for channel in sorted(live.selectors.keys() | wanted.selectors.keys()):
            is_used = channel in wanted.selectors or self._outlook.needs_selection(channel)
            if self._is_reset_next or not (is_used or channel in self._selected):
                continue
            registered = wanted.is_registered(channel)
            if live.number(channel, not registered) != wanted.number(channel, not registered):
                self._select(channel, not registered, wanted.number(channel, not registered))
            number = wanted.number(channel, registered)
            is_same = number == live.number(channel, registered)
            if self._is_unsure and channel in wanted.selectors and channel not in self._selected:
                is_same = False
            if not is_same or live.selected(channel) != wanted.selected(channel):
                self._select(channel, registered, number)

    def _is_due(self, key: bytes) -> bool:
        if key in self._left_alone:
            return False
        if key[0] == midi.SYSEX_START and sysex.is_reset(key):
            return self._may_reset and not self._is_reset_next
        is_foreign = key[0] == midi.SYSEX_START and not sysex.is_standard(key)
        return is_foreign or not self._is_reset_next

    def _is_changed(self, key: bytes) -> bool:
        return not self._changed.isdisjoint(reach_of(key).rests_on)

    def _may_repeat(self, key: bytes) -> bool:
        return self._may_reset or len(key) <= _LONGEST_EDIT

    @cached_property
    def _spoilt(self) -> set[bytes]:
        """The keys behind which the device has had something that overlaps them, out of turn."""
        places = {key: at for at, key in enumerate(self._wanted.settings)}
        earliest: dict[Hashable, int] = {}  # for each area, the file's first of what came later
        spoilt = set()
        for key in reversed(self._live.settings):
            changes, rests_on = reach_of(key)
            place = places.get(key, -1)
            turn = place if key in places else len(places)
            for area in rests_on:
                if area in earliest and earliest[area] < turn:
                    spoilt.add(key)
            if key in places or key not in self._left_alone:
                for area in changes:
                    if area not in earliest or place < earliest[area]:
                        earliest[area] = place
        return spoilt

    def _stale(self) -> list[bytes]:
        """What the device has had since its last reset, and the file would be heard with."""
        stale: list[bytes] = []
        doubted = filter(defaults.has_default, self._doubtful - self._live.settings.keys())
        for key in (*self._live.settings, *sorted(doubted)):
            if key[0] == midi.SYSEX_START and sysex.is_reset(key):
                stale.clear()
            elif key not in self._wanted.settings and key not in self._left_alone:
                stale.append(key)
        return [key for key in stale if not is_display(key) and self._outlook.is_heard(key)]

    def _reset_for(self, stale: list[bytes], resets: Set[bytes]) -> bytes | None:
        """The reset that it takes, if any. A device that has never been sent one may know none."""
        lasting = [
            key
            for key in stale
            if (key[0] == midi.SYSEX_START or is_parameter(key))
            and not defaults.default_message(key)
        ]
        if not (lasting and self._may_reset):
            return None
        known = (*resets, *map(defaults.own_reset, lasting), defaults.last_reset(self._live))
        return next(filter(None, known), None)

    def _undo(self, stale: list[bytes]) -> None:
        """Programs come last, since they put back what the defaults can only guess at."""
        live = self._live.settings
        programs = {key for key in stale if key[0] & 0xF0 == midi.PROGRAM}
        edited = programs and programs & self._spoilt
        for key in sorted(stale, key=programs.__contains__):
            default = defaults.default_message(key)
            if not default or (defaults.is_makers_own(key) and not self._outlook.sets(key)):
                continue
            if key in edited or key in self._doubtful or live.get(key) != default:
                self._set(key, default)
            live.pop(key, None)
            self._live.sysex_times.pop(key, None)

    def _set(self, key: bytes, message: bytes) -> None:
        channel = key[0] & 0x0F
        if key[0] & 0xF0 == midi.PROGRAM:
            self._select_bank(channel, message[:-2], is_needed=True)
            self._send(message[-2:])
            self._live.settings[key] = message
        else:
            if is_parameter(key) and self._selected.get(channel) != key[2:]:
                self._select(channel, bool(key[2]), (key[3], key[4]))
            elif len(key) == 2 and key[1] in DATA_ENTRIES and self._live.selected(channel):
                self._select(channel, self._live.is_registered(channel), (NO_PARAMETER,) * 2)
            self._send(message)
        self._changed.update(reach_of(key).changes)

    def _select_bank(self, channel: int, bank: bytes, *, is_needed: bool) -> None:
        """Halves that `bank` does not name go back to their defaults first."""
        live, left = self._live, b""
        found = {each[1]: each for each in _short_messages(live.banks.get(channel, b""))}
        named = {each[1] for each in _short_messages(bank)}
        for half, usual in zip(BANKS, (defaults.default_bank(live, channel), 0), strict=True):
            key = control_key(channel, half)
            value = found[half][2] if half in found else None if key in self._doubtful else usual
            if half in named or value == usual:
                continue
            kits = (defaults.GM2_DRUMS, defaults.XG_DRUMS, None)
            are_drums = (channel, half) == (midi.DRUM_CHANNEL, midi.BANK) and value in kits
            if not are_drums and (is_needed or self._outlook.needs_bank(key)):
                self._send(key + bytes([usual]))
            else:
                left += found.get(half, b"")
        if is_needed or live.banks.get(channel, b"") != left + bank:
            for message in _short_messages(bank):
                self._send(message)
                self._banked.add(channel)
        live.banks[channel] = left + bank

    def _select(self, channel: int, registered: bool, number: tuple[int, int]) -> None:
        """A half that nobody has named is left out, as the device may take it for another thing."""
        named = self._live.selectors.get(channel, {})
        halves = list(zip(SELECTORS_OF[registered], number, strict=True))
        said = [each for each in halves if each[1] != NO_PARAMETER or each[0] in named]
        for selector, value in said or halves:
            self._send(control_key(channel, selector) + bytes([value]))
        self._selected[channel] = self._live.selected(channel)

    def _send(self, message: bytes) -> None:
        key = self._live.apply(message)
        settle(self._doubtful, key)
        if key and key in self._wanted.sysex_times:
            self._live.sysex_times[key] = self._wanted.sysex_times[key]
        self.messages.append(message)


def _short_messages(data: bytes) -> Iterator[bytes]:
    return (data[at : at + 3] for at in range(0, len(data), 3))


def _cheap_to_repeat(wanted: dict[bytes, bytes]) -> Iterator[bytes]:
    """The keys that can be sent again without any SysEx having to follow."""
    costly: set[Hashable] = set()
    for key in reversed(wanted):
        changes, rests_on = reach_of(key)
        if key[0] != midi.SYSEX_START and costly.isdisjoint(changes):
            yield key
        else:
            costly.update(rests_on)


def _with_gaps(messages: list[bytes], wish: Wish) -> list[Step]:
    """Each SysEx message is followed by the gap that the file left, within reason."""
    count = sum(message[0] == midi.SYSEX_START for message in messages)
    if not count:
        return [Step(message) for message in messages]
    wanted, known = wish.state.settings, wish.state.sysex_times
    times = [(message, known[key]) for key, message in wanted.items() if key in known]
    times.append((b"", wish.next_sysex_ns))
    gaps = {message: then - time for (message, time), (_, then) in pairwise(times)}
    share = max(_ALL_GAPS_NS // count, USUAL_GAP_NS)

    def gap_after(message: bytes) -> int:
        gap, cable = gaps.get(message, -1), len(message) * midi.CABLE_NS_PER_BYTE
        if len(message) > _LONGEST_EDIT and gap >= 0:
            return min(gap, cable + _LONGEST_GAP_NS)
        return min(gap, share + cable) if 0 <= gap <= _LONGEST_GAP_NS else cable + USUAL_GAP_NS

    return [Step(each, gap_after(each) if each[0] == midi.SYSEX_START else 0) for each in messages]
