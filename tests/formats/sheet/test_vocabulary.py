import pytest
from pythonosc.osc_message import OscMessage

from sequencer.model import osc
from sequencer.model.events import Domain
from sequencer.model.sequence import Marker
from tests.formats.sheet.build import csv_of, errors, heard, read_rows


@pytest.mark.parametrize(
    ("send", "tags", "arguments"),
    [
        ("/a", "", []),
        ("osc /a 1 -2 0.5 1e3 go", "iiffs", [1, -2, 0.5, 1000.0, "go"]),
        ('/a "1" "two words" "say ""hi""" ""', "ssss", ["1", "two words", 'say "hi"', ""]),
        (
            "/a \u201cAct 1\u201d \u201eAkt 2\u201c \u2018it\u2019s\u2019",
            "sss",
            ["Act 1", "Akt 2", "it\u2019s"],
        ),
        ("/a float:1 double:0.1 int64:2 string:3", "fdhs", [1.0, 0.1, 2, "3"]),
        ("/a blob:00ff bool:true true", "bTs", [b"\0\xff", True, "true"]),
        ("/a \u20130.5 C:\\new\\take.wav", "fs", [-0.5, "C:\\new\\take.wav"]),
    ],
)
def test_osc_arguments_are_typed_by_how_they_are_written(send, tags, arguments):
    data = read_rows(("0", send)).tracks[0][0].data
    assert osc.decode(data).tags == tags
    assert OscMessage(data).params == arguments


@pytest.mark.parametrize(
    ("send", "dump"),
    [
        ("note-on 60", "90 3C 64"),
        ("Note-Off 60 0 channel 16", "8F 3C 00"),
        ("Note On 60 127", "90 3C 7F"),
        ("note_off C4", "80 3C 40"),
        ("NoteOn f#3 1", "90 36 01"),
        ("note-on Bb-1", "90 0A 64"),
        ("note-on b3", "90 3B 64"),
        ("key-pressure E\u266d4 9", "A0 3F 09"),
        ("Control Change 7 100", "B0 07 64"),
        ("CC7 100", "B0 07 64"),
        ("Program Change 5 ch 2", "C1 05"),
        ("pitch bend 1", "E0 01 40"),
        ("cc 7 100 ch 2", "B1 07 64"),
        ("program 5", "C0 05"),
        ("bend -8192", "E0 00 00"),
        ("bend 1", "E0 01 40"),
        ("pressure 9", "D0 09"),
        ("key-pressure 60 9", "A0 3C 09"),
        ("sysex f07e7f 0x09 01 F7", "F0 7E 7F 09 01 F7"),
        ("raw sysex F7 FA", "F7 FA"),
        ("msc go", "F0 7F 7F 02 01 01 F7"),
        ("msc GO 5.5 list 2 device 1 format sound", "F0 7F 01 02 10 01 35 2E 35 00 32 F7"),
        ("msc timed_go 7 time 2.5s", "F0 7F 7F 02 01 04 60 00 02 0F 00 37 F7"),
        ("msc set 510 129 format all", "F0 7F 7F 02 7F 06 7E 03 01 01 F7"),
        ("msc fire 9 format 2", "F0 7F 7F 02 02 07 09 F7"),
        ("mmc play", "F0 7F 7F 06 02 F7"),
        ("mmc locate 01:02:03:04@25 device 3", "F0 7F 03 06 44 06 01 21 02 03 04 00 F7"),
    ],
)
def test_midi_in_words(send, dump):
    assert heard(read_rows(("0", send))) == [(0, dump)]


@pytest.mark.parametrize(
    ("send", "cause"),
    [
        ("nite 60", "did you mean note"),
        ("note for 1b", "KEY is missing; write `note KEY"),
        ("note A9 for 1b", "not among MIDI's keys, C-1 to G9"),
        ("note 60 for 2", "not a length"),
        ("note 60 for 0s", "more than 0"),
        ("cc 1 7 100", "one word too many"),
        ("cc 7 128", "from 0 to 127"),
        ("cc 7 1 ch 0", "from 1 to 16"),
        ("cc 7 1 ch 1 ch 2", "twice"),
        ("/a 0,5", "number or text"),
        ('/a "open', "do not match"),
        ("/a 1e39", "does not fit"),
        ("/a int:1.5", "is no int"),
        ("/a 1\n/b 2", "several lines"),
        ("sysex F0 80 F7", "only 00 to 7F"),
        ("raw sysex 05 F7", "starts with F0"),
        ("msc go A", "digits and points"),
        ("msc go list 2", "a list needs a cue"),
        ("msc go " + "1" * 130, "at most 128 bytes"),
        ("mmc locate", "TIME is missing"),
        ("tempo 0", "4 to 10000"),
        ("meter 4/5", "not a meter"),
        ("fade /a from 0 to 1 over 3000s", "more than 100,000 steps"),
    ],
)
def test_mistakes_are_named(send, cause):
    (line,) = errors(csv_of(("bar:1", send)))
    assert line.startswith("row 2, column B (send): ")
    assert cause in line


def test_a_note_lasts_a_beat_unless_it_says_otherwise():
    sequence = read_rows(("bar:1", "note C4"))
    assert (heard(sequence), sequence.warnings) == ([(0, "90 3C 64"), (0.5, "80 3C 40")], ())


def test_middle_c_can_be_named_as_another_maker_does():
    assert heard(read_rows(("0", "note-on C3"), ("", "set middle-c C3"))) == [(0, "90 3C 64")]


def test_a_mark_keeps_its_class_and_colour():
    sequence = read_rows(("2", 'mark "Act 2" class 32 color #FF8000'))
    assert sequence.markers == (Marker(Domain.ABSOLUTE, 2_000_000, "Act 2", 32, 0xFFFF8000),)
