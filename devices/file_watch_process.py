"""The process behind a FileWatch. Its argument, if any, is the descriptor to set watches on.

A request is a list of groups of paths. The answer has, for each group, whether it is now watched
and then its version.
"""

import marshal
import sys
from contextlib import suppress

from devices.child import leave_signals_to_parent
from devices.file_version import version_of
from devices.inotify import Watches

LENGTH_BYTES = 4  # before each answer


def main(descriptor: str = "") -> None:
    leave_signals_to_parent()
    with suppress(EOFError, BrokenPipeError), open(1, "wb") as answers:
        while True:
            watches = Watches(int(descriptor)) if descriptor else None
            # Watching comes first, so that no change can fall between the two.
            found = [
                (watches is not None and all(map(watches.add, paths)), version_of(paths))
                for paths in marshal.load(sys.stdin.buffer)
            ]
            answer = marshal.dumps(found)
            answers.write(len(answer).to_bytes(LENGTH_BYTES) + answer)
            answers.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
