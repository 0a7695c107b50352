"""Every link in the manual, and every page that the source names, is there."""

import re

from tests.support import REPOSITORY

INDEX = REPOSITORY / "docs" / "README.md"
MANUAL = sorted(REPOSITORY.glob("docs/**/*.md"))
SOURCE = ("benchmarks", "config", "devices", "fuzz", "scripts", "sequencer", "systemd", "tests")
RELEASED = REPOSITORY / "tests" / "compatibility" / "61f625d"


def prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def links(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_to_a_file_and_a_heading():
    found = [(page, *link) for page in [REPOSITORY / "README.md", *MANUAL] for link in links(page)]
    assert len(found) > 100
    assert [
        f"{page.name}: {target}#{anchor}"
        for page, target, anchor in found
        if not target.exists() or (anchor and anchor not in anchors(target))
    ] == []


def test_the_index_lists_every_page():
    assert set(MANUAL) - {target for target, _ in links(INDEX)} == {INDEX}


def test_every_page_that_the_source_names_exists():
    named = {
        (str(file), page.decode())
        for folder in SOURCE
        for file in (REPOSITORY / folder).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts and RELEASED not in file.parents
        for page in re.findall(rb"\bdocs/[\w/-]+\.md", file.read_bytes())
    }
    assert len(named) > 20
    assert [(file, page) for file, page in named if not (REPOSITORY / page).is_file()] == []
