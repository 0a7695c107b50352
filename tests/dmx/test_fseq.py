"""FSEQ files in a show. Frame N of `counting` has the level N + 1, and lasts 50 ms."""

import os
import wave

import pytest
import trio
from msgspec.structs import replace

from sequencer.compiler.load_clip import file_versions, load_clip
from sequencer.engine.loading.loader import Loader
from sequencer.install.songs import find_songs
from sequencer.model.errors import FormatError
from sequencer.settings.set_list import read_set_list
from sequencer.timeline.clip import ClipSpec
from tests.dmx.wire import NODE, settings_of
from tests.formats.fseq.build import counting, fseq
from tests.support import tsq


@pytest.fixture
def drive(monkeypatch):
    """Frames are read in this process, once `is_awake` is set. It notes each batch's number."""

    async def call(_loader, _subject, function, frames, batch):
        await call.is_awake.wait()
        call.batches.append(batch)
        return function(frames, batch)

    call.is_awake, call.batches = trio.Event(), []
    call.is_awake.set()
    monkeypatch.setattr(Loader, "call", call)
    return call


@pytest.fixture
def sequence(show, tmp_path, drive):
    """Cue 1 is the sequence, with `keys`. Any sheets are the cues after it."""

    def start(frames, *sheets, keys="", cues=(), **options):
        return show(fseq(frames), *sheets, cues=[keys, *cues], **options)

    return start


def levels(app):
    return [look[0] if look else 0 for look in app.node.looks()]


def problem(app):
    return app.console.status()["outputs"][-1]["problem"]


async def test_every_frame_comes_at_its_time_and_the_last_one_stays(sequence, autojump_clock):
    async with sequence(counting(100, 600)) as app:
        began = trio.current_time()
        await app.do("/tsq/go", wait=7)
        packets = app.node.take()
        for universe, count in ((1, 512), (2, 88)):
            own = [each for each in packets if each.universe == universe]
            firsts = {each.levels[0]: each for each in reversed(own)}
            assert [firsts[n + 1].seconds - began for n in range(100)] == pytest.approx(
                [n * 0.05 for n in range(100)], abs=0.001
            )
            assert own[-1].levels == [100] * count


async def test_the_frame_is_that_of_the_position_however_it_is_reached(sequence, autojump_clock):
    async with sequence(counting(200), keys='start = "3"') as app:
        await app.do("/tsq/go", wait=0.12)
        assert levels(app) == [61, 62, 63]
        await app.do("/tsq/seek", 8, wait=0.12)
        assert levels(app) == [161, 162, 163]
        await app.do("/tsq/pause")
        await app.do("/tsq/seek", 0)
        await app.do("/tsq/seek", 1.02)
        assert levels(app) == [163, 1, 21]
        await app.do("/tsq/rate", 0.5, wait=0)
        await app.do("/tsq/loop", 1, 1.15, wait=0)
        await app.do("/tsq/resume", wait=0.5)
        assert levels(app)[-5:] == [22, 23, 21, 22, 23]
        await app.do("/tsq/stop")
        assert levels(app) == [23]
        await app.do("/tsq/seek", 5)
        assert levels(app)[-1] == 101


async def test_it_is_covered_by_a_layer_and_muted_and_faded_like_any_look(sequence, autojump_clock):
    flash = "0,dmx 1/1 255 / 0.99,end"
    async with sequence(counting(200), flash, cues=['layer = "fx"']) as app:
        await app.do("/tsq/go", wait=1.02)
        app.node.take()
        await app.do("/tsq/go", wait=1.2)
        looks = app.node.looks()
        assert [255, 30] in looks
        assert looks[-1] == [45, 45]
        await app.do("/tsq/track/FSEQ/mute", 1, wait=1)
        assert levels(app) == [45]
        await app.do("/tsq/track/FSEQ/mute", 0, wait=0.02)
        assert levels(app)[-1] == 65
        await app.do("/tsq/fade", 1, wait=2)
        fading = levels(app)
        assert any(20 < level < 50 for level in fading)
        assert fading[-1] == 0


async def test_only_the_next_few_seconds_are_read(sequence, drive, autojump_clock):
    async with sequence(counting(20_000)) as app:
        await app.do("/tsq/go", wait=0.1)
        await app.do("/tsq/seek", 500, wait=1.1)
        assert drive.batches == [*range(5), *range(1000, 1007)]


async def test_a_drive_that_goes_or_hangs_is_a_problem_until_it_is_back(
    sequence, tmp_path, drive, autojump_clock
):
    async with sequence(counting(1000)) as app:
        await app.do("/tsq/go")
        (tmp_path / "1.csv").rename(tmp_path / "away")
        await trio.sleep(4)
        assert problem(app) == "1.csv: No such file or directory"
        assert levels(app)[-1] < 70
        (tmp_path / "away").rename(tmp_path / "1.csv")
        await trio.sleep(1.02)
        assert (levels(app)[-1], problem(app)) == (113, None)
        drive.is_awake = trio.Event()
        await trio.sleep(4)
        assert "cannot be read in time" in problem(app)
        drive.is_awake.set()
        await trio.sleep(1)
        assert (levels(app)[-1], problem(app)) == (213, None)


async def test_a_file_that_is_saved_again_is_a_problem_and_then_takes_over(
    sequence, tmp_path, autojump_clock
):
    async with sequence([[1, 1]] * 1000) as app:
        await app.do("/tsq/go")
        (tmp_path / "1.csv").write_bytes(fseq([[9, 9]] * 1000)[:60])
        await trio.sleep(4)
        assert problem(app) == "1.csv: it has changed since it was loaded"
        (tmp_path / "1.csv").write_bytes(fseq([[2]] * 1000))
        await trio.sleep(4)
        assert (app.node.looks(), problem(app)) == ([[1, 1], [2]], None)
        assert app.console.status("state", "position") == ("playing", pytest.approx(8.6))


async def test_an_output_lets_go_of_a_universe_that_a_reload_takes_from_it(
    sequence, tmp_path, autojump_clock
):
    async with sequence(counting(200, 600)) as app:
        await app.do("/tsq/go")
        outputs = app.settings.outputs[:2] + settings_of(tmp_path, NODE + "universes = 1").outputs
        await app.change_settings(replace(app.settings, outputs=outputs), app.cues)
        await trio.sleep(1)
        app.node.take()
        await trio.sleep(2)
        assert {each.universe for each in app.node.take()} == {1}


async def test_a_cue_that_is_moved_to_other_universes_leaves_the_old_ones_dark(
    sequence, tmp_path, autojump_clock
):
    async with sequence([[1, 2, 3]] * 200) as app:
        await app.do("/tsq/go")
        path = tmp_path / "setlist.toml"
        path.write_text(path.read_text() + "first_universe = 4\nuniverse_size = 2\n")
        await app.change_settings(app.settings, read_set_list(path, tmp_path))
        await app.do("/tsq/seek", 3)
        assert {each.universe: each.levels for each in app.node.take()} == {
            1: [],
            4: [1, 2],
            5: [3],
        }


def clip_of(folder, settings=NODE, *others, **how):
    (folder / "sequences").mkdir(exist_ok=True)
    (folder / "sequences/a.fseq").write_bytes(fseq(counting(4, how.pop("channels", 2)), **how))
    spec = ClipSpec(("sequences/a.fseq", *others), library=folder)
    return load_clip(spec, settings_of(folder, settings).routing)


def write_silence(path):
    path.parent.mkdir(exist_ok=True)
    with wave.open(os.fspath(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(16_000))


@pytest.mark.parametrize("place", ["sequences/Jam.WAV", "music/jam.wav"])
def test_the_audio_that_it_names_is_played_unless_the_cue_has_its_own(tmp_path, place):
    media = r"C:\Users\someone\Show\jam.wav"
    (warning,) = clip_of(tmp_path, media=media).timeline.warnings
    assert "jam.wav, will not be played" in warning
    spec = ClipSpec(("sequences/a.fseq",), library=tmp_path)
    before = file_versions([spec])
    write_silence(tmp_path / place)
    assert file_versions([spec]) != before, "a reload must find the song"
    clip = clip_of(tmp_path, media=media)
    assert ([it.name for it in clip.sounds], clip.end_ns) == (["jam.wav"], 10**9)
    write_silence(tmp_path / "other.wav")
    clip = clip_of(tmp_path, NODE, "other.wav", media=media)
    assert [it.name for it in clip.sounds] == ["other.wav"]


def test_a_songs_folder_may_hold_one(tmp_path):
    write_silence(tmp_path / "Carol/song.wav")
    (tmp_path / "Carol/lights.fseq").write_bytes(fseq(counting(40), media="song.wav"))
    clip = load_clip(ClipSpec(("Carol/",), library=tmp_path), settings_of(tmp_path, NODE).routing)
    assert (len(clip.sounds), clip.timeline.frames.count, clip.end_ns) == (1, 40, 2 * 10**9)
    assert clip.timeline.track_names[clip.timeline.frames.track - 1] == "FSEQ"


def test_a_new_show_takes_one_that_is_too_long_to_convert_with_its_song(tmp_path, monkeypatch):
    write_silence(tmp_path / "song.wav")
    monkeypatch.setattr("sequencer.formats.fseq.MOST_CONVERTED", 3)
    (tmp_path / "a.FSEQ").write_bytes(fseq(counting(4), media="song.wav"))
    songs = find_songs(tmp_path, "")
    assert (songs.found, songs.left_out) == ([("a.FSEQ",)], [])


def test_audio_outside_the_library_is_not_found(tmp_path):
    write_silence(tmp_path / "jam.wav")
    (library := tmp_path / "library").mkdir()
    (library / "music").symlink_to(tmp_path)
    assert not clip_of(library, media="jam.wav").sounds


def test_universes_go_to_the_outputs_that_take_them(tmp_path):
    two = NODE + 'universes = [1]\n[outputs.far]\nartnet = "127.0.0.1"\nuniverses = "1-2"\n'
    timeline = clip_of(tmp_path, two, channels=2000).timeline
    assert [(it.universe, set(it.outputs)) for it in timeline.frames.parts] == [
        (1, {"node", "far"}),
        (2, {"far"}),
    ]
    assert timeline.warnings == ("no output takes 2 of its universes, from 3 on",)
    assert "no DMX output" in clip_of(tmp_path, "keep_awake = true").timeline.warnings[0]
    with pytest.raises(FormatError, match="give each output its own `universes`"):
        clip_of(tmp_path, channels=600 * 512)


@pytest.mark.slow
def test_the_commands(tmp_path, desk):
    path = tmp_path / "a.fseq"
    path.write_bytes(data := fseq(counting(30), media="jam.ogg"))
    assert "30, every 50 ms" in tsq("info", path).stdout
    assert tsq("play", path, "--artnet", desk.port, "--first-universe", 3).returncode == 0
    heard = [desk.receive()]
    while heard[-1][18] != 30:
        heard.append(desk.receive())
    assert {each[14] for each in heard} == {3}
    assert any(1 < each[18] < 30 for each in heard)
    middle = int.from_bytes(data[4:6], "little") + int.from_bytes(data[36:40], "little")
    path.write_bytes(data[:middle] + b"????" + data[middle + 4 :])
    checked = tsq("check", path)
    assert (checked.returncode, "damaged at 0:00.500" in checked.stderr) == (1, True)
