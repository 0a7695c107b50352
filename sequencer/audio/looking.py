"""Finds a card without opening it, for `tsq doctor`."""

from collections.abc import Callable

from devices.audio import files, libltc  # noqa: F401 (playing will need the decoder)
from devices.audio.card import find_card
from sequencer.audio.messages import Opened
from sequencer.audio.pipes import Pipes


def run(pipes: Pipes, _: Callable[[], None], device: str, *options: str) -> None:
    channels, direction, needs_ltc = options
    card = find_card(device, int(channels), direction)
    if needs_ltc:
        libltc.load()
    pipes.tell(Opened(str(card), card.channels, 0))
