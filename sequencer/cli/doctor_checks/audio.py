"""The sound card, the channels that the cues need of it, and the input for LTC."""

import subprocess
from collections.abc import Iterator, Sequence

import msgspec

from sequencer.audio.messages import Opened, Trouble
from sequencer.cli.doctor_checks.finding import Finding, failed, passed
from sequencer.engine.audio_process import COMMAND
from sequencer.engine.audio_specs import AudioOut
from sequencer.settings.schema import Settings
from sequencer.sync.steering import Source
from sequencer.timeline.sounds import Sound

_LONGEST_LOOK_SECONDS = 30
_FIX = "install what is missing, plug it in or correct its name; a card in use is not listed"


def check(settings: Settings, sounds: Sequence[Sound]) -> Iterator[Finding]:
    if output := settings.audio or (AudioOut() if sounds else None):
        subject = f"output {output.name}"
        card = _look(output.device, output.channels, "output", needs_ltc=bool(output.send_ltc))
        yield _finding(subject, card)
        missing = output.missing_channels(sounds, card.channels) if isinstance(card, Opened) else ()
        if lines := dict.fromkeys(missing):
            yield failed(subject, "\n".join(lines), "give those other `channels`")
    if settings.sync.follow is Source.LTC:
        ltc = settings.sync.ltc
        yield _finding("LTC input", _look(ltc.device, ltc.channel, "input", needs_ltc=True))


def _finding(subject: str, card: Opened | Trouble) -> Finding:
    if isinstance(card, Trouble):
        return failed(subject, card.text, _FIX)
    return passed(subject, card.description)


def _look(device: str, channels: int, direction: str, *, needs_ltc: bool) -> Opened | Trouble:
    """In another process, since PortAudio can abort the one that it is in."""
    command = [*COMMAND, "looking", device, str(channels), direction, "ltc" * needs_ltc]
    try:
        done = subprocess.run(
            command, input=b"", capture_output=True, timeout=_LONGEST_LOOK_SECONDS
        )
    except subprocess.TimeoutExpired:
        return Trouble("the sound system does not answer")
    if not done.stdout:
        return Trouble(f"the audio process ended with status {done.returncode}")
    report: Opened | Trouble = msgspec.json.decode(done.stdout, type=Opened | Trouble)
    return report
