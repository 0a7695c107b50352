"""The loop of the process that reads LTC from one channel of a card."""

from collections.abc import Callable

from devices.audio.card import InputStream, find_card
from sequencer.audio.card_clock import CardClock
from sequencer.audio.ltc import LtcReader
from sequencer.audio.messages import Heard, Opened, Pace, ShowClock
from sequencer.audio.pipes import Pipes
from sequencer.model.position import SECOND
from sequencer.model.timecode import parse_frame_rate

_WATCH_SECONDS = 0.01


def run(pipes: Pipes, raise_priority: Callable[[], None], device: str, *options: str) -> None:
    channel, fps = int(options[0]), parse_frame_rate(options[1]) if options[1] else None
    stream = InputStream(find_card(device, channel, "input"))
    raise_priority()
    while not pipes.is_closed:
        reader, clock, line = LtcReader(stream.rate), CardClock(stream.rate), ShowClock()
        stream.begin()
        # By the time that a period is handed over, its first frame is a period old.
        age_ns = max(stream.buffered_ns, stream.period * SECOND // stream.rate)
        while not (stream.has_run_dry or pipes.plans() or pipes.is_closed):
            stream.check()
            was_placed = clock.origin is not None
            due = line.clock_at(clock.time_of(stream.frame_after(_WATCH_SECONDS))) + age_ns
            seen = stream.watch(due if was_placed else 0, pipes.wait)
            if seen and clock.sight(seen[0], seen[1] - age_ns, line):
                line = line.at_pace(clock.pace, seen[1])
                pipes.tell(Pace(clock.pace) if was_placed else Opened(str(stream.card), channel, 0))
            first, samples = stream.read()
            for time_ns, rate, frame in reader.read(samples[:, channel - 1], first, fps):
                if was_placed:
                    pipes.tell(Heard(time_ns, str(rate), line.clock_at(clock.time_of(frame))))
    stream.close()
