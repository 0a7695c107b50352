"""From a spec to a clip. This runs in the loader's process."""

import os
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from msgspec.structs import replace

from devices.file_version import version_of
from sequencer.compiler.copies import fewest_copies
from sequencer.files import (
    at_its_row,
    load,
    load_all,
    refuse_if_strict,
    refuse_if_too_many_messages,
)
from sequencer.model.errors import FormatError, PositionError, in_one_line
from sequencer.model.sequence import Sequence
from sequencer.timeline.clip import Clip, ClipSpec, FileVersion, Prepared, cut_clip
from sequencer.timeline.columns import Overview
from sequencer.timeline.routing import Routing
from sequencer.timeline.sounds import Sound

ONLY_MIDI_MOVES = "`transpose` moves the MIDI but not the audio; a cue's `key` moves both"


def load_clip(spec: ClipSpec, routing: Routing) -> Clip:
    # Imported here to keep numpy out of the scheduler's process, which names this function.
    from sequencer.compiler.audio_files import lay_audio_on, sort_files
    from sequencer.compiler.compile import compile_timeline

    paths = [inside(spec.library, name) if spec.library else name for name in spec.files]
    version = version_of(paths_of(spec))
    try:
        music, audio = sort_files(spec, paths)
        semitones = spec.transpose + spec.key
        if audio:
            song, sounds = lay_audio_on(_read(music, spec, routing), audio)
            timeline = compile_timeline(song, routing, semitones)
            if spec.transpose and any(each.pitched for each in sounds):
                timeline = replace(timeline, warnings=(*timeline.warnings, ONLY_MIDI_MOVES))
            prepared = _already_prepared(spec, timeline.overview, sounds)
        else:
            timeline = compile_timeline(_read(paths, spec, routing), routing, semitones)
            sounds, prepared = (), Prepared()
        refuse_if_strict(spec.name, timeline.warnings, spec.options)
        warnings = tuple(_as_named(each, paths, spec) for each in timeline.warnings)
        clip = cut_clip(spec, replace(timeline, warnings=warnings))
        return replace(clip, version=version, sounds=sounds, prepared=prepared)
    except FormatError as fault:
        error = at_its_row(fault, paths, spec.options)
        file = _as_named(error.file or spec.name, paths, spec)
        raise FormatError(_as_named(error.cause, paths, spec), error.offset, file) from None
    except PositionError as error:
        raise PositionError(f"{spec.name}: {error}") from None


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
    """Where its files should be. The disk is not asked."""
    if library := spec.library:
        return tuple(str(library / name.replace("\\", "/")) for name in spec.files)
    return spec.files


def file_versions(specs: Iterable[ClipSpec]) -> list[FileVersion | None]:
    return [version_of(paths_of(spec)) for spec in specs]


def _read(paths: list[str], spec: ClipSpec, routing: Routing) -> Sequence:
    if not paths:
        return Sequence()
    copies = fewest_copies(routing)
    for path in paths:
        refuse_if_too_many_messages(path, copies)
    return load_all(paths, spec.options) if len(paths) > 1 else load(paths[0], spec.options)


def _as_named(text: str, paths: list[str], spec: ClipSpec) -> str:
    """A console should hear the name that it gave, not where the library is."""
    for path, name in zip(paths, spec.files, strict=True):
        text = text.replace(path, in_one_line(name)).replace(in_one_line(path), in_one_line(name))
    return text


def _why_not_a_name(library: Path, name: str) -> str:
    """The disk is not asked, so a sender learns nothing of what lies outside the library."""
    written = PureWindowsPath(name)
    if written.root and ".." not in written.parts and library in Path(name).parents:
        short = Path(name).relative_to(library).as_posix()
        return f"names count from the library, so leave its folder out: write {short[:200]!r}"
    if written.root:
        return "that is not a name inside the library: names count from there, not from the root"
    return "that is not a name inside the library"


def inside(library: Path, name: str) -> str:
    """The real path of a file of the library. No name and no link leads out of it."""
    written = PureWindowsPath(name)  # which takes both kinds of slash
    if written.root or ".." in written.parts or "\0" in name or not written.parts:
        raise FormatError(_why_not_a_name(library, name), file=name[:200] or "''")
    root = Path(os.path.realpath(library))
    path = Path(os.path.realpath(root / name.replace("\\", "/")))
    if not path.is_relative_to(root):
        raise FormatError("it is a link that leads out of the library", file=name)
    return str(path)
