"""One output of the real daemon fails, while a desk that works must miss nothing."""

import os
import socket
from contextlib import contextmanager

import pytest

from devices.framing import Decoder
from tests.daemon.served import served
from tests.playback.synth import Synth
from tests.rig.programs import wait_until
from tests.shows import cue, midi, note, spelt, written
from tests.udp import UdpPeer, free_port

pytestmark = pytest.mark.rig

SONG = [
    midi(0, "C0 05"),
    cue(0, "/level", 7),
    *(note(50 * n, 120, 60 + n % 12) for n in range(1200)),
    *(cue(50 * n + 1, "/beat", n) for n in range(1200)),
]
# Python runs this at start-up. Only names that have a file resolve, and nothing asks a name server.
RESOLVER = """
import os, socket
real = socket.getaddrinfo
def getaddrinfo(host, *rest, **options):
    if host != "127.0.0.1" and not os.path.exists(os.path.join(os.path.dirname(__file__), host)):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
    return real("127.0.0.1", *rest, **options)
socket.getaddrinfo = getaddrinfo
"""


@pytest.fixture
def playing(tmp_path, desk):
    """Plays to `desk`, and to an output called "frail" that has the settings given."""

    @contextmanager
    def play(frail, more=(), routes="", **options):
        written(tmp_path / "song.tsq1", SONG, more)
        config = tmp_path / "tsq.toml"
        config.write_text(
            f"""
            midi_api = "jack"
            outputs.frail = {{ {frail} }}
            outputs.desk.osc = "{desk.address}"
            {routes}
            """
        )
        with served(tmp_path, "--config", config, **options) as daemon:
            daemon.send("/tsq/load", "song.tsq1")
            daemon.send("/tsq/play")
            yield daemon
            assert daemon.status()["state"] == "playing"
            heard = [*map(spelt, desk.rest()), *desk.until("/beat")]
        beats = [each for each in heard if each.startswith("/beat")]
        assert beats == [f"/beat {n}" for n in range(len(beats))]

    return play


def assert_caught_up_then_silent(daemon, receiver):
    heard = receiver.wait_for(lambda messages: any(each[0] == 0x90 for each in messages))
    assert heard.index(b"\xc0\x05") < [each[0] for each in heard].index(0x90)
    daemon.send("/tsq/pause")
    receiver.wait_for(lambda messages: Synth(messages).is_silent)
    daemon.send("/tsq/play")


def test_a_port_that_is_missing_at_the_start_is_waited_for(playing, make_receiver):
    with playing('midi = "Moog"') as daemon:
        assert 'no MIDI output is called "Moog"' in daemon.output("frail")["problem"]
        assert_caught_up_then_silent(daemon, make_receiver("Moog"))
        assert daemon.output("frail")["problem"] is None


def test_a_dead_jack_server_is_reported_and_its_successor_used(playing, jack, make_receiver):
    before = make_receiver("Moog")
    with playing('midi = "Moog"') as daemon:
        before.wait_for(3)
        jack.kill()
        wait_until(lambda: not daemon.output("frail")["connected"], "the loss")
        jack.start()
        assert_caught_up_then_silent(daemon, make_receiver("Moog"))


def test_a_desk_that_is_off_is_reported_and_gets_its_levels_when_back(playing):
    port = free_port()
    with playing(f'osc = {port}, chase = "/level"') as daemon:
        daemon.wait_for_log("nothing is listening there")
        with UdpPeer(port=port) as back:
            assert "/beat 0" not in back.until("/level 7")
            wait_until(lambda: daemon.output("frail")["problem"] is None, "the all-clear")


def test_a_name_that_does_not_resolve_is_tried_until_it_does(playing, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(RESOLVER)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with (
        UdpPeer() as late,
        playing(f'osc = "eos.invalid:{late.port}", chase = "/level"', env=environment) as daemon,
    ):
        assert "cannot find the host 'eos.invalid'" in daemon.output("frail")["problem"]
        (tmp_path / "eos.invalid").touch()
        assert "/beat 0" not in late.until("/level 7")


def test_a_stalled_tcp_peer_is_cut_off_and_gets_nothing_stale(playing):
    flood = [cue(1000 + n, "/flood", bytes(30_000)) for n in range(20)]
    with socket.create_server(("127.0.0.1", 0)) as peer:
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        peer.settimeout(20)
        frail = f'osc = {peer.getsockname()[1]}, protocol = "tcp-slip", default = true'
        routes = 'routes = [{ address = "/flood", to = "frail" }]'
        with playing(frail, flood, routes) as daemon, peer.accept()[0], peer.accept()[0] as fresh:
            daemon.wait_for_log("connection lost")
            fresh.settimeout(20)
            decoder = Decoder("slip")
            first = wait_until(lambda: decoder.feed(fresh.recv(4096)), "a packet")[0]
            assert int(spelt(first).removeprefix("/beat ")) > 20
