"""Find problems in files before the show.

Every file is checked, whatever is wrong with the others. A warning is given for:

  - a file that is cut short, or had to be repaired to be read
  - a meter change after which bars cannot be counted
  - events that cannot be sent, and malformed OSC
  - notes that never end, and pedals left down
  - SysEx that takes longer on a MIDI cable than the gap after it
  - tracks for several MIDI ports, which need routes
  - a file with nothing to send
  - an audio file that is cut short or damaged
  - a line of lyrics that cannot be read, and a click stem that gives no beats
  - in a set list: a click, a guide or LTC that would reach the card's first two channels

A .toml file is a set list, or settings that name one. Each of its cues is checked,
with its start, end and loop. `tsq doctor` checks the outputs and routes too.

The exit status is 1 if a file cannot be read or, with --strict, has a warning.

examples:
  tsq check show.tsq1
  tsq check --strict act1/*.tsq1 act2/*.mid
  tsq check --merge song.mid lights.csv
  tsq check "songs/Wayfarer"
  tsq check setlist.toml
"""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sequencer import files
from sequencer.cli.busy import busy
from sequencer.cli.problems import NOTHING_TO_SEND, find_problems
from sequencer.cli.reading import (
    add_merge_argument,
    add_read_arguments,
    print_error,
    print_warnings,
    read_options,
    sources,
)
from sequencer.compiler.audio_files import is_audio, read_audio
from sequencer.compiler.cue_files import CueFiles, find_files
from sequencer.compiler.fseq_files import is_fseq
from sequencer.compiler.load_clip import ONLY_MIDI_MOVES, load_clip
from sequencer.compiler.lyrics import is_lyrics, read_lyrics
from sequencer.compiler.merge import playing_order
from sequencer.compiler.read_cue import read_cue
from sequencer.compiler.song_summary import summary_of
from sequencer.compiler.waveforms import measure
from sequencer.engine.audio_specs import AudioOut
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError, TsqError
from sequencer.model.position import clock_text
from sequencer.model.text import counted, printable
from sequencer.show.cues import Act
from sequencer.timeline.bars import Bars
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Routing

_SCREENFUL = 10  # of cues: with more, an error may have scrolled away


class _Result(NamedTuple):
    problems: list[str]
    size: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="files, or the folders of songs")
    add_merge_argument(parser)
    parser.add_argument(
        "--library", metavar="DIR", type=Path, help="where the files of a set list are"
    )
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    # Read leniently even under --strict, so that all problems are listed, not the first.
    options = replace(read_options(args), strict=False)
    verdicts = []
    for paths in sources(args):
        if len(paths) == 1 and Path(paths[0]).suffix.lower() == ".toml":
            verdicts.append(_set_list_passes(Path(paths[0]), args))
        else:
            check = partial(_check_spec, ClipSpec(paths, options=options))
            verdicts.append(_passes(" + ".join(paths), check, args.strict))
    return 0 if all(verdicts) else 1


def _set_list_passes(path: Path, args: argparse.Namespace) -> bool:
    # Imported here, since checking a song need not wait for Trio.
    from sequencer.cli.set_lists import cues_of

    try:
        cues, settings = cues_of(path, args.library)
    except TsqError as error:
        print_error(error)
        return False
    failed, audio = list[str](), settings.audio or AudioOut()
    print_warnings(str(path), leaks := list(audio.own_leaks()))
    for cue in cues:
        label = f"cue {cue.number}"
        checks = {
            spec.name: partial(_check_cue, spec, settings.routing, audio) for spec in cue.specs()
        }
        if cue.act:
            checks["send and do"] = partial(_check_act, cue.act)
        verdicts = [
            _passes(f"{label}: {name}", check, args.strict, f"{label}: ")
            for name, check in checks.items()
        ]
        if not all(verdicts):
            failed.append(cue.number)
    if failed and len(cues) > _SCREENFUL:
        more = " and more" if len(failed) > _SCREENFUL else ""
        print(printable(f"look above for cue {', '.join(failed[:_SCREENFUL])}{more}"))
    verdict = f"{len(failed):,} failed" if failed else "all can be played"
    print(printable(f"{path}: {counted(len(cues), 'cue')}, {verdict}"), flush=True)
    return not (failed or (leaks and args.strict))


def _passes(name: str, check: Callable[[], _Result], strict: bool, place: str = "") -> bool:
    try:
        with busy(f"checking {name}"):
            problems, size = check()
    except TsqError as error:
        print_error(error, place)
        return False
    print_warnings(name, problems)
    verdict = counted(len(problems), "warning") if problems else "ok"
    print(printable(f"{name}: {verdict} ({size})"), flush=True)
    return not (problems and strict)


def _check_cue(spec: ClipSpec, routing: Routing, audio: AudioOut) -> _Result:
    clip = load_clip(spec, routing)  # as the daemon will, so that it refuses what the daemon would
    if spec.sends:
        return _Result(list(clip.timeline.warnings), counted(len(clip.timeline.times), "message"))
    result = _check_spec(spec)
    result.problems.extend(each for each in clip.timeline.warnings if each == ONLY_MIDI_MOVES)
    heard = (sound for sound in clip.sounds if sound.track not in clip.muted)
    result.problems.extend(filter(None, (audio.stem_leak(clip.stem_name(it), it) for it in heard)))
    return result


def _check_act(act: Act) -> _Result:
    """Reading the set list has refused all that is wrong."""
    messages = len(act.messages.times) if act.messages else 0
    size = f"{counted(messages, 'message')}, {counted(len(act.commands), 'command')}"
    return _Result(list(act.warnings), size)


def _check_spec(spec: ClipSpec) -> _Result:
    found = find_files(spec)
    has_lyrics = any(map(is_lyrics, found.paths))
    if has_lyrics and len(found.all) == 1:
        lines, warnings = read_lyrics(found.paths[0], (), 0, spec.options.encoding)
        if not lines:
            raise FormatError(warnings[0], file=found.all[0].name)
        return _Result(list(warnings), f"lyrics, {counted(len(lines), 'line')}")
    if found.has_folder or has_lyrics or spec.bars != Bars() or any(map(is_fseq, found.paths)):
        return _check_song(spec, found)
    return _check_files(tuple(found.paths), spec.options)


def _check_song(spec: ClipSpec, found: CueFiles) -> _Result:
    """Its files mean something only together."""
    cue = read_cue(spec, found)
    if cue.lights:
        cue.lights.check_every_frame()
    order = playing_order(cue.song)
    problems = [*cue.song.warnings, *order.warnings, *find_problems(order, cue.song.duration_ns)]
    for sound in cue.sounds:
        problems += _check_audio(os.fsdecode(sound.path), name=sound.name).problems
    named = (found.as_named(it) for it in problems if not (cue.sounds and it == NOTHING_TO_SEND))
    return _Result(list(dict.fromkeys(named)), summary_of(cue))


def _check_files(paths: tuple[str, ...], options: ReadOptions) -> _Result:
    music = tuple(path for path in paths if not is_audio(path))
    results = [_check_music(music, options)] if music else []
    audio = (path for path in paths if path not in music)
    results += [_check_audio(path, name=path if len(paths) > 1 else "") for path in audio]
    problems = [problem for each in results for problem in each.problems]
    return _Result(problems, "; ".join(each.size for each in results))


def _check_audio(path: str, *, name: str) -> _Result:
    audio = read_audio(path)
    size = f"{counted(audio.channels, 'channel')} at {audio.rate} Hz"
    try:
        damage = measure(path).damage
    except OSError as error:
        damage = str(error)
    found = filter(None, (*audio.warnings, damage))
    problems = [f"{name}: {each}" if name else each for each in found]
    return _Result(problems, f"{size}, {clock_text(audio.duration_ns)}")


def _check_music(paths: tuple[str, ...], options: ReadOptions) -> _Result:
    sequence = files.load_all(paths, options) if len(paths) > 1 else files.load(paths[0], options)
    order = playing_order(sequence)
    problems = [*sequence.warnings, *order.warnings, *find_problems(order, sequence.duration_ns)]
    size = f"{counted(sequence.event_count, 'event')}, {clock_text(sequence.duration_ns)}"
    return _Result(problems, size)
