"""Values with rules of their own. Each function takes what TOML gave, or raises ValueError."""

import ipaddress
import re
import unicodedata
from pathlib import Path
from typing import Any

from devices.address import parse_address
from sequencer.formats.options import parse_origin, parse_ruler
from sequencer.model import dmx
from sequencer.model.position import Position, parse_position
from sequencer.model.show_control import CUE_NUMBER as MSC_CUE_NUMBER
from sequencer.model.show_control import MscFormat
from sequencer.model.text import checked_encoding, folded_name, suggestion
from sequencer.model.timecode import (
    RATE_NAMES,
    FrameRate,
    Timecode,
    parse_frame_rate,
    parse_timecode,
)
from sequencer.settings.kinds import Syntax, of_type, shown
from sequencer.show.cues import cue_number
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.bars import parse_meter, parse_sections
from sequencer.timeline.mixes import MOST_DB, OFF_DB
from sequencer.timeline.sounds import MOST_CHANNELS

LONGEST_NOTES = 2_000


def as_text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be text in quotes, not {shown(value)}")
    return unicodedata.normalize("NFC", value.strip().replace("\u00a0", " "))


def _word(value: object) -> str:
    return str(value) if type(value) in (int, float) else as_text(value)


def as_file_name(value: object) -> str:
    text = as_text(value)
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError(f"{value!r} holds an escape; write paths with /")
    return str(value).strip()  # not composed, since the disk's own spelling counts


def _path(value: object) -> Path | None:
    return as_path(value) if of_type(value, str) else None


def as_path(value: object) -> Path:
    try:
        return Path(as_file_name(value).replace("\\", "/")).expanduser()
    except RuntimeError:
        raise ValueError(f"the home folder of {value!r} is unknown; write the whole path") from None


def network(value: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(as_text(value), strict=False)
    except ValueError:
        raise ValueError(f'{value!r} is not an address or a network like "192.0.2.0/24"') from None


def _pattern(value: object) -> str:
    address_matcher([as_text(value)])
    return as_text(value)


def _levels(value: object) -> tuple[str, ...]:
    if value is True:
        raise ValueError('list the addresses that are levels, such as ["/light/*"]')
    return tuple(map(_pattern, value if isinstance(value, list) else [value])) if value else ()


def _prefix(value: object) -> str:
    return "" if value in ("", "/") else "/" + as_text(value).strip("/")


def _track(value: object) -> int | str:
    if type(value) is int and value < 1:
        raise ValueError("tracks count from 1")
    return value if type(value) is int else as_text(value)


def _frame_rate(value: object) -> FrameRate | None:
    if value is True:
        raise ValueError(f"give the frame rate: {RATE_NAMES}")
    return None if value is False else parse_frame_rate(_word(value).removesuffix(".0"))


def timecode_label(value: object) -> Timecode:
    """It needs no frame rate, since it is read at whichever is sent or followed."""
    text = as_text(value)
    return parse_timecode(text, None if ";" in text else FrameRate.FPS_30)


def _msc_list(value: object) -> str:
    number = cue_number(_word(value))
    if number is None or not MSC_CUE_NUMBER.fullmatch(number):
        raise ValueError(f"a cue list is a number such as 1, so {value!r} is not one")
    return number


def _msc_format(value: object) -> range:
    if type(value) is int:
        if not 1 <= value <= 127:
            raise ValueError(f"command formats run from 1 to 127, so {value} is not one")
        return range(value, value + 1)
    kinds, name = {each.name.lower(): each for each in MscFormat}, as_text(value).lower()
    if name not in kinds:
        raise ValueError(f"{value!r} is no command format; {suggestion(name, kinds)}")
    return kinds[name].numbers


def _audio_device(value: object) -> str:
    name = ",".join(map(as_text, value)) if isinstance(value, list) else as_text(value)
    if not name.isprintable():
        raise ValueError(f"{name!r} is not the name of a device")
    return name


def _card_channel(value: object) -> int:
    if type(value) is not int or not 0 <= value <= MOST_CHANNELS:  # 0 is none
        raise ValueError(f"channels run from 1 to {MOST_CHANNELS}, so {value!r} is not one")
    return value


def _universes(value: object) -> range:
    if not isinstance(value, str):
        return range(number := of_type(value, int), number + 1)
    match = re.fullmatch(r"(\d{1,5})-(\d{1,5})", value, re.A)
    if not (match and int(match[1]) <= int(match[2])):
        raise ValueError('must be a number, or a range such as "1-40"')
    return range(int(match[1]), int(match[2]) + 1)


def _fixture_channel(value: object) -> str:
    return "" if value == "" else dmx.parse_name(as_text(value).replace(" ", "-"))


def _cue_number(value: object) -> str:
    number = cue_number(_word(value))
    if number is None or number.startswith("-"):
        raise ValueError(f'must be a number such as 12, 12.5 or "12a", not {value!r}')
    return number


def _layer(value: object) -> str:
    if not re.fullmatch(r"[\w.-]{1,40}", name := folded_name(_word(value))):
        cause = 'must be one word such as "fx", since it is part of an address'
        raise ValueError(f"{cause}, not {value!r}")
    return name


def _level(value: Any) -> float:
    if isinstance(value, str) and value.strip().lower() == "off":
        return OFF_DB
    if type(value) not in (int, float) or not OFF_DB <= value <= MOST_DB:
        wanted = f'"off", or {OFF_DB:g} to {MOST_DB:g} decibels without quotes or a unit'
        raise ValueError(f"must be {wanted}, not {shown(value)}")
    return float(value)


def _notes(value: object) -> str:
    if len(notes := "" if value == "" else as_text(value)) > LONGEST_NOTES:
        raise ValueError(f"may have at most {LONGEST_NOTES:,} characters")
    return notes


def _position(value: object) -> Position:
    return parse_position(_word(value))


def _loop(value: object) -> bool | str | tuple[Position, Position]:
    match value:
        case bool() | "file":
            return value
        case [start, end]:
            return _position(start), _position(end)
    raise ValueError('must be true, "file", or two positions such as ["bar:9", "bar:13"]')


TEXT = Syntax("text", as_text)
WORD = Syntax("text or a number", _word)
NAME = Syntax("a name", lambda value: of_type(value, str))  # of a table, so spelt as that is
ANY_TABLE = Syntax("a table", lambda value: of_type(value, dict))
PATH = Syntax("a path", _path)
FILE_NAME = Syntax("a file's name", as_file_name)
HOST_AND_PORT = Syntax('`"HOST:PORT"`', lambda value: parse_address(_word(value)))
NETWORK = Syntax("an address or a network", network)
IPV4_ADDRESS = Syntax("an IPv4 address", lambda value: str(ipaddress.IPv4Address(as_text(value))))
OSC_PATTERN = Syntax("an OSC pattern", _pattern)
OSC_LEVELS = Syntax("an OSC pattern, or a list", _levels)
OSC_PREFIX = Syntax("an OSC address", _prefix)
TRACK = Syntax("a number or a name", _track)
FRAME_RATE = Syntax("a frame rate", _frame_rate)
TIMECODE = Syntax("a timecode", timecode_label)
ORIGIN = Syntax("a timecode", lambda value: parse_origin(as_text(value)))
RULER = Syntax('`"seconds"`, `"frames"` or a sample rate', lambda value: parse_ruler(_word(value)))
ENCODING = Syntax("an encoding", lambda value: checked_encoding(as_text(value)))
MSC_LIST = Syntax("a number", _msc_list)
MSC_FORMAT = Syntax("a name or a number", _msc_format)
AUDIO_DEVICE = Syntax("a name, or a list of ports", _audio_device)
CARD_CHANNEL = Syntax(f"1 to {MOST_CHANNELS}", _card_channel)
UNIVERSE = Syntax("a number", lambda value: of_type(value, int))
UNIVERSES = Syntax('a number or `"FIRST-LAST"`', _universes)
DMX_ADDRESS = Syntax('`"UNIVERSE/CHANNEL"`', lambda value: dmx.parse_address(as_text(value)))
FIXTURE_NAME = Syntax("a name", lambda value: dmx.parse_name(as_text(value)))
FIXTURE_CHANNEL = Syntax("a name", _fixture_channel)
CUE_NUMBER = Syntax("a number", _cue_number)
LAYER = Syntax("one word", _layer)
LEVEL = Syntax(f'{OFF_DB:g} to {MOST_DB:g} decibels, or `"off"`', _level)
NOTES = Syntax(f"up to {LONGEST_NOTES:,} characters", _notes)
METER = Syntax("a meter", lambda value: parse_meter(as_text(value)))
SECTIONS = Syntax("names, each with its bars", lambda value: parse_sections(as_text(value)))
FOLDER_NAME = Syntax("a folder's name", lambda value: as_file_name(value).rstrip("/\\") + "/")
POSITION = Syntax("a position", _position)
LOOP = Syntax('`true`, `"file"` or two positions', _loop)
