"""The editor in a browser, with a real daemon, card and synth behind it. A module shares one."""

import os
import tomllib
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from sequencer.model import osc
from tests.daemon.served import served
from tests.rig.jack import JackServer, Receiver
from tests.udp import UdpPeer, free_port
from tests.web.pages import tab_to
from tests.web.rig import console_for

SIZES = {"phone": (375, 667), "tablet": (820, 1180), "laptop": (1366, 768)}
BARE_SETTINGS = 'library = "."\nset_list = "setlist.toml"\nmidi_api = "jack"\n'

# The controls that a thumb cannot hit, or that stick out of the window.
_UNUSABLE = """() => [...document.querySelectorAll("button, .button, input, select, #tabs a")]
    .filter((node) => node.checkVisibility({ contentVisibilityAuto: true }))
    .filter((node) => {
        const box = node.getBoundingClientRect();
        return box.height < 40 || box.width < 40 || box.left < 0 || box.right > innerWidth + 0.5;
    })
    .map((node) => node.outerHTML.slice(0, 120))"""


class Editor:
    def __init__(self, page, url, folder, daemon, synth, node):
        self.page, self.url, self.folder = page, url, folder
        self.daemon, self.synth, self.node = daemon, synth, node

    def write(self, name, text):
        """As a text editor saves it."""
        draft = self.folder / ".draft"
        draft.write_text(text)
        draft.replace(self.folder / name)

    def read(self, name="setlist.toml"):
        return tomllib.loads((self.folder / name).read_text())

    def order(self, name="setlist.toml"):
        return [cue["number"] for cue in self.read(name)["cues"]]

    def open(self, screen, size="laptop"):
        self.page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
        self.page.goto(f"{self.url}edit#/{screen}")
        expect(self.page.locator("body")).to_have_attribute("data-link", "live")
        expect(self.page.locator(".screen")).to_be_visible()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_role("dialog").get_by_label(label, exact=True)

    def tap(self, target, *, twice=False):
        """Takes a button's name, or a locator. A key between two taps keeps them apart."""
        control = self.button(target) if isinstance(target, str) else target
        self.page.keyboard.press("Shift")
        control.dblclick() if twice else control.click()

    def key(self, target, keys="Enter"):
        """As `tap`, but with the keyboard alone."""
        tab_to(self.button(target) if isinstance(target, str) else target)
        self.page.keyboard.press(keys)

    def type(self, label, text):
        """Into a field of the open form, with the keyboard alone. Enter then saves the form."""
        self.key(self.field(label), "ControlOrMeta+a")
        self.page.keyboard.type(f"{text}\n")
        expect(self.page.locator(".side")).to_have_count(0)

    def submit(self, word="Save", *, twice=False):
        self.tap(self.page.locator(".side > footer").get_by_text(word, exact=True), twice=twice)
        expect(self.page.locator(".side")).to_have_count(0)

    def settle(self):
        """Wait until the page has had the answer to each change."""
        expect(self.page.locator(".saving")).to_have_count(0)

    def check_layout(self):
        assert self.page.evaluate(_UNUSABLE) == []

    @contextmanager
    def offline(self):
        self.page.context.set_offline(True)
        try:
            expect(self.page.locator("#lost")).to_contain_text("No connection")
            yield
        finally:
            self.page.context.set_offline(False)
        expect(self.page.locator("#lost")).to_be_hidden()

    def start_afresh(self, settings="", cues="cues = []\n"):
        self.daemon.send("/tsq/stop")
        self.write("tsq.toml", BARE_SETTINGS + settings)
        self.write("setlist.toml", cues)
        self.daemon.send("/tsq/reload")
        while osc.decode(self.daemon.console.receive()).address != "/tsq/reply/reload":
            pass
        if self.order():
            self.daemon.send("/tsq/cue", self.order()[0])
        self.daemon.status()


@pytest.fixture(scope="module")
def shared_editor(installed, shared_page, tmp_path_factory):
    home = tmp_path_factory.mktemp("editor")
    folder, port, jack = home / "My Show", free_port(), JackServer()
    folder.mkdir()
    (folder / "tsq.toml").write_text(BARE_SETTINGS)
    (folder / "setlist.toml").write_text("cues = []\n")
    flags = ("--config", folder / "tsq.toml")
    own = jack.variables | {"STATE_DIRECTORY": str(home), "RUNTIME_DIRECTORY": str(home)}
    shared_page.on("dialog", lambda dialog: dialog.accept())  # "Leave this page?"
    with pytest.MonkeyPatch.context() as patch:
        for name, value in own.items():
            patch.setenv(name, value)
        jack.start()
        synth = Receiver(jack)
        try:
            with (
                UdpPeer() as node,
                served(home, *flags, port=port, env=dict(os.environ)) as daemon,
                console_for(port, installed, home, "--edit", *flags) as console,
            ):
                yield Editor(shared_page, console.url, folder, daemon, synth, node)
        finally:
            synth.close()
            jack.stop()


@pytest.fixture
def editor(shared_editor, screen):
    """The shared editor. A script that throws fails the test."""
    return shared_editor
