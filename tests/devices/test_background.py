import threading

import pytest
import trio

from devices.background import off_loop, start_threads


async def test_a_result_or_an_error_comes_back():
    assert await off_loop(threading.get_ident) != threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        await off_loop(lambda: 1 / 0)


async def test_calls_that_hang_hold_up_no_other_and_the_loop_starts_no_thread(monkeypatch):
    start_threads()
    starters, start = set(), threading.Thread.start
    monkeypatch.setattr(
        threading.Thread, "start", lambda it: (starters.add(threading.get_ident()), start(it))
    )
    count = threading.active_count() + 5
    all_running = threading.Barrier(count)
    async with trio.open_nursery() as nursery:
        for _ in range(count):
            nursery.start_soon(off_loop, lambda: all_running.wait(20))
    assert starters and threading.get_ident() not in starters


async def test_threads_are_used_again():
    await off_loop(int)
    before = threading.active_count()
    for _ in range(200):
        await off_loop(int)
    assert threading.active_count() <= before + 1


async def test_cancelling_does_not_wait_for_the_call():
    released = threading.Event()
    with trio.move_on_after(0.01) as scope:
        await off_loop(lambda: released.wait(20))
    released.set()
    assert scope.cancelled_caught
