"""The manual's limits on control, each at its figure and far above it."""

from contextlib import suppress

import pytest
import trio

from devices.framing import encode_slip
from sequencer.model import osc
from sequencer.settings.set_list import read_set_list
from tests.daemon.served import served
from tests.daemon.stage import Console, staged
from tests.shows import packet

pytestmark = pytest.mark.slow

RATE = packet("/tsq/rate", 2.0)


def of_bytes(size):
    filler = packet("/other", bytes(size - len(RATE) - 40))
    bundle = osc.raw_bundle(1, [RATE, filler])
    assert len(bundle) == size
    return bundle


def of_messages(count):
    return osc.raw_bundle(1, [RATE] * count)


def of_depth(depth):
    return osc.raw_bundle(1, [of_depth(depth - 1)]) if depth else RATE


@pytest.mark.parametrize(
    ("make", "most", "far_above", "named"),
    [
        (of_bytes, 4096, 65_000, "4,096 bytes"),
        (of_messages, 64, 160, "64 messages"),
        (of_depth, 16, 200, "16 deep"),
    ],
)
def test_a_packet_is_obeyed_up_to_each_limit(tmp_path, desk, make, most, far_above, named):
    with served(tmp_path, "--osc", desk.address) as daemon:
        for size, rate in ((far_above, 1), (most, 2)):
            daemon.console.socket.sendto(make(size), ("127.0.0.1", daemon.port))
            assert daemon.status()["rate"] == rate
        daemon.wait_for_log(named)


@pytest.mark.realtime
def test_a_connection_that_reads_nothing_is_closed(tmp_path, desk):
    with served(tmp_path, "--osc", desk.address) as daemon, daemon.connect() as deaf:
        with suppress(ConnectionError):
            deaf.sendall(encode_slip(packet("/tsq/status")) * 50_000)
        daemon.wait_for_log("which reads nothing")
        assert daemon.status()["state"] == "stopped"


async def test_the_first_32_subscribers_are_served(autojump_clock, library):
    async with staged(library) as app:
        consoles = [Console(app.dispatcher) for _ in range(1000)]
        for console in consoles:
            console.send("/tsq/subscribe")
        await trio.sleep(1)
        assert all(each.heard("/tsq/out/state") and not each.errors for each in consoles[:32])
        assert all(each.errors and not each.heard("/tsq/out/state") for each in consoles[32:])


@pytest.mark.parametrize(("senders", "answered"), [(1, 64), (50, 1024)])
async def test_only_so_many_commands_wait_for_a_file(autojump_clock, library, senders, answered):
    async with staged(library) as app:
        app.console.send("/tsq/load", "three.tsq1")
        consoles = [Console(app.dispatcher) for _ in range(senders)]
        for console in consoles:
            for _ in range(200):
                console.send("/tsq/rate", 2.0)
        await trio.sleep(1)
        refused = sum(len(each.errors) for each in consoles)
        assert senders * 200 - refused in (answered - 1, answered)  # the load takes a place
        assert app.console.status("rate") == (2,)


def test_a_set_list_holds_2000_cues(library):
    cues = (f'[[cues]]\nnumber = {number + 1}\nfile = "one.tsq1"\n' for number in range(2000))
    (library / "long.toml").write_text("".join(cues))
    assert len(read_set_list(library / "long.toml", library)) == 2000
