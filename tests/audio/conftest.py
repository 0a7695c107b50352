import pytest

from devices.jack import native
from tests.audio.card import Card


@pytest.fixture(params=["C", pytest.param("numpy", marks=pytest.mark.slow)])
def either_mixer(request, monkeypatch):
    if request.param == "C" and (reason := native.why_unavailable()):
        pytest.skip(reason)
    monkeypatch.setattr(Card, "is_native", request.param == "C")
