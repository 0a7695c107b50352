"""The faders and meters in a browser, with a real card behind them."""

import numpy as np
from playwright.sync_api import expect

from tests.audio.card import write
from tests.rig.programs import wait_until
from tests.rig.test_audio import jack, tape  # noqa: F401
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
        expect(page.locator(".fader output")).to_have_text("off")
        fader.fill("-20")
        expect(meter).to_have_attribute("aria-valuenow", "-26")
        page.get_by_label("Which faders").select_option("ears")
        expect(fader).to_have_value("0")
        after_a_stall(fader, "node.value = -20; node.dispatchEvent(new Event('input'))")
        wait_until(lambda: is_heard(0.1, 0.01), "both faders")
        press(page, "Keep")
        expect(page.get_by_role("button", name="Reset")).to_be_disabled()
        expect(page.locator("#notice")).to_be_hidden()
