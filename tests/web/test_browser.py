"""Chromium, the installed `tsq web` and a real daemon, judged by the bytes that come out."""

import re
import signal
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from playwright.sync_api import expect

from tests.audio.card import noise, write
from tests.rig.programs import wait_until
from tests.shows import cue, end, marker, meta, note, packet, written
from tests.web.pages import after_a_stall, press, visit
from tests.web.rig import Relay, console_for

pytestmark = pytest.mark.rig

SCRIPT = "<script>window.hacked = 1</script>"
TOKEN = "correct horse+battery"


def point(page, share):
    box = page.locator("#picture").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def load(page, name):
    press(page, "Library")
    press(page, "Unlock")
    page.get_by_role("button", name=name).click()
    expect(page.locator("#cue-name")).to_have_text(name)


def test_go_mute_and_panic_reach_the_wire(page, console, serve, desk, receiver):
    with serve("--port", "USB MIDI", "--midi-api", "jack") as daemon:
        daemon.send("/tsq/rate", 0.25)
        visit(page, console.url)
        expect(page.locator("#standby")).to_contain_text("1 Overture")
        page.locator("#go").dblclick()
        assert desk.receive() == packet("/one", 1)
        receiver.wait_for(bytes.fromhex("90 3C 64"))
        expect(page.locator("#running h1")).to_have_text("1 Overture")

        page.locator("#panic").click()
        page.wait_for_timeout(900)  # as long as a hold would have taken
        assert bytes.fromhex("80 3C") not in [each[:2] for each in receiver.messages]
        press(page, "Unlock")
        press(page, "Mute Track 2")
        receiver.wait_for(lambda heard: bytes.fromhex("80 3C") in [each[:2] for each in heard])
        expect(page.get_by_label("Mute Track 2")).to_have_attribute("aria-pressed", "true")
        status = daemon.status()
        assert (status["state"], status["cue"]["number"], status["muted"]) == ("playing", "1", [2])

        page.locator("#panic").hover()
        page.mouse.down()
        receiver.wait_for(bytes.fromhex("BF 7B 00"))
        expect(page.locator("#state")).to_have_text("stopped")


def test_a_tap_seeks_and_a_drag_loops_once_unlocked(page, console, daemon, desk):
    visit(page, console.url)
    load(page, "one.tsq1")
    page.mouse.click(*point(page, 0.75))
    press(page, "Solo Track 1")
    page.get_by_role("button", name="two.tsq1").click()
    expect(page.locator("#notice")).to_contain_text("The library is locked")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#standby")).to_contain_text("12.1")  # so any earlier command has acted
    status = daemon.status()
    assert (status["position"], status["soloed"], status["file"]) == (0, [], "one.tsq1")

    press(page, "Unlock")
    page.mouse.click(*point(page, 0.56))
    expect(page.locator("#bar")).to_have_text("3 · 1")
    page.mouse.move(*point(page, 0.745))
    page.mouse.down()
    page.mouse.move(*point(page, 0.255), steps=3)
    page.mouse.up()
    expect(page.locator("#loop")).to_be_visible()
    assert daemon.status()["loop"] == [2, 6]
    daemon.send("/tsq/rate", 4)
    press(page, "Play")
    assert [desk.receive() for _ in range(3)] == [packet("/one", bar) for bar in (3, 2, 3)]
    press(page, "Loop off")
    desk.until("/one 4")


def test_the_keyboard_runs_the_show_and_a_held_key_fires_once(page, console, daemon, desk):
    daemon.send("/tsq/rate", 0.25)
    visit(page, console.url)
    arrow = "new KeyboardEvent('keydown', { key: 'ArrowDown', bubbles: true })"
    after_a_stall(page.locator("body"), f"node.dispatchEvent({arrow})")
    expect(page.locator("#standby")).to_contain_text("12.1")
    expect(page.locator("#go")).to_be_enabled()
    page.keyboard.down("Space")
    assert desk.receive() == packet("/two", 1)
    expect(page.locator("#standby")).to_contain_text("Finale")
    page.wait_for_timeout(600)  # or it would count as a double tap
    page.keyboard.down("Space")
    page.keyboard.up("Space")
    page.keyboard.press("p")
    expect(page.locator("#state")).to_have_text("paused")
    assert daemon.status()["cue"]["number"] == "12.1"

    for key in ("Tab", "Enter"):  # the lock
        page.keyboard.press(key)
    page.get_by_role("slider").press("ArrowRight")
    expect(page.locator("#bar")).to_have_text("2 · 1")
    page.keyboard.press("]")
    wait_until(lambda: daemon.status()["loop"] == [2, 4], "a loop of that bar")


def test_a_restart_is_shown_and_no_go_is_kept_for_after_it(page, console, serve, desk):
    with serve() as daemon:
        visit(page, console.url)
        load(page, "one.tsq1")
        expect(page.locator("#time")).to_have_text("0:00.0")
    expect(page.locator("#lost")).to_contain_text("The daemon is gone")
    expect(page.locator("#go")).to_be_disabled()
    expect(page.locator("#time")).not_to_contain_text("0")
    page.keyboard.press("Space")
    expect(page.locator("#notice")).to_contain_text("GO was not sent")
    with serve() as daemon:
        expect(page.locator("#lost")).to_be_hidden()
        press(page, "Set list")
        page.get_by_role("button", name="20 Finale").click()
        expect(page.locator("#standby")).to_contain_text("Finale")
        assert daemon.status()["cue"] is None
        page.wait_for_timeout(500)  # or it could count as a double tap
        press(page, "GO")
        assert desk.receive() == packet("/three", 1)


def press_go_into(network, page):
    """Again if a stall of this machine keeps the page from sending it, as it should."""

    def is_caught():
        press(page, "GO")
        return network.caught.wait(3)

    wait_until(is_caught, "the GO")


@pytest.mark.realtime
def test_a_go_that_hung_in_the_network_is_refused(
    real_life, page, daemon, desk, installed, tmp_path
):
    with console_for(daemon.port, installed, tmp_path) as console, Relay(console.port) as network:
        visit(page, f"http://127.0.0.1:{network.port}/")
        network.trap = lambda data: len(data) > 80  # asking for a frame takes far less
        press_go_into(network, page)
        expect(page.locator("#lost")).to_contain_text("No connection")
        page.wait_for_timeout(1000)  # the page gives a frame up a little before the server does
        network.released.set()
        expect(page.locator("#notice")).to_contain_text("GO")
        expect(page.locator("#go")).to_be_enabled()
    assert (daemon.status()["cue"], desk.rest()) == (None, [])
    assert "refused" not in daemon.log  # it never got that far


@pytest.mark.realtime
def test_a_go_that_waited_for_a_frozen_daemon_is_refused(
    real_life, page, daemon, desk, installed, tmp_path
):
    with Relay(daemon.port) as network, console_for(network.port, installed, tmp_path) as console:
        visit(page, console.url)
        network.trap = lambda data: b"/tsq/fresh/go" in data
        press_go_into(network, page)
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            network.released.set()
            expect(page.locator("#lost")).to_contain_text("not answering")
            page.wait_for_timeout(1000)  # the page gives a frame up a little before the daemon does
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        expect(page.locator("#notice")).to_contain_text("GO was refused: it was held up for")
        expect(page.locator("#warnings")).to_contain_text("too late")
    assert (daemon.status()["cue"], desk.rest()) == (None, [])


def test_the_token_is_asked_for_once(page, daemon, desk, installed, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    with console_for(daemon.port, installed, tmp_path, "--token-file", "token") as console:
        page.goto(console.url)
        field = page.get_by_label("Token")
        field.fill("a wrong guess")
        field.press("Enter")
        expect(page.locator("#login")).to_contain_text("That is not the token")
        assert "Overture" not in page.content()
        field.fill(TOKEN)
        field.press("Enter")
        expect(page.locator("#go")).to_be_enabled()
        visit(page, console.url)
        page.evaluate("localStorage.clear()")
        page.reload()
        expect(field).to_be_visible()
        visit(page, f"{console.url}#token={TOKEN}")  # which does not load the page again
        assert page.url == console.url
        press(page, "GO")
        assert desk.receive() == packet("/one", 1)
        page.goto(f"{console.url}links")
        link = page.get_by_role("link", name="Open it here").first.get_attribute("href")
        page.evaluate("localStorage.clear()")
        visit(page, console.url + link.removeprefix("/"))
        expect(page.locator("#song")).to_have_text("Overture")
        assert "horse" not in link + page.evaluate("JSON.stringify(localStorage)")
    assert "horse" not in console.log
    assert "guess" not in console.log


def test_another_site_can_neither_connect_nor_frame(page, console, tmp_path):
    (tmp_path / "index.html").write_text(f'<iframe src="{console.url}"></iframe>')
    connect = """url => new Promise(done => {
        const socket = new WebSocket(url);
        socket.onopen = socket.onerror = event => done(event.type);
    })"""
    socket = f"ws://127.0.0.1:{console.port}/console"
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        assert page.evaluate(connect, socket) == "error"
        assert page.frames[1].locator("#go").count() == 0
        page.goto(console.url)
        assert page.evaluate(connect, socket) == "open"
        site.shutdown()


def test_names_stay_text_and_a_phone_keeps_go_in_reach(page, console, daemon, library):
    name, track = "<img src=x onerror=alert(1)>.tsq1", meta(0, 0x03, b"<b>" + b"W" * 200)
    written(library / name, [track, marker(0, SCRIPT), cue(0, "/a"), note(0, 900, 60), end(1000)])
    (library / "broken.mid").write_text("<i>\0\1")
    page.set_viewport_size({"width": 360, "height": 640})
    visit(page, console.url)
    load(page, name)
    expect(page.locator("#markers")).to_have_text(SCRIPT)
    expect(page.locator("#marker")).to_contain_text(SCRIPT)
    expect(page.locator("#tracks")).to_contain_text("<b>W")
    press(page, "Unlock")
    page.get_by_role("button", name="broken.mid").click()
    expect(page.locator("#notice")).to_contain_text("Load was refused: broken.mid")
    expect(page.locator("#warnings")).to_contain_text("broken.mid")
    assert page.locator("main :is(script, img, b, i)").count() == 0
    assert page.evaluate("window.hacked") is None
    for always_there in ("#go", "#stop", "#panic"):
        expect(page.locator(always_there)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.querySelector('main').scrollWidth") == 360


def test_a_disarmed_daemon_says_so_and_can_be_armed(page, console, daemon):
    visit(page, console.url)
    expect(page.locator("#arm")).to_be_hidden()
    daemon.send("/tsq/disarm")
    page.get_by_role("button", name="Hold to arm").hover()
    page.mouse.down()
    wait_until(lambda: daemon.status()["armed"], "the arming")
    page.mouse.up()
    expect(page.locator("#arm")).to_be_hidden()


def test_fixtures_show_their_colours_and_a_blackout_is_loud(page, console, serve, library, desk):
    (library / "look.csv").write_text("at,send\n0,dmx left.2 red 50%\n600,dmx left off\n")
    spare = "".join(f'p{n} = {{ at = "2/{n}", channels = ["dimmer"] }}\n' for n in range(1, 200))
    with (library / "tsq.toml").open("a") as settings:
        settings.write(
            f'[outputs.stage]\nsacn = "{desk.address}"\n'
            f'[fixtures]\nleft = {{ at = "1/1", channels = {["red", "green", "blue"] * 2} }}\n'
            + spare
        )
    with serve() as daemon:
        for command in (["load", "look.csv"], ["play"], ["blackout"]):
            daemon.send(f"/tsq/{command[0]}", *command[1:])
        visit(page, console.url)
        expect(page.locator("#fixtures li")).to_have_count(200)  # more than one answer holds
        left = page.locator("#fixtures li").first
        expect(left).to_have_text("left0%")
        page.locator("#lights-on").hover()
        page.mouse.down()
        expect(left).to_have_text("left50%")
        expect(left.locator(".cell").first).to_have_css("color", "rgb(0, 0, 0)")
        expect(left.locator(".cell").last).to_have_css("color", re.compile(r"rgb\(14\d, 0, 0\)"))
        expect(left.locator(".lamp")).to_be_in_viewport(ratio=1)
        page.mouse.up()
        expect(page.locator("#lights-on")).to_be_hidden()
        page.locator("#lights-off").hover()
        page.mouse.down()
        expect(left).to_have_text("left0%")


def test_a_backing_track_is_muted_and_soloed_like_any_other(jack, page, console, daemon, library):
    (library / "01 Waltz").mkdir()
    write(library / "01 Waltz/Waltz - band.wav", noise(5))
    written(library / "song.tsq1", [meta(0, 3, b"Flute"), note(0, 5000, 60)])
    (library / "setlist.toml").write_text(
        'cues = [{ number = 1, file = ["song.tsq1", "01 Waltz/Waltz - band.wav"] }]'
    )
    daemon.send("/tsq/reload")
    daemon.wait_for_log("reloaded")
    daemon.send("/tsq/cue/1/go")
    daemon.send("/tsq/pause")
    assert daemon.status()["cue"]
    visit(page, console.url)
    expect(page.locator("#tracks bdi")).to_have_text(["band.wav", "Flute"])
    press(page, "Unlock")
    press(page, "Solo Flute")
    expect(page.locator("#tracks .silent bdi")).to_have_text("band.wav")
    press(page, "Mute band.wav")
    expect(page.get_by_label("Mute band.wav")).to_have_attribute("aria-pressed", "true")
    assert daemon.status()["muted"] == [2]
