"""Law 3: a reload changes only what was edited, and a cue is not its number."""

from tests.laws.leader import STARTS, with_a_led_song
from tests.laws.performance import perform
from tests.laws.received import Received
from tests.laws.shows import BREAKS, CRASH_SECONDS, FIRST_STEP, random_cue
from tests.laws.trial import law, require, same

EDITS = ("reload", "edit", "skip", "reorder", "move a fixture")
MOVE = 'configure fixtures.par.at "1/21"'
# To a cue that is never played, and to what no cue uses.
HARMLESS = (
    "renumber",
    "insert New{n}",
    "add-row Spare dmx 1/12 99",
    "set Spare transpose {n}",
    "set Spare skip true",
    'set {cue} notes "Take {n}"',
    'configure fixtures.unused "1/10{n}"',
)
OF_A_CUE = (
    "add-row {cue} dmx 1/12 200",
    "add-row {cue} /fire/new 1",
    "set {cue} rate 2",
    "set {cue} transpose 5",
    'set {cue} mute ["Triggers"]',
    'set {cue} once ["Triggers"]',
    "set {cue} pre_wait 0.75",
)


def _moments(script, random, count=4):
    """While a daemon is there."""
    crashes = [step.at for step in script.steps if step.does in BREAKS]
    times = (round(FIRST_STEP + random.random() * 9, 3) + 0.000_05 for _ in range(count))
    return [at for at in times if not any(0 <= at - each <= CRASH_SECONDS for each in crashes)]


def _compare(one, other, view):
    for script in (one, other):
        # A show that comes back paused may be a tenth of a second short of its place.
        script.settings["faults.after_crash"] = "play"
    until = max(one.last_step, other.last_step) + 2
    runs = perform(one, until), perform(other, until)
    same(*runs, view)
    return runs


def _everything(received):
    """After a crash, whether a level is sent once more depends on when the state was saved."""
    if any(step.does in BREAKS for step in received.script.steps):
        return received.played() | received.levels() | received.place()
    return received.messages() | received.place()


@law(5)
def test_a_reload_that_changes_nothing(script, random):
    reloads = ((at, random.choice(("reload", "save-again"))) for at in _moments(script, random))
    _compare(script, script.plus(*reloads), _everything)


@law(3, without=EDITS)
def test_an_edit_to_something_else(script, random):
    script.cues.insert(0, random_cue(random, "Spare", 0.5))
    script = script.plus((FIRST_STEP - 0.5, "/tsq/cue A"))
    edits = [
        (at, random.choice(HARMLESS).format(n=n, cue=random.choice("ABCD")))
        for n, at in enumerate(_moments(script, random, 3))
    ]
    _compare(script, script.plus(*edits), _everything)


@law(2, only=("go to a cue", "mute", "fade a layer"), steps=2)
def test_a_reload_while_following(script, random):
    script = with_a_led_song(script, random.choice(list(STARTS)))
    edit = random.choice(("reload", "renumber", "insert New"))
    _compare(script, script.plus((round(random.uniform(2.1, 4), 3), edit)), _everything)


@law(2, only=("pause", "rate", "mute", "fade", "blackout", "devamp a layer"), steps=4)
def test_an_edit_to_a_playing_cue_waits_for_a_seek_or_a_start(script, random):
    script.cue("A").drop("then")
    script.steps = [step for step in script.steps if step.does != "/tsq/cue/A/go"]
    script = script.plus((FIRST_STEP, "/tsq/cue/A/go"))
    edit = random.choice(OF_A_CUE).format(cue="A")
    _compare(script, script.plus((FIRST_STEP + 0.05, edit)), Received.messages)


@law(2, without=(*EDITS, "crash", "mute", "loop", "load"), steps=4)
def test_an_edited_cue_plays_as_if_it_had_always_been_so(script, random):
    name, at = random.choice("AABCD"), script.last_step + 1
    edit = random.choice(OF_A_CUE).format(cue=name)
    script = script.plus((at, "/tsq/stop"), (at + 0.5, f"/tsq/cue/{name}/go"), (at + 2, "look"))
    early, late = script.plus((FIRST_STEP - 0.5, edit)), script.plus((at - 0.5, edit))
    _compare(early, late, lambda run: run.played(at + 0.5))


@law(3, without=(*EDITS, "crash"), steps=5)
def test_a_fixture_that_is_moved_leaves_nothing_behind(script, random):
    moved = script.plus((script.last_step * random.uniform(0.5, 1) + 1, MOVE))

    def elsewhere(run):
        messages = run.messages()
        return {key: messages[key] for key in ("synth", "desk", "pa")} | _channels(run, 5, 20)

    runs = _compare(script, moved, elsewhere)
    left = _channels(runs[1], 2, 4)
    require(not left, *runs, f"its old address still has {left}")


def _channels(received, first, last):
    names = {f"node 1/{channel}" for channel in range(first, last + 1)}
    return {key: level for key, level in received.levels().items() if key in names}
