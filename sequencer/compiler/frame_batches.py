"""Reads an FSEQ file's frames while it plays. This runs in a process that does nothing else."""

from typing import TYPE_CHECKING

from sequencer.model.errors import FormatError
from sequencer.timeline.streamed import StreamedFrames

if TYPE_CHECKING:
    from sequencer.formats.fseq.frames import FrameReader

_MOST_READERS = 16

_readers: "dict[tuple[str, tuple[int, int]], FrameReader]" = {}  # the one last used is last


def read_batch(frames: StreamedFrames, batch: int) -> bytes:
    """Only the parts that are sent. The file is opened each time, so its drive can come and go."""
    # Imported here, since the scheduler's process names this function.
    from sequencer.compiler.fseq_files import opened, version_of
    from sequencer.formats.fseq.frames import FrameReader
    from sequencer.formats.fseq.header import read_header

    key, first = (frames.path, frames.version), batch * frames.batch_size
    with opened(frames.path) as file:

        def check_version() -> None:
            if version_of(file) != frames.version:
                raise FormatError("it has changed since it was loaded")

        check_version()
        reader = _readers.pop(key, None) or FrameReader(read_header(file))
        numbers = range(first, min(first + frames.batch_size, frames.count))
        stored = (reader.read(file, number, 1) for number in numbers)
        data = b"".join(frame[part.start : part.end] for frame in stored for part in frames.parts)
        check_version()
    _readers[key] = reader
    if len(_readers) > _MOST_READERS:
        del _readers[next(iter(_readers))]
    return data
