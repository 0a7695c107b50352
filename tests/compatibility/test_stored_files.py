"""Files that 61f625d wrote or accepted open whole, and mean what they meant."""

import json
import time
import tomllib

import pytest

from tests.compatibility import survey
from tests.compatibility.survey import RELEASE, ask, lacking, recorded
from tests.rig.programs import wait_until

MEANINGS = recorded("meanings")


@pytest.mark.parametrize("name", MEANINGS["files"])
def test_a_sequence_or_sheet_has_the_same_events_in_the_same_order(name):
    assert survey.contents(RELEASE / "library" / name) == MEANINGS["files"][name]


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

    used = keys(tomllib.loads((RELEASE / name).read_text()))
    assert sorted(used) == recorded("interface")["keys"][name]


@pytest.mark.rig
def test_the_settings_are_obeyed(tmp_path, receiver):
    with survey.stored_show(tmp_path) as (daemon, lights, panel):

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
def test_the_set_list_has_the_same_cues(tmp_path, jack):
    with survey.stored_show(tmp_path) as (daemon, _, _):
        assert not lacking(MEANINGS["cues"], survey.cues(daemon))


@pytest.mark.rig
def test_the_show_comes_back_to_the_saved_place(tmp_path, jack):
    saved = (RELEASE / "state.json").read_text()
    saved = saved.replace('"LIBRARY"', json.dumps(str(tmp_path / "library")))
    (tmp_path / "place.json").write_text(saved.replace('"NOW"', str(time.time_ns())))
    with survey.stored_show(tmp_path) as (daemon, _, _):
        assert survey.place(daemon) == MEANINGS["place"]
