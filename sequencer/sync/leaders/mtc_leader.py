"""MIDI Time Code for others to follow."""

from sequencer.model.timecode import FrameRate, Timecode
from sequencer.playback.outbox import Outbox
from sequencer.playback.pulses import NEVER
from sequencer.sync import mtc
from sequencer.sync.leaders.leader import Leader
from sequencer.timeline.clip import Clip


class MtcLeader(Leader):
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
