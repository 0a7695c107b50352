"""What the song's screen is told: beats, rows in time, the lamps and the waveform."""

import wave
from base64 import b64decode

import openpyxl
import pytest

from sequencer.editing.editor import Editor
from sequencer.editing.errors import Forbidden, Missing, Mistake
from sequencer.editing.folder import Folder
from sequencer.editing.song import compile_open_song, song_view, tempo_view, waveform_view
from sequencer.editing.song_lamps import lamps_view

SETTINGS = """library = "."
set_list = "setlist.toml"
[outputs.stage]
sacn = "127.0.0.1"
[fixtures]
left = { at = "1/1", channels = ["red", "green", "blue"] }
right = { at = "2/1", channels = ["dimmer", "red", "green", "blue"] }
[groups]
wash = ["left", "right"]
"""
IN_THREE = 'bpm = 120\nmeter = "3/4"\nfirst_beat = 1\nsections = "Verse 2, Chorus 2, Verse 2"\n'
CUE = {"list": "setlist.toml", "cue": "1"}


@pytest.fixture
def song(tmp_path, monkeypatch):
    """Call it with a cue's keys and its sheet. Its stem lasts 62 s, with a click at 61.5 s."""
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / ".cache"))
    (tmp_path / "Hey").mkdir()
    with wave.open(str(tmp_path / "Hey/Bass.wav"), "w") as stem:
        stem.setparams((1, 2, 8000, 0, "NONE", ""))
        stem.writeframes(bytes(2 * 492_000) + b"\0\x40" + bytes(2 * 3999))
    (tmp_path / "tsq.toml").write_text(SETTINGS)

    def make(keys="", *rows):
        (tmp_path / "setlist.toml").write_text(f'[[cues]]\nnumber = 1\nfolder = "Hey"\n{keys}')
        if rows:
            (tmp_path / "Hey/lights.csv").write_text("\n".join(["at,send", *rows]))
        return Editor(Folder(tmp_path / "tsq.toml"))

    return make


def test_the_set_list_is_told_the_tempo_of_a_songs_own_click(song, tmp_path):
    editor = song()
    assert tempo_view(editor, CUE) == {"tempo": None}
    with wave.open(str(tmp_path / "Hey/Click.wav"), "w") as click:
        click.setparams((1, 2, 8000, 0, "NONE", ""))
        click.writeframes(24 * (20 * b"\0\x40\0\x40\0\xc0\0\xc0").ljust(2 * 4800, b"\0"))
    assert tempo_view(editor, CUE)["tempo"] == pytest.approx(100, abs=0.5)


def test_rows_lie_on_the_cues_own_bars_and_sections(song):
    rows = ["each:Verse+1b,dmx wash red", "bar:2,note 60 for 2 beats", "# off,/a", ",set fps 25"]
    view = song_view(song(IN_THREE, *rows, "2.25,effect rainbow wash every 1b until bar:4"), CUE)
    assert (view["tempo"], view["meter"], view["problem"]) == (120, "3/4", None)
    assert (view["beats"][:3], view["bars"][:3]) == ([1, 1.5, 2], [0, 3, 6])
    spans = [(row["row"], row["time"], row["end"]) for row in view["rows"]]
    assert spans == [(2, 1.5, None), (2, 7.5, None), (3, 2.5, 3.5), (6, 2.25, 5.5)]
    assert view["rows"][1]["anchor"] == {"name": "Verse", "time": 7}


def test_the_open_song_is_compiled_before_its_page_asks_again(song, monkeypatch):
    editor = song("", "1,dmx wash red")
    song_view(editor, CUE)
    song("", "1,dmx wash red", "2,dmx wash blue")
    compile_open_song()
    monkeypatch.setattr("sequencer.editing.song.load_clip", None)
    assert len(song_view(editor, CUE)["rows"]) == 2
    (editor.folder.root / "setlist.toml").write_text("cues = []")
    compile_open_song()  # the change that removed it must not fail for that
    with pytest.raises(Missing):
        song_view(editor, CUE)


def test_a_song_with_no_tempo_has_no_beats(song):
    view = song_view(song(), CUE)
    assert (view["beats"], view["tempo"], view["duration"]) == ([], None, 62)


def test_a_faulty_sheet_can_be_mended_on_the_songs_bars(song):
    view = song_view(song(IN_THREE, "marker:Solo,/a", "bar:2,/b"), CUE)
    assert "no marker 'Solo'" in view["problem"]
    assert [row["time"] for row in view["rows"]] == [None, 2.5]
    assert len(view["stems"]) == 1


def test_a_workbook_is_read_only_and_a_new_sheet_does_not_take_its_name(song, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["at", "send"])
    book.active.append(["bar:2", "/a"])
    book.save(tmp_path / "Hey/cues.xlsx")
    view = song_view(song(IN_THREE), CUE)
    assert view["sheets"] == [{"file": "Hey/cues.xlsx", "read_only": True}]
    assert (view["rows"][0]["time"], view["new_sheet"]["file"]) == (2.5, "Hey/cues 2.csv")


def test_the_lamps_are_as_the_rows_up_to_there_leave_them(song):
    rows = "bar:1,fade dmx wash to red over 1s", "bar:2,effect chase wash blue every 1b for 1 bar"
    editor = song(IN_THREE, *rows)

    def colours(at, frames=1):
        found = lamps_view(editor, CUE | {"at": str(at), "frames": str(frames)})["frames"]
        return [[lamp["colours"][0] for lamp in frame] for frame in found]

    dark, red, blue = "#000000", "#ff0000", "#0000ff"
    assert colours(999) == [[dark, dark]]
    assert colours(1500)[0][0] in ("#7f0000", "#800000")
    assert colours(2450, frames=2) == [[red, red], [blue, dark]]
    assert colours(3000) == [[dark, blue]]
    assert colours(4000) == [[red, red]]


def test_the_waveform_comes_a_minute_at_a_time_and_shows_a_click_within_5_ms(song):
    editor = song()
    first, last = (waveform_view(editor, CUE | {"stem": "0", "part": part}) for part in "01")
    assert (first["is_last"], last["is_last"]) == (False, True)
    peaks = b64decode(last["peaks"])
    assert last["start"] + peaks.index(128) / last["rate"] == 61.5
    assert sum(peaks) == 128


def test_a_song_outside_the_shows_folder_is_not_read(song, tmp_path):
    song()
    (tmp_path / "show").mkdir()
    (tmp_path / "setlist.toml").rename(tmp_path / "show/setlist.toml")
    (tmp_path / "show/tsq.toml").write_text(SETTINGS.replace('"."', '".."'))
    with pytest.raises(Forbidden, match=r"Hey/Bass\.wav is outside"):
        waveform_view(Editor(Folder(tmp_path / "show/tsq.toml")), CUE | {"stem": "0", "part": "0"})


def test_what_is_not_there_is_refused(song):
    editor = song()
    with pytest.raises(Missing, match="no cue 2"):
        song_view(editor, CUE | {"cue": "2"})
    with pytest.raises(Missing, match="no such stem"):
        waveform_view(editor, CUE | {"stem": "1", "part": "0"})
    with pytest.raises(Mistake, match="whole numbers"):
        lamps_view(editor, CUE | {"at": "-1"})
