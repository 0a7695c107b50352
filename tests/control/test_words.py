"""Commands that are written in a file."""

import pytest

from sequencer.control.commands.words import check_names, cue_started_by, read_command
from sequencer.show.cues import Cue, CueList
from sequencer.timeline.clip import ClipSpec

CUES = CueList([Cue("5", "Door slam", ClipSpec(("door.wav",)), layer="fx")])


@pytest.mark.parametrize(
    ("text", "address", "arguments", "starts"),
    [
        ('cue "door slam" go', "/tsq/cue/door slam/go", (), "door slam"),
        ("/tsq/layer/FX/gain off 2.5", "/tsq/layer/FX/gain", ("off", "2.5"), None),
        ("cue 5.0", "/tsq/cue", ("5.0",), None),
    ],
)
def test_it_is_read_as_a_shell_would(text, address, arguments, starts):
    message = read_command(text)
    check_names(message, CUES)
    assert (message.address, message.arguments) == (address, arguments)
    assert cue_started_by(message) == starts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stpo", "did you mean 'stop'"),
        ("layer fx gain", "it takes DB"),
        ("layer fx gain loud", "expected a number"),
        ("layer fx gain -6 3s", "expected a number"),
        ("layer fx fade 601", "0 to 600 s"),
        ("layer fx fade 0", "does nothing"),
        ("seek bra:3", "bra:3"),
        ("cue Juliet's go", "a quote is not closed"),
        ("status", "only for a console"),
        ("layer fxx stop", "there is no layer 'fxx'; did you mean 'fx'"),
        ("cue 6 go", "there is no cue '6'"),
        ("cue 6", "there is no cue '6'"),
    ],
)
def test_a_mistake_is_found_before_it_runs(text, cause):
    with pytest.raises(ValueError, match=cause):
        check_names(read_command(text), CUES)
