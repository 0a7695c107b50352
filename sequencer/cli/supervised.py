"""`tsq`, as `tsq start` runs it: it ends in good order when its parent does."""

import sys

from devices.child import end_with_parent, leave_signals_to_parent
from sequencer.cli.main import main

if __name__ == "__main__":
    leave_signals_to_parent()
    end_with_parent()
    sys.exit(main())
