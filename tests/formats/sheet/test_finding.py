"""A message that cannot be played is traced back to its cell."""

import pickle

import pytest

from sequencer import files
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import MessageError
from tests.formats.sheet.build import csv_of, read_rows


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        ("0", "dmx wash red"),
        ("1", "dmx X 0"),
        ("2", "fade dmx X from 0 to 9 over 1s"),
    ]
    (tmp_path / "lights.csv").write_bytes(csv_of(*rows))
    (tmp_path / "sound.csv").write_bytes(csv_of(("0", "/go")))
    files.save(files.load("lights.csv"), "lights.tsq1")


def error_of(send):
    return MessageError("in track 1", "no such fixture", read_rows(("0", send)).tracks[0][0].data)


def test_each_cell_that_sends_it_is_named_and_quoted():
    error = files.at_its_row(error_of("dmx x 0"), ["sound.csv", "lights.csv"], ReadOptions())
    assert str(error).split("\n") == [
        "lights.csv: row 3, column B (send): 'dmx X 0': no such fixture",
        "lights.csv: row 4, column B (send): 'fade dmx X from 0 to 9 over 1s': no such fixture",
    ]


def test_a_message_from_another_kind_of_file_keeps_its_track():
    error = files.at_its_row(error_of("dmx x 0"), ["lights.tsq1", "sound.csv"], ReadOptions())
    assert str(pickle.loads(pickle.dumps(error))) == "in track 1: no such fixture"
