"""Reads a command in the words of `tsq ctl`: from a shell, a cue's `do` or the schedule.

One that is written in a file runs when nobody is there to correct it, so all that can be checked
beforehand is.
"""

import shlex
from collections.abc import Callable

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.levels import decibels
from sequencer.control.commands.table import COMMANDS, argument_fault, find_command
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.model.text import folded_name, suggestion
from sequencer.show.cues import CueList

_LONGEST_TEXT = 1000


def name_of(command: Command) -> str:
    return command.address.removeprefix("/tsq/").replace("/", " ")


def parse_words(words: list[str]) -> tuple[Command, osc.Message]:
    """Of the commands that the words could be, the one with the longest address wins."""
    words = [*words[0].removeprefix("/tsq/").split("/"), *words[1:]]
    for command in sorted(COMMANDS, key=lambda each: -each.address.count("/")):
        length = len(name_of(command).split())
        spelt, given = "/tsq/" + "/".join(words[:length]), words[length:]
        if len(words) >= length and command.pattern.fullmatch(spelt):
            if fault := argument_fault(command, len(given)):
                raise ValueError(f"{name_of(command)}: {fault}")
            return command, osc.message(spelt, *given)
    names = [name_of(each) for each in COMMANDS]
    longer = [repr(name) for name in names if words[0] in name.split()[1:]]
    hint = f"did you mean {' or '.join(longer)}?" if longer else suggestion(words[0], names)
    raise ValueError(f"there is no command {' '.join(words)!r}; {hint}")


def read_command(text: str) -> osc.Message:
    """One that is written in a file, with quotes as in a shell. Raises ValueError."""
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"a command has at most {_LONGEST_TEXT:,} characters")
    try:
        words = shlex.split(text)
    except ValueError:
        raise ValueError('a quote is not closed; write a name as "Juliet\'s song"') from None
    try:
        command, message = parse_words(words or [""])
    except ValueError as error:
        raise ValueError(_likely_meant(words) or error) from None
    if Trait.ASKS in command.traits or "CLOCK" in command.arguments:
        raise ValueError(f"`{name_of(command)}` is only for a console")
    for word, argument in zip(command.arguments.split(), message.arguments, strict=False):
        if read := _ARGUMENTS.get(word.strip("[]")):
            try:
                read(argument)
            except TsqError as error:
                raise ValueError(f"{name_of(command)}: {error}") from None
    if Trait.FADES in command.traits and arguments.is_release(message.arguments):
        raise ValueError("a fade of 0 s does nothing; use `stop`, or a length such as 0.1")
    return message


def _likely_meant(words: list[str]) -> str | None:
    """For what people write who know other show players."""
    match words:
        case [address, *_] if address.startswith("/") and not address.startswith("/tsq/"):
            return "there is no command of that name; a message for a desk goes in a cue's `send`"
        case ["cue", _, "stop" | "fade" | "devamp" as verb, *_]:
            return f"a cue is reached by its layer; write `layer NAME {verb}`"
        case ["stop", _] | ["fade", _, _] if words[1] != "all":
            return f"to {words[0]} one layer, write `layer NAME {' '.join([words[0], *words[2:]])}`"
    return None


def check_names(message: osc.Message, cues: CueList) -> None:
    """Raise ValueError if what `read_command` gave names a cue or a layer that is not there."""
    command, subject = _found(message)
    if command.address.startswith("/tsq/layer/") and folded_name(subject) not in cues.layers:
        hint = suggestion(subject, sorted(cues.layers))
        raise ValueError(f"there is no layer {subject[:80]!r}; {hint}")
    try:
        if command.address.startswith("/tsq/cue/ID/"):
            cues.find(subject)
        elif command.address == "/tsq/cue":
            cues.find(arguments.text(message.arguments[0]))
    except TsqError as error:
        raise ValueError(str(error)) from None


def cue_started_by(message: osc.Message) -> str | None:
    """Its number or name, if the command is `cue ID go`."""
    command, subject = _found(message)
    return subject if command.address == "/tsq/cue/ID/go" else None


def _found(message: osc.Message) -> tuple[Command, str]:
    found = find_command(message.address)
    assert found
    return found


# By the word that stands for it in the table of commands.
_ARGUMENTS: dict[str, Callable[[osc.Argument], object]] = {
    "SECONDS": arguments.length_ns,
    "DB": decibels,
    "POS": arguments.position,
    "ON": arguments.switch,
    "RATE": arguments.number,
    **dict.fromkeys(("KEY", "BAR", "BEAT", "BARS"), arguments.whole),
}
