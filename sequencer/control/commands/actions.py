"""What the commands do, where that takes more than a line."""

from msgspec.structs import replace

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call
from sequencer.model.distance import parse_distance
from sequencer.model.errors import CommandError
from sequencer.model.position import AtBar, AtMarker
from sequencer.model.text import folded_name
from sequencer.model.timecode import parse_timecode
from sequencer.playback.playhead import checked_rate
from sequencer.show import cue_finder
from sequencer.show.acting import Wait
from sequencer.show.cues import MAIN_LAYER, Cue, cue_number
from sequencer.show.layer import Layer
from sequencer.sync.mtc import TimeMark
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.pitch import MOST_KEY

USUAL_FADE_SECONDS = 3


def load(call: Call) -> None:
    name = arguments.text(call.arguments[0])
    call.clips.warn_again(
        call.show.load(ClipSpec((name,), library=call.settings.library), call.now)
    )


def go(call: Call) -> None:
    _refuse_if_too_soon(call, None)
    cue = call.cues.on_standby()
    if cue.ignores_retrigger and call.show.is_running(cue):
        raise CommandError(f"ignored, since cue {cue.number} is still running")
    _go(call, cue)


def go_cue(call: Call) -> None:
    cue = call.cues.find(call.subject)
    if cue.ignores_retrigger and call.show.is_running(cue):
        return  # a visitor who leans on the button is no fault
    _refuse_if_too_soon(call, cue)
    _go(call, cue)


def _go(call: Call, cue: Cue) -> None:
    if cue.layer == MAIN_LAYER:
        call.following.refuse_if_led()
    call.show.go(cue, call.now, call.arrived, resets_rate=call.settings.control.go_resets_rate)


def play(call: Call) -> None:
    """With nothing loaded it is a GO, and a cue without a file leaves nothing loaded."""
    last = call.show.last_go
    if last and not last[1].has_file and call.main.is_empty and not call.show.is_paused:
        _refuse_if_too_soon(call, None)
    if not _resumes_only_other_layers(call):
        call.show.play(call.now)


def resume(call: Call) -> None:
    if not _resumes_only_other_layers(call):
        call.show.resume(call.now)


def _resumes_only_other_layers(call: Call) -> bool:
    """While a leader runs the main layer, resume the others and return True."""
    if not call.following.is_leader_running:
        return False
    paused = [layer for layer in call.show.layers()[1:] if layer.is_paused]
    if not (paused or call.show.acting.is_paused):
        call.following.refuse_if_led()
    call.show.resume(call.now, paused)
    call.show.acting.resume(call.now)
    return True


def _refuse_if_too_soon(call: Call, cue: Cue | None) -> None:
    """Naming another cue is no slip of the finger, so only a repeat is refused then."""
    if call.show.last_go:
        when, last = call.show.last_go
        if 0 <= call.arrived - when < call.settings.control.go_guard_ns and cue in (None, last):
            raise CommandError(
                f"ignored, only {(call.arrived - when) // 10**6} ms after the last GO"
            )


def pause_cue(call: Call) -> None:
    call.show.acting.pause(call.now, _waits_of_cue(call))
    if layer := _layer_running_cue(call):
        layer.pause(call.now)


def resume_cue(call: Call) -> None:
    if layer := _layer_running_cue(call):
        if layer is call.main:
            call.following.refuse_if_led()
        call.show.resume(call.now, [layer])
    call.show.acting.resume(call.now, _waits_of_cue(call))


def _layer_running_cue(call: Call) -> Layer | None:
    """A desk's other cues are no error: it sends STOP and RESUME for all of them."""
    layers = call.show.layers()
    return next((each for each in layers if each.cue and _is_called(each.cue, call.subject)), None)


def _waits_of_cue(call: Call) -> list[Wait]:
    return [each for each in call.show.acting.waits if _is_called(each.cue, call.subject)]


def _is_called(cue: Cue, name: str) -> bool:
    return cue.number == cue_number(name) or folded_name(cue.name) == folded_name(name)


def stop(call: Call, *, panic: bool = False) -> None:
    has_stopped = call.is_repeat and all(layer.is_stopped for layer in call.show.layers())
    if not (has_stopped or call.is_of_a_cue):
        call.outputs.recall(call.now, keeps_levels=not panic)
    call.show.stop(call.now, panic=panic, again=call.is_repeat)


def blackout(call: Call) -> None:
    if not call.outputs.dmx.targets:
        raise CommandError("there is no DMX output to black out")
    if not call.is_repeat:
        call.outputs.dmx.set_blackout(_is_on(call))
        call.show.note_change()


def stop_layer(call: Call) -> None:
    layer = call.show.layer(call.subject)
    layer.stop(call.now)
    call.show.acting.forget_loading(layer.name)


def devamp_layer(call: Call) -> None:
    call.show.layer(call.subject).transport.devamp(call.now)


def fade(call: Call) -> None:
    layer = call.show.layer(call.subject or MAIN_LAYER)
    if length_ns := _fade_length(call):
        layer.fade(length_ns, call.now)
        call.show.acting.forget_loading(layer.name)


def fade_all(call: Call) -> None:
    """A cue that fades everything out leaves the other cues' waits to run."""
    if length_ns := _fade_length(call):
        call.show.fade_all(length_ns, call.now)
        if not call.is_of_a_cue:
            call.show.acting.call_off()


def _fade_length(call: Call) -> int:
    """A length of 0 is a button's release."""
    given = call.arguments[0] if call.arguments else True
    if isinstance(given, bool) or given is None:
        given = 0 if given is False else USUAL_FADE_SECONDS
    return arguments.length_ns(given)


def step(call: Call, by: int) -> None:
    call.show.set_standby(call.cues.beside_standby(by))


def stand_by(call: Call) -> None:
    call.show.set_standby(call.cues.find(arguments.text(call.arguments[0])))


def seek(call: Call) -> None:
    call.main.seek(arguments.position(call.arguments[0]), call.now)


def seek_by(call: Call) -> None:
    call.main.seek_by(parse_distance(" ".join(map(arguments.text, call.arguments))), call.now)


def seek_standby(call: Call) -> None:
    call.show.seek_standby(arguments.position(call.arguments[0]))


def set_standby_key(call: Call) -> None:
    if abs(key := arguments.whole(call.arguments[0])) > MOST_KEY:
        raise CommandError(f"the key must be -{MOST_KEY} to {MOST_KEY} semitones, not {key}")
    call.show.retune_standby(replace(call.cues.on_standby().tuning, key=key))


def set_standby_rate(call: Call) -> None:
    rate = checked_rate(arguments.number(call.arguments[0]))
    call.show.retune_standby(replace(call.cues.on_standby().tuning, rate=rate))


def keep_standby_pitch(call: Call) -> None:
    is_on = arguments.switch(call.arguments[0])
    call.show.retune_standby(replace(call.cues.on_standby().tuning, keep_pitch=is_on))


def seek_bar(call: Call) -> None:
    call.main.seek(AtBar(*map(arguments.whole, call.arguments)), call.now)


def seek_marker(call: Call) -> None:
    call.main.seek(AtMarker(arguments.text(call.arguments[0])), call.now)


def locate(call: Call) -> None:
    label = parse_timecode(arguments.text(call.arguments[0]))
    hundredths = arguments.whole(call.arguments[1]) if call.arguments[1:] else 0
    mark = TimeMark(label.rate.time_at(label.frame * 100 + hundredths, 100), label.rate)
    cue_finder.locate(call.show, call.clips, mark, str(label), call.now)


def go_on_alone(call: Call) -> None:
    call.following.go_on_alone(call.now)


def jump(call: Call) -> None:
    call.main.jump(arguments.position(call.arguments[0]), call.now)


def loop(call: Call) -> None:
    start, end = map(arguments.position, call.arguments)
    call.main.set_loop(start, end, call.now)


def rate(call: Call) -> None:
    call.show.set_rate(arguments.number(call.arguments[0]), call.now)


def click(call: Call) -> None:
    call.show.click.switch(_is_on(call), call.now)


def count_in(call: Call) -> None:
    call.show.click.set_count_in(arguments.whole(call.arguments[0]))


def hand_over(call: Call) -> None:
    if call.spare is None:
        raise CommandError("there is no spare; see [spare] in the settings")
    call.spare.hand_over()


def reload(call: Call) -> None:
    if call.ask_for_reload is None:
        raise CommandError(
            "only `tsq serve` reloads; files that change are read again by themselves"
        )
    call.ask_for_reload(call.sender)


def _is_on(call: Call) -> bool:
    return arguments.switch(call.arguments[0]) if call.arguments else True


def switch_track(call: Call, *, solo: bool) -> None:
    call.main.switch_track(call.subject, _is_on(call), solo=solo, of_next_file=call.came_with_load)
