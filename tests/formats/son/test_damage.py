import pytest

from sequencer.formats import son
from sequencer.model.errors import FormatError
from tests.formats.heard import mutations, outcomes, spans
from tests.formats.son.build import BAR, entry, event, meter, note, played, read, song, tempo, track

pytestmark = pytest.mark.slow

SONG = song(
    {
        1: [track(note(-96), note(0), event(0xB, 9, 7, 90), loop=2), track(tempo(0, 90), note(5))],
        2: track(meter(0, 3), note(0), b"\xb7\x70\x21\x00\x00\x04", delay=-5, output=0x20),
    },
    [entry(0, 1, start=-96), entry(BAR, 2, chain=1, transpose=2), entry(8 * BAR, 0)],
    meters=[meter(2 * BAR, 6, code=2)],
)


def test_a_song_is_recognised_by_its_first_bytes():
    assert son.recognise(SONG[:10])
    assert not any(map(son.recognise, (b"", b";", b"; a comment", b"MThd")))


def test_every_cut_is_reported():
    for length in (2, 0x400, *range(0x1D3F, len(SONG))):
        with pytest.raises(FormatError, match="cut off"):
            read(SONG[:length])


def test_padding_from_a_disk_or_modem_changes_nothing():
    assert read(SONG + b"\x1a" * 100) == read(SONG)


def test_both_terminators_end_a_track():
    block = track(note(0))[:-6] + b"\x00\x0f\xff\xff\0\0" + note(192)
    assert spans(played({1: block})) == [(0, 96, 60)]


def test_a_pointer_into_the_header_is_refused():
    with pytest.raises(FormatError, match="track 1 of pattern 3 lies inside the header"):
        played({}, header={0x440 + 3 * 64: b"\0\0\0\x10"})


def test_pointers_cannot_multiply_a_track_without_bound():
    data = bytearray(song({1: track(event(7, 0, 70), b"\x80" * 60_000)}))
    data[0x480:0x1D40] = data[0x480:0x484] * 1584
    with pytest.raises(FormatError, match="tracks overlap"):
        read(bytes(data))


def test_loops_cannot_grow_without_bound():
    block = track(*(note(tick) for tick in range(150)), loop=1)
    with pytest.raises(FormatError, match="over 500,000 events"):
        played({1: block}, [entry(0, 1), entry(1_000_000, 0)])


def test_size_and_entries_are_limited():
    with pytest.raises(FormatError, match="larger than 4 MiB"):
        read(SONG + bytes(4 * 2**20))
    with pytest.raises(FormatError, match="more than 5,000 entries"):
        played({}, [entry(0, 1)] * 5001)


def test_mutations_end_in_a_playable_result_or_the_format_error():
    places = [*range(0x48), *range(0x3F0, 0x410), *range(0x480, 0x488), *range(0x1D72, len(SONG))]
    assert outcomes(read, mutations(SONG, places, 600)) == {"read", "refused"}
