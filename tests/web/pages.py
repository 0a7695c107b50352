"""Steps that every test in a browser takes."""

from playwright.sync_api import expect


def visit(page, url):
    page.goto(url)
    expect(page.locator("body")).to_have_attribute("data-link", "live")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
