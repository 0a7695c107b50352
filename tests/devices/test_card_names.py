"""Finding a sound card by the name that PortAudio gave it on another day."""

import pytest

from devices.audio import card
from devices.output import DeviceError

SCARLETT = "Scarlett 4i4 USB: Audio (hw:{},{})"


def found(monkeypatch, *places):
    cards = [card.Card(0, SCARLETT.format(*place), False, 4, 48_000) for place in places]
    monkeypatch.setattr(card, "list_cards", lambda _: cards)
    monkeypatch.setattr(card, "_jack_cards", lambda _: [])
    return card.find_card(SCARLETT.format(1, 0)).name


def test_a_card_is_found_under_another_number(monkeypatch):
    assert found(monkeypatch, (2, 1), (2, 0)) == SCARLETT.format(2, 0)


def test_of_two_alike_the_number_decides(monkeypatch):
    assert found(monkeypatch, (0, 0), (1, 0)) == SCARLETT.format(1, 0)


@pytest.mark.parametrize(
    ("places", "cause"), [([(2, 0), (3, 0)], "more than one"), ([(1, 1)], "no audio device")]
)
def test_neither_one_of_two_nor_another_of_its_devices_is_guessed(monkeypatch, places, cause):
    with pytest.raises(DeviceError, match=cause):
        found(monkeypatch, *places)
