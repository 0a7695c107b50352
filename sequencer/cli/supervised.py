"""`tsq`, as `tsq start` runs it: it ends in good order when its parent does."""

import logging
import sys

from devices.child import end_with_parent, leave_signals_to_parent
from sequencer.cli.main import main


class _ReadyAtFirst(logging.Filter):
    """The daemon logs its state, and "stopped" reads like a failure before anything has played."""

    _has_played = False

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.getMessage()
        self._has_played |= line.startswith(("playing", "paused"))
        if not self._has_played and line.startswith("stopped"):
            record.msg, record.args = line.replace("stopped", "ready", 1), ()
        return True


if __name__ == "__main__":
    leave_signals_to_parent()
    end_with_parent()
    # The parent prints the address to open, and the console's own may be another.
    logging.getLogger("sequencer.cli.web").setLevel(logging.WARNING)
    logging.getLogger("sequencer.daemon.service").addFilter(_ReadyAtFirst())
    sys.exit(main())
