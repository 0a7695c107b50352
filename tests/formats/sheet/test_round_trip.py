import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequencer.formats import sheet
from sequencer.model import osc
from sequencer.model.events import Domain, Event, Kind, Meta
from sequencer.model.sequence import Chunk, Marker, Sequence, SmpteDivision, TimeUnit
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track
from tests.formats.sheet.build import read, read_rows

pytestmark = pytest.mark.slow

TEXT = (
    st.text(" \"'=+-@,;#\\\n\t\0a1.é\u201c\u201d\u00a0\u200b\u2026\u0301", max_size=6) | st.text()
)
BYTE, DATA = st.integers(0, 255), st.integers(0, 127)
POSITION = st.sampled_from([0, 960, 3840, 500_000, 2_000_000]) | st.integers(0, 2**64 - 1)
DOMAIN = st.sampled_from(Domain)
ARGUMENT = st.one_of(
    st.integers(-(2**63), 2**63 - 1),
    st.floats(width=32),
    TEXT.filter(lambda text: "\0" not in text),
    st.binary(max_size=5),
    st.sampled_from([True, False, None]),
)
MESSAGE = st.lists(ARGUMENT, max_size=3).map(lambda values: osc.message("/a", *values))
PACKET = MESSAGE | MESSAGE.map(lambda message: osc.Bundle(1, (message,)))


def of(kind, data, subtype=0):
    subtype = subtype if isinstance(subtype, st.SearchStrategy) else st.just(subtype)
    return st.builds(Event, DOMAIN, POSITION, st.just(kind), data, subtype)


def octets(*parts):
    return st.tuples(*(st.just(p) if isinstance(p, int) else p for p in parts)).map(bytes)


SMALL = st.integers(0, 7)
EVENT = st.one_of(
    of(Kind.MIDI, octets(st.integers(0x80, 0xBF) | st.integers(0xE0, 0xEF), DATA, DATA)),
    of(Kind.MIDI, octets(st.integers(0xC0, 0xDF), DATA)),
    of(Kind.OSC, PACKET.map(osc.encode)),
    of(Kind.OSC, st.binary(max_size=8), BYTE),
    of(Kind.SYSEX, octets(st.sampled_from(b"\xf0\xf7"), BYTE, st.sampled_from(b"\1\xf7"))),
    of(Kind.SYSEX, octets(0xF0, 0x7F, DATA, 2, DATA, SMALL, st.integers(0x2E, 0x3A), 0xF7)),
    of(Kind.META, TEXT.map(str.encode) | st.binary(max_size=4), st.sampled_from(Meta)),
    of(Kind.META, octets(BYTE, BYTE, BYTE), Meta.TEMPO),
    of(Kind.META, octets(SMALL, SMALL, st.just(24) | BYTE, st.just(8) | BYTE), Meta.METER),
    of(Kind.META, st.binary(max_size=4), BYTE),
    of(Kind.CUSTOM, st.binary(max_size=4), BYTE),
)


def rising(values):
    return st.lists(values, unique=True, max_size=3).map(sorted)


def by_position(items):
    return sorted(items, key=lambda item: item.position)


COLOUR = st.none() | st.integers(0, 2**32 - 1)
SEQUENCE = st.builds(
    Sequence,
    ppq=st.sampled_from([1, 6, 96, 960, 65_535]),
    tracks=st.lists(st.lists(EVENT).map(by_position).map(Track), max_size=4).map(tuple),
    unit=st.sampled_from(TimeUnit),
    tempos=st.none()
    | st.dictionaries(POSITION, st.integers(0, 2**32 - 1), max_size=3).map(
        lambda changes: tuple(TempoChange(*change) for change in sorted(changes.items()))
    ),
    anchors=st.builds(lambda *both: tuple(map(Anchor, *both)), rising(POSITION), rising(POSITION)),
    markers=st.lists(st.builds(Marker, DOMAIN, POSITION, TEXT, BYTE, COLOUR), max_size=3)
    .map(by_position)
    .map(tuple),
    smpte=st.none()
    | st.builds(SmpteDivision, st.sampled_from([24, 25, 29, 30]), st.integers(1, 255)),
    unknown_chunks=st.lists(st.builds(Chunk, st.just(b"=X\0 "), st.binary()), max_size=2).map(
        tuple
    ),
)


def in_playing_order(sequence):
    """How the two clocks interleave in storage matters only within one instant."""

    def ordered(items):
        return sorted(items, key=lambda item: sequence.time_at(item.domain, item.position))

    tracks = tuple(Track(ordered(track)) for track in sequence.tracks)
    return replace(sequence, tracks=tracks, markers=tuple(ordered(sequence.markers)))


def cells_of(data, separator=","):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig")), delimiter=separator))


@settings(max_examples=200)
@given(SEQUENCE, st.sampled_from(",\t"))
def test_any_sequence_comes_back_and_nothing_in_its_sheet_is_a_formula(sequence, separator):
    data, losses = sheet.write(sequence, separator)
    back = read(data)
    assert (back, back.warnings, losses) == (in_playing_order(sequence), (), ())
    for guess in (separator, ";"):
        cells = [cell for row in cells_of(data, guess) for cell in row]
        assert not [cell for cell in cells if re.match(r"\t*[=+\-@]", cell)]


EVERYDAY = [
    ("bar:1", "name =Café", "1"),
    ("bar:1", "tempo 133.33", "1"),
    ("bar:1", "meter 6/8 click 36", "1"),
    ("bar:1", "key F#m", "1"),
    ("0.000001s", '/a 1 0.1 go "1" "two words" double:0.1', "2"),
    ("bar:2.3+120t", "note-on 60 100 ch 10", "2"),
    ("bar:3", 'mark "Act 2" class 32 colour #FF00FF00', ""),
    ("bar:3", 'lyric "la "', "1"),
    ("bar:4", "sync 9.5s", ""),
    ("83.456789s", "msc timed-go 5 list 1 time 00:00:03:00@29.97 device 1 format lighting", "2"),
    ("90s", "mmc stop", "2"),
    ("bar:99", "end", "1"),
]


def test_everyday_events_are_written_in_the_words_that_made_them():
    data, _ = sheet.write(read_rows(*EVERYDAY))
    assert [(at, send, track) for at, track, send, _ in cells_of(data)[2:]] == EVERYDAY


def test_an_edited_tempo_reaches_the_tempo_map():
    song = read_rows(("0", "tempo 100"))
    data, _ = sheet.write(replace(song, tempos=song.tempo_changes))
    assert read(data.replace(b"tempo 100", b"tempo 60")).tempos == ((0, 1_000_000),)


def with_a_long_dump():
    dump = Event(Domain.MUSICAL, 0, Kind.SYSEX, b"\xf0" + bytes(50_000) + b"\xf7")
    sequence = read_rows(*EVERYDAY)
    return replace(sequence, tracks=(*sequence.tracks, Track([dump]), Track()))


def test_no_cell_is_longer_than_excel_keeps():
    data, _ = sheet.write(with_a_long_dump())
    assert max(len(cell) for row in cells_of(data) for cell in row) < 32_767
    assert read(data) == with_a_long_dump()


@pytest.mark.rig
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_sheet_survives_libreoffice(tmp_path):
    (tmp_path / "in.csv").write_bytes(sheet.write(with_a_long_dump())[0])
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    detecting_times = "--infilter=CSV:44,34,76,1,,0,false,true"
    for kind, options in (("xlsx", ""), ("csv", ":Text - txt - csv (StarCalc):59,34,76")):
        command = [*office, detecting_times, "--convert-to", kind + options, "--outdir", "out"]
        subprocess.run([*command, "in.csv"], cwd=tmp_path, check=True, timeout=120)
        assert read((tmp_path / "out" / f"in.{kind}").read_bytes()) == with_a_long_dump()
