import hashlib
import random
import struct
from io import BytesIO

import pytest

from sequencer import Kind, load, save
from sequencer.formats import fseq as format_
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from tests.formats.fseq.build import counting, fseq
from tests.shows import packet

DIGESTS = {
    "testseq.fseq": "46c7952a68db",
    "TSO_Christmas_Jam.fseq": "6443b279557f",
    "bike_christmas.fseq": "a9ef1150f2c8",
    "Sequence.fseq": "46ffe64f8d93",
}
KINDS = [{"version": 1}, {"packed": "none"}, {"packed": "zstd"}, {"packed": "zlib"}]


def opened(data):
    reader, count, warnings = format_.open_frames(file := BytesIO(data))
    return (lambda first, count: reader.read(file, first, count)), count, warnings


def patched(data, at, layout, *values):
    data = bytearray(data)
    struct.pack_into(layout, data, at, *values)
    return bytes(data)


@pytest.mark.parametrize("name", DIGESTS)
def test_real_files_give_the_frames_that_falcon_player_reads(corpus, name):
    read, count, warnings = opened((corpus / "fseq" / name).read_bytes())
    backwards = [read(first, min(70, count - first)) for first in reversed(range(0, count, 70))]
    for frames in (read(0, count), b"".join(reversed(backwards))):
        assert (hashlib.sha256(frames).hexdigest()[:12], warnings) == (DIGESTS[name], ())


@pytest.mark.parametrize("kind", [*KINDS, {"block": 1}, {"block": 300, "packed": "zlib"}], ids=str)
def test_any_frames_can_be_read_in_any_order(kind):
    chance = random.Random(1)
    frames = [chance.randbytes(700) for _ in range(300)]
    read, count, _ = opened(fseq(frames, **kind) + b"what version 2.2 puts after its frames")
    assert count == 300
    for first in (chance.randrange(280) for _ in range(20)):
        assert read(first, 20) == b"".join(frames[first : first + 20])


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_file_that_is_cut_short_is_read_as_far_as_it_goes(kind):
    frames = [random.Random(n).randbytes(100) for n in range(40)]
    read, count, (warning,) = opened(fseq(frames, **kind)[:-1500])
    assert 20 <= count < 26
    assert read(0, count) == b"".join(frames[:count])
    assert "cut short" in warning


def test_a_damaged_block_spoils_only_itself():
    data = fseq(counting(30), packed="zlib")
    second = int.from_bytes(data[4:6], "little") + int.from_bytes(data[36:40], "little")
    read, _, _ = opened(patched(data, second, "H", 0))
    with pytest.raises(FormatError, match=r"damaged at 0:00\.500"):
        read(5, 10)
    assert read(20, 1) == bytes([21, 21])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ((0, "4s", b"ESEQ"), "save the sequence as FSEQ"),
        ((7, "B", 3), "FSEQ 3.0"),
        ((10, "<I", 0), "no channels"),
        ((10, "<I", 2**22 + 1), "4,194,304 channels"),
        ((14, "<I", 2**31), "24 hours"),
        ((10, "<II", 2**22, 2**14 + 1), "64 GiB"),
        ((10, "<II", 2**22, 100), "256 MiB"),
        ((18, "B", 0), "0 ms apart"),
        ((20, "B", 3), "neither zstd nor zlib"),
        ((21, "B", 200), "run into its frames"),
        ((40, "<I", 25), "out of order"),
    ],
)
def test_a_header_that_is_wrong_or_past_a_limit_is_refused_before_any_unpacking(change, cause):
    with pytest.raises(FormatError, match=cause):
        opened(patched(fseq(counting(30)), *change))


def test_a_block_is_unpacked_no_further_than_its_frames():
    read, count, _ = opened(patched(fseq([bytes(1 << 22)]), 10, "<I", 3))
    assert (count, read(0, 1)) == (1, bytes(3))


def test_converting_keeps_what_changes_and_puts_sparse_ranges_in_their_universes(tmp_path):
    frames = [[1, 2, 3, 4], [1, 2, 3, 4], [1, 2, 3, 5]]
    (tmp_path / "a.fseq").write_bytes(fseq(frames, ranges=[(508, 3), (1020, 1)]))
    sequence = load(tmp_path / "a.fseq", ReadOptions(first_universe=7, universe_size=510))
    save(sequence, tmp_path / "a.tsq1")
    converted = load(tmp_path / "a.tsq1")
    assert converted.duration_ns == 150_000_000
    assert [(it.position, it.data) for it in converted.tracks[0] if it.kind is Kind.OSC] == [
        (0, packet("/dmx/7/509", 1, 2)),
        (0, packet("/dmx/8/1", 3)),
        (0, packet("/dmx/9/1", 4)),
        (100_000_000, packet("/dmx/9/1", 5)),
    ]
