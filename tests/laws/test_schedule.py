"""The laws, in random shows that have a schedule. The virtual clock starts at 22:13:20 UTC."""

import math

import pytest

from tests.laws.leader import with_a_led_song
from tests.laws.performance import perform
from tests.laws.received import Received
from tests.laws.shows import CRASH_SECONDS, FIRST_STEP, Cue, Row
from tests.laws.trial import law, require, same

pytestmark = pytest.mark.slow

REFUSED = "skip"  # of a cue that the schedule names, by a check that these reloads go round


def _clock(seconds):
    minutes, rest = divmod(20 + seconds, 60)
    return f"22:{13 + minutes}:{rest:02}"


def _with_schedule(script, *entries):
    copy = script.plus()
    copy.settings |= {"schedule": list(entries), "place.time_zone": "UTC"}
    return copy


def _with_hours(script, random):
    """An idle cue for part of the show, and a bell on its own layer every three seconds."""
    keys = {"layer": "bell", "hotkey": True}  # which no GO or continue reaches
    script.cues.append(Cue("Bell", 9, 0, keys, [Row(0, "/fire/Bell 0", "Triggers")]))
    playable = (cue for cue in script.cues[:-1] if cue.has_file and "skip" not in cue.keys)
    idle = random.choice([cue.name for cue in playable] or ["Bell"])
    hours = {"from": _clock(random.randint(1, 4)), "to": _clock(random.randint(6, 20))}
    bell = {"at": [_clock(second) for second in (3, 6, 9)], "do": "cue Bell go"}
    return _with_schedule(script, hours | {"idle": idle}, bell)


@law(2, without=("standby", "reorder", "crash", "load", "edit", "skip"), steps=3)
def test_1_by_go_or_by_the_schedule(script, random):
    name, at = random.choice("ABCD"), math.ceil(script.last_step + 0.5)
    by_go = script.plus((at, f"/tsq/cue/{name}/go"))
    by_the_clock = _with_schedule(script, {"at": _clock(at), "do": f"cue {name} go"})
    runs = (perform(each, at + 4.07) for each in (by_go, by_the_clock))
    same(*runs, lambda run: run.played() | run.levels() | run.place(), within=0.002)


@law(2, without=("crash", REFUSED), steps=5)
def test_3_a_reload_changes_nothing(script, random):
    script = _with_hours(script, random)
    moments = (round(FIRST_STEP + random.random() * 9, 3) + 0.000_05 for _ in range(4))
    reloaded = script.plus(*((at, random.choice(("reload", "renumber"))) for at in moments))
    runs = (perform(each, reloaded.last_step + 2) for each in (script, reloaded))
    # The idle cue follows an end after the daemon's next rest, which a reload can move.
    same(*runs, lambda run: run.fired() | run.levels(), within=0.03)


@law(3, without=("crash", "stop", "pause", "move a fixture", REFUSED), steps=4)
def test_4_and_5_each_entry_runs_once_through_a_crash_and_no_disk_is_touched(script, random):
    script = _with_hours(script, random)
    script.drop_latencies()
    at = random.choice((3, 6)) + random.choice((-0.2, -0.003, 0.003, 0.2))
    script.steps = [step for step in script.steps if not 0 <= step.at - at <= CRASH_SECONDS]
    run = perform(script.plus((at, "crash")), 12)
    rings = [at for at, text in run.triggers() if "Bell" in text]
    require(len(rings) == 3, run, run, f"the bell rang at {rings}")
    require(not run.touched_by_loop, run, run, *dict.fromkeys(run.touched_by_loop))


@law(1, only=("mute", "blackout"), steps=2)
def test_6_it_leaves_a_leaders_layer_alone(script, random):
    script = with_a_led_song(script, "mtc")
    script.cues.append(Cue("Idle", 9, 2, rows=[Row(0, "/fire/Idle 0", "Triggers")]))
    idling = _with_schedule(script, {"from": _clock(3), "to": _clock(5), "idle": "Idle"})
    same(*(perform(each, 7) for each in (script, idling)), Received.played)
