"""A rehearsal by touch, on a phone, judged by the bytes that come out."""

import pytest
from playwright.sync_api import expect

from tests.rig.programs import wait_until
from tests.show.operating import write_cues
from tests.shows import cue, end, marker, note, written
from tests.udp import free_port
from tests.web.pages import hold, visit

pytestmark = pytest.mark.rig


@pytest.fixture
def phone(browser):
    size = {"width": 375, "height": 700}
    with browser.new_context(viewport=size, has_touch=True, is_mobile=True) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []


@pytest.fixture(autouse=True)
def songs(library):
    """Six minutes and 40 tracks, with a light cue on every bar line."""
    bars = [cue(2000 * n, "/bar", n + 1) for n in range(180)]
    parts = [[note(ms, 900, 40 + n, n % 8) for ms in range(0, 360_000, 40_000)] for n in range(39)]
    written(library / "song.tsq1", [*bars, marker(100_000, "Storm"), end(360_000)], *parts)
    written(library / "thunder.tsq1", [note(0, 600_000, 30, 15)])
    write_cues(library, song='notes = "Wait for the laugh"', thunder='layer = "fx"')


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def test_a_song_is_rehearsed(phone, console, serve, desk, receiver):
    with serve("--port", "USB MIDI", "--midi-api", "jack") as daemon:
        visit(phone, console.url)
        expect(phone.locator("#standby")).to_contain_text("Wait for the laugh")
        tap(phone, "Unlock")
        phone.get_by_placeholder("Bar").fill("17")
        tap(phone, "Standby at")
        place = phone.locator("#count-in").bounding_box()
        tap(phone, "Count-in")
        expect(phone.locator("#standby")).to_contain_text("from bar 17")
        expect(phone.locator("#count-in")).to_have_text("Count 1")
        assert phone.locator("#count-in").bounding_box() == place
        tap(phone, "GO")
        assert desk.until("/bar") == ["/bar 17"]
        receiver.wait_for(lambda heard: sum(each[0] == 0x99 for each in heard) == 4)
        assert [each[1] for each in receiver.messages if each[0] == 0x99] == [76, 77, 77, 77]
        expect(phone.locator("#next-marker")).to_contain_text("Storm")
        tap(phone, "Count-in ✕")

        tap(phone, "Pause")
        tap(phone, "Unlock")
        tap(phone, "Markers")
        phone.get_by_role("button", name="Storm bar 51").tap()
        expect(phone.locator("#bar")).to_have_text("51 · 1")
        tap(phone, "Back four bars")
        expect(phone.locator("#bar")).to_have_text("47 · 1")
        tap(phone, "Slower")
        expect(phone.locator("#off-speed")).to_contain_text("Speed 95%")
        expect(phone.locator("#next-send")).to_contain_text("/bar 47")
        desk.rest()
        phone.wait_for_timeout(500)  # or it could count as a double tap
        tap(phone, "Play")
        assert desk.until("/bar") == ["/bar 47"]
        tap(phone, "Lock")
        tap(phone, "Back to 100%")
        expect(phone.locator("#off-speed")).to_be_hidden()

        phone.locator("#stop").tap()
        tap(phone, "GO")
        receiver.wait_for(bytes.fromhex("9F 1E 64"))
        hold(phone.get_by_label("Fade fx"), lambda: daemon.status()["layers"][0]["fade"])
        receiver.wait_for(bytes.fromhex("BF 07 00"))
        expect(phone.locator("#layers li")).to_have_count(0)
        status = daemon.status()
        assert (status["state"], status["rate"], status["count_in"]) == ("playing", 1, 0)


def test_the_ruler_stays_in_view_and_a_tap_lands_on_a_bar_line(phone, console, daemon):
    daemon.send("/tsq/load", "song.tsq1")
    daemon.send("/tsq/seek", 201.3)
    visit(phone, console.url)
    tap(phone, "Tracks")
    for _ in range(4):
        tap(phone, "Zoom in")
    tap(phone, "Unlock")
    phone.get_by_label("Solo Track 40").tap()
    expect(phone.locator("#ruler .playhead")).to_be_in_viewport()
    phone.locator("#ruler").tap(position={"x": 15, "y": 20})
    wait_until(lambda: daemon.status()["position"] != 201.3, "the seek")
    status = daemon.status()
    assert (status["position"] % 2, status["soloed"]) == (0, [40])
    assert 180 <= status["position"] < 201


def test_the_set_list_and_an_output_in_trouble_are_on_the_first_screen(phone, console, serve):
    with serve("--osc", free_port()) as daemon:
        daemon.send("/tsq/go")
        visit(phone, console.url)
        expect(phone.locator("#trouble")).to_contain_text("nothing is listening")
        for seen in ("#trouble", "#cues .current", "#cues .standby", "#go"):
            expect(phone.locator(seen)).to_be_in_viewport(ratio=1)
        tap(phone, "Unlock")
        tap(phone, "Reload")
        expect(phone.locator("#notice")).to_contain_text("Reloaded 2 cues")


def test_the_standby_stays_in_view_when_a_layer_takes_room(phone, console, serve, library):
    entries = [
        f'{{ number = {n}, file = "song.tsq1", notes = "{"Wait " * 20}" }}' for n in range(9)
    ]
    entries.insert(0, '{ number = 20, file = "thunder.tsq1", layer = "fx" }')
    (library / "setlist.toml").write_text(f"cues = [{', '.join(entries)}]")
    with serve() as daemon:
        for command in ("/tsq/cue/20/go", "/tsq/cue/7/go"):
            daemon.send(command)
        visit(phone, console.url)
        expect(phone.locator("#layers li")).to_have_count(1)
        expect(phone.locator("#cues .standby")).to_contain_text("8")
        expect(phone.locator("#cues .standby")).to_be_in_viewport(ratio=0.95)


def test_the_standby_shows_its_key(phone, console, serve):
    with serve() as daemon:
        visit(phone, console.url)
        daemon.send("/tsq/standby/key", 2)
        expect(phone.locator("#standby-label")).to_have_text("Standby · key +2")
