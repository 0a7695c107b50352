"""A score as SMUS keeps it: tracks of notes and rests that follow one another."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

PPQ = 6720  # holds every length exactly, down to a dotted 128th in any tuplet


class Note(NamedTuple):
    key: int
    length: int
    chord: bool  # time stands still after it
    tie: bool


class Rest(NamedTuple):
    length: int


class Setting(IntEnum):
    """The ids of the events that take no time."""

    INSTRUMENT = 129
    METER = 130
    KEY = 131
    DYNAMIC = 132
    CHANNEL = 133
    PRESET = 134
    CLEF = 135
    TEMPO = 136


class SettingChange(NamedTuple):
    setting: Setting
    value: int


Step = Note | Rest | SettingChange


class Instrument(NamedTuple):
    name: str
    channel: int | None = None
    preset: int | None = None


@dataclass
class Score:
    bpm: float
    volume: int
    title: str = ""
    author: str = ""
    copyright: str = ""
    annotations: list[str] = field(default_factory=list)
    instruments: dict[int, Instrument] = field(default_factory=dict)  # by register
    tracks: list[list[Step]] = field(default_factory=list)
