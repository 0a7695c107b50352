"""From an order to a piece. This runs in the loader's process."""

import os
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from sequencer.files import load, load_all, refuse_if_strict
from sequencer.model.errors import FormatError, PositionError
from sequencer.model.sequence import Sequence
from sequencer.timeline.clip import Order, Piece, cut_piece
from sequencer.timeline.routing import Routing


def load_piece(order: Order, routing: Routing) -> Piece:
    # Imported here to keep numpy out of the player's process, which names this function.
    from sequencer.compiler.compile import compile_timeline

    paths = [inside(order.library, name) if order.library else name for name in order.files]
    try:
        timeline = compile_timeline(_read(paths, order), routing)
        refuse_if_strict(order.name, timeline.warnings, order.options)
        warnings = tuple(_as_ordered(each, paths, order) for each in timeline.warnings)
        return cut_piece(order, replace(timeline, warnings=warnings))
    except FormatError as error:
        file = _as_ordered(error.file or order.name, paths, order)
        raise FormatError(_as_ordered(error.cause, paths, order), error.offset, file) from None
    except PositionError as error:
        raise PositionError(f"{order.name}: {error}") from None


def _read(paths: list[str], order: Order) -> Sequence:
    return load_all(paths, order.options) if len(paths) > 1 else load(paths[0], order.options)


def _as_ordered(text: str, paths: list[str], order: Order) -> str:
    """A console should hear the name that it gave, not where the library is."""
    for path, name in zip(paths, order.files, strict=True):
        text = text.replace(path, name)
    return text


def inside(library: Path, name: str) -> str:
    """The real path of a file of the library. No name and no link leads out of it."""
    written = PureWindowsPath(name)  # which takes both kinds of slash
    if written.root or ".." in written.parts or "\0" in name or not written.parts:
        raise FormatError("that is not a name inside the library", file=name[:200] or "''")
    root = Path(os.path.realpath(library))
    path = Path(os.path.realpath(root / name.replace("\\", "/")))
    if not path.is_relative_to(root):
        raise FormatError("it is a link that leads out of the library", file=name)
    return str(path)
