"""The `set` rows, which hold for a whole sheet. An ordinary sheet has none."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.report import CellError, Report, shown
from sequencer.formats.sheet.table.encoding import code_page_named
from sequencer.formats.sheet.table.rows import Row
from sequencer.formats.sheet.verbs.dialect import USUAL_MIDDLE_C
from sequencer.formats.sheet.vocabulary import verb_and_rest
from sequencer.formats.sheet.words import Fields, hex_bytes, integer, split
from sequencer.model.limits import MAX_TRACKS
from sequencer.model.sequence import Chunk, SmpteDivision, TimeUnit
from sequencer.model.timecode import parse_frame_rate

_NAMES = "fps, start, middle-c, encoding, ppq, unit, tracks, tempos, smpte and chunk"
_UNITS = {"us": TimeUnit.MICROSECONDS, "ns": TimeUnit.NANOSECONDS}
_OWN_CHUNKS = (b"TRK ", b"TMAP", b"SYNC", b"MARK", b"SMPF")


class Tempos(StrEnum):
    """Where the `tempo` rows are stored."""

    EVENTS = "events"
    MAP = "map"
    BOTH = "both"


@dataclass
class SheetSettings:
    clock: Clock = field(default_factory=Clock)
    middle_c: int = USUAL_MIDDLE_C
    ppq: int | None = None
    unit: TimeUnit = TimeUnit.MICROSECONDS
    tracks: int = 0
    tempos: Tempos = Tempos.EVENTS
    smpte: SmpteDivision | None = None
    chunks: list[Chunk] = field(default_factory=list)
    among_sheets: bool = False

    def take(self, name: str, value: str) -> None:
        match name:
            case "fps":
                self.clock = replace(self.clock, rate=parse_frame_rate(value.replace(",", ".")))
            case "start":
                self.clock = Clock(self.clock.rate, self.clock.timecode(value).time_ns)
            case "middle-c":
                self.middle_c = int(_choice(value, ["c3", "c4", "c5"])[1])
            case "encoding":
                code_page_named(value)  # it was used when the file was decoded
            case "ppq":
                self.ppq = integer(value, "PPQ", 1, 0xFFFF)
            case "unit":
                self.unit = _UNITS[_choice(value, [*_UNITS])]
            case "tracks":
                self.tracks = integer(value, "number of tracks", 0, MAX_TRACKS)
            case "tempos":
                self.tempos = Tempos(_choice(value, [*Tempos]))
            case "smpte":
                fields = Fields("set smpte", "FRAMES SUBFRAMES", split(value))
                frames = int(_choice(fields["FRAMES"], ["24", "25", "29", "30"]))
                self.smpte = SmpteDivision(frames, fields.number("SUBFRAMES", 1, 255))
            case "chunk":
                self.chunks.append(_chunk(hex_bytes(value)))
            case _:
                raise CellError(f"{shown(name)} is not a setting; there are {_NAMES}")


def is_setting(row: Row) -> bool:
    return verb_and_rest(row.send)[0] == "set"


def settings_of(rows: list[Row], options: ReadOptions, report: Report) -> SheetSettings:
    """From the `set` rows among these. The options stand in for what the sheet does not say."""
    settings = SheetSettings(Clock(options.fps), among_sheets=options.among_sheets)
    given: dict[str, str] = {}
    named = [(row, *verb_and_rest(verb_and_rest(row.send)[1])) for row in rows if is_setting(row)]
    for row, name, value in sorted(named, key=lambda each: each[1] != "fps"):  # `start` needs it
        if row.at not in ("", "0"):
            report.error(row.number, "at", "a setting holds for the whole sheet; leave this empty")
        with report.cell(row.number, row.column):
            if name != "chunk" and given.setdefault(name, value) != value:
                raise CellError(f"{name} is already set to {shown(given[name])}")
            settings.take(name, value)
    if options.origin and settings.clock.rate and "start" not in given:
        with report.cell(1, "at"):
            settings.take("start", options.origin)
    return settings


def _choice(value: str, choices: list[str]) -> str:
    if value.lower() not in choices:
        raise CellError(f"write {' or '.join(choices)}, not {shown(value)}")
    return value.lower()


def _chunk(data: bytes) -> Chunk:
    if len(data) < 4 or data.startswith(_OWN_CHUNKS):
        raise CellError("a chunk starts with a four-byte id that TSQ1 does not use itself")
    return Chunk(data[:4], data[4:])
