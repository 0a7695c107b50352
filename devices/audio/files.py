"""Reads any part of any file that FFmpeg decodes as audio.

1. Frame 0 is the first of the sound, and `frames` ends it: an encoder's padding is left out.
2. Decoded blocks are placed by counting. Timestamps count only after a seek or after damage.
3. What is damaged is left out, and reading it is an error. What follows keeps its place.
"""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer
from numpy.typing import NDArray

from devices.audio.ffmpeg import Input
from devices.audio.voices import Samples

_RUN_UP = 12 * 1152  # frames that a lossy decoder needs after a seek before it is right
_MOST_PADDING = 4096
_MOST_JITTER = 1024  # of the timestamps of lossy blocks that differ in size
_LOUDEST = 8.0  # a lossy block may overshoot full scale, but only a damaged one by this much
_MOST_FAILURES = 10_000  # packets in a row; then the rest of the file is given up
_LAST_PAGE = 256 * 1024  # frames; after a seek into that page of an Ogg, timestamps are wrong
_MOST_TRAILING = 4096  # bytes of padding and tags
_HUGE = 2**40
_UNKNOWN_SIZES = (2**31, 2**32, _HUGE)  # about what a writer to a pipe puts, or FFmpeg assumes
_MP3_DECODER_DELAY = 529
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")  # between joined files, or after one
_USUAL_SAMPLES = {"s16": np.int16, "s32": np.int32, "flt": np.float32}
_ITUNES_GAPLESS = re.compile(r"\s*\w+ ([0-9A-Fa-f]{8}) \w+ ([0-9A-Fa-f]{16})")

_Decoded = NDArray[Any]  # a row for each frame, in one of the usual kinds of sample


class DamageError(OSError):
    """The fault is in the file's content, and the rest of it can be read."""


class _Block(NamedTuple):
    first: int
    samples: _Decoded

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


class AudioFile:
    """Every failure is an OSError that prints as its cause."""

    def __init__(self, path: str | bytes) -> None:
        self._input = Input(path)
        self._container: InputContainer | None = None
        try:
            with self._plain_errors():
                self._study()
        except OSError:
            self.close()
            raise
        self._blocks: Iterator[_Block] | None = None
        self._block: _Block | None = None  # the latest of them; None at the end of the file
        self._next = 0  # no frame before this can be read without a seek

    @property
    def frames(self) -> int:
        """Found by decoding the end of the file, since a header may be wrong or missing."""
        return self._ending[0]

    @property
    def is_cut_short(self) -> bool:
        """Whether its header promises more than there is."""
        return self._ending[1]

    def read(self, first: int, count: int) -> Samples:
        """A row for each frame, and fewer at the end of the file."""
        return _as_floats(self._sound_parts(first, count), self.channels)

    def close(self) -> None:
        self._blocks = None
        self._close_container()
        self._input.close()

    def _close_container(self) -> None:
        if self._container:
            self._container.close()
        self._container = None

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            try:
                yield
            finally:
                self._input.check()
        except (av.FFmpegError, ValueError) as error:
            self._blocks = None
            cause = getattr(error, "strerror", error)
            raise OSError(f"it cannot be read as audio: {cause}") from None
        except OSError:
            self._blocks = None
            raise

    def _rewind(self) -> InputContainer:
        """Opens it again, since few formats can seek back into the padding at their start."""
        self._close_container()
        self._container = container = self._input.container()
        stream = next(iter(container.streams.audio), None)
        if stream is None or stream.codec_context is None or not stream.time_base:
            raise OSError("it holds no sound that FFmpeg can decode")
        self._stream, context = stream, stream.codec_context
        self._is_lossy = context.codec.lossy and not context.codec.lossless
        context.thread_count = 1
        if not self._is_lossy:
            context.options = {"err_detect": "crccheck+explode"}
        return container

    def _study(self) -> None:
        """The first block tells more truly than the header what the sound is like."""
        container = self._rewind()
        stream = self._stream
        frames = (each for each in self._decoded() if isinstance(each, av.AudioFrame))
        frame = next(frames, None)
        if frame is None or frame.sample_rate <= 0:
            raise OSError("it holds no sound")
        self.codec: str = stream.codec_context.codec.canonical_name
        self.rate: int = frame.sample_rate
        self._layout = frame.layout
        self.channels: int = self._layout.nb_channels
        self._tick = float((stream.time_base or 0) * self.rate)  # of a timestamp, in frames
        self._stated = self._length_in(container)
        self._stated_bytes = self._stated * (stream.codec_context.bit_rate or 0) / 8 / self.rate
        self._first_byte = stream.index_entries[0].pos if len(stream.index_entries) else 0
        self._tagged: int | None = None
        self._skipped = 0
        # FFmpeg takes only the delay from this tag, and only in M4A.
        if gapless := _ITUNES_GAPLESS.match(container.metadata.get("iTunSMPB", "")):
            self._tagged = int(gapless[2], 16) if self._is_lossy else None
            if self.codec == "mp3" and not stream.start_time:
                self._skipped = min(int(gapless[1], 16), _MOST_PADDING) + _MP3_DECODER_DELAY
        self._zero = round((frame.pts or 0) * self._tick) + self._skipped
        self._second_block = frame.samples - self._skipped
        self._block_size = max(next(frames, frame).samples, 1)

    def _length_in(self, container: InputContainer) -> int:
        """By its header, or FFmpeg's guess from its size. 0 if there is neither."""
        stream = next(iter(container.streams.audio), None)
        if stream and stream.duration and stream.time_base:
            return round(stream.duration * stream.time_base * self.rate)
        is_alone = len(container.streams) == 1
        return (container.duration or 0) * self.rate // av.time_base if is_alone else 0

    def _sound_parts(self, first: int, count: int) -> list[_Decoded]:
        """Raise DamageError unless they are all there, and sound."""
        if first + count > self._stated - _MOST_PADDING:
            count = min(count, self.frames - first)
        if count <= 0:
            return []
        with self._plain_errors():
            parts = self._parts(first, first + count)
        end = first + sum(map(len, parts))
        is_missing = end < first + count and end < self.frames
        if is_missing or (self._is_lossy and any(map(_is_too_loud, parts))):
            raise DamageError(f"it is damaged after {first / self.rate:.1f} s")
        return parts

    def _parts(self, first: int, end: int) -> list[_Decoded]:
        """As far as there is no gap."""
        reach = max(self._next, self._block.end if self._block else 0) + _RUN_UP
        if self._blocks is None or not self._next <= first <= reach:
            self._blocks = self._blocks_from(first)
            self._block = next(self._blocks, None)
        parts = []
        while (block := self._block) and block.first <= first < end:
            if len(part := block.samples[first - block.first : end - block.first]):
                parts.append(part)
                first += len(part)
            else:
                self._block = next(self._blocks, None)
        self._next = first
        return parts

    def _blocks_from(self, first: int) -> Iterator[_Block]:
        """From `first` or before. A seek may land late, or fail: then it is tried from earlier."""
        run_up, step = _RUN_UP * self._is_lossy, _RUN_UP
        target = first - run_up - _MOST_PADDING * self._is_lossy
        while target > 0:
            if self._seek(target):
                blocks = self._placed(None)
                if (block := next(blocks, None)) and block.first <= first - run_up:
                    yield block
                    yield from blocks
                    return
            target, step = target - step, step * 4
        self._rewind()
        yield from self._placed(-self._skipped)

    def _seek(self, frame: int) -> bool:
        # In ADPCM, FFmpeg would go by the header's bit rate, which is rounded or wrong.
        if self.codec.startswith("adpcm"):
            return False
        if self.codec == "vorbis" and (frame := min(frame, self._stated - _LAST_PAGE)) <= 0:
            return False
        container = self._container or self._rewind()
        with suppress(av.FFmpegError, OverflowError):
            container.seek(int((frame + self._zero) / self._tick), stream=self._stream)
            return True
        return False

    def _packets(self) -> Iterator["av.Packet[AudioStream]"]:
        assert self._container
        with suppress(av.FFmpegError):  # the container is damaged, so this is as far as it goes
            yield from self._container.demux(self._stream)

    def _decoded(self) -> Iterator["av.AudioFrame | av.Packet[AudioStream]"]:
        """A packet is one that cannot be decoded."""
        failures = 0
        for packet in self._packets():
            try:
                yield from packet.decode()
                failures = 0
            except av.FFmpegError:
                yield packet
                if (failures := failures + 1) > _MOST_FAILURES:
                    return

    def _placed(self, place: int | None) -> Iterator[_Block]:
        """A lossy block before damage may be noise, so each is held until the next is decoded."""
        held: list[_Block] = []
        convert = _Converter(self._layout, self.rate)
        jitter = self.rate // 10 if self._tick > 1 else _MOST_JITTER * self._is_lossy
        is_damaged, expected = False, -math.inf
        for each in self._decoded():
            if isinstance(each, av.Packet):
                is_damaged |= not bytes(each).startswith(_TAGS)
                continue
            stamped = self._place_of(each)
            if place is None or is_damaged:
                if stamped is None:
                    continue
                is_confirmed = abs(stamped - expected) < max(2 * self._tick - 1, 1)
                expected = stamped + each.samples
                if self._is_lossy and not is_confirmed:
                    continue  # it may be noise, and in Vorbis one timestamp alone may be wrong
                place = stamped
            elif stamped is not None and (gap := stamped - place) > jitter:
                if self._is_lossy and gap < _MOST_PADDING:  # a tag has taken a block's turn
                    held.append(_Block(place, np.zeros((gap, self.channels), np.float32)))
                place = stamped
            if not (is_damaged and self._is_lossy):
                yield from held
            held = [_Block(place, convert(each))]
            place, is_damaged = held[0].end, False
        yield from held

    def _place_of(self, frame: av.AudioFrame) -> int | None:
        """Where timestamps are coarser than frames, blocks of one size show the exact place."""
        if frame.pts is None:
            return None
        place = round(frame.pts * self._tick) - self._zero
        size = self._block_size
        error = (place + frame.samples - self._second_block + size // 2) % size - size // 2
        return place - error if self._tick > 1 and abs(error) <= 2 * self._tick else place

    @cached_property
    def _ending(self) -> tuple[int, bool]:
        with self._plain_errors():
            self._blocks = None
            if self._is_mp3_as_stated():
                return self._stated, False
            last = self._last_packet()
            place = round((last.pts or 0) * self._tick) - self._zero if last else 0
            stamped = 0  # the end of the last packet, if that is exact
            if last and last.pts is not None and last.duration and self._tick <= 1:
                stamped = place + round(last.duration * self._tick)
            if self.codec == "aac" and stamped > 0:  # decoding would add half to the cost
                found = stamped
            else:
                blocks = deque(self._blocks_from(place), 1)
                found = self._unpadded(max(blocks[0].end, 0) if blocks else 0, stamped)
            if self._tagged:
                found = self._unpadded(found, self._tagged)
            promised = self._promised(found)
            return self._unpadded(found, promised), promised > found + self.rate // 10

    def _is_mp3_as_stated(self) -> bool:
        """Whether it has a LAME header that fits its size. Finding its end means reading it all."""
        if self.codec != "mp3" or not self._zero or self._skipped or not self._stated:
            return False
        trailing = self._input.size - self._first_byte - self._stated_bytes
        return 0 <= trailing < _MOST_TRAILING and self._has_length_in_header()

    def _unpadded(self, found: int, length: int) -> int:
        return (
            length if self._is_lossy and max(found - _MOST_PADDING, 0) < length < found else found
        )

    def _last_packet(self) -> "av.Packet[AudioStream] | None":
        def last() -> "av.Packet[AudioStream] | None":
            timed = (each for each in self._packets() if each.pts is not None)
            return next(iter(deque(timed, 1)), None)

        back = 3 * _RUN_UP  # a seek fails in FLAC's last blocks, and past the end of a cut file
        while back < self._stated:
            if self._seek(self._stated - back) and (packet := last()):
                return packet
            back *= 4
        self._rewind()
        return last()

    def _promised(self, found: int) -> int:
        """The length in its header, or 0."""
        if self.codec.startswith("pcm"):  # FFmpeg ignores a header that goes past the file's end
            frame_bytes = (self._stream.codec_context.bit_rate or 0) / 8 / self.rate
            length = self._length_at_size(_HUGE)
            is_known = round(length * frame_bytes / 2**20) * 2**20 not in _UNKNOWN_SIZES
            return length if is_known else 0
        if abs(found - self._stated) < self.rate // 500:
            return 0  # too near to matter, and M4A may round it to a millisecond
        return self._stated if self._has_length_in_header() else 0

    def _has_length_in_header(self) -> bool:
        """FFmpeg does not say whether it has read the length or guessed it.

        So it is told that the file is larger, which changes a guess and leaves a header as it is.
        """
        size = self._input.size
        return self._length_at_size(size + size // 64) == self._stated

    def _length_at_size(self, size: int) -> int:
        self._close_container()
        with suppress(av.FFmpegError), self._input.container(size) as container:
            return self._length_in(container)
        return 0


class _Converter:
    """To one layout and rate, even where files that differ have been joined."""

    def __init__(self, layout: av.AudioLayout, rate: int) -> None:
        self._layout, self._channels, self._rate = layout, layout.nb_channels, rate
        self._kind: tuple[str, int, int] | None = None

    def __call__(self, frame: av.AudioFrame) -> _Decoded:
        kind = frame.format.name, frame.layout.nb_channels, frame.sample_rate
        if kind[0] in _USUAL_SAMPLES and kind[1:] == (self._channels, self._rate):
            return self._samples(frame)  # the resampler would cost over half as much as decoding
        if kind != self._kind:
            self._kind = kind
            self._resampler = av.AudioResampler("flt", self._layout, self._rate, threads=1)
        parts = list(map(self._samples, self._resampler.resample(frame)))
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts) if parts else np.zeros((0, self._channels), np.float32)

    def _samples(self, frame: av.AudioFrame) -> _Decoded:
        kind, count = _USUAL_SAMPLES[frame.format.name], frame.samples * self._channels
        return np.frombuffer(memoryview(frame.planes[0]), kind, count).reshape(-1, self._channels)


def _is_too_loud(part: _Decoded) -> bool:
    return part.dtype.kind == "f" and bool(np.abs(part).max(initial=0) > _LOUDEST)


def _as_floats(parts: list[_Decoded], channels: int) -> Samples:
    """Joined. What is not a number becomes silence."""
    samples, at = np.empty((sum(map(len, parts)), channels), np.float32), 0
    for part in parts:
        place, at = samples[at : at + len(part)], at + len(part)
        place[:] = part
        if part.dtype.kind == "i":
            place *= 2.0 ** (1 - 8 * part.itemsize)
        elif not np.isfinite(place).all():
            np.nan_to_num(place, copy=False, posinf=0, neginf=0)
    return samples
