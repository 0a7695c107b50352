"""An operator's slips and a show's surprises. All share one page and one daemon."""

import pytest
from playwright.sync_api import expect

from tests.rig.programs import wait_until
from tests.shows import cue, end, marker, written
from tests.web.pages import centre, hold, press, visit
from tests.web.rig import Relay

pytestmark = pytest.mark.rig

PHONE, TABLET, LAPTOP = (375, 700), (768, 1024), (1280, 800)
NOTES = "One\\nTwo\\nThree\\nFour"
SONG = "A song whose file has a name that is far too long for any phone.tsq1"
SETTINGS = """
library = "."
set_list = "setlist.toml"
control.go_guard_ms = 0
outputs.desk.osc = "DESK"
"""
SET_LIST = f"""cues = [
    {{ number = 1, name = "Song", file = "{SONG}", notes = "{NOTES}" }},
    {{ number = 2, name = "Reprise", file = "{SONG}", notes = "{NOTES}" }},
    {{ number = 3, name = "Rain", file = "rain.tsq1", layer = "fx", rate = 2, notes = "Softly" }},
    {{ number = 4, name = "Wind", file = "rain.tsq1", layer = "bed", pre_wait = 600 }},
    {"".join(f'{{ number = {n}, file = "rain.tsq1" }},' for n in range(5, 30))}
    {{ number = 90, name = "Bell", send = "/bell", hotkey = true }},
    {{ number = 91, name = "Doors", send = "/doors", hotkey = true, pre_wait = 600 }},
]"""
# Where each control is, but for those in the rows that come and go.
PLACES = """() => Object.fromEntries(
    [...document.querySelectorAll(":is(header, footer, #rehearsal, #tabs) :is(button, input)")]
        .map((node, at) => [node.id || at, JSON.stringify(node.getBoundingClientRect())])
)"""


@pytest.fixture(scope="module")
def show_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("show")
    markers = [marker(0, "Intro"), marker(100_000, "The long storm"), marker(300_000, "Calm")]
    written(folder / SONG, [cue(0, "/song"), *markers, end(360_000)], [cue(350_000, "/late")])
    written(folder / "rain.tsq1", [cue(0, "/rain"), end(1_200_000)])
    (folder / "Fruit").mkdir()
    for name in ("Apple 39", "Apple 7", "Pêche"):
        written(folder / "Fruit" / f"{name}.tsq1", [cue(0, "/fruit"), end(1000)])
    (folder / "tsq.toml").write_text(SETTINGS)
    (folder / "setlist.toml").write_text(SET_LIST)
    return folder


@pytest.fixture
def open_console(screen, console, show):
    def open_at(size, *running):
        for number in running:
            show.send(f"/tsq/cue/{number}/go")
        show.status()
        screen.set_viewport_size({"width": size[0], "height": size[1]})
        visit(screen, console.url)
        return screen

    return open_at


def settled(page, show):
    """The status, once all that the page has sent is carried out. It moves the standby to 29."""
    page.locator("#cues button").last.dispatch_event("click")
    wait_until(lambda: show.status()["standby"]["number"] == "29", "the page's last command")
    return show.status()


def test_space_is_no_go_when_the_focused_control_has_gone(open_console, show):
    page = open_console(LAPTOP, 1, 3)
    stop = page.get_by_label("Stop fx")
    stop.focus()
    show.send("/tsq/layer/fx/stop")
    expect(page.locator("#layers li")).to_contain_text("ended")
    expect(stop).to_be_focused()
    page.keyboard.press("Space")

    press(page, "Unlock")
    expect(stop).to_have_count(0)
    page.get_by_placeholder("Bar").focus()
    show.send("/tsq/cue/2/go")
    expect(page.locator("#rehearsal")).to_be_hidden()
    page.wait_for_function("() => document.activeElement === document.body")
    page.keyboard.press("Space")
    expect(page.locator("#notice")).to_contain_text("Press Escape")
    assert settled(page, show)["layers"] == []

    page.keyboard.press("Escape")
    page.keyboard.press("Shift+P")
    expect(page.locator("#state")).to_have_text("paused")
    for _ in range(3):
        page.keyboard.down("ArrowUp")
    page.keyboard.up("ArrowUp")
    expect(page.locator("#standby-number")).to_have_text("26")


def test_stop_is_three_tabs_away(open_console):
    page = open_console(LAPTOP, 1)
    for _ in range(3):
        page.keyboard.press("Tab")
    expect(page.locator("#stop")).to_be_focused()


@pytest.mark.parametrize("size", [PHONE, TABLET, LAPTOP], ids=["phone", "tablet", "laptop"])
def test_no_control_moves_with_the_state_of_the_show(open_console, show, size):
    page = open_console(size, 1)
    press(page, "Unlock")
    before = page.evaluate(PLACES)
    press(page, "Slower")
    show.send("/tsq/track/2/solo")
    show.send("/tsq/load", "rain.tsq1")
    for chip in ("#off-speed", "#end-solo", "#loaded"):
        expect(page.locator(chip)).to_be_visible()
    assert page.evaluate(PLACES) == before
    show.send("/tsq/track/2/solo", "off")


def test_a_second_tap_falls_on_nothing(open_console, show):
    page = open_console(PHONE, 1)
    show.send("/tsq/loop", "bar:1", "bar:90")
    show.send("/tsq/cue/3/go")
    expect(page.locator("#layers li")).to_have_count(2)
    press(page, "Unlock")
    off, stop = page.get_by_label("Loop off"), page.get_by_label("Stop fx")
    off.hover()
    place = stop.bounding_box()
    page.mouse.down()
    show.send("/tsq/loop/off")
    expect(page.locator("#layers .gone")).to_have_count(1)
    assert stop.bounding_box() == place
    page.mouse.up()

    press(page, "Lock")
    show.send("/tsq/cue", 10)
    expect(page.locator("#cues .standby")).to_contain_text("10")
    expect(page.locator("#layers li")).to_have_count(1)
    page.evaluate("import('/static/notice.js').then(({ notify }) => notify('Refused'))")
    x, y = centre(page.get_by_role("button", name="Dismiss"))
    page.evaluate("addEventListener('click', ({ target }) => window.last = target.textContent)")
    page.mouse.dblclick(x, y)
    assert page.evaluate(f"Boolean(document.elementFromPoint({x}, {y}).closest('#cues'))")
    assert page.evaluate("window.last") == "Dismiss"


def test_while_locked_a_loop_or_a_layer_needs_a_hold(open_console, show):
    page = open_console(PHONE, 1, 3)
    press(page, "Unlock")
    page.get_by_placeholder("Bar").fill("1")
    page.get_by_placeholder("To", exact=True).fill("40")
    press(page, "Loop")
    expect(page.locator("#layers")).to_contain_text("bars 1\N{EN DASH}40")
    press(page, "Lock")
    for label in ("Loop off", "Stop fx", "Fade fx"):
        page.get_by_label(label).tap()
    status = settled(page, show)
    assert (status["loop"], status["layers"][0]["fade"]) == ([0, 80], None)
    hold(page.get_by_label("Loop off"), lambda: not show.status()["loop"])
    hold(page.get_by_label("Stop fx"), lambda: not show.status()["layers"])


def test_a_go_from_elsewhere_locks_and_a_solo_is_shown(open_console, show):
    page = open_console(LAPTOP, 1)
    press(page, "Unlock")
    press(page, "Solo Track 2")
    expect(page.locator("#end-solo")).to_be_visible()
    show.send("/tsq/cue/1/go")
    expect(page.locator("#lock")).to_have_text("Unlock")
    show.send("/tsq/track/2/solo")
    press(page, "Solo Track 2 ✕")
    wait_until(lambda: not show.status()["soloed"], "the end of the solo")


def test_a_layer_alone_has_the_page(open_console, show):
    page = open_console(LAPTOP, 3)
    expect(page.locator("#state")).to_have_text("playing")
    expect(page.locator("#running h1")).to_have_text("3 Rain")
    expect(page.locator("#layers")).to_contain_text("\N{MINUS SIGN}9:")  # half of 20 minutes
    expect(page.locator("#notes")).to_contain_text("Softly")
    expect(page.get_by_role("button", name="3 Rain on fx")).to_be_visible()
    show.send("/tsq/cue/4/go")
    expect(page.locator("#layers")).to_contain_text("in 9:")
    hold(page.locator("#fade"), lambda: all(each["fade"] for each in show.status()["layers"]))


def test_a_refusal_stays_and_its_warning_goes_with_its_cause(screen, console, show, show_folder):
    screen.set_viewport_size({"width": 375, "height": 700})
    with Relay(console.port) as network:
        visit(screen, f"http://127.0.0.1:{network.port}/")
        press(screen, "Unlock")
        press(screen, "Reload")
        expect(screen.locator("#notice")).to_contain_text("Reloaded 31 cues")
        (show_folder / "setlist.toml").write_text("cues = [")
        try:
            press(screen, "Reload")
            expect(screen.locator("#notice")).to_contain_text("Reload was refused")
        finally:
            (show_folder / "setlist.toml").write_text(SET_LIST)
        with screen.expect_websocket():
            network.cut()
        expect(screen.locator("#go")).to_be_enabled()
        expect(screen.locator("#notice")).to_contain_text("Reload was refused")

        press(screen, "Lock")
        screen.locator("#warned").tap()
        expect(screen.locator("#warnings")).to_contain_text("not reloaded")
        show.send("/tsq/reload")
        expect(screen.locator("#warnings")).not_to_contain_text("not reloaded")
        show.send("/tsq/cue", "no such cue")
        expect(screen.locator("#warnings")).to_contain_text("no such cue")
        press(screen, "Dismiss")

        def is_cleared():  # the reload's own warnings may still be coming
            screen.locator("#dismiss-warnings").evaluate("button => button.click()")
            screen.evaluate("document.activeElement.blur()")
            return screen.locator("#warned").is_hidden()

        wait_until(is_cleared, "the warnings to go", pause=0.2)


def test_the_library_has_folders_an_order_and_a_search(open_console):
    page = open_console(PHONE, 1)
    press(page, "Unlock")
    press(page, "Library")
    page.get_by_text("Fruit").tap()
    names = ["Apple 7.tsq1", "Apple 39.tsq1", "Pêche.tsq1", "All together, as one song"]
    expect(page.locator("#files details button bdi")).to_have_text(names)
    page.get_by_text("All together").tap()
    expect(page.locator("#loaded")).to_contain_text("Fruit")
    page.get_by_placeholder("Search").fill("fruit peche")
    expect(page.locator("#files button")).to_have_count(1)
    page.locator("#files button").tap()
    expect(page.locator("#loaded")).to_contain_text("Pêche")
    expect(page.locator("#loaded")).to_be_in_viewport()


def test_places_are_markers_and_bars(open_console, show):
    page = open_console(LAPTOP, 1)
    show.send("/tsq/pause")
    press(page, "Unlock")
    page.locator("#markers").get_by_text("The long storm").click(force=True)
    expect(page.locator("#bar")).to_have_text("51 · 1")
    page.get_by_placeholder("Bar").fill("500")
    press(page, "Go to")
    expect(page.locator("#notice")).to_contain_text("bar 500")
    expect(page.locator("#notice")).to_contain_text("in bar 180")


def test_a_section_is_repeated_or_gone_to_and_either_is_called_off(open_console, show):
    page = open_console(PHONE, 1)
    again, calm = page.locator("#again"), page.get_by_label("Go to Calm")
    expect(page.locator("#sections .current")).to_contain_text("Intro")
    again.dblclick()
    expect(again).to_have_attribute("aria-pressed", "true")
    assert settled(page, show)["queued"]["kind"] == "again"
    page.wait_for_timeout(500)  # or it would count as a double tap
    again.tap()
    wait_until(lambda: not show.status()["queued"], "the calling off")
    hold(calm, lambda: show.status()["queued"])
    expect(calm).to_have_attribute("aria-pressed", "true")
    assert show.status()["next_section"]["name"] == "Calm"
    hold(calm, lambda: not show.status()["queued"])


def test_a_hotkey_fires_once_and_a_wait_counts_down(open_console, show):
    page = open_console(PHONE)
    page.get_by_role("button", name="90 Bell").dblclick()
    assert show.desk.until("/bell") == ["/bell"]
    press(page, "91 Doors")
    expect(page.locator("#layers")).to_contain_text("91 Doorsin 9:")
    press(page, "Pause")
    expect(page.locator("#layers")).to_contain_text("paused")
    assert (show.status()["standby"]["number"], show.desk.rest()) == ("1", [])


def test_the_history_tells_what_played_and_how_it_ended(open_console, show):
    page = open_console(PHONE, 1, 2)
    press(page, "History")
    newest = page.locator("#history .cue")
    expect(newest.nth(0)).to_contain_text("2 Repriseby 127.0.0.1")
    expect(newest.nth(1)).to_contain_text("replaced by cue 2")


@pytest.mark.parametrize("size", [(375, 553), (844, 340)], ids=["short", "on its side"])
def test_a_small_screen_keeps_the_running_cue_in_view(open_console, show, size):
    page = open_console(size, 1, 3, 4)
    show.send("/tsq/cue", 2)
    expect(page.locator("#standby-notes")).to_contain_text("Four")
    for seen in ("#layers li >> nth=0", "#layers li >> nth=1", "#standby-notes"):
        expect(page.locator(seen)).to_be_in_viewport(ratio=0.99)
    press(page, "History")  # which scrolls as far as the page can
    for seen in ("#cue-name", "#marker", "#time", "#go", "#stop", "#panic"):
        expect(page.locator(seen)).to_be_in_viewport(ratio=0.99)
    for notes in map(page.locator, ("#notes", "#standby-notes")):
        assert notes.inner_text().startswith("One\nTwo\nThree\nFour")
        assert notes.evaluate("node => node.scrollHeight <= node.clientHeight + 1")
