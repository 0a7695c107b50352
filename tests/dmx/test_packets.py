"""The bytes and the pace, where OLA and tshark are lenient or blind."""

import errno
from itertools import pairwise

import pytest
import trio

from devices.dmx.identity import Identity
from devices.dmx.node import DmxNode, Protocol, parse_host
from devices.dmx.output import DmxOutput
from devices.output import DeviceError
from sequencer.daemon.dmx_memory import DmxMemory
from sequencer.timeline.dmx.levels import message_of_runs
from tests.dmx.wire import NODE, Packet, artnet_packet, sacn_packet, write_sheet
from tests.support import tsq

ARTNET = '[outputs.node]\nartnet = "127.0.0.1"\n'
FRAME = [0, 0, 0, 0, 255, *[0] * 507]


async def test_an_sacn_packet_byte_for_byte(show, autojump_clock):
    async with show("0,dmx 258/5 255", settings=NODE + "priority = 150") as app:
        await app.do("/tsq/go")
        first = app.node.take()[0].data
    assert first[:22] + bytes(16) + first[38:] == sacn_packet(258, FRAME, priority=150, cid=0)
    assert (first[28] >> 4, first[30] >> 6) == (5, 2), "a CID is a UUID"


async def test_an_artnet_packet_byte_for_byte(show, autojump_clock):
    async with show("0,dmx 291/5 255", settings=ARTNET) as app:
        await app.do("/tsq/go")
        assert app.node.take()[0].data == artnet_packet(0x0123, FRAME)


@pytest.mark.parametrize(("settings", "after_255"), [(NODE, 0), (ARTNET, 1)])
async def test_the_pace_and_the_sequence_numbers(show, autojump_clock, settings, after_255):
    rows = "0,fade dmx 1/1+2 from 0 to 100% over 7s every 10ms"
    async with show(rows, settings=settings) as app:
        await app.do("/tsq/go", wait=12)
        packets = app.node.take()
    gaps = [b.seconds - a.seconds for a, b in pairwise(packets)]
    assert min(gaps) > 0.02272
    assert 300 < len(packets) < 320
    last = [each.levels for each in packets].index([255, 255])
    assert max(gaps[last : last + 2]) < 0.1
    assert len(gaps[last + 2 :]) >= 4
    assert all(0.8 <= gap <= 1 for gap in gaps[last + 2 :])
    numbers = [each.sequence for each in packets]
    assert numbers == [*range(1, 256), *range(after_255, 256)][: len(numbers)]


async def test_a_repeat_never_holds_up_the_step_of_a_fade(show, autojump_clock):
    async with show("0,fade dmx 1/1 from 0 to 200 over 1s") as app:
        await app.do("/tsq/go", wait=1.01)
        packets = app.node.take()
    found = [
        (round((each.seconds - packets[0].seconds) * 200), sum(each.levels)) for each in packets
    ]
    assert found == [(level, level) for level in range(0, 201, 5)]


async def test_multicast_goes_to_each_universes_group_and_is_announced(show, autojump_clock):
    settings = '[outputs.node]\nsacn = "multicast"'
    async with show("0,dmx 258/1 1 / 0,dmx 7/1 1", settings=settings) as app:
        await app.do("/tsq/go", wait=20)
        packets = app.node.take()
    groups = {"239.255.0.7", "239.255.1.2", "239.255.250.214"}
    assert app.node.addresses == {(group, 5568) for group in groups}
    first, second = (each for each in packets if each.data[21] == 8)
    assert round(second.seconds - first.seconds, 3) == 10
    data = packets[0].data
    root = data[:16] + bytes.fromhex("706C 00000008") + data[22:38]
    framing = bytes.fromhex("7056 00000002") + data[44:108] + bytes(4)
    assert first.data == root + framing + bytes.fromhex("700C 00000001 00 00 0007 0102")


async def test_with_no_node_the_levels_are_kept_and_nothing_is_sent_or_wrong(autojump_clock):
    output = DmxOutput(DmxNode("", Protocol.SACN, *parse_host("None", Protocol.SACN)), Identity())
    output.send(message_of_runs(1, [(0, b"\x05")]))
    with trio.move_on_after(10):
        await output.run(lambda: None)
    assert (output.connected, output.problem, output.sent, output.dropped) == (True, None, 0, 0)
    assert output.frames()[1][0] == 5
    output.close()


def test_levels_are_written_later_than_their_deadline_but_before_they_are_read():
    identity = Identity()
    output = DmxOutput(DmxNode("", Protocol.SACN, *parse_host("None", Protocol.SACN)), identity)
    for level in (b"\4", b"\5"):
        output.send(message_of_runs(1, [(0, level)]))
    assert identity.universes("") == {}
    assert output.frames() == {1: b"\5"}


async def test_a_node_that_is_off_is_reported_and_then_gets_its_levels(show, autojump_clock):
    def refuse(data):
        raise OSError(errno.ECONNREFUSED, "")

    async with show("0,dmx 1/1 5") as app:
        app.node.getsockname = app.node.getpeername = lambda: ("127.0.0.1", 1)
        app.node.send = refuse
        await app.do("/tsq/go", wait=3)
        assert "nothing is listening" in app.console.status()["outputs"][2]["problem"]
        del app.node.send
        await trio.sleep(8)
        assert app.console.status()["outputs"][2]["problem"] is None
        assert app.node.looks() == [[5]]


def test_playing_ends_with_the_last_look_three_times_and_then_three_farewells(tmp_path, desk):
    sheet = write_sheet(tmp_path / "a.csv", "0,dmx 1/1 50%")
    assert tsq("play", sheet, "--sacn", desk.address).returncode == 0
    packets = [Packet(0, data) for data in desk.rest()]
    assert [each.data[112] for each in packets][:3] == [0] * 3
    assert [each.data[112] for each in packets][-4:] == [0, 0x40, 0x40, 0x40]
    assert {tuple(each.levels) for each in packets} == {(128,)}


async def test_no_frame_follows_the_farewells_of_a_universe_that_is_given_up(desk, autojump_clock):
    output = DmxOutput(DmxNode("node", Protocol.SACN, "127.0.0.1", desk.port), Identity())

    async def wait_for_gap(work_ns):
        await trio.sleep(0.1)

    output.wait_for_gap = wait_for_gap
    output.send(message_of_runs(1, [(0, b"\1")]))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(output.drain)
        await trio.sleep(0.21)  # the first repeat is waiting for its gap
        output.carry_only(lambda universe: False)
    output.close()
    assert [data[112] for data in desk.rest()] == [0, 0x40, 0x40, 0x40]


@pytest.mark.parametrize("recovering", [True, False])
async def test_levels_and_sequence_numbers_outlive_only_a_crash(tmp_path, desk, recovering):
    def opened(recovering):
        memory = DmxMemory(tmp_path / "state.json", is_spare=False, recovering=recovering)
        output = DmxOutput(DmxNode("node", Protocol.SACN, "127.0.0.1", desk.port), memory)
        output.carry_only(lambda universe: True)
        output.ends_streams = False
        return output

    output = opened(recovering=False)
    output.send(message_of_runs(1, [(0, b"\1"), (2, b"\3")]))
    output.close()
    opened(recovering).close()
    packets = [Packet(0, data) for data in desk.rest()]
    assert [(each.sequence, each.levels) for each in packets] == [
        (number, [1, 0, 3]) for number in range(1, 7 if recovering else 4)
    ]
    assert len({each.data[22:38] for each in packets}) == 1


def test_a_spare_and_each_output_have_their_own_cid(tmp_path):
    leader, spare = (DmxMemory(tmp_path, is_spare=each, recovering=False) for each in (False, True))
    assert len({leader.cid("a"), leader.cid("b"), spare.cid("a"), Identity().cid("a")}) == 4


def test_hosts():
    assert parse_host("node.local", Protocol.SACN) == ("node.local", 5568)
    assert parse_host("[::1]", Protocol.ARTNET) == ("::1", 6454)
    assert parse_host("192.0.2.1:7000", Protocol.ARTNET) == ("192.0.2.1", 7000)
    with pytest.raises(DeviceError, match="no multicast"):
        parse_host("multicast", Protocol.ARTNET)


async def test_every_frame_sends_the_still_universes_with_the_moving_one(show, autojump_clock):
    settings = '[outputs.node]\nsacn = "127.0.0.1"\nevery_frame = true\nuniverses = [1, 2, 3]\n'
    sheet = "0,fade dmx 3/1 from 0 to 255 over 2s / 0.01,dmx 2/1 9"
    async with show(sheet, settings=settings) as app:
        await app.do("/tsq/go", wait=0.99)
        assert [each.universe for each in app.node.take()] == [1, 2, 3] * 44
