"""Takes the manual's pictures of the console, from the shows in examples/.

Run it as `.venv/bin/python -m scripts.pictures`, with the tests' packages and Pillow installed.
A private JACK server stands in for the sound card and the MIDI ports.
"""

import io
import runpy
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

from tests.daemon.served import Daemon, served
from tests.rig.jack import JackServer, Receiver
from tests.rig.programs import require, wait_until
from tests.support import REPOSITORY, running
from tests.udp import UdpPeer, free_port
from tests.web.rig import CHROMIUM_FLAGS

GUIDES = REPOSITORY / "docs/guides"
LAPTOP, TABLET = (1280, 840), (800, 480)


def save(page: Page, name: str) -> None:
    """With a palette, the file is a third of the size."""
    page.wait_for_timeout(500)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(GUIDES / name, optimize=True)


class Studio:
    def __init__(self, browser: Browser, jack: JackServer, folder: Path) -> None:
        self._browser, self._jack, self._folder = browser, jack, folder
        self._url = ""

    @contextmanager
    def show(self, name: str, *flags: str) -> Iterator[Daemon]:
        """Run a copy of an example, with a socket where its DMX node would be."""
        folder = shutil.copytree(REPOSITORY / "examples" / name, self._folder / name)
        for script in folder.glob("make_*.py"):
            runpy.run_path(str(script), run_name="__main__")
        own_files = {"STATE_DIRECTORY": str(self._folder), "RUNTIME_DIRECTORY": str(self._folder)}
        settings, port = ("--config", folder / "tsq.toml"), free_port()
        self._url = f"http://127.0.0.1:{port}"
        with ExitStack() as stack:
            flags += ("--sacn", stack.enter_context(UdpPeer()).address)
            environment = self._jack.environment | own_files
            daemon = stack.enter_context(served(self._folder, *settings, *flags, env=environment))
            web = ("web", *settings, "--to", daemon.port, "--listen", port)
            console = stack.enter_context(running(*web))
            while "is at" not in console.stderr.readline():
                assert console.poll() is None
            wait_until(lambda: all(it["connected"] for it in daemon.status()["outputs"]), "outputs")
            yield daemon

    def open(self, path: str, size: tuple[int, int]) -> Page:
        page = self._browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.goto(self._url + path)
        return page


def band(studio: Studio) -> None:
    with studio.show("band") as daemon:
        daemon.send("/tsq/go")
        with studio.open("/", LAPTOP) as page:
            expect(page.locator("#cue-name")).to_have_text("Wayfarer")
            page.wait_for_timeout(4000)  # the waveforms are made in the background
            daemon.send("/tsq/seek/bar", 8)
            save(page, "band.png")
        with studio.open("/stage", TABLET) as page:
            daemon.send("/tsq/seek/bar", 8)
            daemon.send("/tsq/again")
            expect(page.get_by_text("father").first).to_be_visible()
            save(page, "stage.png")


def theatre(studio: Studio) -> None:
    with (
        UdpPeer() as desk,
        studio.show("theatre", "--osc", desk.address) as daemon,
        studio.open("/", LAPTOP) as page,
    ):
        for number, seconds in (("10", 3), ("12", 0.5)):
            daemon.send(f"/tsq/cue/{number}/go")
            page.wait_for_timeout(seconds * 1000)
        save(page, "theatre.png")


def museum(studio: Studio) -> None:
    with studio.show("museum") as daemon, studio.open("/", LAPTOP) as page:
        daemon.send("/tsq/cue/Calm/go")
        page.wait_for_timeout(3000)
        daemon.send("/tsq/cue/Storm/go")
        page.locator("#tabs").get_by_text("History").click()
        page.wait_for_timeout(2000)
        save(page, "installation.png")


def main() -> None:
    jack = JackServer(period=1024, channels=4)
    jack.start()
    try:
        for name in ("USB MIDI", "Button Box"):
            Receiver(jack, name)
        with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
            chromium = playwright.chromium
            browser = chromium.launch(executable_path=require("chromium"), args=CHROMIUM_FLAGS)
            for take_pictures in (band, theatre, museum):
                take_pictures(Studio(browser, jack, Path(folder)))
    finally:
        for each in jack.receivers:
            each.close()
        jack.stop()


if __name__ == "__main__":
    main()
