"""The show as others see it. docs/osc.md lists the fields."""

import json
from typing import Any

from sequencer.model.position import SECOND
from sequencer.show.cues import Cue
from sequencer.show.show import Show

_LONGEST_NAME = 200


def status_json(show: Show, now: int) -> str:
    return json.dumps(status(show, now), separators=(",", ":"))


def status(show: Show, now: int) -> dict[str, Any]:
    transport = show.transport
    lateness = sorted(show.scheduler.lateness) or [0]
    return {
        **place(show, now),
        "pre_wait": transport.wait_left(now) / SECOND,
        "rate": transport.playhead.rate,
        "loop": [each / SECOND for each in transport.loop] if transport.loop else None,
        "muted": sorted(transport.mixer.muted),
        "soloed": sorted(transport.mixer.soloed),
        "cue": _cue(show.cues.running),
        "standby": _cue(show.cues.standby),
        "next_file": show.waiting.name if show.waiting else None,
        "outputs": [
            {**health, "sent": output.sent, "dropped": output.dropped}
            for health, output in zip(output_health(show), show.engine.outputs, strict=True)
        ],
        "lateness_us": {
            "p99": lateness[len(lateness) * 99 // 100] // 1000,
            "max": lateness[-1] // 1000,
        },
        "stale_notes": transport.mixer.stale_notes,
        "armed": show.scheduler.armed,
        "sync": show.sync.status(),
    }


def place(show: Show, now: int) -> dict[str, Any]:
    transport = show.transport
    where: dict[str, Any] = {"state": transport.state.value, "position": 0.0, "duration": 0.0}
    where |= dict.fromkeys(("file", "bar", "beat", "tempo", "marker"))
    if clip := transport.clip:
        ruler, position = clip.timeline.ruler, transport.position(now)
        bar_beat, marker = ruler.bar_beat_at(position), ruler.landmark_at(position)
        where |= {
            "file": clip.name,
            "position": position / SECOND,
            "duration": clip.end_ns / SECOND,
            "bar": bar_beat and bar_beat.bar,
            "beat": bar_beat and bar_beat.beat,
            "tempo": round(ruler.time_map.bpm_at(position) * transport.playhead.rate, 3),
            "marker": marker and marker.name[:_LONGEST_NAME],
        }
    return where


def output_health(show: Show) -> list[dict[str, Any]]:
    return [
        {
            "name": feed.destination.name,
            "kind": feed.destination.medium.value,
            "device": output.description,
            "connected": output.connected,
            "problem": output.problem,
        }
        for feed, output in zip(show.transport.mixer.feeds, show.engine.outputs, strict=True)
    ]


def status_line(show: Show) -> str:
    """For `systemctl status`, and for the log."""
    running, standby, clip = show.cues.running, show.cues.standby, show.transport.clip
    what = f"cue {running.label} ({running.name})" if running else clip.name if clip else ""
    parts = [f"{show.transport.state} {what}".strip()]
    if standby:
        parts.append(f"cue {standby.label} ({standby.name}) on standby")
    if not show.scheduler.armed:
        parts.append("disarmed")
    if troubled := [each["name"] for each in output_health(show) if each["problem"]]:
        parts.append(f"trouble with {', '.join(troubled)}")
    return "; ".join(parts)


def _cue(cue: Cue | None) -> dict[str, str] | None:
    return {"number": cue.label, "name": cue.name} if cue else None
