"""From a spec to a clip. This runs in the loader's process."""

from collections.abc import Iterable

from msgspec.structs import replace

from devices.file_version import version_of
from sequencer.compiler.library import is_name_inside
from sequencer.model.errors import FormatError, PositionError
from sequencer.timeline.clip import Clip, ClipSpec, FileVersion, Prepared, cut_clip
from sequencer.timeline.columns import Overview
from sequencer.timeline.routing import Routing
from sequencer.timeline.sounds import Sound

ONLY_MIDI_MOVES = "`transpose` moves the MIDI but not the audio; a cue's `key` moves both"


def load_clip(spec: ClipSpec, routing: Routing) -> Clip:
    # Imported here to keep numpy and the readers out of the player, which names this function.
    from sequencer.compiler.compile import compile_timeline
    from sequencer.compiler.cue_files import find_files
    from sequencer.compiler.read_cue import read_cue
    from sequencer.files import at_its_row, refuse_if_strict

    if spec.sends:
        from sequencer.compiler.cue_sends import compile_sends

        return replace(cut_clip(spec, compile_sends(spec.sends, routing)), version=())
    version = version_of(paths := _with_named_media(spec))
    files = find_files(spec)
    try:
        cue = read_cue(spec, files, routing)
        sounds, lyrics = cue.sounds, cue.lyrics
        timeline = compile_timeline(cue.take_song(), routing, spec.transpose + spec.key)
        if cue.lights:
            timeline = cue.lights.streamed_in(timeline)
        if spec.transpose and any(each.pitched for each in sounds):
            timeline = replace(timeline, warnings=(*timeline.warnings, ONLY_MIDI_MOVES))
        prepared = _already_prepared(spec, timeline.overview, sounds) if sounds else Prepared()
        refuse_if_strict(spec.name, timeline.warnings, spec.options)
        warnings = tuple(map(files.as_named, timeline.warnings))
        clip = cut_clip(spec, replace(timeline, warnings=warnings))
        clip = replace(clip, paths=paths, version=version)
        return replace(clip, sounds=sounds, prepared=prepared, lyrics=lyrics)
    except FormatError as fault:
        error = at_its_row(fault, files.paths, spec.options)
        file = files.as_named(error.file or spec.name)
        raise FormatError(files.as_named(error.cause), error.offset, file) from None
    except PositionError as error:
        raise PositionError(f"{spec.name}: {error}") from None


def empty_clip(spec: ClipSpec, routing: Routing) -> Clip:
    from sequencer.compiler.cue_sends import compile_sends  # late, as above

    return cut_clip(spec, compile_sends((), routing))


def draw_waveforms(overview: Overview, sounds: tuple[Sound, ...]) -> tuple[Overview, list[str]]:
    from sequencer.compiler.waveforms import with_waveforms  # late, as above

    return with_waveforms(overview, sounds)


def stretch_sound(sound: Sound, stretch: float) -> tuple[Sound, int]:
    from sequencer.compiler.stretching import stretched

    return stretched(sound, stretch)


def _already_prepared(spec: ClipSpec, overview: Overview, sounds: tuple[Sound, ...]) -> Prepared:
    from sequencer.compiler.stretching import cached_sounds
    from sequencer.compiler.waveforms import with_cached_waveforms

    speed = spec.excerpt.rate if spec.keep_pitch else 1.0
    return Prepared(
        *with_cached_waveforms(overview, sounds), *cached_sounds(sounds, spec.key, speed)
    )


def paths_of(spec: ClipSpec) -> tuple[str, ...]:
    """Where its files should be, less any that are outside its library. The disk is not asked."""
    if spec.sends:
        return ()
    if library := spec.library:
        names = filter(is_name_inside, spec.files)
        return tuple(str(library / name.replace("\\", "/")) for name in names)
    return spec.files


def file_versions(specs: Iterable[ClipSpec]) -> list[FileVersion | None]:
    return [version_of(_with_named_media(spec)) for spec in specs]


def _with_named_media(spec: ClipSpec) -> tuple[str, ...]:
    """Its paths, and that of the audio which its FSEQ file names."""
    from sequencer.compiler.fseq_files import named_media

    paths = paths_of(spec)
    sequences = (path for path in paths if path.lower().endswith(".fseq"))
    return (*paths, *(media for path in sequences for media in named_media(path)))
