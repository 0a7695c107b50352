"""tsq on another system, as its user meets it. What receives the show stays on this one.

scripts/test-arm and scripts/test-windows name that system's Python in TSQ_SYSTEM_PYTHON.
"""

import os
from contextlib import ExitStack

import pytest

from tests.systems.terminal import PYTHON, Terminal

collect_ignore_glob = [] if PYTHON else ["test_*.py"]


@pytest.fixture
def run(tmp_path):
    """Starts a command in a terminal of its own, in `tmp_path`."""
    with ExitStack() as stack:

        def start(*words, **variables):
            # Each system is left to choose where it keeps what must outlive a crash.
            environment = {**os.environ, "RUNTIME_DIRECTORY": "", "TERM": "xterm", **variables}
            return stack.enter_context(Terminal(words, tmp_path, environment))

        yield start
