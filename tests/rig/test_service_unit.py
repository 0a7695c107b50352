"""The shipped units under real systemd. The scenes are in service_guest.py."""

import os

import pytest

from tests.rig.one_boot import scenes

pytestmark = [pytest.mark.rig, pytest.mark.vm]

SHOW = ["/srv/tsq", "/srv/tsq/demo.tsq1", "/srv/tsq/song.tsq1", "/srv/tsq/tsq.toml"]


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return scenes(tmp_path_factory)


def test_the_documented_steps_give_a_real_time_service_that_is_not_root(scene):
    seen = scene("first_start")
    assert (seen["user"], seen["scheduling"]) == ("tsq", os.SCHED_FIFO)
    assert {"/dev/snd/seq", "/dev/cpu_dma_latency"} <= set(seen["open"])
    assert seen["status_text"] == "stopped; cue 1 (Walk-in) on standby"
    assert seen["verify"] == ""


def test_from_the_wheel_alone_a_go_plays_the_demo_over_usb(scene):
    seen = scene("first_start")
    assert 'settings that play to "USB MIDI' in seen["set_up"]
    assert {"c00b", "904560"} <= set(seen["heard"])  # the melody's sound, and its first note
    assert "<title>" in seen["console"]


def test_the_doctor_finds_nothing_wrong_with_them(scene):
    said = scene("first_start")["said"]
    warned = {line[6:].partition(": ")[0] for line in said.splitlines() if line.startswith("warn")}
    assert "Fit for a show" in said
    # The emulated machine has no idle driver, and the port is the service's own.
    assert warned <= {"idle driver", "control port 127.0.0.1:7770"}


def test_reload_takes_up_a_new_set_list(scene):
    seen = scene("reload")
    playing = seen["status_text"].removesuffix("; trouble with lights")  # no desk listens there
    assert (playing, seen["restarts"]) == ("playing cue 7 (song)", "0")


def test_the_show_comes_back_after_a_replug_with_its_sounds_and_no_note_left_on(scene):
    seen = scene("replug_mid_song")
    assert seen["unplugged"]["state"] == "playing"
    assert not seen["unplugged"]["outputs"][0]["connected"]
    assert [seen["after"].count(each) for each in ("c005", "b00750", "b0407f")] == [2, 2, 2]
    assert seen["warnings"].count("synth (USB MIDI") == 2
    assert (seen["silent"], seen["restarts"]) == (True, "0")


def test_after_kill_9_it_is_back_on_its_cue_with_no_note_left_on(scene):
    seen = scene("kill_9")
    assert (seen["after"]["state"], seen["after"]["cue"]["number"]) == ("paused", "7")
    assert seen["after"]["position"] >= seen["before"]["position"] - 0.2  # a note every 0.2 s
    assert seen["silent"]


def test_the_watchdog_replaces_a_frozen_player_which_can_play_on(scene):
    seen = scene("freeze")
    assert (seen["watchdog"], seen["after"]["state"]) == (1, "playing")
    assert seen["after"]["position"] > scene("kill_9")["after"]["position"] + 3


def test_stopping_the_service_leaves_no_note_on_and_nothing_to_recover(scene):
    seen = scene("stop")
    assert (seen["silent"], seen["result"], seen["tracebacks"]) == (True, "success", 0)
    assert not [name for name in seen["left"] if name.endswith(".json")]


def test_after_a_power_cut_inside_the_hours_the_idle_cue_plays_with_no_command(scene):
    seen = scene("cold_start")
    assert (seen["status"]["state"], seen["status"]["cue"]["number"]) == ("playing", "8")
    assert ["cue", "8", "the schedule"] in seen["history"]
    assert seen["history"].count(["outage", None, None]) >= 3  # with the kill and the freeze


def test_the_user_unit_plays_too(scene):
    assert scene("user_unit")["silent"]
    assert "no sandbox" not in scene("user_unit")["said"]
    assert "<title>" in scene("user_unit")["console"]


def test_and_so_it_does_where_user_namespaces_are_turned_off(scene):
    seen = scene("user_unit_without_namespaces")
    assert "no sandbox" in seen["said"]
    assert "tsq.service" in seen["units"] and "tsq-web.service" not in seen["units"]


def test_uninstalling_leaves_only_the_show_and_the_token(scene):
    seen = scene("uninstall")
    assert sorted(seen["left"]) == ["/etc/tsq", "/etc/tsq/web-token", *SHOW]
    assert seen["running"] == ""


def test_an_installation_of_61f625d_keeps_its_settings_and_its_place(scene):
    seen = scene("upgrade")
    status = seen["status"]
    assert (status["state"], status["cue"]["number"], status["position"]) == ("paused", "2.5", 3)
    assert "--config /etc/tsq/tsq.toml" in seen["command"]
    assert seen["is_unchanged"]
    assert "<title>" in seen["console"]


def test_a_show_in_a_private_home_plays_and_the_rest_of_the_home_is_hidden(scene):
    assert scene("show_in_a_home")["in_sight"] == ["100% Bob's $how", "current", "songs"]
