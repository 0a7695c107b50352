"""The manual says what the code does."""

import pytest
import trio

from scripts.reference import PAGES, with_current_tables
from tests.daemon.stage import staged
from tests.support import REPOSITORY


def page(name):
    (path,) = REPOSITORY.glob(f"docs/*/{name}.md")
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [each.stem for each in PAGES])
def test_the_tables_of_commands_and_keys_are_current(name):
    assert page(name) == with_current_tables(page(name)), "run scripts/reference.py"


async def test_every_field_of_the_status_and_all_feedback_is_listed(library, autojump_clock):
    async with staged(library) as app:
        app.console.send("/tsq/subscribe")
        await trio.sleep(1)
        names = {*app.console.status(), *(each.address for each in app.console.replies)}
    assert "/tsq/out/state" in names
    assert [name for name in names if f"`{name}`" not in page("osc")] == []
