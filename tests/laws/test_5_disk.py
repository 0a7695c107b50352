"""Law 5: the playing loop never touches a disk."""

from tests.laws.performance import perform
from tests.laws.shows import FIRST_STEP
from tests.laws.trial import law, require, same

# These need no file but those of the running cues.
IN_MEMORY = ("pause", "play", "stop", "stop a layer", "fade", "fade a layer", "seek", "loop")


@law(2, steps=10)
def test_only_threads_and_the_loader_touch_the_library(script, random):
    run = perform(script, script.last_step + 2)
    require(not run.touched_by_loop, run, run, *dict.fromkeys(run.touched_by_loop))


@law(2, only=(*IN_MEMORY, "rate", "mute", "blackout"), steps=5)
def test_cues_in_memory_play_the_same_while_the_drive_hangs(script, random):
    """A is running and B stands by. The drive holds the saved state too."""
    for cue in script.cues:
        cue.drop("then")
    script.steps = [step for step in script.steps if step.does != "/tsq/cue/A/go"]
    # With nothing on the main layer, a play would start the cue after B.
    script.cue(random.choice("AB")).drop("layer")
    if script.cue("A").layer != "main":
        script.steps = [step for step in script.steps if step.does != "/tsq/play"]
    go = FIRST_STEP + random.uniform(0.5, 4)
    script = script.plus((FIRST_STEP, "/tsq/go"), (round(go, 3) + 0.000_05, "/tsq/go"))
    hung = script.plus((FIRST_STEP + 0.05, "hang"))
    runs = [perform(each, script.last_step + 2) for each in (script, hung)]
    same(*runs, lambda run: run.messages() | run.place())
    require(not runs[1].touched_by_loop, *runs, "the loop would hang", *runs[1].touched_by_loop[:1])
