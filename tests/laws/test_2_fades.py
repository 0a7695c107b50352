"""Law 2: a fade reaches its end.

Something happens a second into a fade. In one run the fade is over by then; in the other it is not.
"""

from unittest.mock import patch

import pytest

from tests.laws.performance import perform
from tests.laws.shows import Cue, Row
from tests.laws.trial import law, same

FADE_AT, CUT_AT, END = 4.0137, 5.0291, 8.1
SHORT, LONG = 0.5, 3

# C is the cue that fades, D another of its layer, and B one of another layer.
CUTS = {
    "its_end": [],
    "pause": ["/tsq/pause", "/tsq/resume"],
    "stop": ["/tsq/stop"],
    "panic": ["/tsq/panic"],
    "a_stop_of_its_layer": ["/tsq/layer/{layer}/stop"],
    "another_fade": ["/tsq/layer/{layer}/fade 0.2"],
    "the_next_go": ["/tsq/cue/D/go"],
    "a_go_on_another_layer": ["/tsq/cue/B/go"],
    "a_mute": ["/tsq/track/Lights/mute", "/tsq/track/Levels/mute"],
    "a_crash": ["crash"],
    "a_reload": ["configure outputs.desk.refresh_ms 60000"],
    "arming": ["/tsq/disarm", "/tsq/arm"],
    "a_takeover": ["takeover"],
}


def _faded(script, cut, random):
    """C has set all its levels before the fade, so the music that is lost with it sets none."""
    under, other, faded, following = script.cues
    faded.drop("pre_wait", "count_in", "start", "rate", "mute")
    faded.rows = [
        row if row.send.startswith(("note", "/fire")) else row._replace(at=0) for row in faded.rows
    ]
    if "loop" in faded.keys:  # an effect would go on turning colour wheels, which do not fade
        faded.rows = [row for row in faded.rows if not row.send.startswith("effect")]
    faded.rows += [Row(0, "dmx 1/14 200", "Lights"), Row(0, "/level/3 1.0", "Levels")]
    if faded.length and cut == "its_end":
        faded.drop("loop")
        faded.length, faded.rows = 2, [row for row in faded.rows if row.at <= 1]
    elif faded.length:
        faded.length = 8
    following.keys["layer"] = faded.layer
    following.drop("count_in", "then")
    for cue in (under, other):
        cue.drop("then", "count_in")
        cue.keys["layer"] = "under" if cue is under else "over"
    if cut == "a_go_on_another_layer":
        other.length = 20  # when it ends, it gives way to a cue that is still running
    under.length = 20  # a fade falls only as far as a cue that is still running
    under.drop("loop")
    under.rows = [row for row in under.rows if row.at <= 0.5]
    if not faded.length:
        faded.drop("then")
    # What on_stop sends depends on what else is playing when the fade ends.
    if random.random() < 0.6 or "go" in cut:
        script.drop_settings("on_stop")
    else:
        script.steps = []
    steps = [(CUT_AT + n / 5, does.format(layer=faded.layer)) for n, does in enumerate(CUTS[cut])]
    if cut == "a_crash":  # a change renews the saved place, which may be a tenth of a second old
        steps[:0] = (CUT_AT, "/tsq/count-in 1"), (CUT_AT, "/tsq/count-in 0")
    script = script.with_spare() if cut == "a_takeover" else script
    return script.plus((FADE_AT - 0.7, "/tsq/cue/C/go"), *steps)


def _compare(scripts):
    # An effect can outrun 44 packets a second, and which steps they catch goes by all before.
    with patch("devices.dmx.output._FRAME_SECONDS", 0):
        same(*(perform(each.with_encore(END), END + 1) for each in scripts), _what_fades)


def _what_fades(received):
    """Of the synth, volumes and notes. Its other settings depend on which cues were running."""
    levels = received.left_behind().items()
    kept = {k: v for k, v in levels if "synth" not in k or " key " in k or " 7 in " in k}
    # A faded note's off waits while another cue holds the key. The encore shows that it came.
    return kept | {k: 1 for k in kept if " key " in k and "encore" not in k}


def _fade_cut_by(cut):
    def fade(script, random):
        script = _faded(script, cut, random)
        fade = f"/tsq/layer/{script.cue('C').layer}/fade"
        runs = (script.plus((FADE_AT, f"{fade} {seconds}")) for seconds in (SHORT, LONG))
        _compare(runs)

    fade.__name__ = f"fade {cut}"
    return law(1, steps=0)(fade)


def _crossfade_cut_by(cut):
    def crossfade(script, random):
        script = _faded(script, cut, random).plus((FADE_AT, "/tsq/cue/New/go"))
        script.drop_settings("on_stop")
        new = Cue("New", 9, length=20, keys={"layer": script.cue("C").layer})
        new.rows = [row._replace(at=0) for row in script.cue("B").rows]
        script.cues.append(new)
        runs = [script.plus(), script.plus()]
        for run, seconds in zip(runs, (SHORT, LONG), strict=True):
            run.cue("New").keys["fade"] = seconds
        _compare(runs)

    crossfade.__name__ = f"crossfade {cut}"
    return law(1, steps=0)(crossfade)


@pytest.mark.parametrize("cut", [cut for cut in CUTS if cut != "a_takeover"])
def test_a_fade_cut_short_by(cut):
    _fade_cut_by(cut)()


@pytest.mark.slow
def test_a_fade_cut_short_by_a_takeover():
    _fade_cut_by("a_takeover")()


@pytest.mark.parametrize("cut", ["its_end", "pause", "stop", "the_next_go", "a_crash"])
def test_a_crossfade_cut_short_by(cut):
    _crossfade_cut_by(cut)()


@law(2, steps=0)
def test_a_look_fades_like_a_song(script, random):
    """Whether the cue that set the levels is still playing makes no difference."""
    script = _faded(script, "stop", random)
    script.drop_settings("on_stop")
    cue = script.cue("C")
    cue.drop("loop", "then")
    cue.rows = [row for row in cue.rows if row.track == "Lights" and "fade" not in row.send]
    cue.stems, script.cue("D").keys["fade"] = [], SHORT
    script.steps = [step for step in script.steps if step.does.endswith("/C/go")]
    fade = random.choice((f"/tsq/layer/{cue.layer}/fade {SHORT}", "/tsq/cue/D/go"))
    runs = [script.plus((FADE_AT, fade)) for _ in range(2)]
    runs[0].cue("C").length, runs[1].cue("C").length = 8, 0
    _compare(runs)


@law(3, only=("rate", "mute", "seek", "loop", "reload"), steps=2)
def test_a_cue_fades_under_the_next_as_it_does_alone(script, random):
    """The next is silent, so all that the outputs get is the old cue's."""
    old = script.cue("A")
    old.drop("then")
    old.length = old.length and 8
    script.drop_settings("on_stop")  # which waits until nothing plays
    script.cues.append(Cue("Silence", 9, length=9, keys={"layer": old.layer, "fade": LONG}))
    at = script.last_step + 0.4
    ways = (f"/tsq/layer/{old.layer}/fade {LONG}", "/tsq/cue/Silence/go")
    runs = [perform(script.plus((at, way)), at + LONG + 0.5) for way in ways]

    def view(run):
        messages = run.messages()
        return run.played() | {output: messages[output] for output in ("desk", "node")}

    same(*runs, view)
