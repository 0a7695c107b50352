"""Shows with which other seeds than the usual ones once broke a law, cut down to what matters."""

import pytest

from tests.laws.leader import with_a_led_song
from tests.laws.performance import perform
from tests.laws.shows import Cue, Row, Script, Step
from tests.laws.trial import same

NOTE = Row(0, "note 60 for 4s ch 1", "Keys")


def _script(cues, settings, *steps):
    return Script(cues, settings, [Step(*each) for each in steps])


def test_renumbering_the_idle_cue_leaves_the_wait_of_the_cue_that_gets_its_number():
    wait = Cue("Wait", 1, keys={"send": ["/fire/Wait act"], "pre_wait": 3}, has_file=False)
    hours = {"from": "22:00", "to": "23:00", "idle": "Idle"}
    settings = {"schedule": [hours], "place.time_zone": "UTC"}
    script = _script([wait, Cue("Idle", 2)], settings, (2, "/tsq/cue/Wait/go"), (3, "renumber"))
    assert perform(script, 6).fired() == {"times /fire/Wait act": 1}


@pytest.mark.parametrize("crash_at", [2.1, 2.6], ids=["before it starts", "in its pre-wait"])
def test_a_count_in_that_is_still_to_come_outlives_a_crash(crash_at):
    first = Cue("First", 1, length=0.25, keys={"then": "continue"})
    song = Cue("Song", 2, keys={"count_in": 1, "pre_wait": 3}, rows=[NOTE])
    script = _script([first, song], {"faults.after_crash": "play"}, (2, "/tsq/go"))
    times = [at for at, _ in perform(script.plus((crash_at, "crash")), 8).notes()]
    assert times == pytest.approx([5.25, 5.75, 6.25, 6.75, 7.25], abs=0.002)


def test_a_volume_that_a_fade_left_down_is_put_back_after_a_takeover():
    cues = [Cue("Under", 1, 20, {"layer": "fx"}), Cue("Song", 2, 8, rows=[NOTE])]
    steps = (2, "/tsq/go"), (3, "/tsq/go"), (4, "/tsq/fade 0.5"), (5, "takeover")
    script = _script(cues, {}, *steps).with_spare().with_encore(6)
    assert [settings.get(7, 100) for _, settings in perform(script, 7).voices(6)] == [100] * 3


@pytest.mark.parametrize("layer", ["main", "fx"])
@pytest.mark.parametrize("cut", ["look", "crash", "takeover"])
def test_a_song_that_has_left_the_list_plays_on_as_it_was(cut, layer):
    keys = {"layer": layer, "rate": 0.5, "transpose": 2, "gain": -6, "fade_out": 2}
    rows = [Row(2, "note 60 for 1s", "Keys"), Row(0, "dmx house full", "Lights")]
    cues = [Cue("Song", 1, keys=keys, rows=rows, stems=[{"start": -0.5}]), Cue("Next", 2)]
    script = _script(cues, {"faults.after_crash": "play"}, (2, "/tsq/go"))
    skipped = script.plus((3, "set Song skip true"), (4, cut))
    runs = perform(script, 9), perform(skipped.with_spare() if cut == "takeover" else skipped, 9)
    assert runs[0].sound(5) and runs[0].notes(5)
    same(*runs, lambda run: run.played(5) | run.levels(), within=0.011)


@pytest.mark.parametrize("cut", ["crash", "takeover"])
def test_a_key_that_was_struck_twice_is_ended_twice(cut):
    song = Cue("Song", 1, 8, rows=[NOTE, NOTE._replace(at=0.25)])
    script = _script([song], {}, (2, "/tsq/go"), (2.5, "/tsq/fade 3"), (3, cut))
    run = perform(script.with_spare() if cut == "takeover" else script, 4.5)
    assert (run.levels(2.9)["synth ch 1 key 60"], run.levels().get("synth ch 1 key 60")) == (
        2,
        None,
    )


@pytest.mark.parametrize("away", ["/tsq/disarm; /tsq/arm", "unplug synth; plug synth"])
def test_an_effect_sends_the_program_that_the_synth_missed_though_a_song_plays(away):
    rows = [Row(0, "program 45 ch 3", "Keys"), Row(0.5, "note 63 for 250ms ch 3", "Keys")]
    effect = Cue("Effect", 2, 1, {"layer": "fx", "start": "0.5"}, rows)
    goes, returns = away.split("; ")
    steps = (2, "/tsq/go"), (2.2, goes), (2.4, "/tsq/go"), (3.2, returns), (4, "/tsq/cue/Effect/go")
    run = perform(_script([Cue("Song", 1, rows=[NOTE]), effect], {}, *steps), 4.5)
    assert run.voices(3.9) == [("92 3F 64", {"patch": (0, 0, 45)})]


def test_an_idle_cue_that_a_cue_stops_at_once_is_back_a_second_after_its_start():
    idle = Cue("Idle", 1, 9, rows=[Row(0, "/fire/Idle 0", "Triggers")])
    stop = Cue("Stop", 2, keys={"do": ["layer main stop"]}, has_file=False)
    hours = {"from": "22:13:22", "to": "23:00", "idle": "Idle"}  # from two seconds in
    settings = {"schedule": [hours], "place.time_zone": "UTC"}
    run = perform(_script([idle, stop], settings, (2.6, "/tsq/cue/Stop/go")), 5)
    assert [at for at, _ in run.triggers()] == pytest.approx([2, 3], abs=0.01)


def _one_song_after_another(settings, *steps, **keys):
    rows = [NOTE._replace(send="note 64 for 4s ch 3")]
    cues = [Cue("Old", 1, rows=[NOTE]), Cue("New", 2, keys=keys, rows=rows)]
    script = _script(cues, settings, (2, "/tsq/go"), (3, "/tsq/go")).plus(*steps)
    return script.with_spare() if "takeover" in dict(steps).values() else script


def _keys_down(script, at):
    return {key.removeprefix("synth ch ") for key in perform(script, at).levels() if " key " in key}


@pytest.mark.parametrize("cut", ["crash", "takeover", "unplug synth"])
def test_a_note_ends_though_its_off_was_waiting_out_a_latency(cut):
    steps = (3.1, cut), (4, "plug synth" if "plug" in cut else "look"), (4.2, "/tsq/pause")
    script = _one_song_after_another({"outputs.node.latency_ms": 300}, *steps)
    assert not _keys_down(script, 5)


def test_a_note_ends_though_its_off_was_waiting_for_a_synth_to_reset():
    script = _one_song_after_another({}, (3.01, "crash"))
    script.cue("Old").rows.append(Row(0.99, "sysex F0 7E 7F 09 01 F7", "Keys"))
    assert not _keys_down(script, 4.5)


def test_a_takeover_ends_a_fading_note_while_two_layers_play():
    script = _one_song_after_another({}, (2.5, "/tsq/cue/Rain/go"), (3.5, "takeover"), fade=3)
    rows = [NOTE._replace(send="note 50 for 4s ch 2")]
    script.cues.append(Cue("Rain", 3, keys={"layer": "fx", "hotkey": True}, rows=rows))
    assert "1 key 60" not in _keys_down(script, 4.5)


def test_a_takeover_ends_a_fading_note_on_a_synth_that_comes_late():
    steps = (3.4, "unplug synth"), (3.5, "takeover"), (4.2, "plug synth")
    assert "1 key 60" not in _keys_down(_one_song_after_another({}, *steps, fade=3), 4.5)


def _a_send_over_a_song(*steps, again_at=15, wait=0):
    """The song sets the levels at 2 s, and again later. A cue sends others at 3 s."""
    rows = [
        Row(at, send, "Levels")
        for at in (0, again_at)
        for send in ("/level/1 2.0", "dmx house 200")
    ]
    keys = {"send": ["/level/1 0.5", "dmx house 50"], "pre_wait": wait}
    flash = Cue("Flash", 4, 0.5, {"layer": "fx"}, [Row(0, "dmx house 9", "Lights")])
    cues = [Cue("Song", 1, 20, rows=rows), Cue("Send", 2, keys=keys, has_file=False)]
    cues += [Cue("Thunder", 3, 0.5, {"layer": "fx"}), flash]
    script = _script(cues, {"faults.after_crash": "play"}, (2, "/tsq/go"), (3, "/tsq/go"))
    script = script.plus(*((4 + n / 5, does) for n, does in enumerate(steps)))
    levels = perform(script.with_spare() if "takeover" in steps else script, 5.5).levels()
    return float(levels["desk /level/1"]), levels.get("node 1/1") or levels["node 1/9"]


@pytest.mark.parametrize(
    "steps",
    [
        "/tsq/cue/Thunder/go",
        "/tsq/pause; /tsq/resume",
        "/tsq/seek 9",
        'configure fixtures.house "1/9"; /tsq/cue/Thunder/go',
        "crash",
        "takeover",
    ],
)
def test_what_a_cue_sends_over_a_song_outlasts_a_chase(steps):
    assert _a_send_over_a_song(*steps.split("; ")) == (0.5, 50)


@pytest.mark.parametrize("steps", ["/tsq/seek 16", "/tsq/stop; /tsq/seek 9; /tsq/play"])
def test_a_song_that_is_moved_past_its_rows_has_its_levels_back(steps):
    assert _a_send_over_a_song(*steps.split("; ")) == (2, 200)


def test_a_song_that_goes_back_has_its_levels_back():
    assert _a_send_over_a_song("/tsq/seek 0.25", again_at=0.5) == (2, 200)


def test_a_song_has_a_level_back_from_an_effect_that_came_after_a_send():
    assert _a_send_over_a_song("/tsq/cue/Flash/go") == (0.5, 200)


@pytest.mark.parametrize("cut", ["crash", "takeover"])
@pytest.mark.parametrize(
    ("again_at", "wait", "levels"),
    [(1.9, 0, (2, 200)), (2.1, 0, (2, 200)), (2.1, 1.05, (2, 200)), (2.05, 1.1, (0.5, 50))],
)
def test_the_later_of_a_row_and_a_send_wins_around_an_outage(cut, again_at, wait, levels):
    assert _a_send_over_a_song(cut, again_at=again_at, wait=wait) == levels


@pytest.mark.parametrize("cut", ["crash", "takeover"])
def test_an_effect_that_ended_during_a_fade_does_not_come_back(cut):
    song = Cue("Song", 1, 8, rows=[Row(0, "effect chase all red every 1/2b for 750ms", "Lights")])
    script = _script([song], {}, (2, "/tsq/go"), (2.7, "/tsq/fade 3"))
    cut_short = script.plus((3, cut))
    cut_short = cut_short.with_spare() if cut == "takeover" else cut_short
    same(perform(script, 6), perform(cut_short, 6), lambda run: run.levels())


@pytest.mark.parametrize("pre_wait", [0, 0.5])
@pytest.mark.parametrize("count_in", ["set Song count_in 1", "/tsq/count-in 1"])
def test_a_song_comes_in_on_time_after_a_crash_in_its_count_in(count_in, pre_wait):
    song = Cue("Song", 1, keys={"pre_wait": pre_wait}, rows=[Row(0, "/fire/Song 0", "Triggers")])
    steps = (1.5, count_in), (2, "/tsq/go"), (3.1, "crash")
    run = perform(_script([song], {"faults.after_crash": "play"}, *steps), 5)
    assert [at for at, _ in run.triggers()] == pytest.approx([4 + pre_wait], abs=0.002)


def test_a_synth_gets_the_program_of_a_cue_that_began_and_ended_in_an_outage():
    patch = Cue("Patch", 1, 0, {"pre_wait": 0.5}, [Row(0, "program 45 ch 3", "Keys")])
    script = _script([patch], {"faults.after_crash": "play"}, (2, "/tsq/go"))
    same(perform(script, 4), perform(script.plus((2.4, "crash")), 4), lambda run: run.levels())


def test_a_stop_that_fell_in_an_outage_holds_against_timecode():
    stop = Cue("Stop", 2, keys={"do": ["layer main stop"], "pre_wait": 1}, has_file=False)
    script = _script([Cue("A", 1), stop], {"faults.after_crash": "play"}, (2, "/tsq/cue/A/go"))
    script = with_a_led_song(script, "mtc").plus((3, "/tsq/cue/Stop/go"), (3.9, "crash"))
    assert perform(script, 6).place()["state"] == "stopped"


@pytest.mark.parametrize("cut", ["crash", "takeover"])
def test_a_playlist_that_has_come_round_to_its_first_file_does_not_act_again(cut):
    keys = {"playlist": "walk-in", "loop": True, "send": ["/fire/Music act"]}
    settings = {"faults.after_crash": "play", "outputs.synth.latency_ms": 300}
    script = _script([Cue("Music", 1, keys=keys, has_file=False)], settings, (2.08, "/tsq/go"))
    if cut == "takeover":
        script = script.with_spare()
        script.settings["spare.missed_triggers"] = "fire"
    assert perform(script.plus((7.31, cut)), 9).fired()["times /fire/Music act"] == 1


def test_a_click_ends_though_its_off_was_lost_with_the_cable():
    steps = (2, "/tsq/go"), (3.004, "unplug synth"), (3.3, "plug synth"), (3.4, "/tsq/pause")
    assert not _keys_down(_script([Cue("Song", 1, keys={"count_in": 1})], {}, *steps), 4)


@pytest.mark.parametrize("cut", ["crash", "takeover"])
def test_the_frame_of_a_seek_while_stopped_stays_lit(cut):
    steps = (2, "/tsq/go"), (2.1, "/tsq/stop"), (2.5, "/tsq/seek 1.1")
    script = _script([Cue("Song", 1, fseq=31)], {}, *steps)
    cut_short = script.plus((3, cut))
    cut_short = cut_short.with_spare() if cut == "takeover" else cut_short
    same(perform(script, 5), perform(cut_short, 5), lambda run: run.levels())


def test_a_sheet_that_is_saved_again_unchanged_leaves_its_loop_off():
    steps = (2, "/tsq/go"), (2.5, "/tsq/stop"), (3, "/tsq/loop/off"), (3.5, "save-again")
    assert (
        perform(_script([Cue("Song", 1, keys={"loop": True})], {}, *steps), 4).place()["loop"]
        is None
    )


@pytest.mark.parametrize("cuts", ["crash", "takeover", "crash crash"])
@pytest.mark.parametrize(("then", "level"), [("Flash", None), ("Rain", 60)])
def test_an_effect_that_ended_before_an_outage_starts_again_from_its_top(cuts, then, level):
    flash = Cue("Flash", 1, 1, {"layer": "fx"}, [Row(0.75, "dmx house 60", "Lights")])
    script = _script([flash, Cue("Rain", 2, keys={"layer": "fx"})], {}, (2, "/tsq/go"))
    script = script.plus(*zip((3.5, 5), cuts.split(), strict=False), (7, f"/tsq/cue/{then}/go"))
    run = perform(script.with_spare() if cuts == "takeover" else script, 7.5)
    assert (run.levels(6.9)["node 1/1"], run.levels().get("node 1/1")) == (60, level)


def test_a_head_does_not_swing_back_when_a_go_comes_during_a_crossfade():
    cues = [
        Cue("Old", 1, 8, rows=[Row(0, "dmx spot/pan 200", "Lights")]),
        Cue("New", 2, 8, {"fade": 3}, [Row(0, "dmx spot/pan 50", "Lights")]),
        Cue("Newest", 3, 8, {"fade": 1}),
    ]
    run = perform(_script(cues, {}, (2, "/tsq/go"), (3, "/tsq/go"), (4, "/tsq/go")), 7)
    assert {run.levels(3.1 + n / 10)["node 1/5"] for n in range(39)} == {50}
