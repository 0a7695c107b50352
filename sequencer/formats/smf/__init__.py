"""Standard MIDI Files. docs/reference/midi-files.md says what is read, repaired and exported."""

from sequencer.formats.smf.counting import skim_messages
from sequencer.formats.smf.reader import read, recognise
from sequencer.formats.smf.writer import write

__all__ = ["read", "recognise", "skim_messages", "write"]
