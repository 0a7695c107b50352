"""Files that a release wrote or accepted open whole, and mean what they meant."""

import json
import tomllib

import pytest

from sequencer.control.commands.table import check_command
from sequencer.files.exporting import export
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from tests.compatibility import survey
from tests.compatibility.survey import FIRST, RELEASES, SECOND, ask, lacking, recorded
from tests.rig.programs import wait_until

pytestmark = pytest.mark.slow

MEANINGS = {release: recorded(release, "meanings") for release in RELEASES}
EACH_RELEASE = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@pytest.mark.parametrize(
    ("release", "name"), [(each, name) for each in RELEASES for name in MEANINGS[each]["files"]]
)
def test_a_sequence_or_sheet_has_the_same_events_in_the_same_order(release, name):
    assert survey.contents(release / "library" / name) == MEANINGS[release]["files"][name]


def test_a_score_has_all_that_version_1_of_its_json_had():
    """tsq writes these and other programs read them, so fields may be added but not changed."""

    def in_order(value):
        if isinstance(value, list):
            return {"length": len(value), **dict(enumerate(map(in_order, value)))}
        return {k: in_order(v) for k, v in value.items()} if isinstance(value, dict) else value

    today, _ = export(SECOND / "library" / "reel.tef", "reel.json")
    assert not lacking(in_order(recorded(SECOND, "score")), in_order(json.loads(today)))


@EACH_RELEASE
def test_the_settings_and_the_set_list_are_taken(release):
    settings = read_settings(release / "tsq.toml", check_command)
    cues = read_set_list(settings.set_list, settings.library)
    assert [cue.number for cue in cues] == [n for n in MEANINGS[release]["cues"] if "@" not in n]


@pytest.mark.parametrize("name", ["tsq.toml", "setlist.toml"])
def test_the_stored_file_uses_every_recorded_key(name):
    """So the daemon's taking the file, below, shows that it knows each."""

    def keys(value, path=""):
        if isinstance(value, list):
            return {key for each in value for key in keys(each, path)}
        if not isinstance(value, dict) or path == "control.map":
            return {path}
        named = path in ("outputs", "inputs")
        below = ((each, f"{path}.{'NAME' if named else key}") for key, each in value.items())
        return {key for each, to in below for key in keys(each, to.lstrip("."))}

    used = keys(tomllib.loads((FIRST / name).read_text()))
    assert sorted(used) == recorded(FIRST, "interface")["keys"][name]


@pytest.mark.rig
def test_the_settings_are_obeyed(tmp_path, receiver):
    with survey.stored_show(FIRST, tmp_path) as (daemon, lights, panel, _):

        def wait_for_standby(number):
            wait_until(lambda: ask(daemon, "status")["standby"]["number"] == number, number)

        status = ask(daemon, "status")
        assert [(each["name"], each["kind"]) for each in status["outputs"]] == [
            ("keys", "midi"),
            ("spare", "midi"),
            ("lights", "osc"),
            ("video", "osc"),
            ("sound", "osc"),
        ]
        assert (status["armed"], status["sync"]["source"]) == (False, "mtc")
        daemon.send("/desk/tsq/arm")
        daemon.send("/1/push1")
        receiver.wait_for(bytes.fromhex("94 30 64"))  # middle C, an octave down on channel 5
        lights.until("/light/1 0.5")
        panel.until("/panel/tsq/out/cue 1 Walk-in")
        receiver.send(bytes.fromhex("C0 00"))
        wait_for_standby("20")
        daemon.send("/1/push2")
        wait_for_standby("12.1")
        receiver.send(bytes.fromhex("F0 7F 70 02 01 05 31 F7"))  # MSC LOAD 1, to group 112
        wait_for_standby("1")
        wait_until((tmp_path / "place.json").exists, "the state file")


@pytest.mark.rig
def test_the_settings_that_the_second_release_added_are_obeyed(tmp_path, receiver):
    with survey.stored_show(SECOND, tmp_path) as (daemon, lights, _, node):
        kinds = [each["kind"] for each in ask(daemon, "status")["outputs"]]
        assert kinds == ["midi", "midi", "osc", "dmx", "dmx", "audio"]
        daemon.send("/tsq/click")
        daemon.send("/tsq/go")
        receiver.wait_for(bytes.fromhex("90 3A 64"))  # middle C, two semitones down
        lights.until("/click 1")
        packet = node.receive()
        assert (packet[108], int.from_bytes(packet[113:115])) == (150, 3)  # priority, universe
        daemon.send("/tsq/stop")
        receiver.wait_for(bytes.fromhex("B0 50 01"))
        lights.until("/house 1")
        daemon.send("/tsq/panic")
        receiver.wait_for(bytes.fromhex("B0 50 02"))
        wait_for_lights(node, lambda lit: lit.get("20") == 255 and lit.keys().isdisjoint("1234"))


def wait_for_lights(node, are_right):
    wait_until(lambda: are_right(survey.lit_channels(node.receive())), "the right lights")


@pytest.mark.rig
@EACH_RELEASE
def test_the_set_list_has_the_same_cues(release, tmp_path, jack):
    with survey.stored_show(release, tmp_path) as (daemon, *_):
        assert not lacking(MEANINGS[release]["cues"], survey.cues(daemon))


@pytest.mark.rig
def test_the_show_comes_back_to_the_saved_place(tmp_path, jack):
    with survey.stored_show(FIRST, tmp_path, "state.json") as (daemon, *_):
        assert survey.place(daemon) == MEANINGS[FIRST]["place"]


@pytest.mark.rig
@pytest.mark.parametrize("state", MEANINGS[SECOND]["states"])
def test_a_killed_show_comes_back_with_its_layers_volumes_and_lights(state, tmp_path, receiver):
    """Each state is what the release left when it was killed, after the commands noted with it."""
    then = MEANINGS[SECOND]["states"][state]
    with survey.stored_show(SECOND, tmp_path, state) as (daemon, _, _, node):
        assert not lacking(then["place"], now := survey.whole_place(daemon))
        assert len(now["layers"]) == len(then["place"]["layers"])
        for _, volume in json.loads((SECOND / state).read_text())["faded"]:
            receiver.wait_for(bytes.fromhex(volume))
        if then["lights"]:
            daemon.send("/tsq/blackout", 0)
            wait_for_lights(node, then["lights"].__eq__)
