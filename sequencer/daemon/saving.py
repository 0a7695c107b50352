"""Reads all that affects future output from a running show, in the form that is saved."""

import time
from typing import Any

from msgspec.structs import astuple, replace

from sequencer.daemon.saved_state import (
    SavedClip,
    SavedDamage,
    SavedLayer,
    SavedLook,
    SavedTuning,
    SavedWait,
    Trigger,
)
from sequencer.engine.engine import Engine
from sequencer.model.text import encodable
from sequencer.playback.looping import ResumePoint
from sequencer.playback.mixer import Mixer
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.playback.saved_levels import levels, overruled
from sequencer.playback.transport import State
from sequencer.show.cues import Cue
from sequencer.show.run import Run
from sequencer.show.status import LayerStatus
from sequencer.timeline.clip import Clip

MOST_TRIGGERS = 256


def show_fields(engine: Engine) -> dict[str, Any]:
    """Those of a SavedState, but for the ones that say whose it is."""
    show, mixer = engine.show, engine.mixer
    status = show.status(engine.scheduler.now())
    standby, waiting = status.standby, _place_fields(status.next_file, status.next_resume)
    return {
        **_layer_fields(status),
        "standby": standby and standby.number,
        "standby_name": standby and standby.name,
        "standby_file": standby and standby.spec.name,
        "standby_start_ns": status.standby_start_ns,
        "standby_is_chosen": show.cues.is_chosen,
        "list_has_ended": bool(show.cues.all) and not standby,
        "tunings": tuple(
            SavedTuning(cue.number, cue.name, cue.spec.name, *astuple(cue.tuning))
            for cue in filter(None, map(show.cues.get, show.cues.retuned))
        ),
        "rate": 1.0 if show.main.is_led else min(max(status.rate, SLOWEST_RATE), FASTEST_RATE),
        "owes_full_speed": show.owes_full_speed,
        "click": status.click,
        "count_in": status.count_in,
        "follows": engine.following.follows,
        "is_overruled": engine.following.is_overruled,
        "faders": engine.show.levels.moved,
        "blackout": engine.outputs.dmx.blackout,
        "next_file": SavedLayer(state=State.STOPPED, **waiting) if status.next_file else None,
        "just_loaded": show.is_just_loaded,
        "layers": tuple(
            SavedLayer(layer=each.layer, **_layer_fields(each)) for each in status.others
        ),
        "waits": tuple(
            SavedWait(cue.number, cue.name, cue.spec.name, *rest)
            for cue, *rest in map(astuple, status.waits)
        ),
        "damaged": tuple(
            SavedDamage(cue.number, cue.name, cue.spec.name, cue.damage)
            for cue in show.cues.left_out
        ),
        "files_left_out": show.cues.files_left_out,
        "faded": tuple((name, message.hex()) for name, message in mixer.volumes.undoing()),
        "held_levels": levels(mixer, None),
        "looks": _looks(engine),
        "is_stopping": any(
            each.run.strip.fade and each.run.strip.is_active for each in show.layers()
        ),
        "last_values": (*show.acting.sends.last_values(), *show.sends.last_values()),
        "delayed": tuple(mixer.destinations[target].name for target in mixer.delays.targets()),
        "triggers": waiting_triggers(engine),
        "owed": tuple(show.owed),
    }


def waiting_triggers(engine: Engine) -> tuple[Trigger, ...]:
    mixer, offset = engine.mixer, time.time_ns() - engine.scheduler.now()
    return tuple(
        (mixer.destinations[target].name, due + offset, message)
        for due, target, message in mixer.delays.triggers()[:MOST_TRIGGERS]
    )


def _looks(engine: Engine) -> tuple[SavedLook, ...]:
    runs = {run.strip: (layer.name, run) for layer, run in engine.show.runs()}
    return tuple(_look(engine.mixer, *runs[strip]) for strip in engine.mixer if strip in runs)


def _look(mixer: Mixer, layer: str, run: Run) -> SavedLook:
    strip = run.strip
    own, file = levels(mixer, strip), "" if strip.is_active else run.file
    return SavedLook(layer, strip.fade is not None, own, overruled(mixer, strip), strip.row, file)


def _layer_fields(status: LayerStatus) -> dict[str, Any]:
    """A cue that was being faded has ended, as far as the operator is concerned."""
    clip, cue, point, is_over = status.clip, status.cue, status.resume, status.fade_ns is not None
    if clip and is_over:
        point = ResumePoint(clip.start_ns, clip.pre_wait_ns, point.loop, point.muted, point.soloed)
    return {
        "state": State.STOPPED if is_over else status.state,
        "phase": status.phase,
        "has_ended": status.has_ended,
        "has_acted": status.has_acted,
        "count_in_ns": 0 if is_over else status.wait_ns - point.wait_ns,
        "clip": _saved_clip(clip, status.audio_cue) if clip else None,
        "is_later_file": bool(cue and cue.is_later_file),
        "cue": cue and cue.number,
        "name": cue and cue.name,
        **_place_fields(clip, point),
    }


def _saved_clip(clip: Clip, cue: Cue | None) -> SavedClip:
    """Whoever reads it has a library of its own. A name on a disk need not be text."""
    spec = replace(clip.spec, library=None, files=tuple(map(encodable, clip.spec.files)))
    return SavedClip(spec, cue.gain_db, cue.fade_in_ns, cue.fade_out_ns) if cue else SavedClip(spec)


def _place_fields(clip: Clip | None, point: ResumePoint) -> dict[str, Any]:
    return {
        "file": clip.name if clip else None,
        "position_ns": point.position_ns,
        "wait_ns": point.wait_ns,
        "loop": point.loop,
        "repeated": point.repeated[0] if point.repeated else None,
        "also_repeated": point.repeated[1:],
        "played_from_ns": point.played_from,
        "jump": point.jump and point.jump[:3],
        "jump_command": point.jump and point.jump.command,
        "muted": tuple(sorted(point.muted)),
        "soloed": tuple(sorted(point.soloed)),
    }
