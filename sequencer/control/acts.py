"""Makes the cues' `send` and `do` ready to play, and refuses what could not work.

It needs numpy, so a daemon has the loader's process run it.
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from msgspec.structs import replace

from sequencer.control.commands.words import check_names, cue_started_by, read_command
from sequencer.model import osc
from sequencer.model.errors import FormatError, SeveralFaultsError
from sequencer.playback.cue_sends import Messages, Target
from sequencer.show.chains import started_by
from sequencer.show.cues import Act, Cue, CueList
from sequencer.timeline.routing import Routing

_START_THE_STANDBY = ("/tsq/go", "/tsq/play")
_END_EVERY_LAYER = ("/tsq/stop", "/tsq/panic", "/tsq/fade/all")
_ONLY_COMMANDS = ("layer ", "fade all")  # how they begin
_MOST_NAMED = 8  # of the cues in a circle


def prepare_acts(cues: Sequence[Cue], routing: Routing) -> tuple[Cue, ...]:
    """Raise one TsqError with a line for every cue at fault."""
    listed, prepared, faults = CueList(cues), [], list[str]()
    for cue in cues:
        try:
            _with_messages(Act(cue.spec.sends, ()), routing)  # a mistake, and not a damaged file
            act = cue.act and _with_messages(_with_commands(cue, cue.act, listed), routing)
            prepared.append(replace(cue, act=act) if act else cue)
        except ValueError as error:
            faults.append(f"cue {cue.number}: {error}")
    if faults:
        raise SeveralFaultsError(*faults)
    _refuse_circles(CueList(prepared))
    return tuple(prepared)


def as_written(cues: Sequence[Cue]) -> tuple[Cue, ...]:
    """Undo `prepare_acts`."""
    return tuple(replace(cue, act=cue.act and Act(cue.act.send, cue.act.do)) for cue in cues)


def _with_commands(cue: Cue, act: Act, cues: CueList) -> Act:
    commands = []
    for text in act.do:
        try:
            commands.append(_command(text, cue, cues))
        except ValueError as error:
            raise ValueError(f"do: {text[:80]!r}: {error}") from None
    return replace(act, commands=tuple(commands))


def _command(text: str, cue: Cue, cues: CueList) -> osc.Message | str:
    message = read_command(text)
    check_names(message, cues)
    if message.address in _START_THE_STANDBY:
        raise ValueError(
            "what that starts depends on the operator; "
            'write `cue NUMBER go`, `resume`, or then = "continue"'
        )
    if cue.has_file and message.address in _END_EVERY_LAYER:
        raise ValueError(
            "that would end this cue's own file too; "
            'put it in a cue of its own before this one, with then = "continue"'
        )
    started = cue_started_by(message)
    return cues.find(started).number if started else message


def _with_messages(act: Act, routing: Routing) -> Act:
    if not act.send:
        return act
    from sequencer.compiler.cue_sends import compile_sends  # numpy

    try:
        timeline = compile_sends(act.send, routing)
    except FormatError as error:
        cause = _without_place(error.cause)
        if command := next((each for each in act.send if each.startswith(_ONLY_COMMANDS)), None):
            cause = f"{command[:80]!r} is a command, so it goes in `do`"
        raise ValueError(f"send: {cause}") from None
    targets = [Target(each.destination.name, each.destination.medium) for each in timeline.outputs]
    rows = [
        (time, targets[target], timeline.message(row))
        for row, (time, target) in enumerate(zip(timeline.times, timeline.targets, strict=True))
    ]
    warnings = tuple(map(_without_place, timeline.warnings))
    if not (rows or warnings):
        raise ValueError("send: that sends nothing")
    return replace(act, messages=Messages.of(rows) if rows else None, warnings=warnings)


def _without_place(text: str) -> str:
    """The sheet that it speaks of is not one that the user has seen."""
    first = text.partition("\n")[0]
    return first.partition(": ")[2] if first.startswith("row ") else first


def _refuse_circles(cues: CueList) -> None:
    starts = {cue.number: [each.number for each in started_by(cue, cues)] for cue in cues.all}
    try:
        TopologicalSorter(starts).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        named = circle if len(circle) <= _MOST_NAMED else [*circle[:_MOST_NAMED], "...", circle[0]]
        raise SeveralFaultsError(
            f"cue {circle[0]}: do: it would start itself for ever ({' starts '.join(named)}); "
            "to repeat a file or a playlist, use `loop`"
        ) from None
