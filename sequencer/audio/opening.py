"""Opens a card. Without one it waits, since each new process costs half a second of a core."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from devices.audio import jack_client
from devices.audio.card import at_rate, find_card, portaudio
from devices.audio.stream import Stream
from devices.jack import native
from devices.jack.library import pipewire_is_wanted
from devices.output import DeviceError
from sequencer.audio.messages import Waiting
from sequencer.audio.pipes import Pipes

_LOOK_SECONDS = 1
# For a cure that `_signs` does not show, which on other systems is any.
_MOST_LOOKS = 60 if sys.platform == "linux" else 4


def open_stream(pipes: Pipes, direction: str, device: str, channels: int, **rates: int) -> Stream:
    """Raise DeviceError once it is worth trying again, which takes a new PortAudio."""
    pipes.plans()
    if pipes.is_closed:  # or it might be killed just as it has joined JACK
        raise DeviceError("the daemon has gone")
    signs = _signs(direction)
    try:
        card = at_rate(find_card(device, channels, direction), direction, **rates)
        if native.why_unavailable():
            portaudio()  # which explains its absence better than rtmixer would
            from devices.audio.ring_stream import RingStream

            return RingStream(card, direction)
        from devices.audio.native_stream import NativeStream

        return NativeStream(card, direction)
    except DeviceError as error:
        for _ in range(_MOST_LOOKS):
            pipes.tell(Waiting(str(error)))
            _drop_plans_for(pipes, _LOOK_SECONDS)
            if pipes.is_closed or _signs(direction) != signs:
                break
        raise


def _drop_plans_for(pipes: Pipes, seconds: float) -> None:
    """The show goes on without a card, and its plans must not put off the next look."""
    end = time.monotonic() + seconds
    while not pipes.is_closed and (left := end - time.monotonic()) > 0:
        pipes.wait(left)
        pipes.plans()


def _signs(direction: str) -> list[object]:
    """What changes when a card or a sound server comes, goes or is let go of."""
    client, signs = jack_client.connect_if_running(), list[object]()
    if client and client.is_alive:
        signs.append([each for each in client.ports_for(direction) if "tsq-" not in each])
    signs += (
        pipewire_is_wanted(),
        [(it, os.access(it, os.W_OK)) for it in Path("/dev/snd").glob("*")],
    )
    for status in Path("/proc/asound").glob("card*/pcm*/sub*/status"):
        with suppress(OSError):
            signs.append(status.read_text().startswith("closed"))
    return signs
