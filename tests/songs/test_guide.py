"""examples/band and its guide, and the set list that tsq makes of a band's folders."""

import re
import runpy
import shutil

import numpy as np
import pytest
import trio
from msgspec.structs import asdict

from sequencer.cli.main import main
from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from tests.audio.card import Card, with_card
from tests.shows import note, written
from tests.songs.folders import make
from tests.support import REPOSITORY

pytestmark = pytest.mark.slow

GUIDE = (REPOSITORY / "docs/guides/songs.md").read_text(encoding="utf-8")
EXAMPLE = REPOSITORY / "examples/band"


@pytest.fixture(autouse=True)
def no_jack(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")


@pytest.fixture(scope="module")
def gig(tmp_path_factory):
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("band") / "gig")
    runpy.run_path(str(folder / "make_stems.py"), run_name="__main__")
    return folder


def test_the_guide_quotes_the_example(gig, capsys):
    files = "".join(path.read_text() for path in [*gig.glob("*.toml"), *gig.rglob("*.csv")])
    blocks = re.findall(r"```(?:toml|csv)\n(.*?)```", GUIDE, re.S)
    assert len(blocks) > 5
    assert [each for each in blocks if each not in re.sub("(?m)^# ", "", files)] == []
    assert sorted(re.findall(r"    (.*wav)", GUIDE)) == sorted(it.name for it in gig.rglob("*.wav"))
    assert main(["check", "--strict", str(gig / "tsq.toml")]) == 0
    assert capsys.readouterr().out.count("; lyrics;") == 2


async def test_the_example_is_heard_and_seen(gig, tmp_path, autojump_clock):
    library = shutil.copytree(gig, tmp_path / "gig")
    cues = re.split(r"\[\[cues]]\nnumber.*\n", (gig / "setlist.toml").read_text())[1:]
    settings = asdict(read_settings(gig / "tsq.toml", check_command))
    changes = {name: settings[name] for name in ("audio", "outputs", "rig")}
    async with with_card(library, cues, Card(4, seconds=50), **changes) as app:
        keyboard, node = [], []
        senders = [lambda m, _: keyboard.append(m), lambda m, _: node.append(bytes(m[-9:]))]
        app.engine.scheduler.send_to(senders)

        def loudest(from_ms, to_ms):
            """In the audience's mix, and in the band's."""
            return [np.abs(app.card.heard(from_ms, to_ms, channel)).max() for channel in (1, 3)]

        app.console.send("/tsq/go")
        await trio.sleep(15.3)
        house, ears = loudest(1000, 5900)  # the count-in
        assert house == 0 and ears > 0.05
        house, ears = loudest(6100, 6600)  # between two clicks of the verse
        assert house > 0.1 and ears == pytest.approx(house * 10 ** (-9 / 20), rel=0.01)
        assert app.console.status("bar", "marker") == (7, "Chorus")
        assert [each[1] for each in keyboard if each[0] == 0xC0] == [4, 18]
        assert node[-1][:3] == bytes((153, 0, 0))  # the first lamp is red, at the verse's 60 %

        app.console.send("/tsq/go")
        await trio.sleep(31)
        assert app.console.status("bar", "marker") == (13, "Outro")


@pytest.mark.parametrize(
    ("folders", "names"),
    [
        (["01 Valerie 105bpm", "02 99 Luftballons"], ["Valerie 105bpm", "99 Luftballons"]),
        (["99 Luftballons", "Valerie 105 BPM"], ["99 Luftballons", "Valerie 105 BPM"]),
    ],
)
def test_init_takes_titles_and_tempos_from_the_folders(tmp_path, folders, names):
    for folder in folders:
        make(tmp_path / folder, {"a.wav": 0.1}, seconds=1)
    assert main(["init", str(tmp_path)]) == 0
    path = tmp_path / "setlist.toml"
    assert [cue.name for cue in read_set_list(path, tmp_path)] == names
    assert sorted(re.findall(r"#bpm = (.*)", path.read_text())) == ["105", "120"]


def test_init_names_what_it_leaves_out(tmp_path, capsys):
    make(tmp_path / "Vol. 10", {"a.wav": 0.1, "a.mp3": "", "chart.pdf": ""}, seconds=1)
    make(tmp_path / "Vol. 9", {"a.wav": 0.1, "a.csv": "at,send\nmarker:Chorus,/a"}, seconds=1)
    make(tmp_path / "Photos", {"band.jpg": ""})
    for seconds in (1, 2, 3):
        make(tmp_path / "Album", {f"{seconds}.wav": 0.1}, seconds)
    written(make(tmp_path, {"z.lrc": "[0:01]a", "y.lrc": ""}) / "z.tsq1", [note(0, 100, 60)])
    assert main(["init", str(tmp_path)]) == 0
    reasons = dict(re.findall(r"^left out (.*?): (.*)", capsys.readouterr().out, re.M))
    assert [*reasons] == [
        "Album/",
        "Photos/",
        "Vol. 9/",
        "Vol. 10/a.mp3",
        "Vol. 10/chart.pdf",
        "y.lrc",
    ]
    assert "separate songs" in reasons["Album/"] and "no marker 'Chorus'" in reasons["Vol. 9/"]
    cues = read_set_list(tmp_path / "setlist.toml", tmp_path)
    listed = [(cue.number, cue.name, cue.spec.files) for cue in cues]
    assert listed == [("2", "Vol. 10", ("Vol. 10/",)), ("3", "z", ("z.tsq1", "z.lrc"))]

    path = tmp_path / "setlist.toml"
    path.write_text(re.sub(r"(?m)^#(?=\S)", "", path.read_text()))
    assert read_set_list(path, tmp_path)[0].spec.bars.sections
