"""Starts that carry their own age, so that one held up anywhere on its way is refused.

The sender quotes the `clock` of the last /tsq/pulse that it saw. Both readings are then of the
daemon's clock, and no two machines have to agree on the time.
"""

import os

from sequencer.control.commands import actions, arguments
from sequencer.control.commands.command import Call, Command, Trait
from sequencer.model.errors import CommandError

# Tests in a browser make it longer, since a machine full of tests can stall for a second.
LIFE_MS = int(os.environ.get("TSQ_TEST_LIFE_MS", "1000"))


def clock_ms(call: Call) -> int:
    return call.now // 10**6


def _refuse_if_old(call: Call) -> None:
    age = clock_ms(call) - arguments.whole(call.arguments[0])
    if age < 0:
        raise CommandError("that clock is not from this daemon's /tsq/pulse")
    if age > LIFE_MS:
        raise CommandError(f"it was held up for {age / 1000:.1f} s, which is too late")


def _go(call: Call) -> None:
    _refuse_if_old(call)
    cues = call.cues
    meant = cues.find(arguments.text(call.arguments[1]))
    if meant is not cues.on_standby():
        raise CommandError(f"cue {meant.number} is no longer on standby")
    actions.go(call)


def _go_cue(call: Call) -> None:
    _refuse_if_old(call)
    actions.go_cue(call)


def _play(call: Call) -> None:
    _refuse_if_old(call)
    actions.play(call)


EXPIRING_STARTS = (
    Command(
        "/tsq/fresh/go",
        "CLOCK ID",
        "GO, if that cue is on standby and the clock, from /tsq/pulse, is at most a second old",
        _go,
        Trait.STARTS | Trait.ANY_LAYER | Trait.GOES | Trait.USES_STANDBY,
    ),
    Command(
        "/tsq/fresh/cue/ID/go",
        "CLOCK",
        "Start that cue, if the clock is at most a second old",
        _go_cue,
        Trait.STARTS | Trait.ANY_LAYER | Trait.GOES,
    ),
    Command(
        "/tsq/fresh/play",
        "CLOCK",
        "Play, if the clock is at most a second old",
        _play,
        Trait.STARTS | Trait.ANY_LAYER | Trait.MEANS_THE_LOADED_FILE,
    ),
)
