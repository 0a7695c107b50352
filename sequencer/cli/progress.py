"""The progress line of `tsq play`, and its keys."""

from collections.abc import Callable

import trio

from sequencer.cli.screen import Screen
from sequencer.control.commands.command import Sender
from sequencer.control.dispatcher import Dispatcher
from sequencer.model import osc
from sequencer.model.position import SECOND, clock_text
from sequencer.playback.transport import State
from sequencer.show.show import Show

KEYS_HELP = "space pauses; left and right move 5 s, down and up 30 s; home restarts; q quits"

_STEPS_SECONDS = {"left": -5, "right": 5, "down": -30, "up": 30}
_REDRAW_SECONDS = 0.1
_DRAWING_NS = 200_000


async def draw_progress(show: Show, screen: Screen) -> None:
    while True:
        await show.scheduler.wait_for_gap(_DRAWING_NS)
        screen.show_status(progress_line(show))
        await trio.sleep(_REDRAW_SECONDS)


def progress_line(show: Show) -> str:
    transport = show.transport
    following = show.sync.settings.follow
    sync = f"{following} {show.sync.lock}" if following else ""
    if transport.clip is None:
        return f"{transport.state}  {sync}".strip()
    ruler = transport.clip.timeline.ruler
    position = transport.position(show.scheduler.timer.now())
    bar_beat, marker = ruler.bar_beat_at(position), ruler.landmark_at(position)
    parts = (
        f"{transport.state:7} {clock_text(position, 1)} / {clock_text(transport.clip.end_ns, 1)}",
        f"bar {bar_beat.bar}:{bar_beat.beat}" if bar_beat else "",
        marker.name if marker else "",
        "loop" if transport.loop else "",
        sync,
        "" if show.scheduler.armed else "disarmed",
        transport.clip.name,
    )
    return "  ".join(filter(None, parts))


def on_key(control: Dispatcher, leave: Callable[[], None], key: str) -> None:
    if key in ("q", "Q"):
        leave()
    elif command := _command_for(key, control.show):
        control.submit(command, Sender("the keyboard"))


def _command_for(key: str, show: Show) -> osc.Message | None:
    transport = show.transport
    if transport.clip is None:
        return None
    if key == " ":
        return osc.message("/tsq/pause" if transport.state is State.PLAYING else "/tsq/play")
    if key == "home":
        target = transport.clip.start_ns
    elif key in _STEPS_SECONDS:
        target = transport.position(show.scheduler.timer.now()) + _STEPS_SECONDS[key] * SECOND
    else:
        return None
    return osc.message("/tsq/seek", clock_text(min(max(target, 0), transport.clip.end_ns), 9))
