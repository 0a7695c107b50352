"""Law 7: what is not reaching its output shows as that output's problem."""

from tests.laws.performance import perform
from tests.laws.shows import FIRST_STEP, Row
from tests.laws.trial import law, require, same

NOTICE_SECONDS = 2
OUTPUTS = ("synth", "desk", "node", "pa")


def _problems(received, output, since):
    statuses = (status for at, status in received.statuses if at >= since)
    found = (each for status in statuses for each in status["outputs"] if each["name"] == output)
    return [each["problem"] for each in found]


def _require_a_problem(sound, faulty, output, since):
    """If it had got less by then, it shows a problem at each look after."""
    got = [[each for each in run.messages()[output] if each[0] < since] for run in (sound, faulty)]
    shown = _problems(faulty, output, since)
    require(got[0] == got[1] or (shown and all(shown)), sound, faulty, f"{output} shows {shown}")


@law(3, without=("crash",), steps=5)
def test_an_output_that_is_cut_off(script, random):
    """The others do not notice, and go on showing no problem."""
    output, at = random.choice(OUTPUTS), round(random.uniform(1.5, 4), 3) + 0.000_05
    until = max(script.last_step, at + NOTICE_SECONDS) + 1
    script = script.plus(*((at + NOTICE_SECONDS + n, "look") for n in range(int(until - at - 2))))
    runs = perform(script, until), perform(script.plus((at, f"unplug {output}")), until)
    _require_a_problem(*runs, output, at + NOTICE_SECONDS)
    others = [each for each in OUTPUTS if each != output]
    same(*runs, lambda run: {each: run.messages()[each] for each in others})
    same(*runs, lambda run: {each: _problems(run, each, 0) for each in others})


@law(3, without=("crash",), steps=5)
def test_an_output_that_shows_no_problem_any_more_has_caught_up(script, random):
    output, at = random.choice(OUTPUTS), round(random.uniform(2, 4), 3) + 0.000_05
    back = max(script.last_step, at) + random.choice((0.3, 2.3))
    script = script.plus((back + 0.5, "/tsq/pause"))
    faulty = script.plus((at, f"unplug {output}"), (back, f"plug {output}"))
    runs = perform(script, back + 8), perform(faulty, back + 8)

    def view(run):
        # What an earlier cue set on a channel that is now silent is not sent to the synth again.
        levels = {k: v for k, v in run.levels().items() if "synth" not in k or " key " in k}
        return levels | {"voices": run.voices(back + 0.31), "problem": _problems(run, output, 0)}

    same(*runs, view)


@law(1, steps=0)
def test_more_universes_than_a_node_takes(script, random):
    """Earlier cues have used up the 64 that an output can have."""
    first, second = script.cue("A"), script.cue("B")
    first.keys, second.keys, first.fseq = {}, {}, 0
    first.rows, second.rows = [], [Row(0, "dmx 1/1 255", "Lights")]
    script.steps = []
    script = script.plus((FIRST_STEP, "/tsq/go"), (3, "/tsq/go"), (3 + NOTICE_SECONDS, "look"))
    full = script.plus()
    full.cue("A").rows = [Row(0, f"dmx {n}/1 0", "Lights") for n in range(2, 66)]
    _require_a_problem(perform(script, 12), perform(full, 12), "node", 3 + NOTICE_SECONDS)
