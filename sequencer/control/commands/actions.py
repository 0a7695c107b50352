"""What the commands do, where that takes more than a line."""

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call
from sequencer.model.errors import CommandError
from sequencer.model.position import AtBar, AtMarker
from sequencer.model.timecode import parse_timecode
from sequencer.show.cues import Cue, cue_number, folded_name
from sequencer.sync.mtc import TimeMark
from sequencer.timeline.clip import ClipSpec


def load(call: Call) -> None:
    name = arguments.text(call.arguments[0])
    call.clips.warn_again(call.show.load(ClipSpec((name,), library=call.settings.library)))


def go(call: Call) -> None:
    _refuse_if_too_soon(call, None)
    call.show.go(call.cues.on_standby(), call.now, call.arrived)


def go_cue(call: Call) -> None:
    cue = call.cues.find(call.subject)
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


def pause_cue(call: Call) -> None:
    if _names_running_cue(call):
        call.show.pause(call.now)


def resume_cue(call: Call) -> None:
    if _names_running_cue(call):
        call.show.resume(call.now)


def _names_running_cue(call: Call) -> bool:
    """A desk's other cues are no error: it sends STOP and RESUME for all of them."""
    cue = call.cues.running
    return cue is not None and (
        cue.number == cue_number(call.subject) or folded_name(cue.name) == folded_name(call.subject)
    )


def stop(call: Call) -> None:
    call.outputs.recall(call.now)
    call.show.stop(call.now)


def panic(call: Call) -> None:
    call.outputs.recall(call.now)
    call.show.panic(call.now)


def step(call: Call, by: int) -> None:
    call.show.set_standby(call.cues.beside_standby(by))


def stand_by(call: Call) -> None:
    call.show.set_standby(call.cues.find(arguments.text(call.arguments[0])))


def seek(call: Call) -> None:
    call.show.seek(arguments.position(call.arguments[0]), call.now)


def seek_bar(call: Call) -> None:
    call.show.seek(AtBar(*map(arguments.whole, call.arguments)), call.now)


def seek_marker(call: Call) -> None:
    call.show.seek(AtMarker(arguments.text(call.arguments[0])), call.now)


def locate(call: Call) -> None:
    label = parse_timecode(arguments.text(call.arguments[0]))
    hundredths = arguments.whole(call.arguments[1]) if call.arguments[1:] else 0
    mark = TimeMark(label.rate.time_at(label.frame * 100 + hundredths, 100), label.rate)
    call.show.locate(mark, str(label), call.now)


def go_on_alone(call: Call) -> None:
    call.following.go_on_alone(call.now)


def jump(call: Call) -> None:
    call.show.jump(arguments.position(call.arguments[0]), call.now)


def loop(call: Call) -> None:
    start, end = map(arguments.position, call.arguments)
    call.show.set_loop(start, end, call.now)


def rate(call: Call) -> None:
    call.show.set_rate(arguments.number(call.arguments[0]), call.now)


def switch_track(call: Call, *, solo: bool) -> None:
    on = arguments.switch(call.arguments[0]) if call.arguments else True
    call.show.switch_track(call.subject, on, solo=solo, of_next_file=call.came_with_load)
