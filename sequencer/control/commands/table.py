"""The one table of commands, for OSC, the keyboard, `tsq ctl` and the reference in docs/."""

from functools import lru_cache, partial

from sequencer.control.commands import actions
from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.expiring_starts import EXPIRING_STARTS
from sequencer.control.commands.levels import LEVELS
from sequencer.control.commands.output_tests import OUTPUT_TESTS
from sequencer.control.commands.queries import QUERIES
from sequencer.control.commands.sections import SECTIONS
from sequencer.model import osc
from sequencer.model.text import suggestion

POSITION_HINT = "a POS is one word, such as 12.5, 1:23, bar:5, bar:5.2 or marker:Chorus"

_STARTS = Trait.TRIGGER | Trait.STARTS | Trait.ANY_LAYER
_GOES = _STARTS | Trait.GOES
_STOPS = Trait.TRIGGER | Trait.HALTS | Trait.CANCELS_STARTS
_PAUSES = Trait.TRIGGER | Trait.HALTS | Trait.PAUSES
_STEPS = Trait.TRIGGER | Trait.USES_STANDBY
_PLACES = Trait.MOVES | Trait.MEANS_THE_LOADED_FILE

COMMANDS = (
    Command(
        "/tsq/play",
        "",
        "Play from the current position. With nothing loaded, start the cue on standby",
        actions.play,
        _STARTS | Trait.MEANS_THE_LOADED_FILE,
    ),
    Command(
        "/tsq/resume",
        "",
        "Play on if paused, and otherwise do nothing",
        actions.resume,
        _STARTS,
    ),
    Command(
        "/tsq/pause",
        "",
        "End the notes and keep the place, on every layer",
        lambda call: call.show.pause(call.now),
        _PAUSES,
    ),
    Command("/tsq/stop", "", "End the notes and rewind, on every layer", actions.stop, _STOPS),
    Command(
        "/tsq/panic",
        "",
        "Stop, and silence every channel of every MIDI output",
        partial(actions.stop, panic=True),
        _STOPS,
    ),
    Command(
        "/tsq/blackout",
        "[ON]",
        "Keep the DMX lights dark while the show goes on, until it is sent with 0",
        actions.blackout,
        Trait.HALTS,
    ),
    Command(
        "/tsq/fade",
        "[SECONDS]",
        "Fade the main layer out, in 3 s unless told, and stop it",
        actions.fade,
        Trait.FADES,
    ),
    Command(
        "/tsq/fade/all",
        "[SECONDS]",
        "Fade every layer out, and call off the cues that wait",
        actions.fade_all,
        Trait.FADES,
    ),
    Command(
        "/tsq/layer/NAME/fade",
        "[SECONDS]",
        "Fade one layer out, and stop it",
        actions.fade,
        Trait.FADES,
    ),
    Command(
        "/tsq/layer/NAME/stop",
        "",
        "Stop one layer",
        actions.stop_layer,
        Trait.TRIGGER | Trait.HALTS,
    ),
    Command(
        "/tsq/layer/NAME/devamp", "", "Leave one layer's loop", actions.devamp_layer, Trait.TRIGGER
    ),
    Command(
        "/tsq/load",
        "FILE",
        "Load a file of the library. What is playing goes on until the next play or stop",
        actions.load,
        Trait.MOVES | Trait.LOADS,
    ),
    Command(
        "/tsq/go",
        "",
        "Start the cue on standby, and move standby on",
        actions.go,
        _GOES | Trait.USES_STANDBY,
    ),
    Command(
        "/tsq/next",
        "",
        "Put the next cue on standby",
        lambda call: actions.step(call, 1),
        _STEPS,
    ),
    Command(
        "/tsq/previous",
        "",
        "Put the previous cue on standby",
        lambda call: actions.step(call, -1),
        _STEPS,
    ),
    Command(
        "/tsq/cue",
        "ID",
        "Put a cue on standby, by number or name",
        actions.stand_by,
        Trait.USES_STANDBY,
    ),
    Command("/tsq/cue/ID/go", "", "Start a cue, by number or name", actions.go_cue, _GOES),
    Command(
        "/tsq/cue/ID/pause",
        "",
        "Pause, if that cue is the one running",
        actions.pause_cue,
        _PAUSES,
    ),
    Command(
        "/tsq/cue/ID/resume", "", "Play on, if that cue is paused", actions.resume_cue, _STARTS
    ),
    Command(
        "/tsq/standby/seek",
        "POS",
        "Have the next GO start there, without firing what comes before",
        actions.seek_standby,
        Trait.USES_STANDBY,
    ),
    Command(
        "/tsq/standby/key",
        "KEY",
        "Set the `key` of the cue on standby",
        actions.set_standby_key,
        Trait.USES_STANDBY,
    ),
    Command(
        "/tsq/standby/rate", "RATE", "Set its `rate`", actions.set_standby_rate, Trait.USES_STANDBY
    ),
    Command(
        "/tsq/standby/keep-pitch",
        "ON",
        "Set its `keep_pitch`",
        actions.keep_standby_pitch,
        Trait.USES_STANDBY,
    ),
    Command(
        "/tsq/seek",
        "POS",
        "Move to a position, or to a number of seconds",
        actions.seek,
        _PLACES,
    ),
    Command("/tsq/seek/bar", "BAR [BEAT]", "Move to a bar and beat", actions.seek_bar, _PLACES),
    Command("/tsq/seek/marker", "NAME", "Move to a marker", actions.seek_marker, _PLACES),
    Command(
        "/tsq/seek/by",
        "LENGTH [UNIT]",
        "Move back or on: -4 bars, 10 s, -1 marker",
        actions.seek_by,
        _PLACES,
    ),
    Command(
        "/tsq/locate",
        "TIMECODE [HUNDREDTHS]",
        "Move to a timecode such as 01:00:10:00@25, in whichever cue it is",
        actions.locate,
        Trait.MOVES,
    ),
    Command(
        "/tsq/jump",
        "POS",
        "Seek at the next bar line, so that the beat goes on",
        actions.jump,
        _PLACES,
    ),
    Command(
        "/tsq/loop",
        "POS POS",
        "Loop between two positions. If the song is past both, go back to the first",
        actions.loop,
        _PLACES,
    ),
    Command(
        "/tsq/loop/off",
        "",
        "Stop looping now: play on through the loop's end",
        lambda call: call.main.clear_loop(call.now),
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/devamp",
        "",
        "Leave the loop at the next bar line, or at its end if sooner, and play what follows it",
        lambda call: call.main.transport.devamp(call.now),
        Trait.TRIGGER,
    ),
    *SECTIONS,
    Command(
        "/tsq/rate", "RATE", "Play slower or faster, from 0.25 to 4", actions.rate, Trait.MOVES
    ),
    Command(
        "/tsq/track/N/mute",
        "[ON]",
        "Mute a track, by number or name",
        partial(actions.switch_track, solo=False),
        Trait.MAY_MEAN_THE_LOADED_FILE,
    ),
    Command(
        "/tsq/track/N/solo",
        "[ON]",
        "Hear only the tracks that are soloed",
        partial(actions.switch_track, solo=True),
        Trait.MAY_MEAN_THE_LOADED_FILE,
    ),
    Command("/tsq/click", "[ON]", "Switch the click on or off", actions.click),
    Command(
        "/tsq/count-in",
        "BARS",
        "Count in before every start and seek; 0 for never",
        actions.count_in,
    ),
    Command(
        "/tsq/reload",
        "",
        "Read the settings and the set list again. Answered by /tsq/reply/reload",
        actions.reload,
        Trait.TRIGGER | Trait.OF_THE_DAEMON,
    ),
    Command(
        "/tsq/arm",
        "",
        "Take over as the spare: stop following, silence the outputs, chase and play on",
        lambda call: call.spare.arm() if call.spare else call.following.arm(call.now),
        Trait.TRIGGER | Trait.OF_THE_DAEMON,
    ),
    Command(
        "/tsq/disarm",
        "",
        "End the notes, send nothing more, and follow the leader again",
        lambda call: call.spare.disarm() if call.spare else call.following.disarm(call.now),
        Trait.TRIGGER | Trait.HALTS | Trait.OF_THE_DAEMON,
    ),
    Command(
        "/tsq/handover",
        "",
        "Give the show to the spare, with no gap, and become the spare",
        actions.hand_over,
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/follow",
        "",
        "Follow the timecode, clock or Link session again",
        lambda call: call.following.follow(),
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/follow/off", "", "Stop following, and go on alone", actions.go_on_alone, Trait.TRIGGER
    ),
    *LEVELS,
    *OUTPUT_TESTS,
    *EXPIRING_STARTS,
    *QUERIES,
)

_FIXED = {each.address: each for each in COMMANDS if not each.pattern.groups}
_WITH_SUBJECT = [each for each in COMMANDS if each.pattern.groups]


@lru_cache(maxsize=256)  # a fader sends the same address dozens of times a second
def find_command(address: str) -> tuple[Command, str] | None:
    """The command and what stands for its ID, N or NAME. An address is never taken as a pattern."""
    if address in _FIXED:
        return _FIXED[address], ""
    for command in _WITH_SUBJECT:
        if match := command.pattern.fullmatch(address):
            return command, "/".join(match.groups())
    return None


def argument_fault(command: Command, count: int) -> str | None:
    if count in command.argument_counts:
        return None
    hint = f"; {POSITION_HINT}" if "POS" in command.arguments else ""
    return f"it takes {command.arguments or 'no arguments'}, but was given {count}{hint}"


def check_command(message: osc.Message, arguments_may_follow: bool) -> None:
    """Raise ValueError unless a user's own address or button can stand for this message."""
    found = find_command(message.address)
    if found is None:
        hint = suggestion(message.address, [each.address for each in COMMANDS])
        raise ValueError(f"there is no command {message.address!r}; {hint}")
    is_whole = message.arguments or not arguments_may_follow
    if is_whole and (fault := argument_fault(found[0], len(message.arguments))):
        raise ValueError(f"{message.address}: {fault}")
