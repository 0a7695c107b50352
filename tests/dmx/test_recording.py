from collections import Counter

import pytest

from sequencer.recording.dmx_changes import DmxChanges
from tests.dmx.wire import Packet, artnet_packet, sacn_packet
from tests.recording.takes import messages, recording
from tests.shows import spelt
from tests.support import tsq
from tests.udp import free_port

pytestmark = pytest.mark.slow


def heard(*packets, universes=(), seconds_apart=0):
    changes = DmxChanges(frozenset(universes), Counter())
    found = (changes.hear(each, "a", n * seconds_apart * 10**9) for n, each in enumerate(packets))
    return [spelt(each) for each in found if each]


def test_only_changes_are_kept():
    frames = [[0, 5, 0, 0], [0, 5, 0, 0], [0, 6, 128, 0], [1, 6], [1, 6, 128, 0, 0, 9]]
    assert heard(*(artnet_packet(0, each, 0) for each in frames)) == [
        "/dmx/0/1 0 5 0 0",
        "/dmx/0/2 6 128",
        "/dmx/0/1 1",
        "/dmx/0/5 0 9",
    ]


@pytest.mark.parametrize(
    "ignored",
    [
        sacn_packet(1, [9], sequence=250),
        sacn_packet(1, [9], sequence=2, options=0x80),
        sacn_packet(1, [9], sequence=2, options=0x40),
        sacn_packet(1, [9], sequence=2, start_code=0xDD),
        sacn_packet(1, [9], cid=2, priority=99),
        sacn_packet(1, [9, 9], sequence=2)[:-1],
        sacn_packet(2, [9]),
        artnet_packet(1, [9, 9])[:-1],
        b"Art-Net\0",
        b"",
    ],
)
def test_what_a_node_would_ignore_is_ignored(ignored):
    assert heard(sacn_packet(1, [5]), ignored, universes=[1]) == ["/dmx/1/1 5"]


def test_two_desks_merge_until_one_leaves_or_falls_silent():
    first, second = sacn_packet(1, [5, 50]), sacn_packet(1, [9, 0], cid=2)
    leaving = sacn_packet(1, [0, 0], cid=2, sequence=2, options=0x40)
    assert heard(first, second, leaving) == ["/dmx/1/1 5 50", "/dmx/1/1 9", "/dmx/1/1 5"]
    assert heard(first, second, seconds_apart=3) == ["/dmx/1/1 5 50", "/dmx/1/1 9 0"]


def test_a_busked_look_is_replayed_without_the_desk(tmp_path, desk):
    sacn, artnet, path = free_port(), free_port(), tmp_path / "take.tsq1"
    look = [n % 255 + 1 for n in range(512)]
    with recording(path, "--sacn-input", sacn, "--artnet-input", artnet) as take:
        for sequence, levels in enumerate(([0] * 512, look, look), 1):
            desk.socket.sendto(sacn_packet(1, levels, sequence=sequence), ("127.0.0.1", sacn))
        desk.socket.sendto(artnet_packet(2, [7, 8]), ("127.0.0.1", artnet))
        assert take.end() == 0
    assert len(messages(path)) == 3
    assert tsq("play", path, "--artnet", desk.address).returncode == 0
    packets = [Packet(0, data) for data in desk.rest()]
    assert {each.universe: each.levels for each in packets} == {1: look, 2: [7, 8]}
