"""MIDI Show Control (RP-002) and MIDI Machine Control (RP-013) commands, to SysEx and back.

MSC   F0 7F device 02 format command data... F7
MMC   F0 7F device 06 command... F7
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import Self, TypeVar

from msgspec import Struct

from sequencer.model.errors import PositionError
from sequencer.model.midi import SYSEX_END, SYSEX_START
from sequencer.model.timecode import FrameRate, Timecode

ALL_DEVICES = 0x7F
MAX_MSC_BYTES = 128
CUE_NUMBER = re.compile(r"[0-9][0-9.]*")

_REAL_TIME = bytes((SYSEX_START, 0x7F))
_MSC = 0x02
_MMC = 0x06
_TIME_BYTES = 5
_NEGATIVE = 0x40  # in a time's frame byte
_STATUS_FOLLOWS = 0x20  # in the same byte: the last one holds flags, not hundredths
_LOCATE_TARGET = b"\x01"
_MMC_WITH_COUNT = range(0x40, 0x78)
_CUT_SHORT = "it is cut short"

_Command = TypeVar("_Command", bound=IntEnum)


class MscFormat(IntEnum):
    """The general kinds of equipment. The numbers after each are its narrower kinds."""

    LIGHTING = 0x01
    SOUND = 0x10
    MACHINERY = 0x20
    VIDEO = 0x30
    PROJECTION = 0x40
    PROCESS = 0x50
    PYRO = 0x60
    ALL = 0x7F

    @property
    def numbers(self) -> range:
        """Its own and those of its narrower kinds."""
        return range(0x80) if self is MscFormat.ALL else range(self, (self | 0x0F) + 1)


class MscCommand(IntEnum):
    """The general commands."""

    GO = 0x01
    STOP = 0x02
    RESUME = 0x03
    TIMED_GO = 0x04
    LOAD = 0x05
    SET = 0x06
    FIRE = 0x07
    ALL_OFF = 0x08
    RESTORE = 0x09
    RESET = 0x0A
    GO_OFF = 0x0B

    @property
    def takes_cue(self) -> bool:
        return self <= MscCommand.LOAD or self is MscCommand.GO_OFF


class MmcCommand(IntEnum):
    STOP = 0x01
    PLAY = 0x02
    DEFERRED_PLAY = 0x03
    FAST_FORWARD = 0x04
    REWIND = 0x05
    RECORD_STROBE = 0x06
    RECORD_EXIT = 0x07
    RECORD_PAUSE = 0x08
    PAUSE = 0x09
    EJECT = 0x0A
    CHASE = 0x0B
    RESET = 0x0D
    LOCATE = 0x44


class StandardTime(Struct, frozen=True):
    """A timecode and hundredths of a frame."""

    timecode: Timecode
    hundredths: int = 0

    @classmethod
    def from_bytes(cls, data: bytes, rate: FrameRate | None = None) -> Self:
        if len(data) != _TIME_BYTES or data[3] & _NEGATIVE:
            raise ValueError("a time is five bytes, and not negative")
        hundredths = 0 if data[3] & _STATUS_FOLLOWS else min(data[4], 99)
        return cls(Timecode.from_bytes(data[:4], rate), hundredths)

    def to_bytes(self) -> bytes:
        return self.timecode.to_bytes() + bytes((self.hundredths,))

    @property
    def time_ns(self) -> int:
        return self.timecode.rate.time_at(self.timecode.frame * 100 + self.hundredths, 100)


class Msc(Struct, frozen=True):
    """One show control command. A cue, list or path that is not given is empty."""

    command: MscCommand
    device: int = ALL_DEVICES  # 0x70 to 0x7E are groups
    format: int = MscFormat.ALL
    cue: str = ""
    cue_list: str = ""
    cue_path: str = ""
    time: StandardTime | None = None  # TIMED_GO has one, SET may
    numbers: tuple[int, ...] = ()  # FIRE: the macro. SET: the control and its value

    def to_bytes(self) -> bytes:
        if self.command is MscCommand.SET:
            data = bytes(part for number in self.numbers for part in (number & 0x7F, number >> 7))
        else:
            data = bytes(self.numbers)
        if self.time:
            data += self.time.to_bytes()
        data += "\0".join((self.cue, self.cue_list, self.cue_path)).rstrip("\0").encode()
        return _framed(bytes((self.device, _MSC, self.format, self.command)) + data)


class Mmc(Struct, frozen=True):
    """One machine control command."""

    command: MmcCommand
    device: int = ALL_DEVICES
    time: StandardTime | None = None  # LOCATE has one

    def to_bytes(self) -> bytes:
        body = bytes((self.device, _MMC, self.command))
        if self.time:
            target = _LOCATE_TARGET + self.time.to_bytes()
            body += bytes((len(target),)) + target
        return _framed(body)


class Unreadable(Struct, frozen=True):
    """A command that is damaged or unknown."""

    protocol: type[Msc | Mmc]
    device: int
    cause: str


def read(message: bytes, rate: FrameRate | None = None) -> list[Msc | Mmc | Unreadable]:
    """The commands in a MIDI message; MMC may carry several. Never raises.

    `rate` overrules the one that a time names. Nothing is guessed: a GO whose cue number cannot be
    read must not pass for a plain GO.
    """
    if not (message.startswith(_REAL_TIME) and len(message) > 4 and message[3] in (_MSC, _MMC)):
        return []
    device, data = message[2], message[4:-1]
    protocol = Msc if message[3] == _MSC else Mmc
    try:
        if not (data and message[-1] == SYSEX_END and message[1:-1].isascii()):
            raise ValueError(_CUT_SHORT)
        if len(message) > MAX_MSC_BYTES:  # MMC's own limit is lower
            raise ValueError(f"it is longer than {MAX_MSC_BYTES} bytes")
        if protocol is Mmc:
            return list(_parse_mmc(device, data, rate))
        return [_parse_msc(device, data, rate)]
    except (ValueError, PositionError) as error:
        return [Unreadable(protocol, device, str(error))]


def parse(message: bytes) -> tuple[Msc | Mmc, ...]:
    """Those of its commands that can be read."""
    return tuple(each for each in read(message) if not isinstance(each, Unreadable))


def _framed(body: bytes) -> bytes:
    return _REAL_TIME + body + bytes((SYSEX_END,))


def _known(commands: type[_Command], code: int) -> _Command:
    try:
        return commands(code)
    except ValueError:
        raise ValueError(f"tsq does not know the command {code:02X}") from None


def _parse_msc(device: int, body: bytes, rate: FrameRate | None) -> Msc:
    if len(body) < 2:
        raise ValueError(_CUT_SHORT)
    kind, command, data, time = body[0], _known(MscCommand, body[1]), body[2:], None
    if command is MscCommand.SET and len(data) < 4:
        raise ValueError("SET needs a control and a value")
    if command is MscCommand.FIRE and len(data) != 1:
        raise ValueError("FIRE needs one macro")
    if command is MscCommand.SET:
        control_low, control_high, value_low, value_high = data[:4]
        numbers = (control_high << 7 | control_low, value_high << 7 | value_low)
        time = StandardTime.from_bytes(data[4:], rate) if data[4:] else None
        return Msc(command, device, kind, time=time, numbers=numbers)
    if command is MscCommand.FIRE:
        return Msc(command, device, kind, numbers=(data[0],))
    if not command.takes_cue:
        return Msc(command, device, kind)
    if command is MscCommand.TIMED_GO:
        time, data = StandardTime.from_bytes(data[:_TIME_BYTES], rate), data[_TIME_BYTES:]
    # Senders may leave spare delimiters at the end.
    cue, cue_list, cue_path = fields = [*data.decode().split("\0"), "", ""][:3]
    if any(field and not CUE_NUMBER.fullmatch(field) for field in fields):
        raise ValueError("a cue number is digits and points")
    if command is MscCommand.LOAD and not cue:
        raise ValueError("LOAD needs a cue")
    return Msc(command, device, kind, cue, cue_list, cue_path, time)


def _parse_mmc(device: int, data: bytes, rate: FrameRate | None) -> Iterator[Mmc | Unreadable]:
    while data:
        code, argument, data = data[0], b"", data[1:]
        if not code:  # it opens an extension, whose commands are not these
            yield Unreadable(Mmc, device, "tsq knows no extended command")
            return
        if code in _MMC_WITH_COUNT:
            if not data or data[0] >= len(data):
                yield Unreadable(Mmc, device, _CUT_SHORT)
                return
            argument, data = data[1 : 1 + data[0]], data[1 + data[0] :]
        try:
            time = _target(argument, rate) if code == MmcCommand.LOCATE else None
            yield Mmc(_known(MmcCommand, code), device, time)
        except PositionError as error:
            yield Unreadable(Mmc, device, f"{error}; the input's fps names the rate")
        except ValueError as error:
            yield Unreadable(Mmc, device, str(error))


def _target(argument: bytes, rate: FrameRate | None) -> StandardTime:
    if not argument.startswith(_LOCATE_TARGET):
        raise ValueError("LOCATE needs a time, since tsq stores no locate points")
    return StandardTime.from_bytes(argument[1:], rate)
