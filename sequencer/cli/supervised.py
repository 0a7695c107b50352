"""`tsq`, as `tsq start` runs it: it ends in good order when its parent does."""

import logging
import sys

from devices.child import end_with_parent, leave_signals_to_parent
from sequencer.cli.main import main

if __name__ == "__main__":
    leave_signals_to_parent()
    end_with_parent()
    # The parent prints the address to open, and the console's own may be another.
    logging.getLogger("sequencer.cli.web").setLevel(logging.WARNING)
    sys.exit(main())
