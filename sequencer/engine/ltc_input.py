"""The daemon's side of following LTC."""

import logging

from sequencer.audio.messages import Heard, Opened, Report, Steady, Trouble, Waiting
from sequencer.engine.audio_process import AudioProcess
from sequencer.engine.audio_specs import LtcIn
from sequencer.engine.engine import Engine
from sequencer.model.timecode import parse_frame_rate
from sequencer.sync.mtc import TimeMark
from sequencer.sync.reports import Located, Moved, Stopped

log = logging.getLogger(__name__)

_STEERING_NS = 100_000


async def follow_ltc(settings: LtcIn, engine: Engine) -> None:
    scheduler, following, problem = engine.scheduler, engine.following, ""
    arguments = ["listening", settings.device, str(settings.channel), str(settings.fps or "")]
    process, was_steady = AudioProcess(arguments), False

    async def hear(report: Report) -> None:
        nonlocal problem, was_steady
        match report:
            case Heard(time_ns, fps, clock):
                await scheduler.wait_for_gap(_STEERING_NS)
                mark = TimeMark(time_ns, parse_frame_rate(fps))
                if clock is None:
                    following.hear_report(Stopped(), scheduler.now())
                    following.hear_report(Located(mark), scheduler.now())
                else:
                    following.hear_report(Moved(mark), clock - settings.latency_ns)
                if (is_steady := following.is_steady_after(mark)) != was_steady:
                    process.send(Steady(was_steady := is_steady))
            case Opened(description):
                problem, was_steady = "", False
                log.info("listening for LTC on channel %d of %s", settings.channel, description)
            case Trouble(text) | Waiting(text) if text != problem:
                log.warning("the LTC input: %s", problem := text)

    await process.run(hear)
