"""How the settings and the flags name the sound card, and the input that brings LTC."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from sequencer.model.timecode import FrameRate
from sequencer.timeline.mixes import CLICK, OFF_DB, NamedMix, is_private
from sequencer.timeline.sounds import SURROUND_SIDES, Role, Sound

_FOR_THE_PA = 1, 2
_USUALLY = "which is usually the PA's"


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
    mixes: tuple[NamedMix, ...] = ()

    @property
    def card(self) -> tuple[str, int, int]:
        """What cannot change without opening it again."""
        return self.device, self.channels, self.sample_rate

    @property
    def has_click(self) -> bool:
        return bool(self.click_channels) or any(it.level_of(CLICK) > OFF_DB for it in self.mixes)

    def stem_leak(self, stem: str, sound: Sound) -> str | None:
        """A warning, if the audience would hear a stem that is for the band."""
        if not (sound.role or is_private(stem)):
            return None
        own = {channel + 1 for _, channel, _ in sound.wires_beside(self.click_channels)}
        return self._leak(sound.name, stem, own, "give it other `channels`", sound.role)

    def own_leaks(self) -> Iterator[str]:
        """Likewise for the built-in click and the LTC."""
        own = set(self.click_channels)
        if leak := self._leak("the click", CLICK, own, "give it other `click_channels`"):
            yield leak
        if self.send_ltc and (channel := self.ltc_channel or self.channels) in _FOR_THE_PA:
            yield f"the LTC would reach channel {channel}, {_USUALLY}; change `ltc_channel`"

    def _leak(
        self, what: str, stem: str, own: set[int], cure: str, role: Role | None = None
    ) -> str | None:
        if self._is_split(stem, role):
            return None
        for channel in _FOR_THE_PA:
            mix = next((each for each in self.mixes if channel in each.channels), None)
            if mix and mix.level_of(stem) > OFF_DB and not mix.keeps_out(stem, role):
                cure = f'set it "off" in the `levels` of mix {mix.name}'
            elif mix or channel not in own:
                continue
            return f"{what} would reach channel {channel}, {_USUALLY}; {cure}"
        return None

    def _is_split(self, stem: str, role: Role | None) -> bool:
        """Whether one of the first two channels is the band's, with a mix that names the stem."""
        sides = [each for each in self.mixes if min(each.channels) in _FOR_THE_PA]
        with_it = [
            it for it in sides if it.level_of(stem) > OFF_DB and not it.keeps_out(stem, role)
        ]
        return len(sides) == 2 and len(with_it) == 1 and stem in with_it[0].levels

    def missing_channels(self, sounds: Iterable[Sound], count: int) -> Iterator[str]:
        """What would not be heard on a card of `count` channels."""
        ltc = (self.ltc_channel or count) if self.send_ltc else 0
        if ltc > count:
            yield f"the LTC needs channel {ltc}, but {self.name} has {count}"
        users = [("the click", set(self.click_channels), False)]
        users += [(f"mix {it.name}", set(it.channels), False) for it in self.mixes]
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
