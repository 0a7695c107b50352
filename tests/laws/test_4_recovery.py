"""Law 4: a crash, a takeover or an output's latency changes neither the levels nor what fires."""

from collections import Counter

import pytest

from tests.laws.leader import with_a_led_song
from tests.laws.performance import DOWN_SECONDS, perform
from tests.laws.shows import CRASH_SECONDS, ELECTION_SECONDS, Step, random_steps
from tests.laws.trial import law, same

# A crash reads the files afresh, so an edit that was waiting applies at once.
WITHOUT = ("crash", "edit")
# Whether "again" is too late goes by what the operator hears, and so by the latency.
BY_EAR = "again"
AFTERWARDS = ("go", "go to a cue", "seek", "fade", "fade a layer", "stop a layer", "stop", "play")
HELD_SECONDS = 0.31  # the longest that a message is held back for a latency
SETTLE_SECONDS = 2.5  # longer than any fade and latency


def _with_a_break(script, random):
    """Return it with steps after the break and a pause at its end, and the break's time."""
    at = script.last_step + random.choice((0.1, 0.4, 0.9, 2.2)) + 0.000_33
    script = script.plus(*random_steps(random, AFTERWARDS, random.randint(0, 2), after=at + 2.5))
    return script.plus((max(script.last_step, at + 2.5) + 1.1, "/tsq/pause")), at


def _perform(*scripts):
    end = scripts[0].last_step + SETTLE_SECONDS
    return [perform(each.with_encore(end), end + 1) for each in scripts]


def _outcome(received):
    return received.left_behind() | received.place(-2)


def _outside(received, first, last):
    return Counter(text for at, text in received.triggers() if not first <= at <= last)


def _let_fades_end(script):
    """A cue that was being faded comes back stopped, so its music differs. See law 2 for that."""
    return script.plus((script.last_step + 2, "look"))


@law(5, without=WITHOUT, steps=4)
def test_a_crash_is_like_a_pause(script, random):
    script, at = _with_a_break(script, random)
    # While nothing is sent, the saved place may be a tenth of a second old. A change renews it.
    script = script.plus((at, "/tsq/count-in 1"), (at, "/tsq/count-in 0"))
    script = script.plus((at + CRASH_SECONDS + 0.5, "/tsq/resume"))
    runs = _perform(script.plus((at, "/tsq/pause")), script.plus((at, "crash")))
    same(*runs, lambda run: _outcome(run) | run.fired(), within=0.002)


@law(5, without=WITHOUT, steps=4)
def test_a_show_that_plays_on_loses_only_the_triggers_in_the_gap(script, random):
    script.settings["faults.after_crash"] = "play"
    if any("fade" in step.does for step in script.steps) or _has_crossfades(script):
        script = _let_fades_end(script)
    script, at = _with_a_break(script, random)
    runs = _perform(script, script.plus((at, "crash")))
    gap = at, at + DOWN_SECONDS + HELD_SECONDS
    same(*runs, lambda run: _outcome(run) | _outside(run, *gap), within=0.002)


@law(3, without=WITHOUT, steps=3)
def test_a_test_of_the_outputs_leaves_nothing_behind(script, random):
    """It ends by itself, or is cut short by a GO or a crash."""
    at = script.last_step + 1
    script = script.plus((at, "/tsq/stop"), (at + 0.1, "/tsq/blackout 0"))
    ending = random.choice(("look", "/tsq/cue/B/go", "crash"))
    script = script.plus((at + 1.1, ending), (at + 4, "/tsq/pause"))
    tests = (
        "/tsq/test synth",
        "/tsq/test pa",
        random.choice(("/tsq/test node", "/tsq/identify par")),
    )
    same(*_perform(script, script.plus(*((at + 1, each) for each in tests))), _outcome)


def _before_a_takeover(script, random):
    if any("fade" in step.does for step in script.steps) or _has_crossfades(script):
        script = _let_fades_end(script)
    return _with_a_break(script, random)


@pytest.mark.slow
@law(2, without=WITHOUT, steps=4)
def test_a_takeover_loses_only_the_triggers_in_its_gap(script, random):
    script, at = _before_a_takeover(script, random)
    runs = _perform(script, script.with_spare().plus((at, "takeover")))
    end = at + ELECTION_SECONDS
    same(*runs, lambda run: _going_on(run, end) | _outside(run, at, end), within=0.002)


@pytest.mark.slow
@law(2, without=WITHOUT, steps=4)
def test_a_takeover_that_fires_what_it_missed_loses_nothing(script, random):
    script, at = _before_a_takeover(script, random)
    paired = script.with_spare().plus((at, "takeover"))
    paired.settings["spare.missed_triggers"] = "fire"
    runs = _perform(script, paired)
    same(*runs, lambda run: _outcome(run) | run.fired(), within=0.002)


@pytest.mark.slow
@law(2, without=WITHOUT, steps=4)
def test_a_handover_changes_nothing(script, random):
    script, at = _before_a_takeover(script, random)
    runs = _perform(script, script.with_spare().plus((at, "handover")))
    same(*runs, lambda run: _going_on(run, at) | {"triggers": run.triggers()}, within=0.002)


def _going_on(received, since):
    return _outcome(received) | {"pa": received.sound(since), "notes": received.notes(since + 0.01)}


def _has_crossfades(script):
    return any("fade" in cue.keys for cue in script.cues)


@law(2, without=WITHOUT, steps=6)
def test_a_spare_that_is_armed_has_the_levels(script, random):
    """It has followed the whole show, with nothing leaving its outputs."""
    script, at = _with_a_break(script, random)
    runs = _perform(script, script.plus((1.5, "/tsq/disarm"), (at, "/tsq/arm")))

    def view(run):
        # The synth would have heard the leader, so what counts is how later notes sound.
        rest = {key: value for key, value in _outcome(run).items() if "synth" not in key}
        return rest | _outside(run, 0, at + HELD_SECONDS) | {"notes": run.voices(at + HELD_SECONDS)}

    same(*runs, view)


@law(3, without=("crash", BY_EAR))
def test_latency_only_delays(script, random):
    """A stop drops what is being held back, so each has a pause before it."""
    steps, delay = [], 0
    for at, does in script.steps:
        if does in ("/tsq/stop", "/tsq/panic"):
            steps.append(Step(at + delay, "/tsq/pause"))
            delay += 0.5
        steps.append(Step(at + delay, does))
    script.steps = steps
    script.drop_latencies()
    script = script.plus((script.last_step + 1.1, "/tsq/pause"))
    same(
        *_perform(script, _with_latencies(script, random)), lambda run: _outcome(run) | run.fired()
    )


def _with_latencies(script, random):
    late = script.plus()
    for output in random.sample(("synth", "desk", "node", "pa"), 2):
        late.settings[f"outputs.{output}.latency_ms"] = random.choice((-100, 40, 300))
    return late


@law(4, without=("crash", "stop", BY_EAR), steps=2)
def test_a_stop_drops_triggers_that_are_held_back_but_no_level(script, random):
    script.drop_latencies()
    script = script.plus((script.last_step + random.choice((0.02, 0.52)), "/tsq/stop"))
    same(*_perform(script, _with_latencies(script, random)), _outcome)


def _led(received):
    """The rate is the follower's, which says nothing once the song has stopped."""
    place = received.place()
    return place | {"rate": None} if place["state"] == "stopped" else place


def _led_by_timecode(script):
    script = with_a_led_song(script, "mtc")
    for cue in script.cues:
        cue.drop("fade")  # a cue that was being faded comes back stopped
        if "do" in cue.keys:  # one that is due in the gap ends the music late
            ends = ("fade", "main stop")
            cue.keys["do"] = [each for each in cue.keys["do"] if not any(it in each for it in ends)]
        cue.rows = [row for row in cue.rows if "note" not in row.send]  # one may span the gap
    return script


@law(2, only=("go to a cue", "mute", "blackout", "reload", "stop"), steps=2)
def test_a_follower_of_timecode_finds_its_place_again(script, random):
    script.settings["faults.after_crash"] = "play"
    script = _led_by_timecode(script)
    at = script.last_step + 0.4
    runs = [perform(each, at + 3) for each in (script, script.plus((at, "crash")))]
    same(*runs, lambda run: run.levels() | _outside(run, at, at + 1) | _led(run), within=0.005)


@pytest.mark.slow
@law(1, only=("go to a cue", "mute", "blackout", "reload", "stop"), steps=2)
def test_a_spare_that_takes_over_follows_the_timecode_too(script, random):
    script = _led_by_timecode(script)
    at = script.last_step + 0.2
    runs = [perform(each, at + 3) for each in (script, script.with_spare().plus((at, "takeover")))]

    def view(run):
        place = run.place() | {"rate": None, "sync": run.statuses[-1][1]["sync"]["state"]}
        return run.levels() | _outside(run, at, at + ELECTION_SECONDS) | place

    same(*runs, view, within=0.005)
