"""The progress line of `tsq play`, and its keys."""

from collections.abc import Callable

import trio

from sequencer.cli.screen import Screen
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.reports.status import StatusReader
from sequencer.control.sender import Sender
from sequencer.engine.scheduler import Scheduler
from sequencer.model import osc
from sequencer.model.position import SECOND, clock_text
from sequencer.playback.transport import State
from sequencer.show.status import Status

KEYS_HELP = "space pauses; left and right move 5 s, down and up 30 s; home restarts; q quits"

_STEPS_SECONDS = {"left": -5, "right": 5, "down": -30, "up": 30}
_REDRAW_SECONDS = 0.1
_DRAWING_NS = 200_000


async def draw_progress(status: StatusReader, scheduler: Scheduler, screen: Screen) -> None:
    while True:
        await scheduler.wait_for_gap(_DRAWING_NS)
        screen.show_status(progress_line(status.show(), status.sync_words()))
        await trio.sleep(_REDRAW_SECONDS)


def progress_line(status: Status, sync: list[str]) -> str:
    if (clip := status.clip) is None:
        return "  ".join((status.state, *sync))
    ruler, position = clip.timeline.ruler, status.position_ns
    bar_beat, marker = ruler.bar_beat_at(position), ruler.landmark_at(position)
    parts = (
        f"{status.state:7} {clock_text(position, 1)} / {clock_text(clip.end_ns, 1)}",
        f"bar {bar_beat.bar}:{bar_beat.beat}" if bar_beat else "",
        marker.name if marker else "",
        "loop" if status.loop else "",
        *sync,
        clip.name,
    )
    return "  ".join(filter(None, parts))


def on_key(
    dispatcher: Dispatcher, status: StatusReader, leave: Callable[[], None], key: str
) -> None:
    if key in ("q", "Q"):
        leave()
    elif command := _command_for(key, status.show()):
        dispatcher.submit(command, Sender("the keyboard"))


def _command_for(key: str, status: Status) -> osc.Message | None:
    if (clip := status.clip) is None:
        return None
    if key == " ":
        return osc.message("/tsq/pause" if status.state is State.PLAYING else "/tsq/play")
    if key == "home":
        target = clip.start_ns
    elif key in _STEPS_SECONDS:
        target = status.position_ns + _STEPS_SECONDS[key] * SECOND
    else:
        return None
    return osc.message("/tsq/seek", clock_text(min(max(target, 0), clip.end_ns), 9))
