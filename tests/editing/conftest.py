import pytest

from tests.editing.shows import Desk, make_show


@pytest.fixture
def editor(tmp_path):
    return Desk(make_show(tmp_path / "show"))
