"""Plans on their way to a real process, which says what it has been sent."""

import sys

import msgspec
import pytest
import trio

from sequencer.audio.messages import Faders, Opened, Pass, Plan, ShowClock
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
    played = Pass(serial, 0, 10**9, 1.0, (), "main", ((1.0,),))
    plan = Plan(ShowClock(), serial, 0, (played,), serial=serial)
    return Faders((((gain,),),), (gain,)).laid_on(plan)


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
