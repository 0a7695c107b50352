"""Playing from Python."""

from typing import TYPE_CHECKING

from sequencer.files import load
from sequencer.model.position import AtTime, Position, parse_position
from sequencer.model.sequence import Sequence

if TYPE_CHECKING:
    from mido import MidiFile


def play(
    sequence: "Sequence | MidiFile",
    *,
    port: str | None = None,
    osc: str | None = None,
    midi_api: str | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    loop: bool = False,
    rate: float = 1.0,
) -> None:
    """Play to a MIDI port, an OSC destination (HOST:PORT) or both, and return at the end.

    `sequence` may be a `mido.MidiFile`.
    `start` and `end` are seconds or positions such as "bar:9". Events with nowhere to go are
    warned of through `logging`. No exception, KeyboardInterrupt included, leaves a note on.
    Raises OSError if an output cannot be opened, and TsqError for any other bad argument.
    """
    # Imported here, so that reading a file does not have to wait for Trio and numpy.
    from sequencer.compiler.compile import compile_timeline
    from sequencer.engine.device_opener import DeviceOpener
    from sequencer.engine.engine import run_loop
    from sequencer.engine.play_clip import ClipPlayer
    from sequencer.settings.schema import Settings, with_outputs
    from sequencer.timeline.clip import ClipSpec, Excerpt, cut_clip

    if not isinstance(sequence, Sequence):
        sequence = load(sequence)
    ports, addresses = [port] if port else [], [osc] if osc else []
    settings = with_outputs(Settings(midi_api=midi_api), ports=ports, addresses=addresses)
    spec = ClipSpec(("the sequence",), Excerpt(_position(start), _position(end), loop))
    clip = cut_clip(spec, compile_timeline(sequence, settings.routing))

    async def main() -> None:
        with DeviceOpener(midi_api) as opener:
            devices = [opener.open(each.device) for each in settings.outputs if each.device]
            player = ClipPlayer(clip, devices)
            async with player.running():
                player.start(rate)
                await player.wait_for_end()

    run_loop(main)


def _position(value: float | str | None) -> Position | None:
    if isinstance(value, str):
        return parse_position(value)
    return None if value is None else AtTime(max(round(value * 1e9), 0))
