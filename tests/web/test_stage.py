"""The players' page, at three sizes. test_server.py holds that it can control nothing."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.audio.card import write
from tests.shows import cue, end, marker, written
from tests.web.pages import outlive_the_frame, press, visit
from tests.web.rig import Relay

pytestmark = pytest.mark.rig

MARKUP = "<img src=x onerror=alert(1)>"
LONG_LINE = "Hold the light out over the water till the last boat is home " * 3
CHART = """{start_of_verse: Verse}
[G]Row me [C]<s &amp; over
{end_of_verse}
{start_of_chorus}
[D]Home
{end_of_chorus}
"""
SET_LIST = f"""cues = [
    {{ number = 1, name = "{MARKUP}", file = ["song.tsq1", "song.lrc"] }},
    {{ number = 2, name = "Thunder", file = "song.tsq1", layer = "fx" }},
    {{ number = 3, name = "Ferry", file = ["song.tsq1", "song.cho"], key = 2 }},
    {{ number = 4, name = "Free time", file = "free.wav" }},
]"""


@pytest.fixture(scope="module")
def show_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("show")
    sections = [marker(0, "Verse"), marker(400_000, "Chorus"), marker(800_000, MARKUP)]
    written(folder / "song.tsq1", [cue(0, "/song"), *sections, end(900_000)])
    (folder / "song.lrc").write_text(f"[00:00.00]{LONG_LINE}\n[06:40.00]Heave & haul\n")
    (folder / "song.cho").write_text(CHART)
    write(folder / "free.wav", np.zeros(8000 * 120))
    (folder / "setlist.toml").write_text(SET_LIST)
    (folder / "tsq.toml").write_text(
        'set_list = "setlist.toml"\ncontrol.go_guard_ms = 0\noutputs.desk.osc = "DESK"\n'
    )
    return folder


def test_it_shows_the_place_and_the_words_at_every_size(screen, console, show):
    for command in (["go"], ["pause"], ["seek", "bar:197.3"]):
        show.send(f"/tsq/{command[0]}", *command[1:])
    visit(screen, f"{console.url}stage")
    expect(screen.locator("#to-next")).to_have_text("4 bars to Chorus")
    expect(screen.locator("#section")).to_have_text("Verse")
    expect(screen.locator("#beats span")).to_have_class(["", "", "lit", ""])
    expect(screen.locator("#next-song")).to_have_text("Ferry")
    expect(screen.locator("#words p")).to_have_text([LONG_LINE, "Heave & haul"])
    for width, height in ((375, 667), (1024, 768), (1920, 1080)):
        screen.set_viewport_size({"width": width, "height": height})
        for seen in ("h1", "#section", "#beats", "#next-song", "#words p >> nth=1"):
            expect(screen.locator(seen)).to_be_in_viewport(ratio=0.99)
        size = screen.locator("#words p").first.evaluate("node => getComputedStyle(node).fontSize")
        assert float(size.removesuffix("px")) >= height / 30

    show.send("/tsq/seek", "bar:401")
    expect(screen.locator("#section")).to_have_text(MARKUP)
    expect(screen.locator("#song")).to_have_text(MARKUP)
    assert screen.locator("img").count() == 0


def test_chords_follow_the_key_and_the_words_follow_a_repeat(screen, console, show):
    show.send("/tsq/cue/3/go")
    with Relay(console.port) as network:
        visit(screen, f"http://127.0.0.1:{network.port}/stage")
        expect(screen.locator("#words b")).to_have_text(["A", "D", "E"])
        expect(screen.locator("#words")).to_contain_text("<s &")
        show.send("/tsq/again")
        expect(screen.locator("#queued")).to_have_text("Verse again")
        expect(screen.locator("#words b")).to_have_text(["A", "D", "A", "D", "E"])
        network.trap = lambda _: True
        assert network.caught.wait(20)
        outlive_the_frame(screen)
        expect(screen.locator("#lost")).to_be_visible()
        expect(screen.locator("#words")).to_be_hidden()


def test_a_song_of_unknown_tempo_has_no_bars_on_either_page(screen, console, show):
    show.send("/tsq/cue/4/go")
    show.send("/tsq/pause")
    visit(screen, f"{console.url}stage")
    expect(screen.locator("#song")).to_have_text("Free time")
    expect(screen.locator("#count")).to_have_text("")
    assert screen.locator("#beats span").count() == 0
    visit(screen, console.url)
    for clock in ("#bar", "#tempo"):
        expect(screen.locator(clock)).to_have_text("\N{EN DASH}")
    press(screen, "Unlock")
    expect(screen.locator("#go-to")).to_be_disabled()
    press(screen, "On ten seconds")
    expect(screen.locator("#time")).to_contain_text("0:1")
