"""How the settings and the flags name the sound card, and the input that brings LTC."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from sequencer.model.timecode import FrameRate
from sequencer.timeline.sounds import SURROUND_SIDES, Sound


class AudioOut(Struct, frozen=True):
    name: str = "AUDIO"
    device: str = ""  # empty: JACK's own, else the system's default
    channels: int = 0  # 0: as many as it has
    latency_ns: int = 0
    click_channels: tuple[int, ...] = ()
    send_ltc: FrameRate | None = None
    ltc_channel: int = 0  # 0: the last
    limiter: bool = False
    sample_rate: int = 0  # 0: the show's, if the card can

    @property
    def card(self) -> tuple[str, int, int]:
        """What cannot change without opening it again."""
        return self.device, self.channels, self.sample_rate

    def missing_channels(self, sounds: Iterable[Sound], count: int) -> Iterator[str]:
        """What would not be heard on a card of `count` channels."""
        ltc = (self.ltc_channel or count) if self.send_ltc else 0
        if ltc > count:
            yield f"the LTC needs channel {ltc}, but {self.name} has {count}"
        users = [("the click", set(self.click_channels), False)]
        users += [
            (it.name, {wire[1] + 1 for wire in it.wires}, it.channels in SURROUND_SIDES)
            for it in sounds
        ]
        for name, channels, is_surround in users:
            if max(channels, default=0) > count:
                cure = "; `channels = [1, 2]` mixes it down" if is_surround else ""
                yield f"{name} needs channel {max(channels)}, but {self.name} has {count}{cure}"
            elif ltc in channels:
                yield f"{name} is left out of channel {ltc} of {self.name}, which carries the LTC"


class LtcIn(Struct, frozen=True):
    device: str = ""
    channel: int = 1
    fps: FrameRate | None = None  # None: as the signal shows
    latency_ns: int = 0
