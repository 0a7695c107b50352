"""Audio through a kernel's ALSA driver, in the emulated machine. The scene is in card_guest.py."""

import pytest

from tests.rig.one_boot import CARD_LEVELS, scenes

pytestmark = [pytest.mark.rig, pytest.mark.vm]


def test_each_channel_arrives_before_and_after_the_card_is_pulled(tmp_path_factory):
    seen = scenes(tmp_path_factory)("card")
    # A dropout's ramp can ring a little above the level.
    wanted = pytest.approx([*CARD_LEVELS, 0], rel=0.05)
    assert (seen["before"], seen["after"]) == (wanted, wanted)
    assert seen["pulled"]["state"] == "playing"
    assert seen["pulled"]["outputs"][-1]["problem"]
