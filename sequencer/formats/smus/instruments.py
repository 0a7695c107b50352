"""General MIDI sounds for the instrument names that are plain."""

import re
from typing import NamedTuple


class Patch(NamedTuple):
    """A program counted from 0, or else one key of the drum channel."""

    program: int | None = None
    drum_key: int | None = None


_PROGRAMS = {
    0: "piano, grand piano",
    3: "honky tonk, honky tonk piano",
    4: "electric piano, elec piano, e piano, rhodes",
    6: "harpsichord",
    7: "clavinet, clav",
    8: "celesta, celeste",
    9: "glockenspiel",
    10: "music box",
    11: "vibraphone, vibes",
    12: "marimba",
    13: "xylophone",
    14: "bell, chime",
    15: "dulcimer",
    16: "organ, hammond, electric organ",
    18: "rock organ",
    19: "pipe organ, church organ",
    21: "accordion",
    22: "harmonica",
    24: "guitar",
    25: "acoustic guitar, steel guitar",
    26: "jazz guitar",
    27: "electric guitar, elec guitar",
    30: "distorted guitar, dist guitar",
    32: "bass",
    33: "electric bass, elec bass, bass guitar",
    35: "fretless bass",
    36: "slap bass",
    38: "synth bass",
    40: "violin",
    41: "viola",
    42: "cello, violoncello",
    43: "contrabass, double bass, string bass",
    45: "pizzicato",
    46: "harp",
    47: "timpani",
    48: "string",
    52: "choir",
    53: "voice",
    56: "trumpet",
    57: "trombone",
    58: "tuba",
    60: "horn, french horn",
    61: "brass",
    64: "soprano sax",
    65: "sax, saxophone",
    66: "tenor sax",
    67: "baritone sax",
    68: "oboe",
    69: "english horn",
    70: "bassoon",
    71: "clarinet",
    72: "piccolo",
    73: "flute",
    74: "recorder",
    75: "pan flute, pan pipe",
    78: "whistle",
    79: "ocarina",
    82: "calliope",
    104: "sitar",
    105: "banjo",
    107: "koto",
    108: "kalimba",
    109: "bagpipe",
    110: "fiddle",
    114: "steel drum",
}
_DRUM_KEYS = {
    36: "bass drum, kick, kick drum",
    37: "rimshot",
    38: "snare, snare drum",
    39: "clap, hand clap",
    42: "hi hat, high hat, closed hi hat",
    45: "tom, tom tom, tom drum",
    46: "open hi hat",
    49: "cymbal, crash, crash cymbal",
    51: "ride, ride cymbal",
    54: "tambourine",
    56: "cowbell",
    60: "bongo",
    63: "conga",
    70: "maraca",
    75: "clave",
    76: "wood block",
}
_SOUNDS = {
    name.replace(" ", ""): sound
    for sound, names in (
        *((Patch(program=program), names) for program, names in _PROGRAMS.items()),
        *((Patch(drum_key=key), names) for key, names in _DRUM_KEYS.items()),
    )
    for name in names.split(",")
}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_LONGEST_NAME = 3  # words


def sound_for(name: str) -> Patch | None:
    """Match whole words: the longest run that is known, and of equals the last.

    So "BassDrum" is no bass, "Bass Clarinet" is a clarinet, and "Sharp" is no harp.
    """
    file_name = re.split("[:/]", name)[-1]
    words = [word.lower() for word in _WORD.findall(file_name)]
    for count in range(_LONGEST_NAME, 0, -1):
        for first in range(len(words) - count, -1, -1):
            run = "".join(words[first : first + count])
            if sound := _SOUNDS.get(run) or _SOUNDS.get(run.removesuffix("s")):
                return sound
    return None
