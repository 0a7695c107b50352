"""Runs calls that may block, such as name look-ups and port listings, off the playing loop.

Whoever starts a thread waits until it runs, and a new thread has no real-time priority. Beside busy
programs that takes milliseconds, and Trio's own pool would have the loop wait for it. So these
threads never end, and the one that leaves too few spares starts the next.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import TypeVar

import trio

from devices.realtime import adopt_priority

T = TypeVar("T")

_SPARES = 2

_jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
_counting = threading.Lock()
_spares = 0  # threads without a job
_has_started = False


async def off_loop(call: Callable[[], T]) -> T:
    """Return `call()` from a thread. Cancelling leaves the thread to finish alone."""
    return await _in_thread(call)


def start_threads() -> None:
    """Call before playing, or the first `off_loop` will."""
    global _has_started
    if not _has_started:
        _has_started = True
        _change_spares(0)


async def _in_thread(call: Callable[[], T]) -> T:
    """Apart from `off_loop`, so that a test on a virtual clock can replace it in one place."""
    await trio.lowlevel.checkpoint_if_cancelled()
    start_threads()
    loop, done = trio.lowlevel.current_trio_token(), trio.Event()
    results: list[T] = []
    errors: list[BaseException] = []

    def job() -> None:
        try:
            results.append(call())
        except BaseException as error:
            errors.append(error)
        _change_spares(+1)  # before the caller can come back with another job
        with suppress(trio.RunFinishedError):
            loop.run_sync_soon(done.set)

    _jobs.put(job)
    await done.wait()
    if errors:
        raise errors.pop()
    return results.pop()


def _change_spares(by: int) -> None:
    global _spares
    with _counting:
        missing = max(_SPARES - (_spares + by), 0)
        _spares += by + missing
    for _ in range(missing):
        try:
            threading.Thread(target=_work, name="background", daemon=True).start()
        except RuntimeError:  # at the limit of threads, jobs wait for those that there are
            with _counting:
                _spares -= 1


def _work() -> None:
    adopt_priority()
    while True:
        job = _jobs.get()
        adopt_priority()  # the player may have been granted it since
        _change_spares(-1)
        job()
        del job  # or its result would be kept until the next
