"""A cue's FSEQ file at load time. It becomes a track of its own, and brings its audio along."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from msgspec.structs import replace

from sequencer.compiler.audio_files import Named, read_audio
from sequencer.files.disk import reason_of
from sequencer.formats import fseq
from sequencer.formats.fseq.header import Header, describe, read_header
from sequencer.formats.fseq.universes import Piece, pieces_of
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.merge import merge
from sequencer.model.position import clock_text
from sequencer.model.sequence import Sequence
from sequencer.model.text import folded_name, printable
from sequencer.timeline.columns import Timeline
from sequencer.timeline.dmx.levels import HEADER
from sequencer.timeline.dmx.rig import MOST_UNIVERSES
from sequencer.timeline.routing import Medium, Routing
from sequencer.timeline.sounds import Placing
from sequencer.timeline.streamed import FramePart, StreamedFrames

# Beside the sequence; or where Falcon Player keeps them, beside its folder of sequences.
_MEDIA_FOLDERS = (".", "../music", "../videos")
_NO_OUTPUT = "its lights will not be sent: there is no DMX output, such as --sacn HOST gives"


def is_fseq(path: str) -> bool:
    """What cannot be opened is left for the other readers to report."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return fseq.recognise(file.read(32))
    return False


@contextmanager
def opened(path: str) -> Iterator[BinaryIO]:
    """Whatever goes wrong inside is a FormatError that names the file."""
    try:
        with Path(path).open("rb") as file:
            yield file
    except OSError as error:
        raise FormatError(reason_of(error), file=path) from None
    except FormatError as error:
        raise type(error)(error.cause, error.offset, path) from None


def version_of(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


@dataclass
class FseqFile:
    path: str
    version: tuple[int, int]
    header: Header
    frames: int
    pieces: list[Piece]
    first: bytes
    last: bytes
    warnings: list[str]
    track: int = 0  # once it has been laid on a song

    @property
    def duration_ns(self) -> int:
        return self.frames * self.header.step_ns

    def facts(self) -> Iterator[tuple[str, str]]:
        yield "format", "FSEQ"
        yield "duration", clock_text(self.duration_ns)
        yield from describe(self.header)
        universes = [piece.address.universe for piece in self.pieces]
        yield "universes", " to ".join(map(str, sorted({min(universes), max(universes)})))

    def check_every_frame(self) -> None:
        with opened(self.path) as file:
            for _ in fseq.open_frames(file)[0].batches(file, self.frames):
                pass

    def find_audio(self, library: Path | None = None) -> list[Named]:
        """The audio that it names. If that cannot be played, the lights still can: it warns."""
        if not (name := self.header.media):
            return []
        found = _media_files(self.path, name)
        if library:
            found = [each for each in found if each.is_relative_to(os.path.realpath(library))]
        try:
            if found:
                read_audio(str(found[0]))
                return [(name, str(found[0]), Placing())]
            trouble = "it is not beside the sequence"
        except FormatError as error:
            trouble = error.cause
        self.warnings.append(f"its audio, {printable(name[:200])}, will not be played: {trouble}")
        return []

    def laid_on(self, song: Sequence, routing: Routing | None) -> Sequence:
        """The song with one more track, which has the first and the last frame."""
        sent = self.pieces if routing is None else self._sent_pieces(routing)
        self.track = len(song.tracks) + 1
        frames = {0: self.first, self.duration_ns - self.header.step_ns: self.last}
        events = (piece.event(at, frame) for at, frame in frames.items() for piece in sent)
        lights = fseq.sequence_of(events, self.duration_ns, tuple(self.warnings))
        return merge(song, [(self.path, lights)])

    def streamed_in(self, timeline: Timeline) -> Timeline:
        """Every frame goes wherever the routes have taken the first."""
        outputs: dict[int, dict[str, None]] = defaultdict(dict)
        for row in range(timeline.row_at(1)):
            to = timeline.outputs[timeline.targets[row]].destination
            if timeline.tracks[row] == self.track and to.medium is Medium.DMX:
                outputs[HEADER.unpack_from(timeline.message(row))[1]][to.name] = None
        parts, size = [], 0
        for (universe, channel), start, end in self.pieces:
            if names := tuple(outputs.get(universe, ())):
                parts.append(FramePart(start, end, size, universe, channel - 1, names))
                size += end - start
        path = Path(self.path).absolute()
        place = printable(path.name), str(path), self.version
        shape = size, self.header.step_ns, self.frames
        frames = StreamedFrames(*place, *shape, self.track, tuple(parts)) if parts else None
        return replace(timeline, frames=frames)

    def _sent_pieces(self, routing: Routing) -> list[Piece]:
        """A sequence is often made for more controllers than one player drives."""
        outputs = [each.dmx for each in routing.destinations if each.medium is Medium.DMX]
        universes = sorted({piece.address.universe for piece in self.pieces})
        taken = {each for each in universes if any(to.carries(each) for to in outputs)}
        if any(sum(map(to.carries, taken)) > MOST_UNIVERSES for to in outputs):
            cure = f'give each output its own `universes`, such as "1-{MOST_UNIVERSES}" at the most'
            raise FormatError(f"it fills {len(universes):,} universes; {cure}", file=self.path)
        if not outputs:
            self.warnings.append(_NO_OUTPUT)
        elif left := [each for each in universes if each not in taken]:
            some = f"{len(left):,} of its universes, from {left[0]} on"
            self.warnings.append(f"no output takes {some if left[1:] else f'universe {left[0]}'}")
        return [piece for piece in self.pieces if piece.address.universe in taken]


def read_fseq(path: str, options: ReadOptions) -> FseqFile:
    with opened(path) as file:
        version = version_of(file)
        reader, count, warnings = fseq.open_frames(file)
        pieces = list(pieces_of(reader.header, options))
        first, last = (reader.read(file, number, 1) for number in (0, count - 1))
    return FseqFile(path, version, reader.header, count, pieces, first, last, list(warnings))


def take_fseq(paths: list[str], options: ReadOptions) -> FseqFile | None:
    """Remove it from the paths, if there is one."""
    found = [path for path in paths if is_fseq(path)]
    if len(found) > 1:
        raise FormatError("a cue can have one FSEQ file; put another on a layer", file=found[1])
    if not found:
        return None
    paths.remove(found[0])
    return read_fseq(found[0], options)


def named_media(path: str) -> list[str]:
    """The file that an FSEQ file names, if it is one and that is there."""
    with suppress(FormatError):
        if is_fseq(path):
            with opened(path) as file:
                name = read_header(file).media
            return [str(each) for each in _media_files(os.path.realpath(path), name)[:1]]
    return []


def _media_files(sequence: str, name: str) -> list[Path]:
    """In any case of letters, since most sequences are made on Windows or macOS."""
    found = []
    for folder in (Path(sequence).parent / each for each in _MEDIA_FOLDERS if name):
        with suppress(OSError):
            alike = [it for it in folder.iterdir() if folded_name(it.name) == folded_name(name)]
            found += sorted(filter(Path.is_file, alike), key=lambda it: it.name != name)
    return [Path(os.path.realpath(each)) for each in found]
