import json
import subprocess
import sys

import pytest

from sequencer.formats.registry import EXPORTS
from tests.cli.file_commands import SHOW, run, saved
from tests.formats.exports.scores import exported, lantern_reel, score_of


@pytest.fixture
def reel(tmp_path):
    (tmp_path / "reel.tef").write_bytes(lantern_reel())
    return tmp_path / "reel.tef"


@pytest.mark.parametrize("extension", EXPORTS)
def test_the_extension_picks_the_export(reel, capsys, extension):
    output = reel.with_suffix(extension.upper())
    for _ in ("new", "over the old one"):
        assert run(capsys, "convert", reel, output)[0] == 0
    assert output.read_text() == exported(score_of(lantern_reel()), extension)


def test_no_repeats_gives_each_bar_once(reel, capsys):
    for name in ("a.ly", "a.json"):
        run(capsys, "convert", "--no-repeats", reel, reel.with_name(name))
    text = reel.with_name("a.ly").read_text()
    assert (text.count("| %"), text.count("\\repeat")) == (18, 0)
    assert json.loads(reel.with_name("a.json").read_text())["reading_list"] == []


def test_a_loss_is_named_and_strict_refuses_it(reel, capsys):
    output = reel.with_suffix(".abc")
    assert run(capsys, "convert", "--strict", reel, output)[0] == 1
    assert not output.exists()
    _, _, err = run(capsys, "convert", reel, output)
    assert f"{output}: notes written without their string and fret: " in err


def test_what_was_there_is_kept(reel, capsys):
    reel.with_name("notes.txt").write_text("mine")
    run(capsys, "convert", reel, reel.with_name("notes.txt"))
    assert reel.with_name("notes.txt.bak").read_text() == "mine"


def test_markers_are_not_lost_when_out_is_forgotten(reel, capsys):
    labels = reel.with_name("labels.txt")
    labels.write_text("1.500000\t1.500000\tChorus\n")
    status, _, err = run(capsys, "convert", reel, labels)
    assert (status, "it holds markers" in err) == (1, True)
    assert "Chorus" in labels.read_text()


def test_a_source_with_no_score_is_refused(tmp_path, capsys):
    source = saved(tmp_path, SHOW)
    status, _, err = run(capsys, "convert", source, tmp_path / "a.ly")
    cause = "this TSQ1 file has no written score; .ly is made from a TablEdit file"
    assert (status, err) == (1, f"tsq: {source}: {cause}\n")
    assert not (tmp_path / "a.ly").exists()


def test_scores_do_not_merge(reel, capsys):
    status, _, err = run(capsys, "convert", reel, reel, reel.with_suffix(".ly"))
    assert status == 2
    assert "scores do not merge" in err


def test_no_writer_is_loaded_until_it_is_needed(reel):
    script = (
        "import sys; from sequencer.cli import convert; from sequencer import files;"
        "files.load(sys.argv[1]); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, reel], text=True)
    assert "formats.tef" in modules
    assert "formats.exports" not in modules
    assert "formats.notation" not in modules
