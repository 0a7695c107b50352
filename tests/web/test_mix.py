"""A player's own faders, at three sizes. test_roles.py holds that they reach nothing else."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from sequencer.model import osc
from tests.audio.card import write
from tests.rig.programs import wait_until
from tests.web.editor import SIZES
from tests.web.pages import centre, press, visit
from tests.web.rig import LONG_LIFE_MS, Relay

pytestmark = pytest.mark.rig

MARKUP = "<img src=x> " + "and a long name " * 5 + "too"
SETTINGS = """set_list = "setlist.toml"
control.go_guard_ms = 0
outputs.desk.osc = "DESK"
outputs.pa.audio = "a card that is not there"
mixes.main.channels = [1, 2]
mixes.ears = { channels = [3, 4], levels = { click = 0, "*" = -12 } }
"""


@pytest.fixture(scope="module")
def show_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("show")
    for stem in ("one/bass", "one/keys", "two/keys", f"two/{MARKUP}"):
        (path := folder / f"{stem}.wav").parent.mkdir(exist_ok=True)
        write(path, np.zeros(8000 * 120))
    cues = 'cues = [{ number = 1, folder = "one" }, { number = 2, folder = "two" }]'
    (folder / "setlist.toml").write_text(cues)
    (folder / "tsq.toml").write_text(SETTINGS)
    return folder


@pytest.fixture
def song(show):
    for command in ("levels/reset", "go", "pause"):
        show.send(f"/tsq/{command}")
    show.send("/tsq/click", "off")
    return show


def wait_for_levels(daemon, stem, main, ears):
    def levels():
        daemon.send("/tsq/levels")
        tracks = json.loads(osc.decode(daemon.console.receive()).arguments[0])["tracks"]
        return next((each["mixes"] for each in tracks if each["name"] == stem), None)

    wait_until(lambda: levels() == [main, ears], f"{stem} at {ears} dB", pause=0.05)


def open_mix(page, url):
    visit(page, url)
    expect(page.locator("li > bdi")).to_have_text(["click", "bass", "keys"])
    expect(page.locator("#keep")).to_be_disabled()  # so the last test's moves are gone


def knob(fader):
    box, share = fader.bounding_box(), (float(fader.input_value()) + 60) / 72
    return box["x"] + 22 + share * (box["width"] - 44), box["y"] + box["height"] / 2


@pytest.mark.parametrize("size", SIZES.values(), ids=SIZES)
def test_a_fader_moves_by_its_knob_and_no_tap_makes_it_leap(screen, console, song, size):
    screen.set_viewport_size({"width": size[0], "height": size[1]})
    open_mix(screen, f"{console.url}mix/Ears")
    for button in screen.locator("li button, footer button").all():
        expect(button).to_be_in_viewport(ratio=1)
        assert min(button.bounding_box()[side] for side in ("width", "height")) >= 44

    fader = screen.get_by_label("Gain of bass")
    box, (x, y) = fader.bounding_box(), knob(fader)
    for place in (
        (box["x"] + box["width"] - 5, y),
        (x, y),
        centre(screen.get_by_label("More bass")),
    ):
        for _ in range(2):
            screen.touchscreen.tap(*place)
    wait_for_levels(song, "bass", 0, -10)
    assert fader.bounding_box() == box

    expect(fader).to_have_value("-10")
    screen.mouse.move(*knob(fader))
    screen.mouse.down()
    screen.mouse.move(0, y, steps=3)
    screen.mouse.up()
    wait_for_levels(song, "bass", 0, -96)
    expect(screen.locator("output").nth(1)).to_have_text("off")


def test_the_keyboard_alone_moves_resets_and_keeps(screen, console, song):
    open_mix(screen, f"{console.url}mix/ears")
    keep = screen.get_by_role("button", name="Keep")
    for key in ["Tab"] * 8 + ["ArrowLeft"]:
        screen.keyboard.press(key)
    wait_for_levels(song, "keys", 0, -12.5)
    expect(keep).to_be_enabled()
    for key in ("Tab", "Tab", "Space", "Space"):
        screen.keyboard.press(key)
    wait_for_levels(song, "keys", 0, -12)
    expect(keep).to_be_disabled()

    press(screen, "Less click")
    press(screen, "Keep")
    expect(keep).to_be_disabled()
    expect(screen.get_by_label("Gain of click")).to_have_value("-1")
    assert song.status()["state"] == "paused"


def test_a_click_that_is_not_heard_says_why(screen, console, song):
    open_mix(screen, f"{console.url}mix/ears")
    expect(screen.locator(".note")).to_have_text(["switched off on the console", "", ""])
    song.send("/tsq/click", "on")
    expect(screen.locator(".note").first).to_have_text("this song has no tempo yet")


def test_the_next_song_moves_nothing_under_a_finger(screen, console, song):
    screen.set_viewport_size({"width": 375, "height": 667})
    open_mix(screen, f"{console.url}mix/ears")
    keys, names = screen.get_by_label("Gain of keys"), screen.locator("li > bdi")
    before = keys.bounding_box()
    screen.mouse.move(*knob(keys))
    screen.mouse.down()
    song.send("/tsq/go")
    expect(names).to_have_text(["click", "bass", "keys", MARKUP])
    assert keys.bounding_box() == before
    screen.mouse.up()
    expect(names).to_have_text(["click", "keys", MARKUP])
    assert screen.locator("img").count() == 0


def test_a_lost_connection_is_shown_and_no_move_is_kept_for_after_it(screen, console, song):
    with Relay(console.port) as network:
        open_mix(screen, f"http://127.0.0.1:{network.port}/mix/ears")
        screen.get_by_label("More bass").evaluate(f"""button => {{
            const now = performance.now.bind(performance);
            performance.now = () => now() + {2 * LONG_LIFE_MS};
            button.click();
        }}""")
        expect(screen.locator("#note")).to_contain_text("Gain was not sent")
        expect(screen.get_by_label("Gain of bass")).to_have_value("-12")
    network.cut()
    expect(screen.locator("#lost")).to_contain_text("No connection")
    for width, height in SIZES.values():
        screen.set_viewport_size({"width": width, "height": height})
        expect(screen.locator("#lost")).to_be_in_viewport(ratio=1)
    wait_for_levels(song, "bass", 0, -12)
    visit(screen, f"{console.url}mix/nobody")
    expect(screen.locator("#empty")).to_contain_text("no mix of this name")
