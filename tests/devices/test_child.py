import os
import signal
import sys

import pytest
import trio

from devices.child import start_child, started_early

ECHO = (
    sys.executable,
    "-c",
    "import os, devices.child as child\n"
    "child.leave_signals_to_parent()\n"
    "while data := os.read(0, 99): os.write(1, data)",
)


async def echoed(child):
    await child.stdin.send_all(b"hello")
    return await child.stdout.receive_some() == b"hello"


async def test_it_outlasts_the_services_signals_and_ends_with_its_stdin():
    child = await start_child(ECHO)
    assert await echoed(child)
    assert os.getsid(child.pid) == child.pid
    for number in (signal.SIGINT, signal.SIGHUP):
        os.kill(child.pid, number)
    assert await echoed(child)
    with trio.CancelScope() as scope:
        scope.cancel()
        await child.stop(20)
    assert child.status == 0


async def test_one_that_is_frozen_is_killed():
    child = await start_child(ECHO)
    os.kill(child.pid, signal.SIGSTOP)
    await child.stop(0.05)
    assert await child.wait() == -signal.SIGKILL


async def test_one_that_was_started_early_is_used_once(monkeypatch):
    with started_early(ECHO):
        monkeypatch.setattr("devices.child.spawn", lambda _: os.close(-1))
        child = await start_child(ECHO)
        with pytest.raises(OSError, match="Bad file"):
            await start_child(ECHO)
    assert await echoed(child)
    await child.stop(20)
