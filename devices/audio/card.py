"""Lists and finds sound cards: JACK's clients through libjack, all others through PortAudio."""

import ctypes
import re
import sys
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from devices.audio import jack_client, pipewire
from devices.jack import native
from devices.output import DeviceError

_PLUG_IN_CHANNELS = 32  # ALSA's plug-ins offer so many or more, whatever is behind them
# Each of these lists every card again, beside WASAPI: with more delay, or for one program alone.
_OLDER_ON_WINDOWS = "MME", "Windows DirectSound", "Windows WDM-KS"
_ALSA_NUMBER = re.compile(r"(?<=\(hw:)\d+")
_USUAL_RATES = 48_000, 44_100, 88_200, 96_000, 176_400, 192_000


class Card(NamedTuple):
    number: int  # PortAudio's
    name: str
    is_jack: bool
    channels: int
    rate: int
    ports: tuple[str, ...] = ()  # JACK's, if they were named one by one
    spare_channels: int = 0  # opened after the others, and silent

    @property
    def is_own_end(self) -> bool:
        """Whether it is the JACK client of a running tsq, and so no card."""
        return self.is_jack and self.name.startswith(jack_client.PLAYING_NAME.decode())

    def __str__(self) -> str:
        name = ", ".join(self.ports) or self.name
        return f"{name}{' on JACK' * self.is_jack}, {self.channels} ch, {self.rate} Hz"


def portaudio() -> Any:
    name = jack_client.PLAYING_NAME if native.why_unavailable() else jack_client.SPARE_NAME
    try:
        with suppress(OSError, AttributeError):
            ctypes.CDLL("libportaudio.so.2").PaJack_SetClientName(name)
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing: sudo apt install libportaudio2") from None
    except Exception as error:
        if type(error).__name__ != "PortAudioError":  # the failed import took the class with it
            raise
        cure = ""
        if "PulseAudio" in str(error):
            cure = "; it needs a sound server, so run tsq as a user who has one"
        raise DeviceError(f"PortAudio does not start ({error}){cure}") from None
    return sounddevice


def list_cards(direction: str) -> list[Card]:
    library, on_jack = portaudio(), _jack_cards(direction)
    systems, cards = library.query_hostapis(), []
    for each in library.query_devices():
        system = systems[each["hostapi"]]["name"]
        is_jack = "JACK" in system
        if system in _OLDER_ON_WINDOWS:
            continue
        if (most := each[f"max_{direction}_channels"]) and not (is_jack and on_jack):
            rate = round(each["default_samplerate"])
            cards.append(Card(each["index"], each["name"], is_jack, most, rate))
    return cards + on_jack


def find_card(name: str, channels: int = 0, direction: str = "output") -> Card:
    """By all or part of its name, or as JACK ports. With no name: JACK's own, else the default."""
    ports = tuple(port.strip() for port in name.split(","))

    def owns_ports(card: Card) -> bool:
        return card.is_jack and ports[0].startswith(f"{card.name}:")

    cards = _jack_cards(direction)  # PortAudio is slow to start, and large
    if not any(owns_ports(each) or each.name == (name or "system") for each in cards):
        cards = list_cards(direction)
    if owners := list(filter(owns_ports, cards)):
        jack_client.connect().check_ports(ports)
        if channels > len(ports):
            raise DeviceError(f"channel {channels} is wanted, but {name} names only {len(ports)}")
        return max(owners, key=lambda each: each.channels)._replace(
            ports=ports, channels=len(ports)
        )
    card = _named(name, cards) if name else _usual(cards, direction)
    if channels > card.channels:
        raise DeviceError(f"{card.name} has {card.channels} {direction} channels, not {channels}")
    if sys.platform != "linux":
        # WASAPI opens a card only whole, and Core Audio would play one channel on two.
        wanted = channels or card.channels
        return card._replace(channels=wanted, spare_channels=card.channels - wanted)
    is_plug_in = not card.is_jack and "(hw:" not in card.name and card.channels >= _PLUG_IN_CHANNELS
    channels = channels or (2 if is_plug_in else card.channels)
    # Given an odd number, PortAudio copies the last channel to a card's next one, and PipeWire
    # takes it for a centre or a subwoofer.
    needs_even = channels > 1 and card.name in pipewire.DEVICES if is_plug_in else not card.is_jack
    spare = needs_even and channels % 2 and channels < card.channels
    return card._replace(channels=channels, spare_channels=int(spare))


def at_rate(card: Card, direction: str, *, required: int = 0, preferred: int = 0) -> Card:
    """PortAudio would open an ALSA device at 44.1 kHz whenever it can. JACK's rate is its own."""
    if card.is_jack:
        return card
    library = portaudio()
    check = getattr(library, f"check_{direction}_settings")
    wishes = [preferred, _USUAL_RATES[0]] if preferred in _USUAL_RATES else [_USUAL_RATES[0]]
    for rate in [required] if required else wishes:
        with suppress(library.PortAudioError):
            check(card.number, card.channels + card.spare_channels, "float32", samplerate=rate)
            return card._replace(rate=rate)
    if required:
        raise DeviceError(f"{card.name} cannot run at {required} Hz; change its `sample_rate`")
    return card


def _jack_cards(direction: str) -> list[Card]:
    """PortAudio 19.6 takes a client's name for a regular expression, and so misses "SSL 2+"."""
    if native.why_unavailable() or not (client := jack_client.connect_if_running()):
        return []
    counts = Counter(port.partition(":")[0] for port in client.ports_for(direction))
    return [Card(-1, name, True, count, client.rate) for name, count in counts.items()]


def _named(name: str, cards: list[Card]) -> Card:
    wanted = name.casefold()
    found = [each for each in cards if each.name.casefold() == wanted]
    found = found or [each for each in cards if wanted in each.name.casefold()]
    # ALSA may give a card another number when it is plugged in again, or at the next boot.
    bare = _ALSA_NUMBER.sub("", wanted)
    found = found or [each for each in cards if _ALSA_NUMBER.sub("", each.name.casefold()) == bare]
    if len(found) != 1:
        names = ", ".join(f'"{each.name}"' for each in found or cards) or "none"
        fault = "more than one audio device" if found else "no audio device"
        raise DeviceError(f'{fault} is called "{name}"; there are: {names}')
    return found[0]


def _usual(cards: list[Card], direction: str) -> Card:
    if not cards:
        raise DeviceError("there is no audio device; plug one in, or start JACK")
    if system := next((each for each in cards if each.is_jack and each.name == "system"), None):
        return system
    library = portaudio()
    default = library.default.device[direction]
    defaults = [each[f"default_{direction}_device"] for each in library.query_hostapis()]
    return max(cards, key=lambda each: (each.number == default, each.number in defaults))
