"""The faders and meters in a browser, with a real card behind them."""

import numpy as np
from playwright.sync_api import expect

from tests.audio.card import write
from tests.rig.programs import wait_until
from tests.rig.test_audio import jack, tape  # noqa: F401
from tests.shows import end, note, written
from tests.web.pages import after_a_stall, press, visit

# More moves than the server takes in a second.
FLOOD = """node => {
    for (let n = 0; n < 300; n++) {
        node.value = -n / 100;
        node.dispatchEvent(new Event("input"));
    }
}"""


def test_a_fader_is_dragged_heard_metered_and_kept(page, console, serve, library, tape):  # noqa: F811
    def is_heard(*gains):
        return np.allclose(tape.rows(-1)[0, 1:3], 0.5 * np.array(gains), atol=1e-4)

    write(library / "keys.wav", np.full(300 * 8000, 0.5))
    (library / "setlist.toml").write_text('cues = [{ number = 1, file = "keys.wav" }]')
    with (library / "tsq.toml").open("a") as settings:
        settings.write('[outputs.pa]\naudio = "tape"\n[mixes.ears]\nchannels = 3\n')
    with serve() as daemon:
        daemon.wait_for_log("Hz) is connected")
        visit(page, console.url)
        press(page, "GO")
        fader, meter = (page.get_by_label(f"{word} of keys.wav") for word in ("Gain", "Level"))
        expect(meter).to_have_attribute("aria-valuenow", "-6")
        expect(fader).to_be_disabled()
        press(page, "Unlock")
        fader.evaluate(FLOOD)
        fader.hover()
        page.mouse.down()
        page.mouse.move(0, fader.bounding_box()["y"], steps=5)
        page.mouse.up()
        wait_until(lambda: is_heard(0, 0), "silence")
        expect(page.locator("#tracks output")).to_have_text("off")
        fader.fill("-20")
        expect(meter).to_have_attribute("aria-valuenow", "-26")
        page.get_by_label("Which faders").select_option("ears")
        expect(fader).to_have_value("0")
        after_a_stall(fader, "node.value = -20; node.dispatchEvent(new Event('input'))")
        wait_until(lambda: is_heard(0.1, 0.01), "both faders")
        press(page, "Keep")
        expect(page.get_by_role("button", name="Reset")).to_be_disabled()
        expect(page.locator("#notice")).to_be_hidden()


def test_the_built_in_click_has_a_fader_unless_the_song_has_its_own(
    page,
    console,
    serve,
    library,
    tape,  # noqa: F811
):
    def is_heard(*gains):
        """For over a bar, so that there is an accent."""
        rows = tape.rows(max(tape.frames - 110_000, 0))
        return np.allclose(np.abs(rows[:, 1:3]).max(axis=0), 0.69 * np.array(gains), rtol=0.02)

    written(library / "song.tsq1", [note(0, 500, 60), end(600_000)])
    write(library / "click.wav", np.zeros(300 * 8000))
    cues = '{ number = 1, file = "song.tsq1" }, { number = 2, file = ["song.tsq1", "click.wav"] }'
    (library / "setlist.toml").write_text(f"cues = [{cues}]")
    with (library / "tsq.toml").open("a") as settings:
        settings.write('[outputs.pa]\naudio = "tape"\n')
        settings.write("[mixes.ann]\nchannels = 2\n[mixes.ben]\nchannels = 3\n")
    with serve() as daemon:
        daemon.wait_for_log("Hz) is connected")
        visit(page, console.url)
        press(page, "GO")
        fader = page.get_by_label("Gain of the click")
        expect(page.get_by_role("button", name="Mute")).to_have_count(1)
        expect(fader).to_be_hidden()
        press(page, "Unlock")
        daemon.send("/tsq/click", "on")
        fader.fill("-20")
        page.get_by_label("Which faders").select_option("ben")
        expect(fader).to_have_value("0")
        fader.fill("6")
        wait_until(lambda: is_heard(0.1, 0.2), "both faders")
        wait_until(lambda: daemon.status()["position"] > 2, "the guard against a double GO to end")
        daemon.send("/tsq/go")
        press(page, "Unlock")
        expect(page.get_by_label("Gain of click.wav")).to_be_enabled()
        expect(fader).to_be_hidden()
