"""Describe a file: its length, tempo, meter, tracks and markers.

The markers are the names that `--start marker:NAME` takes. Of a fixture's profile, it lists the
modes and the names of their channels. A song's folder is described as a whole, and a file of
lyrics is printed as tsq reads it.

examples:
  tsq info show.tsq1
  tsq info song.mid
  tsq info song.wav
  tsq info "Chauvet/Intimidator Spot 250"
"""

import argparse
import os
from collections.abc import Iterable, Iterator

from sequencer.cli.inspecting import load_in_order
from sequencer.cli.profiles import describe_profile
from sequencer.cli.reading import add_read_arguments, print_warnings, read_options
from sequencer.cli.words import tempo_words
from sequencer.compiler.audio_files import is_audio, read_audio
from sequencer.compiler.cue_files import find_files
from sequencer.compiler.fseq_files import is_fseq, read_fseq
from sequencer.compiler.lyrics import is_lyrics, read_lyrics
from sequencer.compiler.read_cue import read_cue
from sequencer.files import refuse_if_strict
from sequencer.formats.lyrics.lines import Line
from sequencer.model.events import Domain, Kind
from sequencer.model.position import Ruler, clock_text
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted, printable
from sequencer.model.track import ABSOLUTE_BIT, KIND_MASK, Track
from sequencer.timeline.clip import ClipSpec

_KIND_NAMES = {
    Kind.MIDI: "MIDI",
    Kind.SYSEX: "SysEx",
    Kind.OSC: "OSC",
    Kind.META: "meta",
    Kind.CUSTOM: "custom",
}
_MOST_METERS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to describe")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    lines: Iterator[str]
    warnings: Iterable[str] = ()
    if (modes := describe_profile(args.file)) is not None:
        lines = iter(modes)
    elif is_audio(args.file):
        audio = read_audio(args.file)
        refuse_if_strict(args.file, warnings := audio.warnings, read_options(args))
        lines = _aligned(
            ("file", args.file),
            ("format", f"audio ({audio.codec})"),
            ("duration", clock_text(audio.duration_ns)),
            ("channels", str(audio.channels)),
            ("sample rate", f"{audio.rate} Hz"),
        )
    elif is_fseq(args.file):
        lights = read_fseq(args.file, read_options(args))
        lights.find_audio()
        refuse_if_strict(args.file, warnings := tuple(lights.warnings), read_options(args))
        lines = _aligned(("file", args.file), *lights.facts())
    elif os.path.isdir(args.file):  # noqa: PTH112 (it never raises)
        spec = ClipSpec((args.file,), options=read_options(args))
        song = read_cue(spec, find_files(spec)).song
        refuse_if_strict(args.file, warnings := song.warnings, spec.options)
        lines = describe(args.file, song)
    elif is_lyrics(args.file):
        lyrics = read_lyrics(args.file, (), 0, args.encoding)
        refuse_if_strict(args.file, warnings := lyrics.warnings, read_options(args))
        lines = map(_lyric_line, lyrics.lines)
    else:
        sequence, _, warnings = load_in_order(args.file, read_options(args))
        lines = describe(args.file, sequence)
    print_warnings(args.file, warnings)
    for line in lines:
        print(printable(line))
    return 0


def describe(file: str, sequence: Sequence) -> Iterator[str]:
    yield from _aligned(("file", file), *sequence.details, *_facts(sequence))
    yield from _track_lines(sequence.tracks)
    yield from _marker_lines(sequence.ruler)


def _lyric_line(line: Line) -> str:
    place = line.section if line.time_ns is None else clock_text(line.time_ns)
    words = "".join(f"[{chord}]{text}" if chord else text for chord, text in line.chords)
    return f"{place:>10}  {words or line.text}".rstrip()


def _aligned(*facts: tuple[str, str]) -> Iterator[str]:
    width = max(len(name) for name, _ in facts) + 1
    return (f"{name + ':':<{width}} {value}" for name, value in facts)


def _facts(sequence: Sequence) -> Iterator[tuple[str, str]]:
    yield "duration", clock_text(sequence.duration_ns)
    if any(track.last_position(Domain.MUSICAL) for track in sequence.tracks):
        last = sequence.ruler.last_beat_before(sequence.duration_ns)
        yield "bars", f"{last.bar:,}" if last else "cannot be counted to the end"
    yield "PPQ", str(sequence.ppq)
    yield "tempo", _tempo(sequence) if sequence.has_tempo else "unknown"
    yield "meter", _meter(sequence)
    if sequence.anchors:
        yield "sync", counted(len(sequence.anchors), "anchor")
    if smpte := sequence.smpte:
        frames = "29.97" if smpte.frames == 29 else smpte.frames
        yield "SMPTE", f"{frames} frames a second, {counted(smpte.subframes, 'subframe')}"
    if any(track.last_position(Domain.ABSOLUTE) is not None for track in sequence.tracks):
        yield "time unit", sequence.unit.name.lower()
    if chunks := sequence.unknown_chunks:
        yield "unknown chunks", ", ".join(chunk.id.decode("latin-1") for chunk in chunks[:10])
    yield "tracks", f"{len(sequence.tracks):,}"
    yield "events", f"{sequence.event_count:,}"


def _tempo(sequence: Sequence) -> str:
    """As it is really played, which anchors can make differ from the tempo map."""
    time_map = sequence.time_map
    times = [time for time in time_map.times if time < sequence.duration_ns] or [0]
    tempos = [60e6 / time_map.bpm_at(time) for time in times]
    first, slowest, fastest = map(tempo_words, (tempos[0], max(tempos), min(tempos)))
    return first if slowest == fastest else f"{first} at first; from {slowest} to {fastest}"


def _meter(sequence: Sequence) -> str:
    meters = (*sequence.meter_map.meters, *sequence.meters)
    names = list(dict.fromkeys(f"{meter.numerator}/{meter.denominator}" for meter in meters))
    return ", ".join(names[:_MOST_METERS]) + (", ..." if len(names) > _MOST_METERS else "")


def _track_lines(tracks: tuple[Track, ...]) -> Iterator[str]:
    if tracks:
        yield ""
    for number, track in enumerate(tracks, 1):
        name = f' "{track.name}"' if track.name else ""
        yield f"track {number}{name}: {_contents(track)}"


def _contents(track: Track) -> str:
    counts = [
        f"{count:,} {name}"
        for kind, name in _KIND_NAMES.items()
        if (count := track.heads.count(kind) + track.heads.count(kind | ABSOLUTE_BIT))
    ]
    contents = ", ".join(counts) or "empty"
    rows = zip(track.heads, track.offsets, strict=False)
    midi_kind = int(Kind.MIDI)
    channels = {track.payloads[at] & 0x0F for head, at in rows if head & KIND_MASK == midi_kind}
    if not channels:
        return contents
    numbers = ", ".join(str(channel + 1) for channel in sorted(channels))
    return f"{contents}; channel{'s' if len(channels) > 1 else ''} {numbers}"


def _marker_lines(ruler: Ruler) -> Iterator[str]:
    if ruler.landmarks:
        yield ""
    for landmark in ruler.landmarks:
        place = ruler.bar_beat_at(landmark.time_ns)
        bar = f" (bar {place.bar}.{place.beat})" if place else ""
        yield f'marker "{landmark.name}": {clock_text(landmark.time_ns)}{bar}'
