"""The loop of the process that reads LTC from one channel of a card."""

from collections.abc import Callable

from devices.audio.stream import Stream
from sequencer.audio.card_clock import CardClock
from sequencer.audio.ltc import LtcReader, Mark, thinned
from sequencer.audio.messages import Heard, Opened, Pace, ShowClock
from sequencer.audio.opening import open_stream
from sequencer.audio.pipes import Pipes
from sequencer.model.position import SECOND
from sequencer.model.timecode import FrameRate, parse_frame_rate

_WATCH_SECONDS = 0.015
_ALIVE_NS = SECOND


def run(pipes: Pipes, raise_priority: Callable[[], None], device: str, *options: str) -> None:
    channel, fps = int(options[0]), parse_frame_rate(options[1]) if options[1] else None
    stream = open_stream(pipes, "input", device, channel)
    raise_priority()
    while not pipes.is_closed:
        stream.begin()
        _listen(pipes, stream, fps)
    stream.close()


def _listen(pipes: Pipes, stream: Stream, fps: FrameRate | None) -> None:
    """Until the daemon goes or a ring runs over."""
    reader, clock, line = LtcReader(stream.rate), CardClock(stream.rate), ShowClock()
    # By the time that a period is handed over, its first frame is a period old.
    age_ns = max(stream.buffered_ns, stream.period * SECOND // stream.rate)

    def expect(frame: int) -> int:
        return line.clock_at(clock.time_of(frame)) + age_ns

    def heard(mark: Mark) -> Heard:
        passed_at = None if mark.sample is None else line.clock_at(clock.time_of(mark.sample))
        return Heard(mark.time_ns, str(mark.rate), passed_at)

    def sleep(seconds: float) -> bool:
        if is_cut_short := pipes.wait(seconds):
            pipes.plans()  # there are none here, but it reads `is_steady` and `is_closed`
        return is_cut_short

    seconds, told_at = _WATCH_SECONDS, 0
    while not (stream.has_run_dry or pipes.is_closed):
        stream.check()
        was_placed = clock.origin is not None
        for frame, seen in stream.watch(seconds, expect if was_placed else None, sleep):
            if clock.sight(frame, seen - age_ns, line):
                line = line.at_pace(clock.pace, seen)
                if not was_placed:
                    pipes.tell(Opened(str(stream.card), stream.card.channels, 0))
                elif seen - told_at > _ALIVE_NS:  # or the daemon would take it to have frozen
                    pipes.tell(Pace(clock.pace))
                    told_at = seen
        first, samples = stream.read()
        seconds = _WATCH_SECONDS
        marks = list(reader.read(samples, first, fps))
        if was_placed and marks:
            pipes.tell(*map(heard, thinned(marks) if pipes.is_steady else marks))
        frames = 2 if pipes.is_steady and reader.is_in_step else 1  # waking is most of the cost
        for _, rate, sample in marks:
            if sample is not None:  # there is no news until the card has more frames
                since = (first + len(samples) - sample) / stream.rate
                handing_over = min(stream.period / stream.rate, _WATCH_SECONDS)
                seconds = max(frames / rate.nominal - since + handing_over, _WATCH_SECONDS)
