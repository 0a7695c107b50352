"""The commands that change a song's form."""

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call, Command, Trait
from sequencer.show.sections import SectionControl, When


def _control(call: Call) -> SectionControl:
    return SectionControl(call.main.transport, call.now, call.outputs.slowest_ns)


def _section(call: Call) -> None:
    """A last word that is no WHEN is part of the name, as in `section Verse 2`."""
    words, when = list(map(arguments.text, call.arguments)), When.END
    if words[1:] and words[1].strip().lower() in list(When):
        when = When(words.pop().strip().lower())
    _control(call).go_to(" ".join(words), when)


def _call_off(call: Call) -> None:
    _control(call).call_off()


SECTIONS = (
    Command(
        "/tsq/again",
        "",
        "Play the current section once more when it ends",
        lambda call: _control(call).again(),
        Trait.TRIGGER | Trait.MOVES,
    ),
    Command(
        "/tsq/section",
        "NAME [WHEN]",
        "Go to a section when this one ends; or with `bar` at the next bar line, or `now`",
        _section,
        Trait.MOVES,
    ),
    Command(
        "/tsq/again/off",
        "",
        "Call off the repeat, section, jump or devamp that is queued",
        _call_off,
        Trait.TRIGGER,
    ),
    Command("/tsq/section/off", "", "The same", _call_off, Trait.TRIGGER),
)
