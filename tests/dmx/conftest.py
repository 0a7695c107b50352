from functools import partial

import pytest

from tests.dmx.wire import lit


@pytest.fixture
def show(tmp_path, monkeypatch, threads_take_no_time):
    return partial(lit, tmp_path, monkeypatch)
