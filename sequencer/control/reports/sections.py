"""Where the song is in its form, and what is queued: for the status and the feedback."""

from typing import Any

from sequencer.model import osc
from sequencer.model.position import ROUNDING_NS, SECOND
from sequencer.show.status import LayerStatus
from sequencer.timeline.sections import Section, bars_between, section_at

_LONGEST_NAME = 200


def section_fields(status: LayerStatus) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(("section", "next_section", "queued"))
    if (clip := status.clip) is None:
        return fields
    position, jump = status.position_ns, status.resume.jump

    def seconds_until(place: int) -> float:
        played_ns = max(place - position, 0) / (status.rate * clip.rate)
        return round((status.wait_ns + played_ns) / SECOND, 3)

    if section := section_at(clip, position):
        leaves_at, to = _way_out(status, section)
        fields["section"] = _described(section) | {
            "ends_in": seconds_until(leaves_at),
            "bars_left": bars_between(clip.timeline.ruler, position, leaves_at),
        }
        if to is not None and (following := section_at(clip, to)):
            fields["next_section"] = _described(following)
    if jump:
        fields["queued"] = {
            "kind": jump.command or ("devamp" if jump.leaves_loop else "jump"),
            **_names(section_at(clip, jump.to)),
            "at": jump.at / SECOND,
            "to": jump.to / SECOND,
            "in": seconds_until(jump.at),
        }
    return fields


def section_feedback(status: LayerStatus) -> dict[str, tuple[osc.Argument, ...]]:
    section, following, queued = (each or {} for each in section_fields(status).values())
    return {
        "section": (section.get("name", ""), section.get("bars_left") or 0),
        "next_section": (following.get("name", ""),),
        "queued": (queued.get("kind", ""), queued.get("name", "")),
    }


def _way_out(status: LayerStatus, section: Section) -> tuple[int, int | None]:
    """Where playing leaves the section, and where it goes on; None if the song ends there."""
    assert status.clip
    jump, loop, end = status.resume.jump, status.resume.loop, section.end_ns
    if jump and jump.at <= end:
        return jump.at, jump.to
    if loop and not jump and status.position_ns < loop.end_ns <= end + ROUNDING_NS:
        return loop.end_ns, loop.start_ns
    is_last = end + ROUNDING_NS >= status.clip.end_ns or section_at(status.clip, end) == section
    return end, None if is_last else end


def _names(section: Section | None) -> dict[str, str]:
    name, unique_name = section[:2] if section else ("", "")
    return {"name": name[:_LONGEST_NAME], "id": unique_name[:_LONGEST_NAME]}


def _described(section: Section) -> dict[str, Any]:
    return _names(section) | {"start": section.start_ns / SECOND, "end": section.end_ns / SECOND}
