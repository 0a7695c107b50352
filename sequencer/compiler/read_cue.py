"""Reads all of a cue's files, each kind in its turn: music, then audio, then FSEQ, then lyrics."""

from dataclasses import dataclass, replace  # noqa: TID251 (for Sequence)

from sequencer.compiler.audio_files import lay_audio_on, sort_files
from sequencer.compiler.copies import fewest_copies
from sequencer.compiler.cue_files import CueFiles
from sequencer.compiler.fseq_files import FseqFile, take_fseq
from sequencer.compiler.lyrics import is_lyrics, lyrics_of
from sequencer.files import load, load_all, refuse_if_too_many_messages
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.sequence import Sequence
from sequencer.timeline.bars import Bars
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.columns import Overview
from sequencer.timeline.routing import Routing
from sequencer.timeline.sounds import Sound


@dataclass
class CueContents:
    song: Sequence
    sounds: tuple[Sound, ...]
    lyrics: Overview | None
    lights: FseqFile | None

    def take_song(self) -> Sequence:
        """This lets go of it, so that the compiler can free its memory halfway."""
        song, self.song = self.song, Sequence()
        return song


def read_cue(spec: ClipSpec, files: CueFiles, routing: Routing | None = None) -> CueContents:
    """With the `routing` that it is for, what that cannot send is refused early, or left out."""
    words = [each.path for each in files.all if is_lyrics(each.path, each.name)]
    music, audio = sort_files([each for each in files.all if each.path not in words])
    if not (music or audio):
        raise FormatError("lyrics cannot be played alone; name the song too, or its folder")
    if (lights := take_fseq(music, spec.options)) and not audio:
        audio = lights.find_audio(spec.library)

    def with_lights(song: Sequence) -> Sequence:
        return lights.laid_on(song, routing) if lights else song

    if routing:
        copies = fewest_copies(routing)
        for path in music:
            refuse_if_too_many_messages(path, copies)
    if files.has_folder or spec.bars != Bars():
        from sequencer.compiler.song_timing import read_song

        song, sounds = read_song(music, audio, spec.bars, spec.options, with_lights)
    else:
        song, sounds = _read_music(music, spec.options), ()
        if audio or lights:
            song = replace(song, has_tempo=_tells_tempo(song))
        if audio:
            song, sounds = lay_audio_on(song, audio)
        song = with_lights(song)
    lyrics, warnings = lyrics_of(song, words, spec.key + spec.transpose, spec.options.encoding)
    if warnings := files.warnings + warnings:
        song = replace(song, warnings=song.warnings + warnings)
    return CueContents(song, sounds, lyrics, lights)


def _read_music(paths: list[str], options: ReadOptions) -> Sequence:
    if not paths:
        return Sequence()
    return load_all(paths, options) if len(paths) > 1 else load(paths[0], options)


def _tells_tempo(song: Sequence) -> bool:
    """A MIDI file that states none is at 120 bpm, and so is a sheet that counts bars."""
    return bool(song.tempo_changes or song.anchors) or song.counts_bars
