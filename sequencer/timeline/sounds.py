"""A cue's audio files: where each one lies in time, how loud, and on which channels."""

from enum import StrEnum

from msgspec import Struct

MOST_CHANNELS = 64
MOST_SOUNDS = 64  # in a cue
MOST_CACHE_BYTES = 10 * 10**9  # of waveforms and stretched stems, on the disk
# The usual ones. A file of any other name is audio too, if FFmpeg finds sound in it.
SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".wv"),
    *(".mp3", ".mp2", ".m4a", ".mp4", ".aac", ".ogg", ".oga", ".opus", ".wma", ".ac3", ".mka"),
)
INSTALL = (
    "audio needs the extra: run `pipx runpip tsq-sequencer install 'tsq-sequencer[audio]'`, "
    "or on a show machine `sudo /opt/tsq/bin/pip install 'tsq-sequencer[audio]'`"
)


Wires = tuple[tuple[int, int, float], ...]  # a file's channel, the card's (from 0), and a gain
Gains = tuple[float, ...]  # a sound's, on its own channels and then in each mix

# The left and right of each channel of 5.1 and 7.1, in WAV's order. The LFE is left out.
_HALF_POWER = 0.5**0.5
_FRONT = (1.0, 0.0), (0.0, 1.0), (_HALF_POWER, _HALF_POWER), (0.0, 0.0)
_SURROUND = (_HALF_POWER, 0.0), (0.0, _HALF_POWER)
SURROUND_SIDES = {6: _FRONT + _SURROUND, 8: _FRONT + 2 * _SURROUND}


class Role(StrEnum):
    """Of a stem that the audience is not to hear. Only those of a song's folder have one."""

    CLICK = "click"
    GUIDE = "guide"
    TIMECODE = "timecode"


class Placing(Struct, frozen=True):
    """As the user gives it, before the file is read."""

    start_ns: int = 0  # below zero, the beginning of the file is left out
    gain_db: float = 0.0
    channels: tuple[int, ...] = ()  # of the card, from 1; a 0 leaves one of the file's out
    pitched: bool | None = None  # None: as its name suggests
    track_name: str = ""  # empty: the file's
    role: Role | None = None


class Sound(Struct, frozen=True, array_like=True, cache_hash=True):  # every plan carries them
    name: str
    path: bytes  # a name on the disk need not be text
    version: int  # tells an edited file from the one that is open
    start_ns: int
    gain: float
    wires: Wires
    track: int  # under which it is muted
    rate: int
    channels: int
    stretch: float = 1.0  # seconds of the file for each second of the cue
    pitched: bool = True  # whether the cue's `key` moves it
    role: Role | None = None

    @property
    def samples_a_second(self) -> float:
        """In a second of the cue."""
        return self.rate * self.stretch

    def wires_beside(self, click_channels: tuple[int, ...]) -> Wires:
        """A click or a guide that has no channels of its own goes where the built-in click does."""
        if self.wires or self.role not in (Role.CLICK, Role.GUIDE) or not click_channels:
            return self.wires
        return mixed_down(self.channels, tuple(channel - 1 for channel in click_channels))


def wires_for(count: int, channels: tuple[int, ...]) -> Wires:
    """For a file of `count` channels. Raises ValueError if the two do not fit."""
    channels = channels or tuple(range(1, max(count, 2) + 1))
    is_surround_to_stereo = count in SURROUND_SIDES and len(channels) == 2
    if count > 1 and len(channels) not in (1, count) and not is_surround_to_stereo:
        raise ValueError(f"it has {count} channels, so `channels` must list {count}, or one")
    wires = mixed_down(count, tuple(channel - 1 for channel in channels))
    return tuple(wire for wire in wires if wire[1] >= 0)


def mixed_down(count: int, channels: tuple[int, ...]) -> Wires:
    """All of a file's `count` channels, on those of the card."""
    if count == 1:
        return tuple((0, channel, 1.0) for channel in dict.fromkeys(channels))
    if len(channels) == 1:
        return tuple((source, channels[0], 1 / count) for source in range(count))
    if len(channels) == 2 and count in SURROUND_SIDES:
        return tuple(
            (source, channel, gain)
            for source, sides in enumerate(SURROUND_SIDES[count])
            for channel, gain in zip(channels, sides, strict=True)
            if gain
        )
    return tuple((source, channels[source % len(channels)], 1.0) for source in range(count))
