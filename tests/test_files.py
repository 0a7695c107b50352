import errno
import os

import pytest

from sequencer import files
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.events import Meta, meter_event, midi_event, tempo_event, text_event
from sequencer.model.limits import MAX_FILE_BYTES
from tests.formats.builders import one_track, smf_file
from tests.formats.sheet.build import csv_of, heard

SONG = one_track(midi_event(0, 0xC0, 5))


@pytest.mark.parametrize(
    ("name", "found"),
    [("a.tsq1", "TSQ1"), ("a.TSQ", "TSQ1"), ("a.MID", "MIDI"), ("a.midi", "MIDI")],
)
def test_written_by_extension_and_read_by_content(tmp_path, name, found):
    assert files.save(SONG, tmp_path / name) == ()
    sequence = files.load((tmp_path / name).rename(tmp_path / "a.txt"))
    assert sequence.details[0] == ("format", found)
    assert sequence.tracks[0][0] == SONG.tracks[0][0]


def make_huge(path):
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (os.mkdir, "it is a directory"),
        (os.mkfifo, "it is a pipe"),
        (lambda path: path.touch(), "byte 0: the file is empty"),
        (lambda path: path.write_bytes(b"<ht\n"), r"byte 0: not a format .* starts with '<ht\\n'"),
        (make_huge, "its .* bytes are more than the limit of 256 MiB"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, make, cause):
    make(tmp_path / "show.tsq1")
    with pytest.raises(FormatError, match=f"show.tsq1: {cause}"):
        files.load(tmp_path / "show.tsq1")


def test_a_meter_fault_is_a_warning_unless_strict(tmp_path):
    path = tmp_path / "a.tsq"
    files.save(one_track(meter_event(960, 3, 4)), path)
    assert "tick 960" in files.load(path).warnings[0]
    with pytest.raises(FormatError, match=r"a\.tsq: .*tick 960.*--strict"):
        files.load(path, ReadOptions(strict=True))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.wav", "must be one of .tsq1"), ("no/a.tsq", "cannot be written"), ("pipe.tsq", "a pipe")],
)
def test_what_cannot_be_saved_leaves_nothing_behind(tmp_path, name, cause):
    os.mkfifo(tmp_path / "pipe.tsq")
    with pytest.raises(FormatError, match=cause):
        files.save(SONG, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["pipe.tsq"]


def test_replacing_keeps_the_mode_and_the_link(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    files.write_atomically(link, b"new")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(FormatError, match="No space left"):
        files.write_atomically(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def song_and_sheets(tmp_path, *sheets):
    song = one_track(tempo_event(0, 1_000_000), text_event(960, Meta.MARKER, "Chorus"))
    files.save(song, tmp_path / "song.mid")
    paths = [tmp_path / f"{number}.csv" for number in range(len(sheets))]
    for path, rows in zip(paths, sheets, strict=True):
        path.write_bytes(csv_of(*rows))
    return [tmp_path / "song.mid", *paths]


def test_later_files_are_laid_on_the_first(tmp_path):
    paths = song_and_sheets(tmp_path, [("marker:Chorus", "/a")], [("bar:2", "/b"), ("9", "/c")])
    show = files.load_all(paths)
    assert (heard(show), show.warnings) == ([(1, ("/a",)), (4, ("/b",)), (9, ("/c",))], ())


def test_the_warnings_of_a_merge_name_their_file(tmp_path):
    paths = song_and_sheets(tmp_path, [("0", "tempo 90"), ("1", "")])
    assert [line.split(": ")[0] for line in files.load_all(paths).warnings] == [str(paths[1])] * 2
    with pytest.raises(FormatError, match=r"0\.csv: row 3.*--strict, with 1 more"):
        files.load_all(paths, ReadOptions(strict=True))


def test_each_error_of_each_sheet_names_its_file(tmp_path):
    paths = song_and_sheets(tmp_path, [("x", "/a"), ("y", "/a")], [("z", "/a")])
    with pytest.raises(FormatError) as caught:
        files.load_all(paths)
    starts = [line.split(", column")[0] for line in str(caught.value).split("\n")]
    assert starts == [f"{paths[1]}: row 2", f"{paths[1]}: row 3", f"{paths[2]}: row 2"]


@pytest.mark.parametrize(
    ("name", "event"),
    [("tempo", "51 03 07 00 00"), ("meter", "58 02 04 02"), ("marker", "06 01 41")],
)
def test_events_that_become_map_entries_are_limited(tmp_path, monkeypatch, name, event):
    monkeypatch.setattr("sequencer.files.reading.MAX_MAP_ENTRIES", 3)
    path, track = tmp_path / "many.mid", f"00 FF {event} 00 90 3C 40 00 FF 2F 00"
    path.write_bytes(smf_file(*[track] * 3))
    assert files.load(path).event_count == 9
    path.write_bytes(smf_file(*[track] * 4))
    with pytest.raises(FormatError, match=f"many.mid: there are more than 3 {name} events"):
        files.load(path)
