"""Plans on their way to a real process, which says what it has been sent."""

import sys
from types import SimpleNamespace
from unittest.mock import AsyncMock

import msgspec
import pytest
import trio
import trio.lowlevel
import trio.testing

from sequencer.audio.messages import Opened, Pace, Pass, Plan, ShowClock
from sequencer.engine.audio_process import AudioProcess

pytestmark = pytest.mark.slow

ECHO = """
import msgspec
from sequencer.audio.messages import Opened, Trouble
from sequencer.audio.pipes import Pipes

pipes = Pipes()
pipes.tell(Opened("echo", 2, 0))
while not pipes.is_closed:
    pipes.wait(None)
    for plan in pipes.plans():
        pipes.tell(Trouble(msgspec.json.encode(plan).decode()))
"""


def plan_at(gain, serial):
    still = Pass(serial, 0, 10**9, 1.0, (), "effects", ((1.0,),))
    moved = Pass(serial, 0, 10**9, 1.0, (), "main", ((1.0,), (gain,), (1.0,), (gain / 2,)))
    return Plan(ShowClock(), serial, 0, (still, moved), click_levels=(gain,), serial=serial)


async def received(monkeypatch, plans):
    """All are sent at once."""

    async def hear(report):
        if isinstance(report, Opened):
            for plan in plans:
                process.send(plan)
            return
        heard.append(msgspec.json.decode(report.text, type=Plan))
        if heard[-1] == plans[-1]:
            scope.cancel()

    monkeypatch.setattr("sequencer.engine.audio_process.COMMAND", (sys.executable, "-c", ECHO))
    process, heard = AudioProcess([]), []
    with trio.fail_after(60), trio.CancelScope() as scope:
        await process.run(hear)
    return heard


async def test_a_fader_changes_only_the_levels_of_its_plan(monkeypatch):
    plans = [plan_at(1.0, 1), plan_at(0.5, 1), plan_at(0.5, 2), plan_at(0.25, 2)]
    assert await received(monkeypatch, plans) == plans


async def test_a_fader_brings_its_plan_if_that_had_no_room_in_the_pipe(monkeypatch):
    plans = [plan_at(1.0, 1), plan_at(1.0, 2), plan_at(0.5, 2)]
    monkeypatch.setattr("devices.child.Child.write_some", lambda _, data: data)
    assert await received(monkeypatch, plans) == [plans[0], plans[2]]


@pytest.mark.parametrize(("reports", "frozen_at"), [(0, 31), (1, 14), (20, 109)])
async def test_a_process_is_frozen_once_it_has_long_been_silent(
    monkeypatch, autojump_clock, reports, frozen_at
):
    async def start_child(*_, **__):
        return SimpleNamespace(stdin=None, stdout=pipe, stop=AsyncMock())

    async def hear(report):
        if not isinstance(report, Pace):
            heard.append((report.text, trio.current_time()))
            nursery.cancel_scope.cancel()

    monkeypatch.setattr("sequencer.engine.audio_process.start_child", start_child)
    pipe, heard = trio.testing.MemoryReceiveStream(), []
    async with trio.open_nursery() as nursery:
        nursery.start_soon(AudioProcess([]).run, hear)
        for _ in range(reports):
            await trio.sleep(5)
            pipe.put_data(msgspec.json.encode(Pace(1.0)) + b"\n")
    assert heard == [("the audio process has frozen", frozen_at)]
