import pytest
import trio

from devices import backlog, tcp
from devices.framing import Decoder
from devices.tcp import TcpOutput
from tests.devices.support import running, until


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    monkeypatch.setattr(tcp, "_RETRY_SECONDS", 0.01)


@pytest.fixture
async def desk():
    """Bound, but not yet listening."""
    with trio.socket.socket() as listener:
        listener.setsockopt(trio.socket.SOL_SOCKET, trio.socket.SO_RCVBUF, 8192)
        await listener.bind(("127.0.0.1", 0))
        yield listener


async def read(desk, count, framing="slip"):
    """Accept a connection, read that many packets and hang up."""
    decoder, packets = Decoder(framing), []
    with trio.fail_after(20), (await desk.accept())[0] as peer:
        while len(packets) < count:
            packets += decoder.feed(await peer.recv(65536))
    return packets


@pytest.mark.parametrize("framing", ["slip", "length"])
async def test_an_opening_cue_and_a_burst_arrive_in_order(desk, framing):
    desk.listen()
    output = TcpOutput(*desk.getsockname(), framing)
    packets = [bytes([number]) * 1001 for number in range(256)]
    output.send(b"opening")
    async with running(output):
        await until(lambda: output.sent)
        for packet in packets:
            output.send(packet)
        assert await read(desk, 257, framing) == [b"opening", *packets]
    assert (output.sent, output.dropped) == (257, 0)
    output.close()


async def test_cues_for_an_absent_desk_are_not_replayed(desk):
    output = TcpOutput(*desk.getsockname(), "slip")
    async with running(output) as changes:
        output.send(b"stale")
        await until(lambda: output.problem)
        output.send(b"stale")
        desk.listen()
        await until(lambda: output.connected)
        output.send(b"fresh")
        assert await read(desk, 1) == [b"fresh"]
        await until(lambda: len(changes) == 4)
        output.send(b"again")
        assert await read(desk, 1) == [b"again"]
    assert [connected for connected, _ in changes[:4]] == [False, True, False, True]
    assert output.dropped == 2
    output.close()


@pytest.mark.parametrize("limit", [("MOST_BYTES", 10_000), ("STALE_SECONDS", 0.05)])
async def test_a_stalled_desk_is_cut_off(desk, monkeypatch, limit):
    monkeypatch.setattr(backlog, *limit)
    desk.listen()
    output = TcpOutput(*desk.getsockname(), "slip")
    async with running(output) as changes:
        with (await desk.accept())[0]:
            await until(lambda: output.connected)
            for _ in range(500):
                output.send(bytes(1000))
            await until(lambda: len(changes) == 3)
        assert "stopped reading" in changes[1][1]
        assert output.sent + output.dropped == 500
        output.send(b"fresh")
        assert await read(desk, 1) == [b"fresh"]
    output.close()


async def test_a_talkative_desk_is_read_and_closing_under_run_is_safe(desk):
    desk.listen()
    output = TcpOutput(*desk.getsockname(), "length")
    async with running(output):
        with trio.fail_after(20):
            stream = trio.SocketStream((await desk.accept())[0])
            stream.setsockopt(trio.socket.SOL_SOCKET, trio.socket.SO_SNDBUF, 8192)
            await stream.send_all(bytes(500_000))
            output.send(b"last")
            output.close()
            assert await stream.receive_some() == b"\0\0\0\4last"
            await stream.aclose()
        await trio.sleep(0.05)
    assert not output.connected
