"""Art-Net timecode for others to follow."""

from sequencer.model.timecode import FrameRate, Timecode
from sequencer.playback.outbox import Outbox
from sequencer.playback.pulses import NEVER
from sequencer.sync import mtc
from sequencer.sync.leaders.leader import Leader
from sequencer.timeline.clip import Clip
from sequencer.timeline.dmx.levels import HEADER, TIMECODE


class ArtNetLeader(Leader):
    """Sends each frame's label as the frame begins, and the place after a move."""

    def __init__(self, target: int, outbox: Outbox, rate: FrameRate) -> None:
        super().__init__(target, outbox)
        self._rate = rate
        self._offset = self._frame = 0

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        self._clip, self._offset = clip, mtc.offset_of(clip, self._rate)
        self._frame = self._rate.frame_at(position + self._offset)
        self.send_next()
        if not rolling:
            self.next_position = NEVER

    def break_off(self, position: int) -> None:
        self.next_position = NEVER

    def send_next(self) -> None:
        label = Timecode.of_frame(self._frame, self._rate)
        fields = label.frames, label.seconds, label.minutes, label.hours, self._rate.code
        self._tell_place(HEADER.pack(TIMECODE, 0, 0) + bytes(fields))
        self._frame += 1
        self.next_position = self._rate.time_at(self._frame) - self._offset
