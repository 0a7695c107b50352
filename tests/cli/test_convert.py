import os
import pty
import subprocess

import pytest

from sequencer import files
from sequencer.model.events import meter_event, midi_event
from tests.cli.file_commands import SHOW, UNSENDABLE, run, saved
from tests.formats.builders import one_track, sent
from tests.formats.sheet.build import csv_of, heard
from tests.formats.son import build as notator
from tests.formats.tef import build as tabledit
from tests.support import TSQ

pytestmark = pytest.mark.slow


def test_to_tsq1_nothing_changes(tmp_path, capsys):
    source = saved(tmp_path, SHOW)
    assert run(capsys, "convert", source, tmp_path / "copy.tsq") == (0, "", "")
    assert (tmp_path / "copy.tsq").read_bytes() == source.read_bytes()


def test_to_midi_the_loss_is_named(tmp_path, capsys):
    status, _, err = run(capsys, "convert", saved(tmp_path, SHOW), tmp_path / "a.mid")
    assert status == 0
    assert "a.mid: a MIDI file cannot hold OSC: 1 event left out" in err
    assert sent(files.load(tmp_path / "a.mid")) == [sent(SHOW)[index] for index in (0, 2, 3)]


@pytest.mark.parametrize(("sequence", "name"), [(SHOW, "a.mid"), (one_track(UNSENDABLE), "a.tsq")])
def test_strict_writes_nothing_after_a_warning(tmp_path, capsys, sequence, name):
    assert run(capsys, "convert", "--strict", saved(tmp_path, sequence), tmp_path / name)[0] == 1
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(tmp_path, capsys, link):
    source = output = saved(tmp_path, SHOW)
    if link:
        output = tmp_path / "link.mid"
        link(source, output)
    status, _, err = run(capsys, "convert", source, output)
    assert (status, files.load(source)) == (1, SHOW)
    assert "it is the input" in err


@pytest.mark.parametrize("names", [[], ["a.wav"], ["b.tsq", "a.xlsx"]])
def test_wrong_usage(tmp_path, capsys, names):
    source = saved(tmp_path, SHOW)
    assert run(capsys, "convert", source, *(tmp_path / name for name in names))[0] == 2
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("name", ["mended.tsq1", "mended.mid"])
def test_repair_meter_satisfies_strict(tmp_path, capsys, name):
    sequence = one_track(meter_event(4800, 3, 4), midi_event(9600, 0xC0, 1))
    arguments = ("--strict", "--repair-meter", saved(tmp_path, sequence), tmp_path / name)
    status, _, err = run(capsys, "convert", *arguments)
    assert (status, err) == (0, "tsq: the bar cut short at tick 3840 becomes a bar of 1/4\n")
    mended = files.load(tmp_path / name)
    assert (mended.meter_map.tick_at(3), mended.warnings) == (4800, ())
    assert sent(mended) == sent(sequence)


def test_a_sheet_is_laid_on_the_repaired_meter(tmp_path, capsys):
    song = one_track(meter_event(4800, 3, 4))
    (tmp_path / "cues.csv").write_bytes(csv_of(("bar:3", "/go")))
    arguments = (saved(tmp_path, song), tmp_path / "cues.csv", tmp_path / "out.tsq1")
    status, _, err = run(capsys, "convert", *arguments)
    assert status == 1 and "cues.csv: row 2, column A (at): bar 3 cannot be found" in err
    assert run(capsys, "convert", "--repair-meter", *arguments)[0] == 0
    assert heard(files.load(tmp_path / "out.tsq1")) == [(2.5, ("/go",))]


def test_a_later_input_is_never_overwritten(tmp_path, capsys):
    cues = tmp_path / "cues.csv"
    cues.write_bytes(csv_of(("1", "/go")))
    assert run(capsys, "convert", saved(tmp_path, SHOW), cues, cues)[0] == 1
    assert cues.read_bytes() == csv_of(("1", "/go"))


@pytest.mark.parametrize(("name", "header"), [("a.csv", "at,track,"), ("a.TSV", "at\ttrack\t")])
def test_to_a_sheet_and_back(tmp_path, capsys, name, header):
    assert run(capsys, "convert", saved(tmp_path, SHOW), tmp_path / name) == (0, "", "")
    assert (tmp_path / name).read_text("utf-8-sig").startswith(header)
    assert run(capsys, "convert", tmp_path / name, tmp_path / "back.tsq") == (0, "", "")
    assert sent(files.load(tmp_path / "back.tsq")) == sent(SHOW)


def notes_after_converting(tmp_path, capsys, data, *flags):
    (tmp_path / "in").write_bytes(data)
    status, _, err = run(capsys, "convert", tmp_path / "in", tmp_path / "out.tsq", *flags)
    assert status == 0 and "no effect" not in err
    return [dump[3:5] for _, dump in heard(files.load(tmp_path / "out.tsq")) if dump[0] == "9"]


def test_no_repeats(tmp_path, capsys):
    data = tabledit.format_3(tabledit.note(0), reading_list=[(1, 1), (1, 1)])
    assert notes_after_converting(tmp_path, capsys, data) == ["40", "40"]
    assert notes_after_converting(tmp_path, capsys, data, "--no-repeats") == ["40"]


def test_pattern(tmp_path, capsys):
    data = notator.song({n: notator.track(notator.note(0, n)) for n in (1, 7)})
    assert notes_after_converting(tmp_path, capsys, data, "--pattern", "7") == ["07"]
    _, _, err = run(capsys, "convert", "--pattern", "7", tmp_path / "out.tsq", tmp_path / "a.tsq")
    assert "out.tsq: --pattern has no effect: a TSQ1 file has no patterns" in err


def test_a_forgotten_output_does_not_cost_the_cues(tmp_path, capsys):
    source, cues = saved(tmp_path, SHOW), tmp_path / "cues.csv"
    assert [run(capsys, "convert", source, cues)[0] for _ in range(2)] == [0, 0]
    cues.write_bytes(csv_of(("1", "/go")))
    status, _, err = run(capsys, "convert", source, cues)
    assert (status, cues.read_bytes()) == (1, csv_of(("1", "/go")))
    assert "name an output after it" in err


@pytest.mark.parametrize("name", ["song.mid", "take.tsq1"])
def test_a_forgotten_output_never_costs_the_last_input(tmp_path, capsys, name):
    cues, last = tmp_path / "lights.csv", saved(tmp_path, SHOW, name)
    original = last.read_bytes()
    for key, backup in ((1, f"{name}.bak"), (2, f"{name}.2.bak")):
        cues.write_bytes(csv_of(("1", f"program {key}")))
        status, _, err = run(capsys, "convert", cues, last)
        assert (status, f"is kept as {tmp_path / backup}" in err) == (0, True)
    assert (tmp_path / f"{name}.bak").read_bytes() == original
    assert run(capsys, "convert", cues, last) == (0, "", "")
    assert run(capsys, "convert", "--overwrite", tmp_path / f"{name}.bak", last)[0] == 0
    assert len(list(tmp_path.glob("*.bak"))) == 2


@pytest.mark.parametrize(("answer", "status"), [(b"\n", 1), (b"no\n", 1), (b"y\n", 0)])
def test_on_a_terminal_it_asks_first(tmp_path, answer, status):
    cues, song = tmp_path / "lights.csv", saved(tmp_path, SHOW, "song.mid")
    cues.write_bytes(csv_of(("1", "program 1")))
    original = song.read_bytes()
    ours, its = pty.openpty()
    os.write(ours, answer)
    done = subprocess.run([*TSQ, "convert", cues, song], stdin=its, stderr=its, timeout=60)
    assert (done.returncode, b"song.mid? [y/N]" in os.read(ours, 4096)) == (status, True)
    assert (song if status else tmp_path / "song.mid.bak").read_bytes() == original
    os.close(ours)
    os.close(its)
