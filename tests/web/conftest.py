from functools import partial

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.daemon.served import served
from tests.rig.programs import require
from tests.udp import free_port
from tests.web.rig import CHROMIUM_FLAGS, console_for


@pytest.fixture(scope="module")
def console(installed, tmp_path_factory):
    """One `tsq web` for a module's tests, each of which starts a daemon at its `daemon_port`."""
    with console_for(free_port(), installed, tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require("chromium"), args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []


@pytest.fixture
def serve(console, library, desk, tmp_path):
    """Call it to start a daemon. With no guard against a second GO, it hides no fault of ours."""
    settings = library / "tsq.toml"
    settings.write_text('library = "."\nset_list = "setlist.toml"\n[control]\ngo_guard_ms = 0\n')
    flags = ("--config", settings, "--osc", desk.address)
    return partial(served, tmp_path, *flags, port=console.daemon_port)


@pytest.fixture
def daemon(serve):
    with serve() as running:
        yield running
