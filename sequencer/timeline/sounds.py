"""A cue's audio files: where each one lies in time, how loud, and on which channels."""

from msgspec import Struct

MOST_CHANNELS = 64
MOST_SOUNDS = 64  # in a cue
# The usual ones. A file of any other name is audio too, if FFmpeg finds sound in it.
SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".wv"),
    *(".mp3", ".mp2", ".m4a", ".mp4", ".aac", ".ogg", ".oga", ".opus", ".wma", ".ac3", ".mka"),
)
INSTALL = (
    "audio needs the extra: run `pipx runpip tsq-sequencer install 'tsq-sequencer[audio]'`, "
    "or on a show machine `sudo /opt/tsq/bin/pip install 'tsq-sequencer[audio]'`"
)


class Placing(Struct, frozen=True):
    """As the user gives it, before the file is read."""

    start_ns: int = 0  # below zero, the beginning of the file is left out
    gain_db: float = 0.0
    channels: tuple[int, ...] = ()  # of the card, from 1; a 0 leaves one of the file's out


class Sound(Struct, frozen=True):
    name: str
    path: bytes  # a name on the disk need not be text
    version: int  # tells an edited file from the one that is open
    start_ns: int
    gain: float
    wires: tuple[tuple[int, int], ...]  # from a channel of the file to one of the card, from 0
    track: int  # under which it is muted


def wires_for(count: int, channels: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    """For a file of `count` channels. Raises ValueError if the two do not fit."""
    channels = channels or tuple(range(1, max(count, 2) + 1))
    if count == 1:
        pairs = [(0, channel) for channel in dict.fromkeys(channels)]
    elif len(channels) in (1, count):
        pairs = list(enumerate(channels * (count // len(channels))))
    else:
        raise ValueError(f"it has {count} channels, so `channels` must list {count}, or one")
    return tuple((source, channel - 1) for source, channel in pairs if channel)
