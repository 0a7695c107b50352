"""MIDI Show Control and MIDI Machine Control in words: `msc go 5.5 list 2`, `mmc play`."""

from collections.abc import Iterable
from enum import IntEnum
from typing import TypeVar

from sequencer.formats.sheet.actions import Send
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.verbs.dialect import Dialect
from sequencer.formats.sheet.words import Fields, split
from sequencer.model import show_control
from sequencer.model.events import Kind
from sequencer.model.show_control import (
    ALL_DEVICES,
    CUE_NUMBER,
    MAX_MSC_BYTES,
    Mmc,
    MmcCommand,
    Msc,
    MscCommand,
    MscFormat,
    StandardTime,
)
from sequencer.model.timecode import FrameRate, Timecode, is_timecode

_Named = TypeVar("_Named", bound=IntEnum)

_CUE = "[CUE] [list LIST] [path PATH]"
_MSC_USAGES = {command: _CUE if command.takes_cue else "" for command in MscCommand} | {
    MscCommand.TIMED_GO: f"{_CUE} time TIME",
    MscCommand.LOAD: "CUE [list LIST] [path PATH]",
    MscCommand.SET: "CONTROL VALUE [time TIME]",
    MscCommand.FIRE: "MACRO",
}


def parse_msc(text: str, dialect: Dialect) -> Send:
    words, clock = split(text), dialect.clock
    command = _member(MscCommand, words[0].text if words else "", "an MSC command")
    usage = f"{_MSC_USAGES[command]} [device DEVICE] [format FORMAT]".lstrip()
    fields = Fields(f"msc {_word(command)}", usage, words[1:])
    cue, cue_list, cue_path = (_cue_number(fields, name) for name in ("CUE", "LIST", "PATH"))
    if (cue_list and not cue) or (cue_path and not cue_list):
        raise CellError("in MSC a list needs a cue, and a path needs a list")
    limits = {"MACRO": 0x7F, "CONTROL": 0x3FFF, "VALUE": 0x3FFF}
    numbers = tuple(fields.number(name, 0, most) for name, most in limits.items() if name in fields)
    time = _time(fields, clock)
    message = Msc(command, _device(fields), _format(fields), cue, cue_list, cue_path, time, numbers)
    if len(message.to_bytes()) > MAX_MSC_BYTES:
        raise CellError(f"an MSC message has at most {MAX_MSC_BYTES} bytes")
    return Send(Kind.SYSEX, message.to_bytes())


def parse_mmc(text: str, dialect: Dialect) -> Send:
    words, clock = split(text), dialect.clock
    command = _member(MmcCommand, words[0].text if words else "", "an MMC command")
    usage = "TIME [device DEVICE]" if command is MmcCommand.LOCATE else "[device DEVICE]"
    fields = Fields(f"mmc {_word(command)}", usage, words[1:])
    return Send(Kind.SYSEX, Mmc(command, _device(fields), _time(fields, clock)).to_bytes())


def spell_control(data: bytes) -> str | None:
    match show_control.parse(data):
        case [Mmc(command, device, time)]:
            head = f"mmc {_word(command)} {_spell_time(time)}".rstrip()
            return _phrase(head, [("device", _spell_device(device))])
        case [Msc() as msc]:
            head = " ".join(["msc", _word(msc.command), *map(str, msc.numbers), msc.cue]).rstrip()
            kind = next((_word(each) for each in MscFormat if each == msc.format), str(msc.format))
            named = {
                "list": msc.cue_list,
                "path": msc.cue_path,
                "time": _spell_time(msc.time),
                "device": _spell_device(msc.device),
                "format": kind,
            }
            return _phrase(head, named.items())
    return None


def _phrase(head: str, named: Iterable[tuple[str, str]]) -> str:
    return " ".join([head, *(f"{name} {value}" for name, value in named if value)])


def _spell_time(time: StandardTime | None) -> str:
    return f"{str(time.timecode).replace(';', ':')}@{time.timecode.rate}" if time else ""


def _spell_device(device: int) -> str:
    return "" if device == ALL_DEVICES else str(device)


def _word(member: IntEnum) -> str:
    return member.name.lower().replace("_", "-")


def _member(members: type[_Named], text: str, what: str) -> _Named:
    try:
        return members[text.upper().replace("-", "_")]
    except KeyError:
        choices = ", ".join(map(_word, members))
        raise CellError(f"{shown(text)} is not {what}; there are {choices}") from None


def _cue_number(fields: Fields, name: str) -> str:
    if name in fields and not CUE_NUMBER.fullmatch(fields[name]):
        raise CellError(f"an MSC {name.lower()} is digits and points, not {shown(fields[name])}")
    return fields.get(name, "")


def _device(fields: Fields) -> int:
    return ALL_DEVICES if fields.get("DEVICE", "all").lower() == "all" else fields.number("DEVICE")


def _format(fields: Fields) -> int:
    # Not `all` by default: a GO meant for the lights must not reach machinery or pyrotechnics.
    text = fields.get("FORMAT", "lighting")
    return fields.number("FORMAT", 1) if text.isdecimal() else _member(MscFormat, text, "a format")


def _time(fields: Fields, clock: Clock) -> StandardTime | None:
    if "TIME" not in fields:
        return None
    if is_timecode(fields["TIME"]):
        return StandardTime(clock.timecode(fields["TIME"]))
    rate = clock.rate or FrameRate.FPS_30
    frame, hundredths = divmod(rate.frame_at(clock.time_ns(fields["TIME"]), 100), 100)
    if frame >= rate.frames_a_day:
        raise CellError("the time must be less than 24 hours")
    return StandardTime(Timecode.of_frame(frame, rate), hundredths)
