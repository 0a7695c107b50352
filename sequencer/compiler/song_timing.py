"""Reads the music of a song whose bars may come from elsewhere: a folder, or a cue with `bpm`.

1. The cue's `bpm`, `meter` and `first_beat` outrank every file.
2. What they leave unsaid comes from the first file that has a timing of its own, such as MIDI.
3. With no such file, the `tempo`, `meter` and `sync` rows of the sheets count.
4. With no tempo yet, the click stem gives the beats. Failing that, the tempo is unknown.

Each of `sections` is a marker on a bar line. They are there before any sheet is read.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace  # noqa: TID251 (for Sequence and ReadOptions)

from sequencer.compiler.audio_files import Named, lay_audio_on
from sequencer.files import load_all
from sequencer.files.merging import read_onto
from sequencer.files.reading import format_at
from sequencer.formats.options import OnlyTiming, ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Kind, Meta, meter_event
from sequencer.model.merge import is_only_markers, merge, rescaled, without_timing
from sequencer.model.metermap import Meter, MeterMap
from sequencer.model.position import clock_text
from sequencer.model.sequence import Marker, Sequence, TimeUnit
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track
from sequencer.timeline.bars import MOST_BEATS, NO_TEMPO, Bars, Meters
from sequencer.timeline.sounds import Role, Sound

_PPQ = Sequence.ppq
_LEAST_RINGING_NS = 10_000_000
_NO_SECTIONS = "\nto have markers, the song needs a cue with `sections` in a set list"
_GIVE_BPM = "give the cue a `bpm`"


def read_song(
    paths: list[str],
    stems: list[Named],
    bars: Bars,
    options: ReadOptions,
    with_lights: Callable[[Sequence], Sequence],
) -> tuple[Sequence, tuple[Sound, ...]]:
    # The caller judges the warnings that are left.
    options = replace(options, strict=False, before_audio=bool(stems))
    conductor: tuple[Track, ...] = ()
    if all((found := format_at(path)) and found.follows_song for path in paths):
        grid = _with_sections(_grid(paths, stems, bars, options), bars)
        try:
            song, sheets = read_onto(grid, paths, options)
        except FormatError as error:
            hint = _NO_SECTIONS if "no marker " in error.cause and not bars.sections else ""
            raise FormatError(error.cause + hint, error.offset, error.file) from None
        song = merge(song, [(path, without_timing(each)) for path, each in sheets])
        # The track of meters goes last, so that giving a song bars renumbers none of its own.
        conductor, song = song.tracks[:1], replace(song, tracks=song.tracks[1:])
    else:
        song = load_all(paths, options, lambda first: _with_keys(first, bars))
    song, sounds = lay_audio_on(song, stems) if stems else (song, ())
    song = with_lights(song)
    song = replace(song, tracks=song.tracks + tuple(each for each in conductor if len(each)))
    if song.counts_bars and not song.has_tempo:
        song = replace(song, warnings=(*song.warnings, NO_TEMPO))
    return _with_sections_ended(song, bars), sounds


def _with_sections_ended(song: Sequence, bars: Bars) -> Sequence:
    """Once its length is known: the marker End stays only if the song rings on after it."""
    if not bars.sections:
        return song
    *sections, end = _section_markers(song.meter_map, bars)
    for marker in sections:
        if (time_ns := song.time_map.time_at(marker.position)) >= song.duration_ns:
            begins = f"the section {marker.name!r} would begin at {clock_text(time_ns)}"
            warning = f"{begins}, but the song ends at {clock_text(song.duration_ns)}"
            song = replace(song, warnings=(*song.warnings, warning))
            break
    if song.time_map.time_at(end.position) + _LEAST_RINGING_NS < song.duration_ns:
        return song
    return replace(song, markers=tuple(each for each in song.markers if each != end))


def _with_keys(song: Sequence, bars: Bars) -> Sequence:
    """For a file that has a timing of its own."""
    if is_only_markers(song):
        return song
    if bars.bpm:
        song = replace(song, tempos=(TempoChange(0, round(60e6 / bars.bpm)),), anchors=())
    song = _with_first_beat(song, bars)
    if bars.meter:
        first, *others = [_without_meters(each) for each in song.tracks] or [Track()]
        song = replace(song, tracks=(Track([meter_event(0, *bars.meter), *first]), *others))
    return _with_sections(song, bars)


def _with_first_beat(song: Sequence, bars: Bars) -> Sequence:
    if bars.first_beat_ns is None:
        return song
    song = rescaled(song, song.ppq, TimeUnit.NANOSECONDS)
    later = bars.first_beat_ns - song.time_map.time_at(0)
    anchors = (Anchor(tick, time + later) for tick, time in song.anchors if tick)
    return replace(song, anchors=(Anchor(0, bars.first_beat_ns), *anchors))


def _without_meters(track: Track) -> Track:
    if not track.metas(Meta.METER):
        return track
    return Track(it for it in track if (it.kind, it.subtype) != (Kind.META, Meta.METER))


def _with_sections(song: Sequence, bars: Bars) -> Sequence:
    if not bars.sections:
        return song
    markers = [*song.markers, *_section_markers(song.meter_map, bars)]
    return replace(song, markers=tuple(sorted(markers, key=lambda it: (it.domain, it.position))))


def _section_markers(meters: MeterMap, bars: Bars) -> Iterable[Marker]:
    bar = 1
    for name, length in bars.sections:
        yield Marker(Domain.MUSICAL, meters.tick_at(bar), name)
        bar += length
    yield Marker(Domain.MUSICAL, meters.tick_at(bar), "End")


def _grid(paths: list[str], stems: list[Named], bars: Bars, options: ReadOptions) -> Sequence:
    """The song's bars, with nothing in them yet."""
    # The meter is not known yet, so the first reading is onto bars in which any beat fits.
    sheets = _timing_rows(paths, _conducted({1: (MOST_BEATS, 4)}), bars, options)
    meters = {bar: meter for sheet in sheets for bar, meter in _meters_of(sheet).items()}
    meters |= {1: bars.meter} if bars.meter else {}
    if any(sheet.tempo_changes or sheet.anchors for sheet in sheets):
        grid = _conducted(meters)
        return _with_tempo_rows(grid, _timing_rows(paths, grid, bars, options), bars)
    if bars.bpm or not stems:
        return _with_tempo_rows(_conducted(meters), [], bars)
    click = next((each for each in stems if each[2].role is Role.CLICK), None)
    fault = "it has no MIDI file and no click stem"
    if click:
        from sequencer.compiler.click_bars import bars_of_click

        try:
            meters, tempo, anchors = bars_of_click(click, meters, bars.first_beat_ns, _PPQ)
        except FormatError as error:
            fault = str(error)
        else:
            return replace(_conducted(meters), tempos=(tempo,), anchors=anchors)
    if bars != Bars():
        raise FormatError(f"its bars cannot be counted: {fault}; {_GIVE_BPM}")
    warnings = (f"{fault}; {_GIVE_BPM}",) if click else ()
    return replace(_conducted(meters), has_tempo=False, warnings=warnings)


def _timing_rows(
    paths: list[str], grid: Sequence, bars: Bars, options: ReadOptions
) -> list[Sequence]:
    """Of each sheet, counted as the song will be."""
    try:
        _, sheets = read_onto(_with_sections(grid, bars), paths, OnlyTiming(**vars(options)))
    except FormatError:  # reading them whole says all that is wrong
        return []
    return [rescaled(sheet, _PPQ, TimeUnit.NANOSECONDS) for _, sheet in sheets]


def _meters_of(sheet: Sequence) -> Meters:
    wide = MeterMap(_PPQ, [Meter(0, MOST_BEATS, 4)])
    are_at_bars = all(wide.bar_beat_at(each.tick)[1:] == (1, 0) for each in sheet.meters)
    counted_by = wide if are_at_bars else sheet.meter_map  # or else its rows say tick:N
    return {counted_by.bar_beat_at(tick).bar: (beats, note) for tick, beats, note in sheet.meters}


def _with_tempo_rows(grid: Sequence, sheets: list[Sequence], bars: Bars) -> Sequence:
    tempos = dict(change for sheet in sheets for change in sheet.tempo_changes)
    tempos |= {0: round(60e6 / bars.bpm)} if bars.bpm else {}
    changes = tuple(TempoChange(*each) for each in sorted(tempos.items()))
    anchors = next((sheet.anchors for sheet in sheets if sheet.anchors), ())
    return _with_first_beat(replace(grid, tempos=changes, anchors=anchors), bars)


def _conducted(meters: Meters) -> Sequence:
    changes, last, last_bar = [], Meter(0, 4, 4), 1
    for bar, meter in sorted(meters.items()):
        tick = last.tick + (bar - last_bar) * 4 * _PPQ * last.numerator // last.denominator
        last, last_bar = Meter(tick, *meter), bar
        changes.append(meter_event(*last))
    return Sequence(_PPQ, (Track(changes),), TimeUnit.NANOSECONDS)
