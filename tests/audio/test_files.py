"""Decoding: every format in its place, files as they are really found, and damage."""

import os
import socket
import struct
from contextlib import closing

import numpy as np
import pytest
import soundfile

from devices.audio.files import AudioFile
from sequencer.compiler.audio_files import is_audio
from tests.audio.encoding import encode, id3, verbatim_flac

pytestmark = pytest.mark.slow

RATE = 48_000
_SECONDS = np.arange(2 * RATE + 17)[:, None] / RATE
SWEEP = (0.4 * np.sin(2 * np.pi * _SECONDS * (300 + _SECONDS * [400, 250]))).astype(np.float32)
MP3_DELAY = 576 + 529  # LAME's, and the decoder's


def opened(path):
    return closing(AudioFile(os.fsencode(path)))


def whole(path):
    with opened(path) as file:
        assert not file.is_cut_short
        samples = file.read(0, file.frames + 100)
        assert len(samples) == file.frames
        return samples


def is_near(samples, wanted):
    """A shift of one frame is an error of 0.03 or more."""
    return samples.shape == wanted.shape and np.std(samples - wanted) < 0.012


def rewritten(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


def bare_mp3(path, samples=SWEEP):
    return encode(path, "libmp3lame", samples, write_xing="0", id3v2_version="0")


def with_sizes(size):
    def change(data):
        at, field = data.index(b"data") + 4, struct.pack("<I", size)
        return data[:4] + field + data[8:at] + field + data[at + 4 :]

    return change


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *[("a.wav", "pcm_s24le"), ("a.aiff", "pcm_s16be"), ("a.flac", "flac"), ("a.caf", "alac")],
        *[("a.mp3", "libmp3lame"), ("a.m4a", "aac"), ("a.m4a", "alac"), ("a.opus", "libopus")],
        *[("a.webm", "libopus"), ("a.mka", "flac"), ("a.wv", "wavpack"), ("a.ogg", None)],
    ],
)
def test_each_format_is_gapless_and_gives_the_same_frames_after_a_seek(tmp_path, name, codec):
    path = tmp_path / name
    encode(path, codec, SWEEP) if codec else soundfile.write(path, SWEEP, RATE)
    samples = whole(path)
    assert is_near(samples, SWEEP)
    with opened(path) as file:
        for first in (70_001, 0, 95_000, 40_000, 39_999, 1):
            assert np.allclose(file.read(first, 3000), samples[first : first + 3000], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "subtype"),
    [
        *[("a.wav", each) for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
        *[("a.wav", "ULAW"), ("a.rf64", "PCM_24"), ("a.flac", "PCM_24"), ("a.mp3", None)],
    ],
)
def test_a_second_decoder_gives_the_same_samples(tmp_path, name, subtype):
    soundfile.write(path := tmp_path / name, SWEEP, RATE, subtype)
    wanted, _ = soundfile.read(path, dtype="float32")
    assert np.abs(whole(path) - wanted).max() <= (0 if subtype else 1e-5)


@pytest.mark.parametrize(("channels", "subtype"), [(64, "PCM_16"), (1, "MS_ADPCM")])
def test_an_unusual_wav_is_read_from_the_right_place(tmp_path, channels, subtype):
    samples = np.tile(SWEEP[:, :1], channels)
    soundfile.write(path := tmp_path / "a.wav", samples, 44_100, subtype)
    with opened(path) as file:
        assert is_near(file.read(80_000, 999), samples[80_000:80_999])


def test_vorbis_is_read_from_the_right_place_where_its_blocks_change_size(tmp_path):
    random = np.random.default_rng(1)
    hits = random.normal(0, 0.01, 9 * RATE) * np.where(np.arange(9 * RATE) % 3001 < 200, 20, 1)
    soundfile.write(path := tmp_path / "a.ogg", hits, RATE)
    samples = whole(path)
    with opened(path) as file:
        for first in (len(hits) - 99, *range(170_000, 20_000, -9_000)):
            assert np.allclose(file.read(first, 99), samples[first : first + 99], atol=1e-5)


def test_a_seek_far_into_an_mp3_with_no_header_decodes_only_what_is_near(tmp_path, monkeypatch):
    rewritten(path := bare_mp3(tmp_path / "a.mp3"), lambda data: data * 150)
    each, decoded, real = len(whole(bare_mp3(tmp_path / "b.mp3"))), [], AudioFile._decoded
    monkeypatch.setattr(
        AudioFile, "_decoded", lambda it: (decoded.append(1) or x for x in real(it))
    )
    with opened(path) as file:
        assert is_near(file.read(145 * each + MP3_DELAY + 9000, 3000), SWEEP[9000:12_000])
    assert 0 < len(decoded) < 30


@pytest.mark.parametrize("between", [b"", b"TAG" + bytes(125)], ids=["ID3v2", "ID3v1 too"])
def test_joined_mp3s_are_both_heard(tmp_path, between):
    path = encode(tmp_path / "a.mp3", "libmp3lame", SWEEP)
    samples = whole(rewritten(path, lambda data: data + between + data))
    assert is_near(samples[: len(SWEEP)], SWEEP)
    second = (-(-(len(SWEEP) + MP3_DELAY) // 1152) + 1) * 1152  # and its header's frame
    assert is_near(samples[second : second + len(SWEEP)], SWEEP)


@pytest.mark.parametrize("tag", [id3() + bytes(3000), id3(footer=True)], ids=["zeros", "footer"])
def test_an_mp3_plays_whatever_follows_its_tag(tmp_path, tag):
    path = rewritten(bare_mp3(tmp_path / "a.mp3"), lambda data: tag + data)
    assert is_near(whole(path)[MP3_DELAY:][: len(SWEEP)], SWEEP)


def test_an_mp3_is_gapless_by_its_itunes_comment(tmp_path):
    tag = id3(b"COMM", b"\0engiTunSMPB\0 00000000 00000240 00000240 %016X 00000000" % RATE)
    path = rewritten(bare_mp3(tmp_path / "a.mp3", SWEEP[:RATE]), lambda data: tag + data)
    assert is_near(whole(path), SWEEP[:RATE])


def test_a_flac_of_unknown_length_plays(tmp_path):
    path = encode(tmp_path / "a.flac", "flac", SWEEP)
    assert is_near(whole(rewritten(path, lambda data: data[:22] + bytes(4) + data[26:])), SWEEP)


@pytest.mark.parametrize("bits", [12, 20])
def test_a_flac_of_an_unusual_depth_plays(tmp_path, bits):
    values = np.rint(SWEEP[:256, 0] * 2 ** (bits - 1)).astype(int)
    (path := tmp_path / "a.flac").write_bytes(verbatim_flac(values.tolist(), bits))
    assert np.array_equal(whole(path)[:, 0] * 2 ** (bits - 1), values)


@pytest.mark.parametrize("size", [0, 0xFFFF_FFFF, 0x7FFF_F000], ids=["0", "ffmpeg", "sox"])
def test_a_wav_whose_sizes_were_never_filled_in_is_whole(tmp_path, size):
    path = encode(tmp_path / "a.wav", "pcm_s16le", SWEEP)
    assert is_near(whole(rewritten(path, with_sizes(size))), SWEEP)


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.aiff", "a.flac", "a.mp3"])
def test_half_a_file_is_cut_short_and_ends_with_its_sound(tmp_path, name):
    soundfile.write(path := tmp_path / name, SWEEP, RATE)
    with opened(rewritten(path, lambda data: data[: len(data) // 2])) as file:
        assert file.is_cut_short and file.frames == pytest.approx(RATE, rel=0.2)
        assert is_near(file.read(0, len(SWEEP)), SWEEP[: file.frames])


@pytest.mark.parametrize(("name", "codec"), [("a.flac", "flac"), ("a.m4a", "aac")])
def test_damage_is_an_error_and_what_follows_keeps_its_place(tmp_path, name, codec):
    data = bytearray((path := encode(tmp_path / name, codec, SWEEP)).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 2000] = np.random.default_rng(1).bytes(2000)
    path.write_bytes(data)
    errors = []
    with opened(path) as file:
        for first in range(2000, len(SWEEP) - 2000, 2000):
            try:
                assert is_near(file.read(first, 2000), SWEEP[first : first + 2000])
            except OSError as error:
                errors.append(str(error))
    assert 0 < len(errors) < 10 and errors[0].startswith("it is damaged after ")


def test_a_file_that_is_overwritten_is_never_read_as_noise(tmp_path):
    with opened(path := encode(tmp_path / "a.wav", "pcm_s24le", SWEEP)) as file:
        file.read(0, 4096)
        path.write_bytes(encode(tmp_path / "b.wav", "pcm_s16le", SWEEP).read_bytes())
        for first in (4096, 40_000, 0):
            with pytest.raises(OSError, match="it was overwritten"):
                file.read(first, 4096)


def test_a_file_that_is_replaced_or_deleted_keeps_its_old_sound(tmp_path):
    with opened(path := encode(tmp_path / "a.wav", "pcm_s24le", SWEEP)) as file:
        encode(tmp_path / "b.wav", "pcm_s16le", -SWEEP).replace(path)
        assert is_near(file.read(50_000, 100), SWEEP[50_000:50_100])
        path.unlink()
        assert is_near(file.read(0, 100), SWEEP[:100])


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile other.wav\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nother.wav\n#EXT-X-ENDLIST\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nhttp://127.0.0.1:PORT/a.wav\n#EXT-X-ENDLIST\n",
    ],
    ids=["concat", "file", "URL"],
)
def test_a_playlist_opens_no_other_file_and_no_url(tmp_path, text):
    encode(tmp_path / "other.wav", "pcm_s16le", SWEEP)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        (path := tmp_path / "a.m3u8").write_text(text.replace("PORT", str(server.getsockname()[1])))
        with pytest.raises(OSError, match="cannot be read as audio"):
            AudioFile(str(path))
        with pytest.raises(BlockingIOError):
            server.accept()


def test_audio_is_told_by_its_content_whatever_its_name(tmp_path, library):
    encode(tmp_path / "a.m4a", "aac", SWEEP).rename(tmp_path / "take: 1")
    (tmp_path / "song.wav").write_bytes((library / "one.tsq1").read_bytes())
    (tmp_path / "junk").write_bytes(np.random.default_rng(1).bytes(5000))
    found = [is_audio(str(tmp_path / name)) for name in ("take: 1", "song.wav", "junk")]
    assert found == [True, False, False]
