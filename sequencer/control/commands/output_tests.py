"""The part of the command table that tries the outputs, while the show is at rest."""

from collections.abc import Sequence

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call, Command
from sequencer.engine.output_tests import Tone
from sequencer.model import midi
from sequencer.model.dmx import FULL, SLOTS
from sequencer.model.errors import CommandError
from sequencer.timeline.dmx.lamp import Light
from sequencer.timeline.dmx.meaning import LevelRun, shown
from sequencer.timeline.dmx.rig import Fixture
from sequencer.timeline.routing import Destination, Medium

_MIDDLE_C, _VELOCITY, _NOTE_NS = 60, 80, 500_000_000
_UNPATCHED_CHANNELS = 4  # a dimmer and three colours, on most small lamps


def _require_rest(call: Call) -> None:
    if not call.show.is_at_rest:
        raise CommandError("the audience would notice; stop what is playing first")
    if not call.outputs.armed:
        raise CommandError("the outputs are not armed")


def _channel(call: Call, count: int) -> int | None:
    if not call.arguments[1:]:
        return None
    if not 1 <= (channel := arguments.whole(call.arguments[1])) <= count:
        raise CommandError(f"that output has channels 1 to {count}, not {channel}")
    return channel


def _test(call: Call) -> None:
    name = arguments.text(call.arguments[0])
    outputs = {each["name"]: each for each in call.status.output_health()}
    if name not in outputs:
        known = ", ".join(outputs) or "none"
        raise CommandError(f"there is no output {name[:80]!r}; there are {known}")
    _require_rest(call)
    if not outputs[name]["connected"]:
        raise CommandError(f"{name}: {outputs[name]['problem'] or 'it is not connected yet'}")
    destination = next((each for each, _ in call.outputs if each.name == name), None)
    if destination is None:
        _sound_tone(call)
    elif destination.medium is Medium.MIDI:
        _play_note(call, name)
    elif destination.medium is Medium.DMX:
        _flash_output(call, destination)
    else:
        raise CommandError("an OSC output has no test, since any message might fire something")


def _sound_tone(call: Call) -> None:
    tests = call.outputs.tests
    channel = _channel(call, tests.card_channels)
    tests.tone = Tone(call.now, (channel,) if channel else (1, 2))
    call.show.note_change()


def _play_note(call: Call, output: str) -> None:
    channel = (_channel(call, 16) or 1) - 1
    on = bytes([midi.NOTE_ON | channel, _MIDDLE_C, _VELOCITY])
    off = bytes([midi.NOTE_OFF | channel, _MIDDLE_C, 0])
    call.show.sends.finish()
    call.show.sends.put(output, ((0, on), (_NOTE_NS, off)), call.now)


def _flash_output(call: Call, destination: Destination) -> None:
    dmx, channel = destination.dmx, _channel(call, SLOTS)
    fixtures = [each for each in dmx.rig.fixtures if dmx.carries(each.address.universe)]
    if channel is None and (lamps := _lamps(fixtures)):
        _flash(call, *_lit_and_dark(lamps), destination.name)
        return
    universe = min(dmx.listed, default=1 if dmx.carries(1) else dmx.possible.start)
    first, count = (channel - 1, 1) if channel else (0, _UNPATCHED_CHANNELS)
    lit, dark = (LevelRun(universe, first, bytes([level] * count)) for level in (FULL, 0))
    _flash(call, [lit], [dark], destination.name)


def _identify(call: Call) -> None:
    name = arguments.text(call.arguments[0])
    fixtures = call.settings.rig.named(name)
    _require_rest(call)
    if not (lamps := _lamps(fixtures)):
        raise CommandError(f"{name[:80]} has no dimmer or colours to flash")
    outputs = [each.dmx for each, _ in call.outputs.dmx]
    if not any(each.carries(lamp.address.universe) for each in outputs for lamp in lamps):
        raise CommandError(f"no DMX output carries universe {lamps[0].address.universe}")
    _flash(call, *_lit_and_dark(lamps), None)


def _lamps(fixtures: Sequence[Fixture]) -> list[Fixture]:
    return [cell for each in fixtures for cell in each.cells if cell.can_light]


def _lit_and_dark(lamps: list[Fixture]) -> tuple[list[LevelRun], list[LevelRun]]:
    lit = [run for each in lamps for run in shown(each, Light(level=1))]
    dark = [run for each in lamps for run in shown(each, Light(level=0))]
    return lit, dark


def _flash(call: Call, lit: list[LevelRun], dark: list[LevelRun], output: str | None) -> None:
    if call.outputs.dmx.blackout:
        raise CommandError("the blackout is on")
    call.outputs.tests.flash(lit, dark, output)


OUTPUT_TESTS = (
    Command(
        "/tsq/test",
        "OUTPUT [CHANNEL]",
        "While all is stopped, play a note or a quiet tone there, or flash its lights",
        _test,
    ),
    Command(
        "/tsq/identify",
        "FIXTURE",
        "While all is stopped, flash a fixture or a group for two seconds",
        _identify,
    ),
)
