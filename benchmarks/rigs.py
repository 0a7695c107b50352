"""The real programs that some measurements need, borrowed from the tests."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from benchmarks.bench import TSQ, started
from tests.rig.jack import JackServer
from tests.rig.programs import require
from tests.udp import free_port
from tests.web.rig import CHROMIUM_FLAGS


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


@contextmanager
def open_console(daemon_port: int) -> Iterator[int]:
    """`tsq web`, with its page open in Chromium. Yields the web server's process number."""
    from playwright.sync_api import expect, sync_playwright  # the soak has no use for it

    port = free_port()
    command = (*TSQ, "web", "--to", daemon_port, "--listen", port)
    with started(*command, stderr=subprocess.PIPE) as web, sync_playwright() as playwright:
        assert web.stderr and web.stderr.readline()
        browser = playwright.chromium.launch(
            executable_path=require("chromium"), args=CHROMIUM_FLAGS
        )
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("body")).to_have_attribute("data-link", "live", timeout=60_000)
        yield web.pid
