"""The process behind a Loader: calls come on stdin, and results or errors go to stdout."""

import contextlib
import gc
import os
import pickle
import sys
from collections.abc import Callable
from importlib import import_module

from devices.child import leave_signals_to_parent, lower_priority
from sequencer.compiler.load_clip import file_versions
from sequencer.engine.loading.loader_pipe import send_value
from sequencer.model.errors import FormatError, TsqError

# Imported while the player is still starting, so that the first file need not wait for them.
_WANTED_SOON = ("compiler.compile", "compiler.read_cue", "formats.tsq1", "formats.smf")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # imports and readers make many, and next to no garbage


def answer(subject: str, function: Callable[..., object], arguments: tuple[object, ...]) -> object:
    try:
        return function(*arguments)
    except TsqError as error:
        return error
    except MemoryError:
        return FormatError("there is not enough memory to read it", file=subject)
    except Exception as error:  # a fault in a reader must not end the show
        return FormatError(f"it cannot be read ({type(error).__name__}: {error})", file=subject)


def main() -> None:
    leave_signals_to_parent()
    lower_priority(is_background="--background" in sys.argv)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for module in _WANTED_SOON:
        import_module(f"sequencer.{module}")
    gc.freeze()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            subject, function, arguments = pickle.load(sys.stdin.buffer)
            send_value(answer(subject, function, arguments), answers)
            if function is not file_versions:  # which a reload calls many times in a row
                gc.collect()  # while nobody waits
    os._exit(0)  # flushing to a player that has gone would only print an error


if __name__ == "__main__":
    main()
