"""The part of the command table that only asks."""

import json
from typing import Any

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call, Command, Trait
from sequencer.control.commands.expiring_starts import clock_ms
from sequencer.control.reports.bars import bar_and_beat, beat_timing, loop_bars
from sequencer.control.reports.dmx_levels import dmx_levels, lamps
from sequencer.control.reports.feedback import LEASE_SECONDS
from sequencer.control.reports.levels import levels_of
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND
from sequencer.timeline.clip import Clip

_ASKS = Trait.TRIGGER | Trait.ASKS


def _status(call: Call) -> None:
    text = json.dumps(call.status.fields(call.now), separators=(",", ":")).encode()
    call.sender.reply_json("status", text)


def _faders(call: Call, clip: Clip | None) -> dict[str, Any] | None:
    """The players may set their mixes before the first GO, by the song on standby."""
    if not ((clip and clip.sounds) or call.show.levels.mixes or _card_clicks(call)):
        return None
    standby = call.cues.standby
    coming = call.clips.peek(standby.spec) if standby else None
    return levels_of(call.show, call.now, coming, has_click=_card_clicks(call))


def _card_clicks(call: Call) -> bool:
    return bool(call.settings.audio and call.settings.audio.has_click)


def _pulse(call: Call) -> None:
    """What a screen needs besides the status: above all, which long replies have changed."""
    status = call.show.status(call.now)
    clip = status.clip
    moved = status.standby if status.standby_start_ns is not None else None
    standby_clip = call.clips.peek(moved.spec) if moved else None
    pulse = {
        "clock": clock_ms(call),
        "start": clip.start_ns / SECOND if clip else 0.0,
        "cue_rate": clip.rate if clip else 1.0,
        "audio_tracks": [sound.track for sound in clip.sounds] if clip else [],
        "levels": _faders(call, clip),
        "standby_ready": status.standby_ready,
        "standby_bar": bar_and_beat(standby_clip, status.standby_start_ns),
        "loop_bars": loop_bars(status),
        "beats": beat_timing(status),
        "usual_click": call.show.click.is_usually_on,
        "last_go": call.show.last_go[0] // 10**6 if call.show.last_go else None,
        "revisions": {
            "setlist": call.lists.set_list_revision(call.cues),
            "picture": clip.overview.checksum if clip else None,
            "lyrics": clip.lyrics.checksum if clip and clip.lyrics else None,
            "history": call.history.revision if call.history else 0,
            "warnings": call.warnings.revision,
        },
    }
    call.sender.reply("pulse", json.dumps(pulse))


def _set_list(call: Call) -> None:
    call.lists.send_set_list(call.sender, call.cues)


def _library(call: Call) -> None:
    if call.settings.library is None:
        raise CommandError("there is no library")
    call.lists.send_library(call.sender, call.settings.library)


def _picture(call: Call) -> None:
    clip = call.show.status(call.now).clip
    text = clip.overview.json[:] if clip else b"null"
    call.sender.reply_json("picture", text)


def _lyrics(call: Call) -> None:
    clip = call.show.status(call.now).clip
    text = clip.lyrics.json[:] if clip and clip.lyrics else b'{"lines":[]}'
    call.sender.reply_json("lyrics", text)


def _warnings(call: Call) -> None:
    call.sender.reply_json("warnings", call.warnings.as_json())


def _history(call: Call) -> None:
    text = call.history.as_json() if call.history else b'{"rows":[]}'
    call.sender.reply_json("history", text)


def _dmx(call: Call) -> None:
    call.sender.reply_json("dmx", dmx_levels(call.outputs.dmx))


def _lamps(call: Call) -> None:
    first = max(arguments.whole(call.arguments[0]), 0) if call.arguments else 0
    call.sender.reply_json("lamps", lamps(call.outputs.dmx, first))


def _levels(call: Call) -> None:
    text = json.dumps(levels_of(call.show, call.now, has_click=_card_clicks(call))).encode()
    call.sender.reply_json("levels", text)


def _subscribe(call: Call) -> None:
    call.feedback.subscribe(call.sender)
    call.sender.reply("subscribe", LEASE_SECONDS)


# /tsq/NAME is answered by /tsq/reply/NAME, with one JSON string.
JSON_QUERIES = (
    Command("/tsq/status", "", "Answered by /tsq/reply/status", _status, _ASKS),
    Command("/tsq/setlist", "", "List the cues", _set_list, _ASKS),
    Command("/tsq/library", "", "List the files of the library", _library, _ASKS),
    Command("/tsq/picture", "", "Get an outline of the file's tracks, to draw", _picture, _ASKS),
    Command("/tsq/lyrics", "", "Get the song's words, with their times", _lyrics, _ASKS),
    Command("/tsq/warnings", "", "List the latest warnings", _warnings, _ASKS),
    Command("/tsq/history", "", "List what has lately played or gone wrong", _history, _ASKS),
    Command("/tsq/pulse", "", "Get the daemon's clock, and what has changed", _pulse, _ASKS),
    Command("/tsq/dmx", "", "Get the DMX levels, and how each fixture looks", _dmx, _ASKS),
    Command("/tsq/lamps", "[FIRST]", "Get the colour of every lamp and cell", _lamps, Trait.ASKS),
    Command("/tsq/levels", "", "Get the audio's faders and meters", _levels, _ASKS),
)

QUERIES = (
    *JSON_QUERIES,
    Command("/tsq/subscribe", "", "Get /tsq/out/... for a minute", _subscribe, _ASKS),
    Command(
        "/tsq/unsubscribe",
        "",
        "End the subscription now",
        lambda call: call.feedback.unsubscribe(call.sender),
        _ASKS,
    ),
)
