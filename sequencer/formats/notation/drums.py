"""The drums of General MIDI: their names, and where a percussion staff shows them."""

from typing import NamedTuple


class Drum(NamedTuple):
    """`place` is the note that a treble clef would have there. Metal has a cross for a head."""

    name: str
    place: str
    cross: bool = False


_IN_ORDER = (
    Drum("Acoustic bass drum", "E4"),
    Drum("Bass drum", "F4"),
    Drum("Side stick", "C5", cross=True),
    Drum("Acoustic snare", "C5"),
    Drum("Hand clap", "B4", cross=True),
    Drum("Electric snare", "C5"),
    Drum("Low floor tom", "G4"),
    Drum("Closed hi-hat", "G5", cross=True),
    Drum("High floor tom", "A4"),
    Drum("Pedal hi-hat", "D4", cross=True),
    Drum("Low tom", "B4"),
    Drum("Open hi-hat", "G5", cross=True),
    Drum("Low mid tom", "D5"),
    Drum("Hi mid tom", "E5"),
    Drum("Crash cymbal A", "A5", cross=True),
    Drum("High tom", "F5"),
    Drum("Ride cymbal A", "F5", cross=True),
    Drum("Chinese cymbal", "B5", cross=True),
    Drum("Ride bell", "F5", cross=True),
    Drum("Tambourine", "D5", cross=True),
    Drum("Splash cymbal", "B5", cross=True),
    Drum("Cowbell", "E5", cross=True),
    Drum("Crash cymbal B", "B5", cross=True),
    Drum("Vibraslap", "A4", cross=True),
    Drum("Ride cymbal B", "F5", cross=True),
    Drum("Hi bongo", "E5"),
    Drum("Lo bongo", "D5"),
    Drum("Mute hi conga", "B4", cross=True),
    Drum("Open hi conga", "B4"),
    Drum("Lo conga", "A4"),
    Drum("Hi timbale", "F5"),
    Drum("Lo timbale", "E5"),
    Drum("Hi agogo", "E5", cross=True),
    Drum("Lo agogo", "D5", cross=True),
    Drum("Cabasa", "A4", cross=True),
    Drum("Maracas", "G4", cross=True),
    Drum("Short whistle", "B5"),
    Drum("Long whistle", "A5"),
    Drum("Short guiro", "G4", cross=True),
    Drum("Long guiro", "F4", cross=True),
    Drum("Claves", "B4", cross=True),
    Drum("Hi wood block", "E5"),
    Drum("Lo wood block", "D5"),
    Drum("Mute cuica", "A4", cross=True),
    Drum("Open cuica", "A4"),
    Drum("Mute triangle", "A5", cross=True),
    Drum("Open triangle", "A5"),
)
DRUMS = dict(enumerate(_IN_ORDER, 35))
