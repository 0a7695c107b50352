"""Law 1: a cue plays the same, and on its own layer, whatever starts it."""

from tests.laws.leader import TIMECODE, following
from tests.laws.performance import perform
from tests.laws.shows import CRASH_SECONDS, FIRST_STEP, Cue
from tests.laws.trial import law, require, same

LISTEN_SECONDS = 4.07
# What a GO does besides starting a cue, and what would change which cue that is.
NOT_BEFORE = ("standby", "reorder", "crash", "load", "edit", "skip")


def _outcome(start):
    def view(received):
        times = (start + 0.1613 + n / 2 for n in range(8))
        levels = {f"{k} at {at:.2f}": v for at in times for k, v in received.levels(at).items()}
        return received.played(start - 0.01) | levels | received.place()

    return view


def _on_main(script, name):
    cue = script.cue(name)
    cue.drop("layer")
    return cue


def _after_a_stop(script):
    """Return it with a stop at its end, and a time after that."""
    return script.plus((script.last_step + 2, "/tsq/stop")), script.last_step + 3


@law(2, without=NOT_BEFORE, steps=3)
def test_by_name_or_from_standby(script, random):
    name, at = random.choice("ABCD"), script.last_step + 0.7
    script = script.plus((at - 0.2, f"/tsq/cue {name}"))
    runs = [script.plus((at, go)) for go in ("/tsq/go", f"/tsq/cue/{name}/go")]
    # Only the operator is told that a cue ignores a second start; a visitor's button is not.
    unheard = {"refusals": None} if "retrigger" in script.cue(name).keys else {}
    same(*(perform(run, at + LISTEN_SECONDS) for run in runs), lambda run: run.messages() | unheard)


@law(3, only=("mute", "blackout", "reload"), steps=2)
def test_by_go_or_by_continue(script, random):
    """The GO comes just as the cue before it ends."""
    before = random.choice("ABC")
    script.cue(before).drop("loop", "then", "rate", "pre_wait", "count_in", "start")
    script.cue(before).rows[:] = (r for r in script.cue(before).rows if "note" not in r.send)
    script.drop_settings("go_resets_rate")
    rate = random.choice((1, 1, 0.5)) if script.cue(before).layer == "main" else 1
    start = FIRST_STEP + script.cue(before).length / rate
    script.steps = [step for step in script.steps if FIRST_STEP < step.at < start]
    script = script.plus((1.5, f"/tsq/cue {before}"), (1.5, f"/tsq/rate {rate}"))
    script = script.plus((FIRST_STEP, "/tsq/go"))
    by_go, by_continue = script.plus((start + 1e-6, "/tsq/go")), script.plus()
    by_continue.cue(before).keys["then"] = "continue"
    runs = (perform(run, start + LISTEN_SECONDS) for run in (by_go, by_continue))
    same(*runs, _outcome(start), within=0.002)


@law(2, without=(*NOT_BEFORE, "rate"), steps=3)
def test_by_go_or_by_locate(script, random):
    cue = _on_main(script, random.choice("BCD"))
    cue.drop("pre_wait", "count_in", "fade")  # a locate goes straight there
    cue.keys["timecode"] = TIMECODE
    script, at = _after_a_stop(script)
    # A locate inside the cue that is already there is only a seek, and leaves the standby alone.
    script = script.plus((at - 0.5, "/tsq/load A.csv"))
    by_go = script.plus((at, f"/tsq/cue/{cue.name}/go"))
    by_locate = script.plus((at, f"/tsq/locate {TIMECODE}@25"), (at, "/tsq/play"))
    same(*(perform(run, at + LISTEN_SECONDS) for run in (by_go, by_locate)), _outcome(at))


@law(4, steps=0)
def test_by_go_or_by_a_leader(script, random):
    """An effect that a leader starts, if it starts one at all, is on its own layer."""
    source, cue = random.choice(("clock", "mtc")), script.cue(random.choice("ABCD"))
    cue.drop("loop", "pre_wait", "then", "count_in", "rate", "fade")  # the leader decides these
    if source == "mtc":
        _on_main(script, cue.name).keys["timecode"] = TIMECODE
    else:
        cue.drop("start")  # clock counts from the top of the file
    script.steps = []
    script = script.plus((2, f"/tsq/cue {cue.name}"), (3.3, "look"))
    by_go = script.plus((3, "/tsq/go"))
    led = following(script, source, 3)
    runs = [perform(run, 3 + LISTEN_SECONDS + 0.1) for run in (by_go, led)]
    if cue.layer == "main":
        same(*runs, lambda run: run.played() | run.levels(), within=0.005)
    else:
        on_main = runs[1].statuses[0][1]["cue"]
        require(not on_main or on_main["name"] != cue.name, *runs, f"{cue.name} is on main")


@law(3, without=(*NOT_BEFORE, "reload"), steps=2)
def test_by_continue_or_by_recovery(script, random):
    """The cue before it ends, or its own pre-wait begins, while no daemon is there."""
    script, at = _after_a_stop(script)
    cue = script.cue(random.choice("BCD"))
    cue.keys["pre_wait"] = 2 * CRASH_SECONDS
    keys = {"then": "continue", "layer": random.choice(("main", cue.layer))}
    script.cues.insert(script.cues.index(cue), Cue("Lead-in", 9, length=0.25, keys=keys))
    script.steps = [step for step in script.steps if "/go" not in step.does]
    script.settings["faults.after_crash"] = "play"
    script = script.plus((at, "/tsq/cue/Lead-in/go"))
    crashed = script.plus((at + random.choice((0.1, 0.6)), "crash"))
    start = at + CRASH_SECONDS + 1
    runs = (perform(run, start + LISTEN_SECONDS + 2) for run in (script, crashed))
    same(*runs, lambda run: run.played(start) | run.levels() | run.place(), within=0.002)


@law(2, only=("rate",), steps=1)
def test_by_go_or_after_a_cue_without_a_file(script, random):
    """Either GO ends a rehearsal speed, even if the daemon crashes during the wait."""
    script, at = _after_a_stop(script)
    cue, wait = _on_main(script, random.choice("BCD")), 2 * CRASH_SECONDS
    keys = {"then": "continue", "pre_wait": wait}
    script.cues.insert(script.cues.index(cue), Cue("Wait", 9, keys=keys, has_file=False))
    script.settings |= {"faults.after_crash": "play", "control.go_resets_rate": True}
    by_go = script.plus((at + wait, f"/tsq/cue/{cue.name}/go"))
    waited = script.plus((at, "/tsq/cue/Wait/go"), (at + 0.3, random.choice(("crash", "look"))))
    runs = (perform(run, at + wait + LISTEN_SECONDS) for run in (by_go, waited))
    same(*runs, lambda run: run.played(at + wait - 0.01) | run.place(), within=0.002)
