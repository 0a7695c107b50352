"""The real programs that some measurements need, borrowed from the tests."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from tests.rig.jack import JackServer


@contextmanager
def running(server: Any) -> Iterator[Any]:
    server.start()
    try:
        yield server
    finally:
        server.stop()


@contextmanager
def jack_server(**options: Any) -> Iterator[Any]:
    """A private server, which child processes use by default."""
    server = JackServer(**options)
    with patch.dict(os.environ, server.variables), running(server):
        yield server
