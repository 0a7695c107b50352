"""A set of twelve songs, made by following docs/guides/songs.md."""

import difflib
import re
import shutil

import pytest
import trio

from sequencer.cli.main import main
from sequencer.compiler.load_clip import load_clip
from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from tests.audio.card import Card, with_card
from tests.shows import note, written
from tests.songs import clicks
from tests.songs.folders import make
from tests.support import REPOSITORY

pytestmark = pytest.mark.slow

GUIDE = (REPOSITORY / "docs/guides/songs.md").read_text()
SET_LIST, SETTINGS, _, RIG = re.findall(r"```toml\n(.*?)```", GUIDE, re.S)
_, PRINTED, CHART = re.findall(r"```text\n(.*?)```", GUIDE, re.S)
PATCHES, LIGHTS = re.findall(r"```csv\n(.*?)```", GUIDE, re.S)
COMMANDS = 6  # init, ports twice, check, serve and web


@pytest.fixture(autouse=True)
def no_jack(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")


def fill(gig):
    """Half of the songs are like the guide's first, and half like its second."""
    stems = {"Bass": 0.1, "Keys": 0.2, "Guide": 0.04, "Click": clicks.beats((18, 4, 96), start=0)}
    files = {f"Wayfarer - {name}.wav": content for name, content in stems.items()}
    first = make(gig / "01 Wayfarer", files | {"wayfarer.cho": CHART}, seconds=45)
    second = make(gig / "02 Shenandoah", {"bass.flac": 0.1, "strings.flac": 0.2}, seconds=40)
    for number in range(3, 13):
        song = first if number % 2 else second
        shutil.copytree(song, gig / f"{number:02} {song.name[3:]}")


def retype(path, text):
    """Return how many lines are new or changed."""
    before = path.read_text().splitlines() if path.exists() else []
    path.write_text(text)
    return sum(each.startswith("+ ") for each in difflib.ndiff(before, text.splitlines()))


async def test_twelve_folders_become_a_set_in_few_typed_lines(tmp_path, capsys, autojump_clock):
    fill(gig := tmp_path / "gig")
    assert main(["init", str(gig)]) == 0
    assert PRINTED in capsys.readouterr().out

    own_keys = [each.split("\n", 4)[4] for each in SET_LIST.split("\n\n")]
    head, *cues = re.sub(r"(?m)^#\w.*\n", "", (gig / "setlist.toml").read_text()).split(
        "[[cues]]\n"
    )
    cues = [f"{cue.strip()}\n{own_keys[n % 2].strip()}\n\n" for n, cue in enumerate(cues)]
    typed = COMMANDS + retype(gig / "setlist.toml", "[[cues]]\n".join([head, *cues]))
    for number, folder in enumerate(sorted(gig.glob("*/"))):
        rows = "at,send\n0,program 48\neach:Outro,program 49\n" if number % 2 else PATCHES
        typed += retype(folder / "patches.csv", rows)
    settings = (gig / "tsq.toml").read_text()
    for line in filter(None, SETTINGS.splitlines()[2:]):
        assert f"\n#{line}\n" in settings
        settings = settings.replace(f"\n#{line}\n", f"\n{line}\n")
    typed += retype(gig / "tsq.toml", settings) + 1  # and the keyboard's name
    assert typed < 120

    settings = read_settings(gig / "tsq.toml", check_command)
    listed = read_set_list(settings.set_list, gig)
    timelines = [load_clip(cue.spec, settings.routing).timeline for cue in listed]
    assert [(len(each.times), each.warnings) for each in timelines] == [(6, ()), (2, ())] * 6
    assert not list(settings.audio.own_leaks())
    async with with_card(gig, [cues[0].split("\n", 1)[1]], Card(4), settings.audio) as app:
        app.console.send("/tsq/go")
        app.console.send("/tsq/seek", "marker:Chorus#2")
        await trio.sleep(1.2)
        assert app.console.status("bar", "marker") == (15, "Chorus")
        assert {b"\xc0\x12", b"\xb1\x50\x7f"} <= set(app.synth.messages)
        house, ears = (app.card.heard(1400, 2000, channel) for channel in (1, 3))
        assert (house.min(), house.max()) == pytest.approx((0.3, 0.3))
        assert ears[0] == pytest.approx(0.3 * 10 ** (-9 / 20) + 0.04) and ears.max() > 0.4


def test_one_sheet_lights_songs_of_different_forms(tmp_path):
    make(tmp_path / "01 Wayfarer", {"click.wav": clicks.beats((18, 4, 96), start=0)})
    make(tmp_path / "02 Shenandoah", {"bass.flac": 0.1}, seconds=40)
    set_list = SET_LIST.replace("\nname =", '\nfile = "lights.csv"\nname =')
    make(tmp_path, {"tsq.toml": RIG, "lights.csv": LIGHTS, "setlist.toml": set_list})
    routing = read_settings(tmp_path / "tsq.toml", check_command).routing
    listed = read_set_list(tmp_path / "setlist.toml", tmp_path)
    first, second = (load_clip(cue.spec, routing).timeline for cue in listed)
    assert first.warnings == second.warnings == ()
    assert max(first.times) / 1e9 == pytest.approx(45, abs=0.7)  # the chase of the last chorus
    assert max(second.times) / 1e9 == pytest.approx(35.25, abs=0.1)  # two bars into the outro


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
