"""Worn files play all of the song that is there, and nothing that is not."""

import struct

import pytest

from sequencer import files
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from tests.formats.builders import END, from_hex, sent, smf_file, smf_track
from tests.formats.smf.test_reader import CLEAN, NOTE, PLAYED, in_macbinary, in_riff, read

HEADER = "4D546864 00000006 "
SONG = "4D54726B0000000C 00903C6460803C4000FF2F00 "
HALF_A_SECOND = [(0, "90 3c 64"), (500_000_000, "80 3c 40")]
BASS = "00 91 24 64  9E 00 81 24 00 " + END
BASS_PLAYED = [(0, "91 24 64"), (4_000_000_000, "81 24 00")]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            f"{HEADER} 000100010060 {SONG} 6C6566746F7665722062797465732E2E"
            "4D54726B0000000D 00912864BC0081284000FF2F00",
            "byte 34: junk follows the last track that the header announces; the last 37 bytes",
        ),
        (
            f"{HEADER} 000100010060 {SONG} 4D54726B00000014 00FF7F08 2424000500200000"
            "0000000000FF2F00",
            "byte 54: track 2 is kept up to its damage (the data byte 0x00 follows no status "
            "byte): 8 bytes lost, 40% of the track",
        ),
        (
            f"{HEADER} 000100020060 {SONG} 4D54726B00000008 00FF030141FF2F00",
            "byte 47: an end-of-track event has no delta time",
        ),
        (f"{HEADER} 740100010060 {SONG}", "byte 8: the MIDI file type 29697 is not 0, 1 or 2"),
        (f"0A {HEADER} 000000010060 {SONG}", "byte 0: what comes before the header is ignored"),
        (f"4D546864 06000000 000000010060 {SONG}", "byte 4: the header is 6 bytes long"),
        (f"{HEADER} 000000010060 {SONG}" * 2, "byte 34: another song follows"),
        (f"{HEADER} 000000010060 00{SONG[2:]}", "byte 14: a chunk that is a track in all but"),
    ],
    ids=lambda value: value[:40] if value.startswith("byte") else "",
)
def test_it_plays_with_a_warning_and_strict_refuses_it(tmp_path, text, warning):
    path = tmp_path / "worn.mid"
    path.write_bytes(from_hex(text))
    song = files.load(path)
    assert (sent(song), song.duration_ns) == (HALF_A_SECOND, 500_000_000)
    assert song.warnings[0].startswith(warning)
    with pytest.raises(FormatError, match="refused by --strict"):
        files.load(path, ReadOptions(strict=True))


def test_a_track_is_read_on_past_an_early_end():
    song = read(from_hex(f"{HEADER} 000000010060 4D54726B00000013 00C00000FF2F00 {SONG[16:]}"))
    assert sent(song) == [(0, "c0 00"), *HALF_A_SECOND]
    assert song.warnings == (
        "byte 29: a track goes on after its end-of-track event, and is played",
    )
    assert len(song.tracks[0].metas(0x2F)) == 1


@pytest.mark.parametrize("rest", ["00 90 40 64 10 80 40 00", "00 90 C0 64 10 F4 " + END])
def test_what_follows_the_end_and_is_not_proper_is_counted_as_lost(rest):
    song = read(smf_file(NOTE + END + rest))
    assert song == read(CLEAN)
    (warning,) = song.warnings
    assert f": {len(from_hex(rest))} bytes of track 1, " in warning


def test_a_second_end_does_not_lengthen_the_song():
    assert read(smf_file(NOTE + END + "FF 7F FF 2F 00")) == read(CLEAN)


@pytest.mark.parametrize(
    "first",
    [
        smf_track(NOTE + "FF FF FF FF FF FF 90 40 64" + END),
        smf_track(NOTE + "00 F0 7F 01 02" + END),
        smf_track(NOTE + "00 90 40", length=500),
        smf_track(NOTE + "00" * 512 + "00 90 40 64" + END),
        smf_track(NOTE + "00" * 20),
        smf_track(NOTE + "7F 9A E1 12  55 F4  40 B3 07 F9  FF FF FF FF FF" + END),
        smf_track(NOTE + "FF FF 7F 92 11 12  FF FF FF FF FF" + END),
        smf_track(NOTE + END, length=5),
        smf_track(NOTE + END, length=0),
        smf_track(NOTE + END, length=20),
        smf_track(NOTE + END, length=13 + 8 + 13),
    ],
    ids=range(11),
)
def test_damage_in_one_track_costs_no_other_and_adds_nothing(first):
    song = read(smf_file(first, BASS))
    assert sorted(sent(song)) == sorted(PLAYED + BASS_PLAYED)
    assert song.duration_ns == 4_000_000_000
    assert song.warnings


def test_an_end_with_no_delta_is_not_taken_for_a_program_change():
    song = read(smf_file("00 C0 05 FF 2F 00"))
    assert (sent(song), song.duration_ns) == ([(0, "c0 05")], 0)


def test_padding_after_a_track_with_no_end_is_not_played():
    assert sent(read(smf_file(NOTE) + b"\x1a" * 60)) == PLAYED


def test_zeros_in_a_sysex_are_no_damage():
    song = read(smf_file("00 F0 88 01" + "00" * 1024 + "F7" + NOTE + END))
    assert (sent(song)[1:], song.warnings) == (PLAYED, ())


@pytest.mark.parametrize("ending", ["FF FF FF FF FF" + END, ""], ids=["damaged", "cut"])
def test_what_a_broken_track_holds_is_released_while_the_others_play_on(ending):
    broken = smf_track("00 B0 40 7F  00 90 3C 64 " + ending, length=None if ending else 99)
    released = [each for each in sent(read(smf_file(BASS, broken))) if each[0] == 500_000_000]
    assert [message for _, message in released] == ["b0 40 00", "80 3c 00"]


def test_a_cut_says_how_much_is_missing():
    (warning,) = read(smf_file(NOTE + END, BASS, BASS)[:47]).warnings
    assert warning.endswith("and lacks 9 bytes of track 2 and 1 of its 3 tracks")


def test_losses_come_first_and_small_repairs_share_a_line():
    odd = "00 FF 51 03 000000  00 90 3C C8  00 F8 " + END
    warnings = read(smf_file(odd, *[NOTE + "FF" * size for size in range(10, 18)])).warnings
    assert "track 9 is kept up to its damage" in warnings[0] and "17 bytes lost" in warnings[0]
    assert warnings[5] == "33 more bytes lost, in 3 other places"
    assert (len(warnings), warnings[6].count("; ")) == (7, 2)


def test_a_wrapper_that_states_too_short_a_length_costs_nothing():
    riff, mac = bytearray(in_riff(CLEAN)), bytearray(in_macbinary(CLEAN))
    struct.pack_into("<I", riff, riff.index(b"data") + 4, 25)
    struct.pack_into(">I", mac, 83, 25)
    assert read(bytes(riff)) == read(bytes(mac)) == read(CLEAN)


def test_a_midi_2_clip_is_named(tmp_path):
    (tmp_path / "clip.midi2").write_bytes(b"SMF2CLIP" + bytes(16))
    with pytest.raises(FormatError, match=r"MIDI 2\.0 clip file.*export it as a Standard MIDI"):
        files.load(tmp_path / "clip.midi2")
