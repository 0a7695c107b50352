"""Steps that every test in a browser takes."""

from playwright.sync_api import expect

from tests.rig.programs import wait_until


def visit(page, url):
    page.goto(url)
    expect(page.locator("body")).to_have_attribute("data-link", "live")
    # The first drawing can hold a slow machine up until what it drew is too old to act on.
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 150)))")
    expect(page.locator("body")).to_have_attribute("data-link", "live")


def after_a_stall(locator, script):
    """Freeze the page for longer than a frame lives, and act on `node` before the next is read."""
    stall = "for (const end = performance.now() + 1100; performance.now() < end; );"
    locator.evaluate(f"node => {{ {stall} {script} }}")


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
