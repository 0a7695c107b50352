"""The manual says what the code does."""

import re

import pytest
import trio

from scripts.reference import PAGES, with_current_tables
from sequencer.control.commands.table import check_command
from sequencer.daemon.saved_state import VERSION, SavedState
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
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


def test_the_saved_state_is_described():
    assert f"version {VERSION}" in page("faults")
    assert [
        name for name in SavedState.__struct_fields__ if f"`{name}`" not in page("faults")
    ] == []


@pytest.mark.parametrize("name", ["settings", "shows", "consoles", "osc"])
def test_the_examples_can_be_read(name, tmp_path):
    examples, file = re.findall(r"```toml\n(.*?)```", page(name), re.S), tmp_path / "example.toml"
    assert examples
    for example in examples:
        file.write_text(example)
        assert (
            read_set_list(file, tmp_path)
            if "[[cues]]" in example
            else read_settings(file, check_command)
        )
