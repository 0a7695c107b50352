"""A folder as a song: which files play, on which bars, and who hears them."""

import json

import pytest
import trio

from devices.file_version import MOST_ENTRIES, version_of
from devices.file_watch import FileWatch
from sequencer.cli.main import main
from sequencer.compiler.stem_names import name_stems
from sequencer.engine.audio_specs import AudioOut
from sequencer.model.errors import TsqError
from sequencer.timeline.mixes import NamedMix
from sequencer.timeline.sections import section_at, start_of
from tests.audio.card import Card, with_card
from tests.shows import cue, end, marker, written
from tests.songs import clicks
from tests.songs.folders import clip_of, make, markers, sent, words

STEMS = {"Bass.wav": 0.1, "Keys.flac": 0.2}
SECTIONS = 'sections = "Intro 1, Verse 2 1, Chorus 1"'
BANDS = {"bass.wav": 0.1, "Song - Click Track.wav": 0.01, "guide.wav": 0.02, "LTC.wav": 0.4}


def test_all_that_a_folder_holds_plays_together(tmp_path):
    others = {
        "lights.csv": "at,send\nmarker:Chorus,/chorus\nmarker:Solo,/solo\n",
        "labels.txt": "3.0\t3.0\tSolo\n",
        "words.lrc": "[00:01.00]One\n",
        "notes.txt": "Capo 2, then watch the drummer\nTune down, slowly\n",
        "chart.pdf": "%PDF",
        "._Bass.wav": "left by macOS",
        "~$lights.xlsx": "left by Excel",
    }
    song = make(tmp_path / "Song", STEMS | others)
    make(song / "old", {"Bass.wav": 0.5})
    written(song / "synth.tsq1", [marker(2000, "Chorus"), cue(100, "/synth")])
    clip = clip_of(tmp_path)
    assert sent(clip) == [(0.1, "/synth"), (2, "/chorus"), (3, "/solo")]
    assert [clip.stem_name(each) for each in clip.sounds] == ["bass", "keys"]
    assert (words(clip), clip.end_ns, clip.timeline.warnings) == ([(1, "One")], 8 * 10**9, ())


def test_a_late_cue_is_no_slip_while_the_stems_last(tmp_path):
    make(tmp_path / "Song", {"Bass.wav": 0.1, "lights.csv": "at,send\nbar:29,/late\n"}, seconds=90)
    clip = clip_of(tmp_path, 'bpm = 96\nfirst_beat = 0.25\nsections = "Intro 2"')
    assert (sent(clip), clip.timeline.warnings) == ([(70.25, "/late")], ())


def test_a_file_saved_in_two_formats_plays_once(tmp_path):
    clip = clip_of(make(tmp_path / "Song", {"bass.flac": 0.1, "Bass.WAV": 0.1}).parent)
    assert [each.name for each in clip.sounds] == ["Song/Bass.WAV"]
    assert clip.timeline.warnings == ("Song/bass.flac: Bass.WAV is taken in its place",)


@pytest.mark.parametrize(
    ("folder", "files", "names"),
    [
        (
            "03 Way Home",
            "Way Home - Bass|way_home_Click Track|WayHome (Gtr 2)",
            "Bass|click!|Gtr 2",
        ),
        ("Song", "01 Bass|02-Metronome|03_Cues|04 SMPTE", "Bass|click!|guide!|SMPTE!"),
        ("Song", "WH_96bpm_Bass|WH_96bpm_Guide Vox|WH_96bpm_Guide", "Bass|Guide Vox!|Guide!"),
        ("Guide Me", "Guide Me|Guide Me - Bass|Mix (no click)", "Guide Me|Bass|Mix (no click)"),
        ("Click", "click|Cue 1", "click!|Cue 1"),
        ("Song", "Gtr_L|Gtr_R", "Gtr_L|Gtr_R"),
        ("Song", "Demo - Bass|Demo - Keys|Shaker", "Bass|Keys|Shaker"),
        ("Song", "Vox - Lead|Vox - Low|Bass|Keys", "Vox - Lead|Vox - Low|Bass|Keys"),
        ("Song", "Click - Main|Click - Sub|Band", "Click - Main!|Click - Sub!|Band"),
        ("Song", "1 Vox|2 Vox", "1 Vox|2 Vox"),
    ],
)
def test_a_stem_is_called_the_same_in_every_song(folder, files, names):
    found = name_stems(folder, [f"{each}.wav" for each in files.split("|")])
    assert "|".join(name + "!" * bool(role) for name, role in found) == names


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        ("bpm = 120", [0, 2, 4, 6]),
        ("bpm = 100\nfirst_beat = 0.25", [0.25, 2.65, 5.05, 7.45]),
        ('bpm = 90\nmeter = "6/8"', [0, 2, 4, 6]),
        ('bpm = 120\nmeter = "5/4"\nfirst_beat = 0.5', [0.5, 3, 5.5]),  # no End: it ends there
    ],
)
def test_keys_give_bars_and_sections_to_stems(tmp_path, keys, times):
    make(tmp_path / "Song", STEMS | {"patches.csv": "at,send\nmarker:Chorus,/patch\n"})
    clip = clip_of(tmp_path, f"{keys}\n{SECTIONS}")
    assert markers(clip) == list(zip(("Intro", "Verse 2", "Chorus", "End"), times, strict=False))
    assert (sent(clip), clip.timeline.warnings) == ([(times[2], "/patch")], ())
    assert [each.track for each in clip.sounds] == [2, 3]


def test_sheets_change_the_meter_and_tempo_of_such_a_song(tmp_path):
    rows = "bar:2,meter 5/8\nbar:2.5,/late\nbar:3,meter 4/4\nmarker:Chorus,tempo 60\nbar:3.2,/slow"
    make(tmp_path / "Song", STEMS | {"map.csv": f"at,send\n{rows}"})
    clip = clip_of(tmp_path, f"bpm = 120\n{SECTIONS}")
    assert (sent(clip), clip.timeline.warnings) == ([(3, "/late"), (4.25, "/slow")], ())
    assert markers(clip)[2:] == [("Chorus", 3.25), ("End", 7.25)]


def test_keys_outrank_a_midi_file_and_sections_count_its_bars(tmp_path):
    song = make(tmp_path / "Song", STEMS)
    (tmp_path / "a.csv").write_text("at,send\n0,tempo 60\n0,meter 2/4\nbar:2,program 5\n")
    assert main(["convert", str(tmp_path / "a.csv"), str(song / "a.mid")]) == 0
    assert markers(clip_of(tmp_path, SECTIONS))[2] == ("Chorus", 4)
    clip = clip_of(tmp_path, f'{SECTIONS}\nbpm = 120\nmeter = "3/4"\nfirst_beat = 1')
    assert (markers(clip)[2], sent(clip)) == (("Chorus", 4), [(2, "C0 05")])


def test_a_first_beat_within_rounding_of_the_start_leaves_no_section_before_it(tmp_path):
    clip = clip_of(
        make(tmp_path / "Song", STEMS).parent, f"{SECTIONS}\nbpm = 120\nfirst_beat = 0.001"
    )
    assert section_at(clip, 0) == ("Intro", "Intro", 0, 2_001_000_000)


def test_a_section_is_found_without_its_number_unless_one_has_none(tmp_path):
    keys = 'bpm = 120\nsections = "Verse 1 1, Chorus 1, Verse 2 1, Chorus 2 1"'
    clip = clip_of(make(tmp_path / "Song", STEMS).parent, keys)
    assert [start_of(clip, name, 3 * 10**9) / 1e9 for name in ("verse", "Verse 1")] == [4, 0]
    assert start_of(clip, "Chorus", 5 * 10**9) / 1e9 == 2


def test_a_click_stem_gives_bars_unless_the_cue_does(tmp_path):
    make(tmp_path / "Song", {"click.wav": clicks.beats((1, 4, 120), (1, 3, 120), (3, 4, 60))})
    times = [0.5, 2.5, 4, 8]
    assert [at for _, at in markers(clip_of(tmp_path, SECTIONS))] == times
    assert markers(clip_of(tmp_path, f"{SECTIONS}\nfirst_beat = 2.45"))[1] == ("Verse 2", 4)
    assert markers(clip_of(tmp_path, f"{SECTIONS}\nbpm = 60"))[1] == ("Verse 2", 4)


@pytest.mark.parametrize(
    ("files", "keys", "cause"),
    [
        (None, "", "Song/: there is no such folder"),
        ({"chart.pdf": "x"}, "", "Song/: the folder has no stem, MIDI file or cue sheet"),
        ({"bass.wav": "x"}, "", "Song/bass.wav: it cannot be read as audio"),
        (STEMS | {"a.csv": "at,send\n1,prog 5"}, "", "Song/a.csv: row 2"),
        (STEMS | {"a.csv": "at,send\neach:Solo,/a"}, "", "needs a cue with `sections`"),
        (STEMS, SECTIONS, "no MIDI file and no click stem; give the cue a `bpm`"),
        ({"click.wav": 0.0}, SECTIONS, "Song/click.wav: it is not a click track: it is silent"),
        (STEMS, 'sections = "Intro 2, Verse"', "'Verse' needs a name and then its bars"),
        (STEMS, 'meter = "6/7"', "'6/7' is not a meter"),
        (STEMS, "bpm = 0", "bpm: must be 10 to 600"),
        (dict.fromkeys(map(str, range(MOST_ENTRIES + 1)), ""), "", "at most 1,000 files"),
    ],
)
def test_what_cannot_be_played_says_why(tmp_path, files, keys, cause):
    if files:
        make(tmp_path / "Song", files)
    with pytest.raises(TsqError, match=cause):
        clip_of(tmp_path, keys)


def test_a_link_in_a_folder_cannot_lead_out_of_the_library(tmp_path):
    make(tmp_path, {"secret.lrc": "[00:01]x"})
    (make(tmp_path / "library" / "Song", STEMS) / "a.lrc").symlink_to(tmp_path / "secret.lrc")
    with pytest.raises(TsqError, match=r"Song/a\.lrc: it is a link that leads out"):
        clip_of(tmp_path / "library")


@pytest.mark.parametrize(
    ("sheet", "keys", "warning"),
    [
        ("bar:2,/go", "", "its tempo is unknown, so bars are counted at 120 bpm"),
        ("2,/go", f"bpm = 60\n{SECTIONS}", "'Chorus' would begin at 0:08.000, but the song ends"),
    ],
)
def test_bars_that_are_likely_wrong_are_warned_of(tmp_path, sheet, keys, warning):
    make(tmp_path / "Song", STEMS | {"a.csv": f"at,send\n{sheet}"})
    (found,) = clip_of(tmp_path, keys).timeline.warnings
    assert warning in found


def asked(app, query):
    app.console.send(f"/tsq/{query}")
    return json.loads(app.console.heard(f"/tsq/reply/{query}")[-1][0])


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ('folder = "Song"', (None, None, None)),
        ('file = "Song/Bass.wav"', (None, None, None)),
        ('file = "Song/Bass.wav"\nbpm = 200', (1, 3, 200)),
        ('file = ["one.tsq1", "Song/Bass.wav"]\nbpm = 120', (1, 2, 120)),
    ],
)
async def test_no_bars_are_made_up(library, autojump_clock, keys, shown):
    make(library / "Song", STEMS)
    async with with_card(library, [keys]) as app:
        app.console.send("/tsq/go")
        await trio.sleep(0.8)
        assert app.console.status("bar", "beat", "tempo") == shown
        assert bool(asked(app, "picture")["bars"]) == bool(shown[0])


async def test_a_file_that_goes_from_the_folder_is_warned_of(library, autojump_clock, caplog):
    make(library / "Song", STEMS)
    async with with_card(library, ['folder = "Song"']) as app:
        make(library / "More", {"Shaker.wav": 0.1})
        (library / "More/Shaker.wav").rename(library / "Song/Shaker.wav")
        await trio.sleep(3)
        assert "no longer" not in caplog.text
        (library / "Song/Keys.flac").unlink()
        app.console.send("/tsq/go")
        await trio.sleep(3)
    assert (
        caplog.text.count("Song/: the folder has changed, and the song no longer has Keys\n") == 1
    )


def mixes(main=(), ears=()):
    return NamedMix("front", (1, 2), dict(main)), NamedMix("ears", (3, 4), dict(ears))


@pytest.mark.parametrize(
    ("audio", "keys", "heard"),
    [
        (AudioOut(), "", [0.1, 0.1, 0, 0]),
        (AudioOut(click_channels=(4,)), "", [0.1, 0.1, 0, 0.03]),
        (AudioOut(), 'file = { name = "Song/guide.wav", channels = 2 }', [0.1, 0.12, 0, 0]),
        (AudioOut(mixes=mixes({"*": 0})), "", [0.1, 0.1, 0.13, 0.13]),
        (AudioOut(mixes=mixes({"click": 0}, {"guide": -96})), "", [0.11] * 4),
    ],
)
async def test_the_audience_hears_no_click_unless_asked(
    library, autojump_clock, audio, keys, heard
):
    make(library / "Song", BANDS, seconds=1)
    async with with_card(library, [f'folder = "Song"\nbpm = 99\n{keys}'], Card(4), audio) as app:
        app.console.send("/tsq/go")
        await trio.sleep(0.6)
        levels = [app.card.heard(1200, 1300, channel).max() for channel in (1, 2, 3, 4)]
        assert levels == pytest.approx(heard)


async def test_the_built_in_click_gives_way_to_a_click_stem(library, autojump_clock):
    make(library / "Song", {"bass.wav": 0.1, "click.wav": 0.01}, seconds=4)
    audio = AudioOut(click_channels=(4,))
    async with with_card(library, ['folder = "Song"\nbpm = 120'], Card(4), audio) as app:
        for command in ("click", "go"):
            app.console.send(f"/tsq/{command}")
        await trio.sleep(1.2)
        app.console.send("/tsq/track/click/mute")
        await trio.sleep(1.2)
        assert app.card.heard(1200, 2100, 4).max() == pytest.approx(0.01)
        assert app.card.heard(2300, 3200, 4).max() > 0.3


@pytest.mark.parametrize(
    ("cue", "clicks"), [('folder = "Song"', False), ('file = "Song/bass.wav"', True)]
)
async def test_with_no_tempo_only_a_plain_file_gets_a_click(library, autojump_clock, cue, clicks):
    make(library / "Song", {"bass.wav": 0.1}, seconds=4)
    audio = AudioOut(click_channels=(4,))
    async with with_card(library, [cue], Card(4), audio) as app:
        for command in ("click", "go"):
            app.console.send(f"/tsq/{command}")
        await trio.sleep(2.4)
        assert app.card.heard(1200, 2100, 1).max() > 0.05
        assert (app.card.heard(1200, 2100, 4).max() > 0) == clicks


@pytest.mark.parametrize(
    ("left", "right", "leaking"),
    [
        ({"click": -96}, {"click": 0, "guide": 0}, 0),
        ({"click": -96, "guide": 0}, {"click": 0, "guide": 0}, 1),
        ({}, {"click": 0}, 1),  # the built-in click is in both
    ],
)
def test_with_two_outputs_one_may_be_the_bands(tmp_path, left, right, leaking):
    clip = clip_of(make(tmp_path / "Song", BANDS, seconds=1).parent, "bpm = 99")
    audio = AudioOut(mixes=(NamedMix("a", (1,), left), NamedMix("b", (2,), right)))
    leaks = [audio.stem_leak(clip.stem_name(each), each) for each in clip.sounds]
    assert len([*filter(None, leaks), *audio.own_leaks()]) == leaking


async def test_files_that_come_and_go_count_from_the_next_start(library, autojump_clock):
    song = make(library / "Song", {"a.csv": "at,send\n0,/a\n1,end"})

    async def played():
        await trio.sleep(2)
        app.console.send("/tsq/cue/Song/go")
        await trio.sleep(0.5)
        return [each["name"] for each in asked(app, "levels")["tracks"]], asked(app, "lyrics")

    async with with_card(library, ['folder = "Song"']) as app:
        assert await played() == ([], {"lines": []})
        assert asked(app, "pulse")["revisions"]["lyrics"] is None
        make(song, {"bass.wav": 0.1, "a.lrc": "[00:00.5]New"}, seconds=1)
        assert await played() == (["bass"], {"lines": [{"time": 0.5, "text": "New"}]})
        assert asked(app, "pulse")["revisions"]["lyrics"] is not None
        (song / "bass.wav").rename(song / "keys.wav")
        (song / "a.lrc").unlink()
        assert await played() == (["keys"], {"lines": []})


@pytest.mark.slow
async def test_the_kernel_tells_of_each_change_in_a_folder(tmp_path):
    song = make(tmp_path / "Song", {"a.csv": "1"})
    paths, inner, watch = (str(song),), (str(song / "a.csv"),), FileWatch()
    changes = (
        lambda: (song / "b.csv").write_text("2"),
        lambda: (song / "b.csv").write_text("33"),
        lambda: (song / "b.csv").rename(song / "c.csv"),
        lambda: (song / "c.csv").unlink(),
    )
    try:
        for change in changes:
            watch.is_still(paths, None)
            version, _ = await watch.look([paths, inner], is_urgent=False)
            if not watch.is_still(paths, version):
                pytest.skip("the kernel cannot watch this file system")
            change()
            assert not watch.is_still(paths, version) and version_of(paths) != version
    finally:
        watch.close()
    version = version_of(paths)
    (song / ".DS_Store").touch()
    assert version_of(paths) == version


def test_a_tempo_that_is_rounded_adds_no_bar_to_the_count(tmp_path, capsys):
    make(tmp_path / "Song", {"bass.wav": 0.1}, seconds=5)
    cue = '[[cues]]\nnumber = 1\nfolder = "Song"\nbpm = 72\nmeter = "3/4"'
    (tmp_path / "setlist.toml").write_text(cue)
    assert main(["check", str(tmp_path / "setlist.toml")]) == 0
    assert "2 bars, from 3/4 at 72 bpm" in capsys.readouterr().out


def test_check_says_what_it_made_of_a_folder(tmp_path, capsys):
    song = make(tmp_path / "Song", STEMS | {"click.wav": clicks.beats((4, 3, 96))}, seconds=7.9)
    make(song, {"a.lrc": "[00:01]One\n[00:0x]Two"})
    assert main(["check", str(song)]) == 0
    out, err = capsys.readouterr()
    summary = "4 bars, from 3/4 at 96 bpm; lyrics; stems: Bass, Keys; for the band only: click"
    assert summary in out and "Song/a.lrc: line 2" in err
    assert main(["check", "--strict", str(song)]) == 1
    assert main(["check", str(song / "gone.lrc")]) == 1
    capsys.readouterr()
    assert main(["info", str(song)]) == main(["info", str(song / "a.lrc")]) == 0
    out = capsys.readouterr().out
    assert "96 bpm" in out and 'track 3 "Keys"' in out and "0:01.000  One" in out


@pytest.mark.slow
def test_play_takes_a_folder(tmp_path, desk):
    song = make(tmp_path / "Song", {"a.csv": "at,send\nmarker:Hit,/sheet"})
    written(song / "b.tsq1", [marker(20, "Hit"), cue(0, "/music"), end(30)])
    assert main(["play", str(song), "--osc", desk.address]) == 0
    assert desk.until("/sheet") == ["/music", "/sheet"]
