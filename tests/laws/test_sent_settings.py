"""A program or controller that a cue sends over a song holds, as its DMX and OSC levels do."""

import pytest

from tests.laws.performance import perform
from tests.laws.shows import Cue, Row, Script, Step

SONGS, SENT = ((0, 0, 10), 120), ((0, 0, 50), 40)


def _performed(*steps, later=("program 10 ch 1", "cc 7 120 ch 1"), later_at=15):
    """The song sets a program and a volume at 2 s, and again later. A cue sends others at 3 s."""
    first = "program 10 ch 1", "cc 7 120 ch 1", "note 60 for 19s ch 1"
    rows = [Row(0, each, "Keys") for each in first] + [Row(later_at, it, "Keys") for it in later]
    note = Row(0, "note 40 for 250ms ch 2", "Keys")
    cues = [
        Cue("Song", 1, 20, rows=rows),
        Cue("Send", 2, keys={"send": ["program 50 ch 1", "cc 7 40 ch 1"]}, has_file=False),
        Cue("Thunder", 3, 0.5, {"layer": "fx"}, [note]),
        Cue("Rain", 4, 20, {"layer": "fx"}, [note]),
        Cue("Next", 5, 20, rows=[Row(0, first[-1], "Keys")]),
    ]
    script = Script(cues, {"faults.after_crash": "play"}, [Step(2, "/tsq/go")])
    timed = [it if isinstance(it, tuple) else (4 + n / 5, it) for n, it in enumerate(steps)]
    script = script.plus((3, "/tsq/cue/Send/go"), *timed)
    return perform(script.with_spare() if "takeover" in steps else script, 5.5)


def _sound(run):
    levels = run.levels()
    return levels.get("synth ch 1 patch"), levels.get("synth ch 1 7")


@pytest.mark.parametrize(
    "steps",
    [
        "/tsq/cue/Thunder/go",
        "/tsq/pause; /tsq/resume",
        "/tsq/seek 9",
        "configure outputs.synth.latency_ms 40; /tsq/cue/Thunder/go",
        "unplug synth; plug synth",
        "crash",
        "takeover",
    ],
)
def test_it_outlasts_a_chase(steps):
    assert _sound(_performed(*steps.split("; "))) == SENT


def test_it_is_sent_while_two_layers_share_the_synth():
    assert _sound(_performed((2.5, "/tsq/cue/Rain/go"))) == SENT


@pytest.mark.parametrize("step", ["/tsq/cue/Thunder/go", "crash", "takeover"])
@pytest.mark.parametrize("later_at", [1.5, 2.1])
def test_the_song_sets_it_again(step, later_at):
    assert _sound(_performed(step, later_at=later_at)) == SONGS


def test_the_song_takes_back_only_what_it_sets():
    run = _performed("/tsq/cue/Thunder/go", later=["cc 7 90 ch 1"], later_at=1.5)
    assert _sound(run) == (SENT[0], 90)


def test_a_reset_in_the_song_takes_all_back():
    run = _performed("/tsq/seek 9", later=["sysex F0 7E 7F 09 01 F7"], later_at=1.5)
    assert _sound(run) == (None, None)


@pytest.mark.parametrize("steps", ["/tsq/seek 0", "/tsq/seek 16", "/tsq/stop; /tsq/play"])
def test_a_song_that_goes_back_or_past_its_rows_has_its_own(steps):
    assert _sound(_performed(*steps.split("; "))) == SONGS


def test_the_next_song_is_not_heard_with_it():
    assert _sound(_performed("/tsq/cue/Next/go")) == (None, None)


def test_a_fade_starts_from_it():
    heard = _performed("/tsq/fade 1").synth
    volumes = [each[2] for at, each in heard if 3 <= at <= 5 and each.startswith(b"\xb0\x07")]
    assert volumes == sorted(volumes, reverse=True) and (volumes[0], volumes[-1]) == (40, 0)


def test_a_song_with_no_midi_makes_no_difference_to_it():
    cues = [
        Cue("Song", 1, 20),
        Cue("Send", 2, keys={"send": ["program 50 ch 1"]}, has_file=False),
        Cue("Bell", 3, 2, {"layer": "fx"}, [Row(0, "note 60 for 1s ch 1", "Keys")]),
    ]
    alone = Script(cues, {}, [Step(3, "/tsq/cue/Send/go"), Step(4, "/tsq/cue/Bell/go")])
    runs = perform(alone, 4.5), perform(alone.plus((2, "/tsq/cue/Song/go")), 4.5)
    assert runs[0].voices(4) == runs[1].voices(4) == [("90 3C 64", {})]
