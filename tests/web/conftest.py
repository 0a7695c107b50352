import os
from functools import partial

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.daemon.served import served
from tests.rig.programs import require
from tests.udp import UdpPeer, free_port
from tests.web.rig import CHROMIUM_FLAGS, LONG_LIFE_MS, console_for


@pytest.fixture(scope="module", autouse=True)
def long_life():
    """The console refuses a command that is a second late, as any may be on a crowded machine."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TSQ_TEST_LIFE_MS", str(LONG_LIFE_MS))
        yield


@pytest.fixture
def real_life(monkeypatch):
    """For the programs that a test starts after this. Such a test is marked `realtime`."""
    monkeypatch.delenv("TSQ_TEST_LIFE_MS")


@pytest.fixture(scope="module")
def console(installed, tmp_path_factory):
    """One `tsq web` for a module's tests, each of which starts a daemon at its `daemon_port`."""
    with console_for(free_port(), installed, tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require("chromium"), args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []


@pytest.fixture(scope="module")
def shared_page(browser):
    with browser.new_context(has_touch=True) as context:
        yield context.new_page()


@pytest.fixture(scope="module")
def shared_daemon(console, show_folder, tmp_path_factory):
    """One for a whole module, which provides `show_folder`. Its outputs all go to `desk`."""
    folder = tmp_path_factory.mktemp("daemon")
    environment = os.environ | {"STATE_DIRECTORY": str(folder), "RUNTIME_DIRECTORY": str(folder)}
    with UdpPeer() as desk:
        settings = show_folder / "tsq.toml"
        settings.write_text(settings.read_text().replace("DESK", desk.address))
        with served(folder, "--config", settings, port=console.daemon_port, env=environment) as it:
            it.desk = desk
            yield it


@pytest.fixture
def show(shared_daemon):
    """The shared daemon, with nothing running and the first cue on standby."""
    for command in (["stop"], ["rate", 1], ["cue", 1]):
        shared_daemon.send(f"/tsq/{command[0]}", *command[1:])
    shared_daemon.status()
    shared_daemon.desk.rest()
    return shared_daemon


@pytest.fixture
def screen(shared_page):
    """The shared page, at the size of a laptop."""
    errors = []

    def note(error):
        errors.append(error)

    shared_page.on("pageerror", note)
    shared_page.set_viewport_size({"width": 1280, "height": 800})
    yield shared_page
    shared_page.remove_listener("pageerror", note)
    shared_page.goto("about:blank")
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
