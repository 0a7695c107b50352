"""The part of the command table that moves the audio's faders."""

from sequencer.control.commands import arguments
from sequencer.control.commands.command import Call, Command, Trait
from sequencer.model import osc
from sequencer.model.errors import CommandError, PositionError
from sequencer.model.text import folded_name
from sequencer.show.levels import Fader, stem_fader
from sequencer.timeline.clip import Clip, tracks_called
from sequencer.timeline.mixes import CLICK, MOST_DB, OFF_DB
from sequencer.timeline.sounds import Sound


def decibels(argument: osc.Argument) -> float:
    if str(argument).strip().lower() in ("off", "-inf"):
        return OFF_DB
    if (db := arguments.number(argument)) > MOST_DB:
        raise CommandError(f"a gain goes up to {MOST_DB:g} dB, not {db:g}")
    return max(db, OFF_DB)


def _song(call: Call) -> Clip | None:
    """The main layer's; before the first GO, the one on standby."""
    main, standby = call.main, call.cues.standby
    clip = (call.came_with_load and main.next_clip) or main.transport.clip
    return clip or (call.clips.get(standby.spec) if standby and standby.has_file else None)


def _stems(call: Call, track: str) -> list[tuple[Clip, Sound]]:
    """A name that the song lacks may be on another layer."""
    song, name = _song(call), folded_name(track)
    others = (each.transport.clip for each in call.show.layers()[1:])
    for clip in () if track.isdecimal() else filter(None, (song, *others)):
        if name in clip.stems:
            return [(clip, each) for each in clip.stems[name]]
    if song is None:
        raise CommandError("nothing is loaded")
    tracks = tracks_called(track, song.timeline)
    if found := [(song, each) for each in song.sounds if each.track in tracks]:
        return found
    raise CommandError(f"track {track[:80]} is not audio, so it has no gain")


def _track_gain(call: Call) -> None:
    db = decibels(call.arguments[0])
    try:
        faders = [stem_fader(*each) for each in _stems(call, call.subject)]
    except (CommandError, PositionError):
        if folded_name(call.subject) != CLICK:
            raise
        faders = [Fader(stem=CLICK)]
    for fader in faders:
        call.show.levels.move(fader, db)
    call.show.note_fader_move()


def _mix_gain(call: Call) -> None:
    name, _, track = call.subject.partition("/")
    mix, db = call.show.levels.mix_called(name), decibels(call.arguments[0])
    stems = [folded_name(track)]
    if track.isdecimal() or stems[0] not in (CLICK, *mix.levels.keys() - {"*"}):
        stems = [clip.stem_name(sound) for clip, sound in _stems(call, track)]
    for stem in stems:
        call.show.levels.move(Fader(stem=stem, mix=mix.name), db, mix.level_of(stem))
    call.show.note_fader_move()


def _cue_gain(call: Call) -> None:
    cue = call.cues.find(call.subject).with_file()
    call.show.levels.move_cue(cue, decibels(call.arguments[0]), call.cues.all)
    call.show.note_fader_move()


def _layer_gain(call: Call) -> None:
    layer, db = call.show.layer(call.subject), decibels(call.arguments[0])
    length_ns = arguments.length_ns(call.arguments[1]) if call.arguments[1:] else 0
    call.show.levels.move_layer(layer.name, db, length_ns, call.now)
    call.show.note_change()


def _keep(call: Call, *, for_all_songs: bool) -> None:
    call.show.levels.keep(_song(call), for_all_songs=for_all_songs)
    call.show.note_change()


def _settle_mix(call: Call, *, keep: bool) -> None:
    levels = call.show.levels
    levels.settle_mix(levels.mix_called(call.subject), keep=keep)
    call.show.note_change()


def _reset(call: Call) -> None:
    call.show.levels.reset()
    call.show.note_change()


LEVELS = (
    Command(
        "/tsq/track/N/gain",
        "DB",
        "Set a stem's fader in this song, from -96 or `off` to 24",
        _track_gain,
        Trait.FADER | Trait.MAY_MEAN_THE_LOADED_FILE,
    ),
    Command(
        "/tsq/mix/NAME/track/N/gain",
        "DB",
        "Set the level of that stem's name in one mix",
        _mix_gain,
        Trait.FADER | Trait.MAY_MEAN_THE_LOADED_FILE,
    ),
    Command("/tsq/cue/ID/gain", "DB", "Set the fader of all a cue's audio", _cue_gain, Trait.FADER),
    Command(
        "/tsq/layer/NAME/gain",
        "DB [SECONDS]",
        "Set the fader of a layer's audio, at once or gradually",
        _layer_gain,
    ),
    Command(
        "/tsq/levels/keep",
        "",
        "Keep this song's faders, and those of mixes and layers, across restarts",
        lambda call: _keep(call, for_all_songs=False),
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/levels/keep/all",
        "",
        "Likewise, but a stem's fader then holds for its name in every song",
        lambda call: _keep(call, for_all_songs=True),
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/levels/reset", "", "Put every fader back to where it was kept", _reset, Trait.TRIGGER
    ),
    Command(
        "/tsq/mix/NAME/keep",
        "",
        "Keep one mix's faders",
        lambda call: _settle_mix(call, keep=True),
        Trait.TRIGGER,
    ),
    Command(
        "/tsq/mix/NAME/reset",
        "",
        "Put one mix's faders back",
        lambda call: _settle_mix(call, keep=False),
        Trait.TRIGGER,
    ),
)
