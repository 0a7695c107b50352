"""The habits of particular consoles, as the real daemon meets them."""

import pytest

from sequencer.model import osc
from tests.daemon.served import served
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow


@pytest.fixture
def daemon(library, desk, tmp_path):
    config = library / "tsq.toml"
    config.write_text(
        f"""
        set_list = "setlist.toml"
        control.prefix = "gma3"
        feedback = [{{ osc = "{desk.address}", prefix = "gma3" }}]
        """
    )
    with UdpPeer() as lights, served(tmp_path, "--config", config, "--osc", lights.address) as one:
        yield one


def test_grandma3s_tags_and_prefix_work_and_its_feedback_is_never_a_bundle(daemon, desk):
    for tag, standby in (("F", "1"), ("T", "12.1"), ("N", "20")):
        raw = b"/gma3/tsq/next\0\0," + tag.encode() + b"\0\0"
        daemon.console.socket.sendto(raw, ("127.0.0.1", daemon.port))
        assert daemon.status()["standby"]["number"] == standby
    daemon.console.socket.sendto(b"/gma3/tsq/go\0\0\0\0,I\0\0", ("127.0.0.1", daemon.port))
    while (told := osc.decode(desk.receive())) != osc.message("/gma3/tsq/out/state", "playing"):
        assert isinstance(told, osc.Message)


def test_the_chatter_of_an_eos_is_not_answered_and_does_not_fill_the_log(daemon):
    with UdpPeer() as eos:
        for step in range(300):
            eos.send(daemon.port, f"/eos/out/active/cue/1/{step}", 0.5)
        daemon.status()
        assert eos.rest() == []
    daemon.wait_for_log("/eos/out/")
    assert daemon.log.count("/eos/out/") < 30


def test_an_address_is_never_a_pattern(daemon):
    for address in ("/*", "/*/*", "/tsq/*", "/tsq/g?", "/tsq/{go,next}", "//go", "/tsq/cue/*/go"):
        daemon.send(address)
    status = daemon.status()
    assert (status["state"], status["standby"]["number"]) == ("stopped", "1")
