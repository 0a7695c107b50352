"""Profiles: what is read from them, how they are found, and which are refused."""

import json
from collections import Counter
from pathlib import Path

import pytest

from sequencer.cli.ctl import daemon_address
from sequencer.cli.main import main
from sequencer.model import osc
from sequencer.model.dmx import Address
from sequencer.settings.profiles import Profiles
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import Fixture, Rig
from tests.dmx import judge
from tests.dmx.wire import PROFILES, settings_of
from tests.rig.programs import unavailable

SPOT, PANEL = ((PROFILES / each).read_text() for each in ("spot.qxf", "panel.json"))


def mode_of(folder, text, mode, encoding="utf-8"):
    name = "own.qxf" if "<" in text else "own.json"
    (folder / name).write_bytes(text.encode(encoding))
    entry = f'at = "1/1", profile = "{name}"' + (f', mode = "{mode}"' if mode else "")
    return settings_of(folder, f"[fixtures]\nlamp = {{ {entry} }}").rig.fixtures[0].mode


def panel_with(**changes):
    return json.dumps(json.loads(PANEL) | changes)


def with_only(**types):
    """One mode, of channels that each have one capability."""
    channels = {name: {"capability": {"type": kind}} for name, kind in types.items()}
    modes = [{"name": "Only", "channels": list(types)}]
    return panel_with(availableChannels=channels, modes=modes)


HSV = with_only(Hue="ColorPreset", Saturation="Intensity", Value="Intensity")


@pytest.mark.parametrize(
    ("text", "mode", "asked", "levels"),
    [
        (SPOT, "Standard", ["red"], [128, 128, 0, 25, 0, 12, 255]),
        (SPOT, "standard", ["blue", 0.2], [128, 128, 0, 35, 0, 12, 51]),
        (SPOT, "Standard", ["#800000"], [128, 128, 0, 25, 0, 12, 128]),
        (SPOT, "Standard", ["black"], [128, 128, 0, 0, 0, 12, 0]),
        (SPOT, "Wash", ["red"], [0, 255, 255, 0, 255, 255, 77]),
        (SPOT, "Wash", ["amber", 0.25], [0, 111, 255, 0, 64, 0, 77]),
        (SPOT, "Scanner", [0.1], [128, 0]),
        (SPOT, "Scanner", [0], [128, 228]),
        (SPOT, "Cheap", [1.0], [8]),
        (SPOT, "Cheap", [0.5], [71]),
        (SPOT, "Cheap", [0], [0]),
        (SPOT, "HSI", ["blue"], [170, 255, 255]),
        (SPOT, "Twin", ["red", 0.2], [51, 51, 0, 0, 255]),
        (PANEL, "8ch", ["red", 0.25], [64, 0, 0, 25, 253, 64, 0, 0]),
        (HSV, "Only", ["blue", 0.2], [170, 255, 51]),
        (PANEL, "Switched", ["red"], [10, 255, 0]),
        (PANEL, "Columns", ["blue"], [255, 0, 0, 0, 0, 255, 255, 255, 255]),
    ],
    ids=lambda each: str(each)[:12],
)
def test_a_colour_and_a_level_become_what_the_profile_asks(tmp_path, text, mode, asked, levels):
    sent = judge.levels_for(mode_of(tmp_path, text, mode), *asked)
    assert (list(sent[: len(levels)]), any(sent[len(levels) :])) == (levels, False)


@pytest.mark.parametrize(
    ("text", "mode", "cells"),
    [
        (SPOT, "Twin", [2, 1, 2, 1, 0]),
        (PANEL, "Columns", [0, 1, 3, 2, 4, 1, 3, 2, 4]),
        (PANEL, "Listed", [2, 2, 1, 1]),
    ],
    ids=["heads", "columns", "listed"],
)
def test_cells_are_in_the_order_in_which_they_stand(tmp_path, text, mode, cells):
    assert [each.cell for each in mode_of(tmp_path, text, mode).channels] == cells


@pytest.mark.parametrize(("first", "warnings"), [("Off", 0), ("White", 1)])
def test_a_list_of_colours_goes_out_where_it_does_nothing_or_else_warns(tmp_path, first, warnings):
    text = SPOT.replace('Preset="ColorMacro" Res1="#ffffff">Open', f">{first}")
    mode = mode_of(tmp_path, text.replace(">Dimmer/Strobe<", ">Color Wheel<"), "Cheap")
    interpreter = Interpreter(Rig((Fixture("par", Address(1, 1), mode),)))
    sent = [interpreter.runs(osc.encode(osc.message("/dmx/par", "red", n))) for n in (255, 0)]
    assert [each[0].levels[0] for each in sent] == [25, 25 * warnings]
    assert len(interpreter.warnings) == warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "mode"), [(SPOT, "Wash"), (PANEL, "Head")], ids=["qlc", "ofl"])
def test_a_profile_that_windows_has_saved_reads_the_same(tmp_path, text, mode, encoding):
    saved = text.replace("\n", "\r\n").replace("UTF-8", encoding.removesuffix("-sig"))
    assert mode_of(tmp_path, saved, mode, encoding) == mode_of(tmp_path, text, mode)


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
REFUSALS = {
    "has no mode 'Big'; its modes are 'Standard', 'Wash', 'Scanner'": (SPOT, "Big"),
    "'Panel' needs a mode; its modes are 'Head', 'Switched'": (PANEL, None),
    "own.qxf: its XML is damaged: unclosed token: line": (SPOT[:520], "Wash"),
    "XML entities": (f'<!DOCTYPE a [<!ENTITY e0 "ha">{ENTITIES}]><a>&e12;</a>', None),
    "declares XML": ('<!DOCTYPE a [<!ENTITY e SYSTEM "tsq.toml">]><a>&e;</a>', None),
    "holds a 'Workspace'": ("<Workspace/>", None),
    "mode 'Wash': its channel 'M' is not defined": (SPOT.replace('Name="M"', ""), "Wash"),
    "Max is '256', not 0 to 255": (SPOT.replace('Max="255"', 'Max="256"'), "Wash"),
    "two of its channels have the number 5": (SPOT.replace('"6"', '"5"'), "Wash"),
    "at most 2 MiB": (SPOT + " " * (2 << 20), "Wash"),
    "its JSON is damaged: .*line": (PANEL[:300], "Head"),
    "nested too deeply": ('{"a":' * 200_000, None),
    "not a fixture of Open Fixture Library.*modes": (panel_with(modes=3), None),
    "only points to 'maker/other'": ('{"redirectTo": "maker/other"}', None),
    "more than 4,096 pixels": (panel_with(matrix={"pixelCount": [10**6] * 3}), "Head"),
    "more than 512 channels": (panel_with(matrix={"pixelCount": [20, 20, 1]}), "Columns"),
    "beyond its channel's 8 bits": (PANEL.replace("[250, 255]", "[250, 256]"), "Head"),
    "is neither a QLC": ("", None),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_profile_that_cannot_be_used_is_refused_with_its_cause(tmp_path, cause):
    with pytest.raises(SettingsError, match=f"fixtures.lamp.(profile|mode): .*{cause}"):
        mode_of(tmp_path, *REFUSALS[cause])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('profile = "gone.qxf"', "profile: .*gone.qxf: No such file"),
        ('profile = "a.qxf", channels = ["red"]', "channels: the profile says"),
        ('mode = "Wash"', "mode: that is one of a profile's"),
        (f'profile = "{PROFILES}/spot.qxf", mode = "Wash"', "at: 7 channels from 1/510"),
        ('profile = "Example/Spot"', "the package qlcplus-data"),
    ],
)
def test_mistakes_in_a_fixtures_keys(tmp_path, monkeypatch, keys, cause):
    monkeypatch.setenv("XDG_DATA_DIRS", str(tmp_path))
    with pytest.raises(SettingsError, match=cause):
        settings_of(tmp_path, f'[fixtures]\nlamp = {{ at = "1/510", {keys} }}')


def test_ctl_finds_the_daemon_although_a_profile_has_gone(tmp_path):
    lamp = '[fixtures]\nlamp = { at = "1/1", profile = "gone.qxf" }'
    (tmp_path / "tsq.toml").write_text(f'[control]\nlisten = "127.0.0.1:7"\n{lamp}')
    assert daemon_address(None, tmp_path / "tsq.toml") == ("127.0.0.1", 7)


def test_info_lists_the_modes_and_the_names_that_a_sheet_uses(capsys):
    assert main(["info", str(PROFILES / "spot.qxf")]) == 0
    words = " ".join(capsys.readouterr().out.split())
    assert '"Standard": 7 channels 1 pan 2 tilt 3 pan-fine 4 colour 0-9 Open' in words
    assert '"Twin": 5 channels, 2 cells 1 r1 (cell 2)' in words


@pytest.fixture
def installed():
    if not Profiles(Path()).installed:
        unavailable("qlcplus-data is not installed")


@pytest.mark.rig
def test_an_installed_profile_is_found_by_maker_and_model(tmp_path, installed):
    def read(name):
        entry = f'at = "1/1", profile = "{name}", mode = "Basic"'
        return settings_of(tmp_path, f"[fixtures]\nlamp = {{ {entry} }}").rig

    assert read("Chauvet/Intimidator Spot 250") == read("chauvet intimidator-spot 250")
    with pytest.raises(SettingsError, match="did you mean 'Chauvet/Intimidator Spot 250'"):
        read("Intimidator Spot 250")


@pytest.mark.rig
def test_installed_profiles_load_in_every_mode_and_nearly_all_light_red(installed):
    """A fifth of them. `python -m tests.dmx.judge` tries all."""
    counts = Counter(judge.verdicts(every=5).values())
    assert counts[judge.RED] > 0.93 * (counts.total() - counts[judge.NO_RED]) > 400
