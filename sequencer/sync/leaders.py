"""MIDI clock and timecode for others to follow, worked out from the position in the clip."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from sequencer.model.timecode import FrameRate, Timecode
from sequencer.playback.outbox import Outbox
from sequencer.playback.pulses import NEVER, PulseSource
from sequencer.sync import clock, mtc
from sequencer.timeline.clip import Clip
from sequencer.timeline.routing import Destination


def leaders_for(destinations: Iterable[Destination], outbox: Outbox) -> Iterator[PulseSource]:
    for target, destination in enumerate(destinations):
        if destination.send_clock:
            yield ClockLeader(target, outbox)
        if destination.send_mtc:
            yield MtcLeader(target, outbox, destination.send_mtc)


class _Leader(PulseSource, ABC):
    """Silent until the first play or seek: a daemon that starts up must not move its spare."""

    def __init__(self, target: int, outbox: Outbox) -> None:
        self._target = target
        self._outbox = outbox
        self._clip: Clip | None = None
        self._place_told: bytes | None = None  # unless the follower has moved on since

    @property
    def _rolling(self) -> bool:
        return self.next_position != NEVER

    @abstractmethod
    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None: ...

    def rewind(self, clip: Clip) -> None:
        if self._clip:
            self.locate(clip, clip.start_ns, rolling=False)

    def skip_to(self, position: int) -> None:
        self.resend(self._target, position)

    def resend(self, target: int, position: int) -> None:
        if self._clip and target == self._target:
            self._place_told = None
            self.locate(self._clip, position, rolling=self._rolling)

    def _tell_place(self, message: bytes) -> None:
        if message != self._place_told:
            self._place_told = message
            self._send(message)

    def _send(self, message: bytes) -> None:
        self._outbox.append((self._outbox.due, self._target, message))


class ClockLeader(_Leader):
    """From a place between two sixteenths, the pulses wait for the next one."""

    _pulse = 0
    _paused_at: int | None = None

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        resumes = rolling and clip is self._clip and position == self._paused_at
        self.leave()
        self._clip, self._paused_at = clip, None
        if not resumes:
            self._pulse = _sixteenth_from(clip, position) * clock.PULSES_A_SIXTEENTH
            if self._pulse or not rolling:
                self._tell_place(clock.song_position(self._pulse // clock.PULSES_A_SIXTEENTH))
        if rolling:
            self._send(clock.CONTINUE if self._pulse else clock.START)
            self._place_told = None
            self._plan()

    def break_off(self, position: int) -> None:
        if self._rolling:
            self.leave()
            self._paused_at = position

    def leave(self) -> None:
        if self._rolling:
            self._send(clock.STOP)
            self.next_position = NEVER

    def send_next(self) -> None:
        self._send(clock.PULSE)
        self._pulse += 1
        self._plan()

    def _plan(self) -> None:
        assert self._clip
        time_map = self._clip.timeline.ruler.time_map
        self.next_position = time_map.time_at(self._pulse * time_map.ppq, clock.PULSES_A_QUARTER)


def _sixteenth_from(clip: Clip, position: int) -> int:
    """The first that is not before the position."""
    time_map = clip.timeline.ruler.time_map
    if position <= time_map.time_at(0):
        return 0
    return time_map.tick_at(position - 1, 4) // time_map.ppq + 1


class MtcLeader(_Leader):
    """Quarter frames begin on an even frame; at 25, where seconds are odd, on any."""

    def __init__(self, target: int, outbox: Outbox, rate: FrameRate) -> None:
        super().__init__(target, outbox)
        self._rate = rate
        self._offset = 0
        self._quarter = 0
        self._pieces: list[bytes] = []  # those of the eight that are still to go, last first

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        rate = self._rate
        self._clip, self._offset = clip, mtc.offset_of(clip, rate)
        time_ns = position + self._offset
        self._tell_place(mtc.full_frame(Timecode.at_time(time_ns, rate)))
        self.next_position = NEVER
        if rolling:
            frame = rate.frame_at(time_ns - 1) + 1
            frame += 0 if rate is FrameRate.FPS_25 else frame % 2
            self._quarter, self._pieces = frame * mtc.QUARTERS, []
            self.next_position = rate.time_at(frame) - self._offset

    def break_off(self, position: int) -> None:
        if self._clip and self._rolling:
            self.locate(self._clip, position, rolling=False)

    def send_next(self) -> None:
        if not self._pieces:
            timecode = Timecode.of_frame(self._quarter // mtc.QUARTERS, self._rate)
            self._pieces, self._place_told = mtc.quarter_frames(timecode)[::-1], None
        self._send(self._pieces.pop())
        self._quarter += 1
        self.next_position = self._rate.time_at(self._quarter, mtc.QUARTERS) - self._offset
