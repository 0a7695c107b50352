import pytest

from sequencer.formats import sheet
from tests.formats.sheet.build import heard, read, read_rows

SLIPS = [
    ("/light/1, 0.5", ("/light/1,", 0.5), "write '/light/1 0.5'"),
    ("osc /light/1;0.5", ("/light/1;0.5",), "write '/light/1 0.5'"),
    ("/light/1: 0.5", ("/light/1:", 0.5), "write '/light/1 0.5'"),
    ("/eos/sub/1=0.5", ("/eos/sub/1=0.5",), "write '/eos/sub/1 0.5'"),
    ("/a = 1", ("/a", "=", 1), "only spaces"),
    ("/a 0.5 # half", ("/a", 0.5, "#", "half"), "comment column"),
    ("/a 0.5 (half)", ("/a", 0.5, "(half)"), "comment column"),
    ("/a 50%", ("/a", "50%"), "write 0.5 or 50"),
    ("/a 50 %", ("/a", 50, "%"), "write 0.5 or 50"),
    ("/a -6dB", ("/a", "-6dB"), "write -6"),
    ("/a 0x7F", ("/a", "0x7F"), "write 127"),
    ("/a f:1", ("/a", "f:1"), "write float:1"),
    ("/a f 0.5", ("/a", "f", 0.5), "leave the types out"),
    ("/a TRUE", ("/a", "TRUE"), "write bool:true"),
    ("/a 1 /b 2", ("/a", 1, "/b", 2), "a row of its own"),
    (
        "/a 3 from 0 to 1 over 2s",
        ("/a", 3, "from", 0, "to", 1, "over", "2s"),
        "write 'fade /a 3 from 0 to 1 over 2s'",
    ),
]


@pytest.mark.parametrize(("send", "sent", "meaning"), SLIPS)
def test_a_slip_is_sent_as_typed_with_a_warning_of_what_was_meant(send, sent, meaning):
    sequence = read_rows(("1", send))
    assert heard(sequence) == [(1, sent)]
    (line,) = sequence.warnings
    assert line.startswith("row 2, column B (send): ") and meaning in line


def test_a_fade_is_questioned_too():
    (line,) = read_rows(("1", "fade /a, from 0 to 1 over 1s")).warnings
    assert "all of '/a,' is sent as the address" in line


@pytest.mark.parametrize(
    "send",
    [
        '/a "50%" "# 1" "true"',
        'osc "/eos/sub/1=0.5"',
        "/light/{1,2} 0.5",
        "/colour #FF8000",
        "/load /shows/act1.mov",
        "/eos/cmd Chan 1 Thru 5 At Full",
        "/cue 12a",
        "fade /a 1 from 0 to 1 over 1s",
    ],
)
def test_what_is_usual_or_quoted_is_not_questioned(send):
    assert not read_rows(("1", send)).warnings


def test_a_sheet_that_tsq_writes_says_that_such_messages_are_meant():
    sequence = read_rows(*(("1", send) for send, *_ in SLIPS))
    again = read(sheet.write(sequence)[0])
    assert (again, again.warnings) == (sequence, ())
