"""Which formats there are. A file is read by its content and written by its extension."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from sequencer.formats.options import ReadOptions
from sequencer.model.sequence import Sequence

if TYPE_CHECKING:
    from sequencer.formats.skim import Copies
    from sequencer.model.score import Score


class Reader(Protocol):
    def recognise(self, data: bytes) -> bool:
        """Whether the bytes are of this format, whole or not. Never raises."""

    def read(self, data: bytes, options: ReadOptions) -> Sequence:
        """Raise FormatError if they cannot be read; put repairs in the result's warnings."""


class MergingReader(Protocol):
    def read_onto(self, data: bytes, song: Sequence, options: ReadOptions) -> Sequence:
        """Like `read`, but the bars, ticks and markers that the file names are the song's."""


class Skimming(Protocol):
    def skim_messages(self, data: bytes, copies: "Copies") -> None:
        """Raise LimitError if the routed events are sure to be too many. May raise FormatError."""


class Writer(Protocol):
    def write(self, sequence: Sequence) -> tuple[bytes, tuple[str, ...]]:
        """Return the file, and a warning for each kind of thing that it cannot hold."""


class ScoreReader(Protocol):
    def read_score(self, data: bytes, options: ReadOptions) -> tuple["Score", tuple[str, ...]]:
        """Return the music as it is written, and the warnings."""


class ScoreWriter(Protocol):
    def write(self, score: "Score") -> tuple[bytes, tuple[str, ...]]:
        """Return the file, and a warning for each kind of thing that it cannot hold."""


class Format(NamedTuple):
    """Modules are imported when first asked for, so that no file pays for another's format."""

    name: str
    module: str
    written_as: tuple[str, ...] = ()
    has_patterns: bool = False
    follows_song: bool = False
    has_score: bool = False
    is_skimmed: bool = False

    @property
    def reader(self) -> Reader:
        return cast(Reader, import_module(f"sequencer.formats.{self.module}"))

    @property
    def follower(self) -> MergingReader:
        return cast(MergingReader, self.reader)

    @property
    def score_reader(self) -> ScoreReader:
        return cast(ScoreReader, self.reader)

    @property
    def skimming(self) -> Skimming:
        return cast(Skimming, self.reader)

    def writer(self, extension: str) -> Writer:
        module = _OWN_WRITERS.get(extension, self.module)
        return cast(Writer, import_module(f"sequencer.formats.{module}"))


_OWN_WRITERS = {".tsv": "sheet.tabbed"}

MARKER_EXPORT = Format("marker export", "markers", follows_song=True)
CUE_SHEET = Format("cue sheet", "sheet", (".csv", ".tsv"), follows_song=True)

# In the order they are tried: formats with a signature come before those that need a guess.
FORMATS = (
    Format("TSQ1", "tsq1", (".tsq1", ".tsq"), is_skimmed=True),
    Format("MIDI", "smf", (".mid", ".midi"), is_skimmed=True),
    Format("FSEQ", "fseq"),
    Format("SMUS", "smus"),
    Format("Notator", "son", has_patterns=True),
    Format("TablEdit", "tef", has_score=True),
    MARKER_EXPORT,
    CUE_SHEET,
)

# These are written from a score, and never read.
EXPORTS = {
    ".musicxml": "musicxml",
    ".ly": "lilypond",
    ".abc": "abc",
    ".txt": "text_tab",
    ".json": "score_json",
}


def score_writer(extension: str) -> ScoreWriter:
    return cast(ScoreWriter, import_module(f"sequencer.formats.exports.{EXPORTS[extension]}"))
