"""The show as others see it. docs/reference/osc.md lists the fields."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, NamedTuple

from sequencer.control.reports.coming import next_marker, next_send
from sequencer.control.reports.sections import section_fields
from sequencer.engine.following import Following
from sequencer.engine.outputs import Outputs
from sequencer.engine.scheduler import Scheduler
from sequencer.model.position import SECOND
from sequencer.model.text import counted
from sequencer.show.cues import Cue
from sequencer.show.show import Show
from sequencer.show.status import LayerStatus, Status, WaitStatus
from sequencer.sync.steering import Lock

_LONGEST_NAME = 200
_MOST_LISTED = 16  # of waits, buttons and cues left out, so that the status fits in a datagram
_LONGEST_NOTES = 500  # of a layer


class ScheduleStatus(NamedTuple):
    open: list[str]  # the layers whose idle cue is due
    held: list[str]  # those of them on which a Stop holds it off
    buttons: dict[str, bool]  # whether each one works


class StatusReader:
    def __init__(
        self,
        show: Show,
        scheduler: Scheduler,
        outputs: Outputs,
        following: Following,
        audio_health: Callable[[], list[dict[str, Any]]] = list,
        preparing: Callable[[], dict[str, Any] | None] = lambda: None,
        frame_problems: Mapping[str, str] = {},
    ) -> None:
        self._frame_problems = frame_problems
        self._show, self._scheduler = show, scheduler
        self._outputs, self._following = outputs, following
        self._audio_health, self._preparing = audio_health, preparing
        self.schedule: Callable[[], ScheduleStatus | None] = lambda: None  # a daemon sets it
        self.spare: Callable[[], dict[str, Any] | None] = lambda: None  # likewise

    def show(self) -> Status:
        return self._show.status(self._scheduler.now())

    def fields(self, now: int) -> dict[str, Any]:
        status, lateness = self._show.status(now), sorted(self._scheduler.lateness) or [0]
        counts = [(each.sent, each.dropped) for each in self._outputs.devices] + [(0, 0)]
        return {
            **place(status),
            "pre_wait": status.wait_ns / SECOND,
            "rate": status.rate,
            "loop": [each / SECOND for each in status.loop] if status.loop else None,
            "muted": sorted(status.resume.muted),
            "soloed": sorted(status.resume.soloed),
            "cue": _cue(status.cue),
            "standby": _cue(status.standby),
            "next_file": status.next_file.name if status.next_file else None,
            "fade": _seconds(status.fade_ns),
            "layers": [_layer(each) for each in status.others],
            "waits": [_wait(each) for each in _soonest(status.waits)],
            "left_out": [
                {**_named(cue), "problem": cue.damage[:_LONGEST_NAME]}
                for cue in self._show.cues.left_out[:_MOST_LISTED]
            ],
            "schedule": _schedule(self.schedule()),
            "standby_start": _seconds(status.standby_start_ns),
            "preparing": self._preparing(),
            "click": status.click,
            "count_in": status.count_in,
            **_coming(status),
            **section_fields(status),
            "outputs": [
                {**health, "sent": sent, "dropped": dropped}
                for health, (sent, dropped) in zip(self.output_health(), counts, strict=False)
            ],
            "lateness_us": {
                "p99": lateness[len(lateness) * 99 // 100] // 1000,
                "max": lateness[-1] // 1000,
            },
            "stale_notes": status.stale_notes,
            "armed": self._outputs.armed,
            "spare": self.spare(),
            "sync": self._sync(),
        }

    def output_health(self) -> list[dict[str, Any]]:
        return [
            {
                "name": destination.name,
                "kind": destination.medium.value,
                "device": output.description,
                "connected": output.connected,
                "problem": output.problem or self._frame_problems.get(destination.name),
            }
            for destination, output in self._outputs
        ] + self._audio_health()

    def line(self) -> str:
        """For `systemctl status`, and for the log."""
        status = self.show()
        running, standby, clip = status.cue, status.standby, status.clip
        what = running.title if running else clip.name if clip else ""
        parts = [f"{status.state} {what}".strip()]
        if standby:
            parts.append(f"{standby.title} on standby")
        for each in status.others:
            named = f": {each.cue.title}" if each.cue else ""
            parts.append(f"{each.state} layer {each.layer}{named}")
        for wait in _soonest(status.waits):
            held = ", paused" if wait.is_paused else ""
            parts.append(f"{wait.cue.title} is waiting{held}")
        if (schedule := self.schedule()) and schedule.held:
            parts.append(f"a Stop holds the schedule off on layer {', '.join(schedule.held)}")
        if left_out := self._show.cues.left_out:
            parts.append(
                f"left out: cue {', '.join(cue.number for cue in left_out[:_MOST_LISTED])}"
            )
        if status.rate != 1 and not self._following.status():
            parts.append(f"at {status.rate:g} times the speed")
        if status.click:
            parts.append("click on")
        if status.count_in:
            parts.append(f"count-in of {counted(status.count_in, 'bar')}")
        if work := self._preparing():
            parts.append(f"preparing stems, {work['done']} of {work['total']} done")
        if not self._outputs.armed:
            parts.append("disarmed")
        if spare := self.spare():
            parts.append(f"the spare is {'ready' if spare['ready'] else 'not ready'}")
        if troubled := [each["name"] for each in self.output_health() if each["problem"]]:
            parts.append(f"trouble with {', '.join(troubled)}")
        return "; ".join(parts)

    def sync_words(self) -> list[str]:
        sync = self._following.status()
        following = [f"{sync.source} {sync.lock}"] if sync else []
        return following if self._outputs.armed else [*following, "disarmed"]

    def _sync(self) -> dict[str, Any] | None:
        if (sync := self._following.status()) is None:
            return None
        return {
            "source": sync.source.value,
            "state": sync.lock.value,
            "locked": sync.lock is Lock.LOCKED,
            "offset_ms": None if sync.ahead_ns is None else round(sync.ahead_ns / 1e6, 3),
        }


def place(status: LayerStatus) -> dict[str, Any]:
    where: dict[str, Any] = {"state": status.state.value, "position": 0.0, "duration": 0.0}
    where |= dict.fromkeys(("file", "bar", "beat", "tempo", "marker"))
    if clip := status.clip:
        ruler, position = clip.timeline.ruler, status.position_ns
        bar_beat, marker = ruler.bar_beat_at(position), ruler.landmark_at(position)
        tempo = round(ruler.time_map.bpm_at(position) * status.rate * clip.rate, 3)
        where |= {
            "file": clip.name,
            "position": position / SECOND,
            "duration": clip.end_ns / SECOND,
            "bar": bar_beat and bar_beat.bar,
            "beat": bar_beat and bar_beat.beat,
            "tempo": tempo if ruler.has_tempo else None,
            "marker": marker and marker.name[:_LONGEST_NAME],
        }
    return where


def _cue(cue: Cue | None) -> dict[str, Any] | None:
    if cue is None:
        return None
    spec = cue.spec
    given = {"notes": cue.notes, "key": spec.key, "keep_pitch": spec.keep_pitch}
    given["rate"] = spec.keep_pitch and spec.excerpt.rate
    return {"number": cue.number, "name": cue.name} | {k: v for k, v in given.items() if v}


def _named(cue: Cue) -> dict[str, Any]:
    return {"number": cue.number, "name": cue.name[:_LONGEST_NAME]}


def _soonest(waits: tuple[WaitStatus, ...]) -> list[WaitStatus]:
    return sorted(waits, key=lambda each: each.left_ns)[:_MOST_LISTED]


def _wait(wait: WaitStatus) -> dict[str, Any]:
    length_ns = 0 if wait.cue.has_file else wait.cue.spec.excerpt.pre_wait_ns
    times = {"in": round(wait.left_ns / SECOND, 3), "length": length_ns / SECOND}
    return {**_named(wait.cue), **times, "paused": wait.is_paused}


def _schedule(status: ScheduleStatus | None) -> dict[str, Any] | None:
    if status is None:
        return None
    listed = islice(status.buttons.items(), _MOST_LISTED)
    buttons = {name[:_LONGEST_NAME]: works for name, works in listed}
    return {"open": status.open, "held": status.held, "buttons": buttons}


def _seconds(time_ns: int | None) -> float | None:
    return None if time_ns is None else time_ns / SECOND


def _layer(status: LayerStatus) -> dict[str, Any]:
    cue, clip = status.cue, status.clip
    left_ns = max(clip.end_ns - status.position_ns, 0) / (status.rate * clip.rate) if clip else 0
    return {
        "name": status.layer,
        "state": status.state.value,
        "cue": _named(cue) if cue else None,
        "notes": cue.notes[:_LONGEST_NOTES] if cue and cue.notes else None,
        "pre_wait": status.wait_ns / SECOND,
        "left": round(left_ns / SECOND, 3),
        "position": status.position_ns / SECOND,
        "duration": clip.end_ns / SECOND if clip else 0.0,
        "looping": status.loop is not None,
        "fade": _seconds(status.fade_ns),
    }


def _coming(status: LayerStatus) -> dict[str, Any]:
    """The next marker and the next cue for the desk, each with the seconds until it."""
    coming: dict[str, Any] = {"next_marker": None, "next_send": None}
    if clip := status.clip:
        for key, found in zip(coming, (next_marker(status), next_send(status)), strict=True):
            if found:
                wait_ns = status.wait_ns + found.distance_ns / (status.rate * clip.rate)
                coming[key] = {"name": found.name[:_LONGEST_NAME], "in": round(wait_ns / SECOND, 3)}
    return coming
