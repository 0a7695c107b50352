"""The loop of the process that reads LTC from one channel of a card."""

from collections.abc import Callable

from devices.audio.stream import Stream
from sequencer.audio.card_clock import CardClock
from sequencer.audio.ltc import LtcReader
from sequencer.audio.messages import Heard, Opened, Pace, ShowClock
from sequencer.audio.opening import open_stream
from sequencer.audio.pipes import Pipes
from sequencer.model.position import SECOND
from sequencer.model.timecode import FrameRate, parse_frame_rate

_WATCH_SECONDS = 0.015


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

    seconds = _WATCH_SECONDS
    while not (stream.has_run_dry or pipes.plans() or pipes.is_closed):
        stream.check()
        was_placed = clock.origin is not None
        for frame, seen in stream.watch(seconds, expect if was_placed else None, pipes.wait):
            if clock.sight(frame, seen - age_ns, line):
                line = line.at_pace(clock.pace, seen)
                opened = Opened(str(stream.card), stream.card.channels, 0)
                pipes.tell(Pace(clock.pace) if was_placed else opened)
        first, samples = stream.read()
        seconds = _WATCH_SECONDS
        for time_ns, rate, sample in reader.read(samples, first, fps):
            if was_placed:
                passed_at = None if sample is None else line.clock_at(clock.time_of(sample))
                pipes.tell(Heard(time_ns, str(rate), passed_at))
            if sample is not None:  # there is no news until the card has the next frame too
                since = (first + len(samples) - sample) / stream.rate
                handing_over = min(stream.period / stream.rate, _WATCH_SECONDS)
                seconds = max(1 / rate.nominal - since + handing_over, _WATCH_SECONDS)
