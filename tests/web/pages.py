"""Steps that every test in a browser takes."""

import pytest
from playwright.sync_api import expect

from tests.rig.programs import wait_until
from tests.web.rig import LONG_LIFE_MS


def visit(page, url):
    page.goto(url)
    expect(page.locator("body")).to_have_attribute("data-link", "live")


def after_a_stall(locator, script):
    """Act on `node` as if the page had been frozen for a little longer than a frame lives."""
    locator.evaluate(f"node => {{ {_skip(LONG_LIFE_MS)} {script}; delete performance.now; }}")


def outlive_the_frame(page):
    """Put the page's clock forward, in place of waiting until it finds its connection silent."""
    page.evaluate(f"() => {{ {_skip(LONG_LIFE_MS)} }}")


def _skip(ms):
    return f"const now = performance.now.bind(performance); performance.now = () => now() + {ms};"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def hold(button, until):
    button.hover()
    button.page.mouse.down()
    wait_until(until, "what the hold should do")
    button.page.mouse.up()


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def tab_to(target, key="Tab"):
    """Give it the focus with nothing but that key."""
    expect(target).to_be_visible()
    for _ in range(60):
        if target.evaluate("node => node === document.activeElement"):
            return
        target.page.keyboard.press(key)
    pytest.fail(f"the keys do not lead to {target}")
