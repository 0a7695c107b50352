"""An export to a sequence that has markers and nothing else."""

import re
from collections.abc import Iterator

from sequencer.formats.markers import audacity, cuepoints, pro_tools, reaper
from sequencer.formats.markers.export import Export, Exporter, WrittenMarker, within_limit
from sequencer.formats.markers.times import Times
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.places import SheetRuler
from sequencer.formats.sheet.report import CellError, Report, shown
from sequencer.formats.sheet.table import encoding
from sequencer.formats.sheet.table.rows import is_workbook, separator_of
from sequencer.formats.sheet.table.text import check_size, opening_of
from sequencer.model.errors import FormatError, LimitError
from sequencer.model.merge import ONLY_MARKERS, is_only_markers
from sequencer.model.sequence import Marker, Sequence
from sequencer.model.text import folded_name

MAX_EXPORT_BYTES = 32 * 2**20

_NO_EXPORT = "it is not an export of markers"
_UNTYPABLE_SPACE = re.compile(r"\r\n|[\t\n\r\xa0]")
_PROGRAMS = (pro_tools.PROGRAM, reaper.PROGRAM, cuepoints.PROGRAM, audacity.PROGRAM)


def recognise(data: bytes) -> bool:
    return bool(_worksheets_of(data) if is_workbook(data) else _program_of(data))


def read(data: bytes, options: ReadOptions) -> Sequence:
    return read_onto(data, None, options)


def read_onto(data: bytes, song: Sequence | None, options: ReadOptions) -> Sequence:
    """Markers that count bars count those of `song`."""
    report = Report({})
    program, separator, export = (_in_workbook if is_workbook(data) else _in_text)(data, report)
    entries = _of_one_song(within_limit(export.entries), options.song)
    has_bars = song is not None and not is_only_markers(song)
    song = song or Sequence()
    times = Times(export, entries, separator, options, song.ppq if has_bars else None)
    markers = sorted(
        _markers(entries, times, SheetRuler(song.ruler, song.unit), report), key=_place
    )
    return Sequence(
        song.ppq,
        unit=song.unit,
        markers=tuple(markers),
        warnings=report.conclude() + (() if entries else ("the export has no markers",)),
        details=(("exported by", program.name), ONLY_MARKERS),
    )


def _in_text(data: bytes, report: Report) -> tuple[Exporter, str, Export]:
    if not (found := _program_of(data)):
        raise FormatError(_NO_EXPORT)
    if len(data) > MAX_EXPORT_BYTES:
        raise LimitError(f"an export of markers has at most {MAX_EXPORT_BYTES // 2**20} MiB")
    program, separator = found
    text = encoding.unicode_text(data)
    if text is None:
        text = _from_code_page(data, program, separator, report)
    check_size(text, separator)
    return program, separator, program.export(text, separator)


def _in_workbook(data: bytes, report: Report) -> tuple[Exporter, str, Export]:
    from sequencer.formats.markers import workbook  # openpyxl takes long to import

    found = _worksheets_of(data)
    if len(found) != 1:
        names = ", ".join(map(shown, [*found][:5]))
        several = f"several worksheets hold markers ({names}); hide all but one"
        raise FormatError(several if found else _NO_EXPORT)
    ((name, program),) = found.items()
    export = program.export(workbook.text_of(data, name), workbook.SEPARATOR)
    entries = workbook.as_typed(export.entries, report)
    return program, workbook.SEPARATOR, export._replace(entries=entries)


def _worksheets_of(data: bytes) -> dict[str, Exporter]:
    """Those that hold an export, each with its program."""
    from sequencer.formats.markers import workbook

    return {
        name: program
        for name, text in workbook.openings(data).items()
        for program in reversed(_PROGRAMS)  # so that the first to know it wins
        if program.separator_of(text) == workbook.SEPARATOR
    }


def _program_of(data: bytes) -> tuple[Exporter, str] | None:
    """An export that has been given a column of things to send is a cue sheet."""
    text = opening_of(data)
    if "\0" in text or separator_of(text):
        return None
    found = ((each, separator) for each in _PROGRAMS if (separator := each.separator_of(text)))
    return next(found, None)


def _from_code_page(data: bytes, program: Exporter, separator: str, report: Report) -> str:
    """Only the names need one."""
    draft = data.decode("ascii", "surrogateescape")
    check_size(draft, separator)
    entries = within_limit(program.export(draft, separator).entries)
    foreign = [
        (entry, text.encode("ascii", "surrogateescape"))
        for entry in entries
        for text in (entry.name, entry.song)
        if not text.isascii()
    ]
    if not foreign:
        return draft
    entry, first = foreign[0]
    try:
        name = encoding.code_page_of([text for _, text in foreign], "name it with --encoding")
    except CellError as error:
        raise FormatError(f"row {entry.row}: {error}") from None
    reading = f"read as {name}, giving {shown(first.decode(name))}"
    report.warn(entry.row, entry.column, f"the file is not UTF-8; {reading}")
    return data.decode(name, "replace")


def _of_one_song(entries: list[WrittenMarker], wanted: str | None) -> list[WrittenMarker]:
    songs = {folded_name(entry.song): entry.song for entry in entries if entry.song}
    names = ", ".join(map(shown, [*songs.values()][:10]))
    if wanted is None and len(songs) > 1:
        raise FormatError(
            f"the file has several songs ({names}); "
            'choose one with --song NAME, or in a cue song = "NAME"'
        )
    if wanted is None or not songs:
        return entries
    if (key := folded_name(wanted)) not in songs:
        raise FormatError(f"the file has no song {shown(wanted)}; there are {names}")
    return [each for each in entries if not each.song or folded_name(each.song) == key]


def _markers(
    entries: list[WrittenMarker], times: Times, grid: SheetRuler, report: Report
) -> Iterator[Marker]:
    for entry in entries:
        if entry.is_cut:
            cause = f"{entry.time} is cut to whole seconds; export it with subframes shown"
            report.warn(entry.row, entry.column, cause)
        place = None
        with report.cell(entry.row, entry.column):
            place = grid.place(times.at(entry.time))
        if place:
            yield Marker(*place, _UNTYPABLE_SPACE.sub(" ", entry.name), colour=entry.colour)


def _place(marker: Marker) -> tuple[int, int]:
    return marker.domain, marker.position
