"""Which settings can change one another, so that the order in which they were sent matters.

Each setting `changes` some areas of a device and `rests_on` some. One that changes an area may
spoil any earlier one that rests on it. Where a device might do either, this assumes that it does.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import PEDALS, is_parameter

_EVERYTHING = "everything"  # which a reset changes
_ANY_SOUND = "any sound"  # which SysEx of an unknown meaning may edit
_ANY_PROGRAM = "any program"  # a change of which may wipe such an edit
# And for each channel:
_CONTROLS = "controls"  # which a program change may put back
_PATCH = "patch"  # the program as stored, which edits alter
_PART = "part"  # what GS and XG set by SysEx and by controller alike

# The controllers of a player or a mixer. Any other may be an edit of the program.
_MIXING = (midi.VOLUME, midi.PAN, midi.REVERB, midi.CHORUS)
_NO_EDIT = {*_MIXING, *PEDALS[:2], 1, 11, 33, 39, 42, 43, 67}
_ROLAND = 0x41
_GS_MIXING = dict(zip((0x19, 0x1C, 0x22, 0x21), _MIXING, strict=True))
_XG_MIXING = dict(zip((0x0B, 0x0E, 0x13, 0x12), _MIXING, strict=True))

_DISPLAY = sysex.pattern(rb"\xf0\x41.\x45\x12\x10", sysex.XG + rb"[\x06\x07]")
_MASTER = sysex.pattern(
    rb"\xf0\x7f.\x04[\x01-\x04]", sysex.GS + rb"\x40\x00", sysex.XG + rb"\x00\x00[\x00-\x06]"
)
# Setting an effect's type, which is its first parameter, sets all the others.
_EFFECTS = {
    "reverb": sysex.pattern(
        sysex.GS + rb"\x40\x01(?:(\x30)|[\x31-\x37])", sysex.XG + rb"\x02\x01(?:(\0)|[\x01-\x1f])"
    ),
    "chorus": sysex.pattern(
        sysex.GS + rb"\x40\x01(?:(\x38)|[\x39-\x40])", sysex.XG + rb"\x02\x01(?:(\x20)|[\x21-\x3f])"
    ),
    "other effects": sysex.pattern(
        sysex.GS + rb"\x40(?:(\x01\x50|\x03\x00)|\x01[\x51-\x5a]|[\x02\x03])",
        sysex.XG + rb"(?:(\x02\x01\x40|\x02\x40\x00|\x03.\x00)|[\x02\x03])",
    ),
}
_DRUM_SETUP = sysex.pattern(sysex.GS + rb"\x41", sysex.XG + rb"[\x30-\x3f]")
_LONGEST_CACHED = 64


class Reach(NamedTuple):
    changes: tuple[Hashable, ...]
    rests_on: tuple[Hashable, ...]


def reach_of(key: bytes) -> Reach:
    return _reach_of(key[:_LONGEST_CACHED])


def is_display(key: bytes) -> bool:
    """Whether it only writes on a module's front panel."""
    return _DISPLAY.match(key) is not None


def channels_of(message: bytes) -> range:
    """Those whose settings a SysEx message must not pass."""
    if part := sysex.part_parameter(message):
        return range(part[0], part[0] + 1)
    is_apart = _is_global(message) and not sysex.is_reset(message)
    return range(0 if is_apart else 16)


def _is_global(key: bytes) -> bool:
    return any(each.match(key) for each in (_DISPLAY, _MASTER, *_EFFECTS.values()))


@lru_cache(maxsize=8192)
def _reach_of(key: bytes) -> Reach:
    changes, rests_on = _of_sysex(key) if key[0] == midi.SYSEX_START else _of_channel(key)
    return Reach(changes, (*rests_on, _EVERYTHING))


def _of_channel(key: bytes) -> Reach:
    kind, channel = key[0] & 0xF0, key[0] & 0x0F
    if kind == midi.PROGRAM:
        return Reach(((_CONTROLS, channel), _ANY_PROGRAM), ((_PATCH, channel), _ANY_SOUND))
    usual = ((_CONTROLS, channel), _ANY_SOUND)
    if kind != midi.CONTROL:
        return Reach((), usual)
    # The coarse half of a 14-bit value clears the fine one.
    pair = (channel, key[1] % 32 if key[1] < 64 else key[1], *key[2:])
    if key[1] in _NO_EDIT:
        return Reach((pair,), (pair, *usual))
    is_registered = is_parameter(key) and key[2]
    edited = (_PART, channel, "by controller") if is_registered else (_PATCH, channel)
    return Reach((pair, edited), (pair, (_PART, channel), *usual))


def _of_sysex(key: bytes) -> Reach:
    if sysex.is_reset(key):
        return Reach((_EVERYTHING,), (_ANY_SOUND,))
    if part := sysex.part_parameter(key):
        return _of_part(key, part[0], part[1])
    if is_display(key):
        return Reach((), ())
    if _MASTER.match(key):
        return Reach(("master",), ("master", _ANY_SOUND))
    for effect, addresses in _EFFECTS.items():
        if found := addresses.match(key):
            both = (effect, (effect, "type"))
            if found.lastindex or _data_length(key) > 2:
                return Reach(both, (*both, _ANY_SOUND))
            return Reach(both[:1], (both[1], _ANY_SOUND))
    if _DRUM_SETUP.match(key):
        return Reach((key[:7],), (key[:7], _ANY_PROGRAM, _ANY_SOUND))
    maker = key[:2] if key[1] else key[:4]
    return Reach((maker, _ANY_SOUND), (maker, _ANY_PROGRAM))


def _of_part(key: bytes, channel: int, parameter: int) -> Reach:
    usual = ((_CONTROLS, channel), _ANY_SOUND)
    is_single = _data_length(key) == 1
    if is_single and (same := (_GS_MIXING if key[1] == _ROLAND else _XG_MIXING).get(parameter)):
        return Reach(((channel, same),), ((channel, same), *usual))
    shared = ((_PATCH, channel), *((channel, each) for each in _MIXING if not is_single))
    return Reach((*shared, (_PART, channel)), (*shared, (_PART, channel, "by controller"), *usual))


def _data_length(key: bytes) -> int:
    return len(key) - (10 if key[1] == _ROLAND else 8)
