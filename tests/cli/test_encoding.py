import pytest

import sequencer
from sequencer.compiler.load_clip import load_clip
from sequencer.model.events import Meta, meta_event, midi_event
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.routing import Routing
from tests.cli.file_commands import run, saved
from tests.formats.builders import one_track, sent

CP1251 = sequencer.ReadOptions(encoding="cp1251")


def song(folder, name="song.mid", text="Припев", encoding="cp1251"):
    events = (
        meta_event(0, Meta.TRACK_NAME, text.encode(encoding)),
        midi_event(0, 0x90, 60, 100),
        meta_event(960, Meta.MARKER, text.encode(encoding)),
        midi_event(1920, 0x80, 60, 0),
    )
    return saved(folder, one_track(*events), name)


@pytest.mark.parametrize("name", ["song.mid", "song.tsq1"])
@pytest.mark.parametrize(("text", "encoding"), [("Припев", "cp1251"), ("副歌", "GBK")])
def test_names_are_read_in_the_encoding_given(tmp_path, capsys, name, text, encoding):
    path = song(tmp_path, name, text, encoding)
    _, out, _ = run(capsys, "info", "--encoding", encoding, path)
    assert f'track 1 "{text}"' in out and f'marker "{text}": 0:00.500' in out
    recoded = sequencer.load(path, sequencer.ReadOptions(encoding=encoding))
    assert sent(recoded) == sent(sequencer.load(path))


def test_a_converted_file_needs_no_encoding_and_is_not_harmed_by_one(tmp_path, capsys):
    out = tmp_path / "out.tsq1"
    run(capsys, "convert", "--encoding", "cp1251", song(tmp_path), out)
    assert sequencer.load(out).tracks[0].name == "Припев"
    assert sequencer.load(out, CP1251) == sequencer.load(out)


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_a_cue_names_the_encoding_of_its_song_and_its_sheet(tmp_path, encoding):
    song(tmp_path)
    (tmp_path / "lights.csv").write_text("at,send\nmarker:Припев,/go\n", encoding)
    cue = 'number = 1\nfile = ["song.mid", "lights.csv"]\nstart = "marker:Припев"\n'
    (tmp_path / "set.toml").write_text(f'[[cues]]\n{cue}encoding = "cp1251"', "utf-8")
    (cue,) = read_set_list(tmp_path / "set.toml", tmp_path)
    assert load_clip(cue.spec, Routing()).start_ns == 500_000_000


def test_a_marker_that_is_garbled_names_the_encoding_to_try(tmp_path):
    with pytest.raises(sequencer.PositionError, match="--encoding cp1251"):
        sequencer.load(song(tmp_path)).ruler.landmark("Припев")


@pytest.mark.parametrize("name", ["russian", "hex", "idna", "a\\u0000"])
def test_what_is_no_encoding_is_refused_everywhere(tmp_path, capsys, name):
    status, _, err = run(capsys, "info", "--encoding", name, "song.mid")
    assert (status, "is not an encoding" in err) == (2, True)
    with pytest.raises(sequencer.TsqError, match="is not an encoding"):
        sequencer.ReadOptions(encoding=name)
    (tmp_path / "set.toml").write_text(f'[[cues]]\nnumber = 1\nfile = "a"\nencoding = "{name}"')
    with pytest.raises(SettingsError, match=r"cues\[1\].encoding: .* is not an encoding"):
        read_set_list(tmp_path / "set.toml", tmp_path)
