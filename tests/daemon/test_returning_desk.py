"""A desk on real UDP that is switched on, or off and on, while a level is held."""

import pytest

from tests.daemon.served import served
from tests.shows import cue, end, written
from tests.udp import UdpPeer, free_port

pytestmark = pytest.mark.slow


def held_level(folder, port, more=""):
    written(folder / "look.tsq1", [cue(0, "/level", 80), cue(0, "/pyro"), end(600_000)])
    config = folder / "tsq.toml"
    config.write_text(f'[outputs.desk]\nosc = "127.0.0.1:{port}"\nchase = ["/level"]\n{more}')
    return served(folder, "--config", config)


def test_one_that_is_switched_on_late_gets_the_level_and_no_trigger(tmp_path):
    with held_level(tmp_path, port := free_port()) as daemon:
        daemon.send("/tsq/load", "look.tsq1")
        daemon.send("/tsq/play")
        daemon.wait_for_log("nothing is listening there")
        with UdpPeer(port=port) as desk:
            assert desk.until("/level") == ["/level 80"]


def test_one_whose_absence_nothing_showed_gets_it_with_refresh_ms(tmp_path):
    with held_level(tmp_path, port := free_port(), "refresh_ms = 200") as daemon:
        with UdpPeer(port=port) as desk:
            daemon.send("/tsq/load", "look.tsq1")
            daemon.send("/tsq/play")
            desk.until("/pyro")
        with UdpPeer(port=port) as desk:
            assert desk.until("/level") == ["/level 80"]
