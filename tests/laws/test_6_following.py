"""Law 6: only a leader's own layer refuses commands. The others do the same, led or not."""

from tests.laws.leader import STARTS, TIMECODE, following
from tests.laws.performance import perform
from tests.laws.shows import Cue
from tests.laws.trial import law, same

FOR_EFFECTS = (
    *("go to a cue", "pause a cue", "stop a layer", "fade a layer", "devamp a layer"),
    *("blackout", "reload"),
)


def _of_effects(received):
    layers = {key: value for key, value in received.place().items() if key.startswith("layer ")}
    # A volume that a fade took down may be put back at any time before the next note.
    levels = {key: value for key, value in received.levels().items() if not key.endswith(" 7")}
    levels["voices"] = received.voices(0)
    return received.played() | levels | layers | {"refusals": received.refusals}


@law(4, only=FOR_EFFECTS, steps=5)
def test_effects_do_the_same_whatever_the_leader_does(script, random):
    """The song is silent, so all that the outputs get is the effects'."""
    for cue in (each for each in script.cues if each.has_file or "layer" in each.keys):
        cue.keys["layer"] = cue.layer.replace("main", "fx")
        cue.drop("count_in")
    script.cues.insert(0, Cue("Song", 0.5, length=60, keys={"timecode": TIMECODE}))
    script.drop_settings("on_stop")  # which waits until nothing plays
    source, start = random.choice([*STARTS.items(), ("clock", "clock 90")])
    at = random.uniform(2.2, 5)
    then = random.choice(([], [start], ["leader-stops"], ["leader-stops", start]))
    led = following(script, source, 1.5, start)
    led = led.plus(*((round(at + n, 3), does) for n, does in enumerate(then)))
    runs = (perform(run, script.last_step + 1.5) for run in (script.plus((1.5, "/tsq/go")), led))
    same(*runs, _of_effects, within=0.002)
