import pytest

from tests.schedule.museum import Museum, fill


@pytest.fixture
def museum(tmp_path, monkeypatch, threads_take_no_time):
    fill(tmp_path)
    return Museum(tmp_path, monkeypatch)
