"""What the commands do, where that takes more than a line."""

from sequencer.control.commands import arguments
from sequencer.control.commands.arguments import CommandError
from sequencer.control.commands.command import Call
from sequencer.model.position import AtBar, AtMarker, Position
from sequencer.model.timecode import parse_timecode
from sequencer.show.cue_finder import cue_at
from sequencer.show.cues import Cue, folded_name
from sequencer.sync.mtc import TimeMark
from sequencer.timeline.clip import ClipSpec, Span


def load(call: Call) -> None:
    name = arguments.text(call.arguments[0])
    call.show.load(ClipSpec((name,), library=call.settings.library))


def go(call: Call) -> None:
    _refuse_if_too_soon(call, None)
    call.show.go(call.show.cues.on_standby(), call.now, call.arrived)


def go_cue(call: Call) -> None:
    cue = call.show.cues.find(call.subject)
    _refuse_if_too_soon(call, cue)
    call.show.go(cue, call.now, call.arrived)


def _refuse_if_too_soon(call: Call, cue: Cue | None) -> None:
    """Naming another cue is no slip of the finger, so only a repeat is refused then."""
    if call.show.last_go:
        when, last = call.show.last_go
        if call.arrived - when < call.settings.control.go_guard_ns and cue in (None, last):
            raise CommandError(
                f"ignored, only {(call.arrived - when) // 10**6} ms after the last GO"
            )


def step(call: Call, by: int) -> None:
    call.show.cues.step(by)
    call.show.touch()


def stand_by(call: Call) -> None:
    call.show.cues.standby = call.show.cues.find(arguments.text(call.arguments[0]))
    call.show.touch()


def _time_of(call: Call, position: Position) -> int:
    return call.show.transport.cued.timeline.ruler.time_of(position)


def _seek(call: Call, position: Position) -> None:
    call.show.transport.seek(_time_of(call, position), call.now)


def seek(call: Call) -> None:
    _seek(call, arguments.position(call.arguments[0]))


def seek_bar(call: Call) -> None:
    _seek(call, AtBar(*map(arguments.whole, call.arguments)))


def seek_marker(call: Call) -> None:
    _seek(call, AtMarker(arguments.text(call.arguments[0])))


def locate(call: Call) -> None:
    show, label = call.show, parse_timecode(arguments.text(call.arguments[0]))
    hundredths = arguments.whole(call.arguments[1]) if call.arguments[1:] else 0
    mark = TimeMark(label.rate.time_at(label.frame * 100 + hundredths, 100), label.rate)
    if show.cues.timed:
        cue = cue_at(show.cues, mark)
        if cue is None:
            raise CommandError(f"{label} is before the first cue")
    else:
        cue = None if show.transport.clip else show.cues.standby
    is_another = cue is not None and cue is not show.cues.running
    clip = show.clips.get(cue.spec) if cue and is_another else show.transport.cued
    if not 0 <= (position := mark.position_in(clip)) <= clip.end_ns:
        raise CommandError(f"nothing plays at {label}")
    if cue and is_another:
        show.stand_at_cue(cue)
    show.transport.seek(position, call.now)


def go_on_alone(call: Call) -> None:
    call.show.sync.go_on_alone(call.now)


def jump(call: Call) -> None:
    target = _time_of(call, arguments.position(call.arguments[0]))
    call.show.transport.seek_at_bar_line(target, call.now)


def loop(call: Call) -> None:
    start, end = (_time_of(call, arguments.position(each)) for each in call.arguments)
    call.show.transport.set_loop(Span(start, end), call.now)


def rate(call: Call) -> None:
    call.show.transport.set_rate(arguments.number(call.arguments[0]), call.now)


def mute(call: Call) -> None:
    transport = call.show.transport
    transport.set_heard(_switched(call, transport.mixer.muted), transport.mixer.soloed)


def solo(call: Call) -> None:
    transport = call.show.transport
    transport.set_heard(transport.mixer.muted, _switched(call, transport.mixer.soloed))


def _switched(call: Call, tracks: set[int]) -> set[int]:
    names = call.show.transport.cued.timeline.track_names
    if call.subject.isdecimal() and len(call.subject) < 9:
        chosen = {int(call.subject)} if 1 <= int(call.subject) <= len(names) else set()
    else:
        wanted = folded_name(call.subject)
        chosen = {number for number, name in enumerate(names, 1) if folded_name(name) == wanted}
    if not chosen:
        raise CommandError(f"there is no track {call.subject[:80]}; the file has {len(names)}")
    on = arguments.switch(call.arguments[0]) if call.arguments else True
    return tracks | chosen if on else tracks - chosen
