"""A file past a limit is refused before its events are read, and no other file is."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequencer.formats import skim, smf, trouble, tsq1
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import LimitError
from sequencer.model.events import Domain, Kind
from sequencer.model.sequence import Marker, Sequence
from tests.formats.builders import END, smf_file, smf_track, tsq1_file

SMF_RUNS = [
    "00 90 3C 64 " + "81 00 3C 00 " * 600,
    "00 D0 01 " + "01 02 " * 600,
    "00 C0 01  00 FF 01 01 41  00 02 ",
    "FF 51 B0 03 07 ",
    "00 FF 51 03 07 A1 20 " * 520,
    "00 F0 81 00 " + "06" * 127 + "F7 ",
    "00 FF 01 81 04 " + "00 FF 51 00" * 33,
    "00 90 3C 64  00 C1 05 " * 300,
]
TSQ1_RUNS = [
    "01 00 90 3C 64 " * 600,
    "81 81 00 C0 05 00 ",
    "00 00 00 04 2F 61 00 00 " * 520,
    "02 00 51 03 07 A1 20 " * 20,
    "03 00 81 00 " + "51" * 128,
    "82 00 01 81 00 " + "02 00 51 00" * 32,
]


def refuses(module, data, limit, count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(skim, limit, count)
        patch.setattr(skim, "is_worth_skimming", lambda data: True)
        try:
            module.read(data, ReadOptions())
        except LimitError:
            return True
    return False


def has_too_many_messages(module, data, limit):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trouble, "MAX_MESSAGES", limit)
        try:
            module.skim_messages(data, skim.Copies(midi=3, osc=7))
        except LimitError:
            return True
    return False


def assert_counted_exactly(module, data):
    song = module.read(data, ReadOptions())
    tempos = sum(len(track.metas(0x51)) for track in song.tracks)
    for limit, count in (("MAX_EVENTS", song.event_count), ("MAX_MAP_ENTRIES", tempos)):
        assert not refuses(module, data, limit, count)
        assert not count or refuses(module, data, limit, count - 1)
    kinds = [event.kind for track in song.tracks for event in track]
    messages = 3 * kinds.count(Kind.MIDI) + 7 * kinds.count(Kind.OSC)
    assert not has_too_many_messages(module, data, messages)
    assert not messages or has_too_many_messages(module, data, messages - 1)


@settings(max_examples=40, deadline=None)
@given(st.lists(st.sampled_from(SMF_RUNS), max_size=5))
def test_a_midi_file_is_counted_exactly(runs):
    assert_counted_exactly(smf, smf_file("".join(runs) + END, END))


@settings(max_examples=40, deadline=None)
@given(st.lists(st.sampled_from(TSQ1_RUNS), max_size=5))
def test_a_tsq1_file_is_counted_exactly(runs):
    assert_counted_exactly(tsq1, tsq1_file("".join(runs), "01 00 90 3C 00"))


@pytest.mark.parametrize("holder", ["header", "foreign chunk"])
def test_what_only_looks_like_a_track_is_not_counted(holder):
    plain = smf_file("00 90 3C 64  10 3C 00 " + END)
    fields, track = plain[8:14], plain[14:]
    lookalike = b"\0" + smf_track(SMF_RUNS[0] + END)
    if holder == "header":
        chunks = [(b"MThd", fields + lookalike)]
    else:
        chunks = [(b"MThd", fields), (b"XFIH", lookalike)]
    lead = b"".join(name + len(body).to_bytes(4) + body for name, body in chunks)
    assert not smf.read(lead + track, ReadOptions()).warnings
    assert_counted_exactly(smf, lead + track)


@pytest.mark.parametrize("rest", ["00" * 900, END + "00" * 200, END + "00 3C 00 " * 90 + "FF"])
def test_what_the_reader_leaves_unread_is_not_counted(rest):
    data = smf_file("00 90 3C 64  10 3C 01 " + rest)
    assert not refuses(smf, data, "MAX_EVENTS", smf.read(data, ReadOptions()).event_count)
    assert not has_too_many_messages(smf, data, 2 * 3)


def test_two_byte_program_changes_are_counted():
    assert_counted_exactly(tsq1, tsq1_file("01 00 C0 05  01 00 90 3C 64 " * 40))


def test_too_many_markers_are_refused_unread(monkeypatch):
    markers = tuple(Marker(Domain.MUSICAL, n, "A", 0, n % 2 or None) for n in range(128))
    data, _ = tsq1.write(Sequence(markers=markers))
    monkeypatch.setattr("sequencer.formats.tsq1.counting.MAX_MAP_ENTRIES", 128)
    assert tsq1.read(data, ReadOptions()).markers == markers
    monkeypatch.setattr("sequencer.formats.tsq1.counting.MAX_MAP_ENTRIES", 127)
    with pytest.raises(LimitError, match="127 MARK entries"):
        tsq1.read(data, ReadOptions())
