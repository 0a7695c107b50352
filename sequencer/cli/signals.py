"""Signals, taken in the loop so that none can strike between a note and its end."""

import signal
from collections.abc import AsyncIterator, Awaitable, Callable

import trio

from devices.terminal import signal_on_closing
from sequencer.engine.engine import run_loop

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def run_until_signal(
    main: Callable[[], Awaitable[int]], on_hangup: Callable[[], None] | None = None
) -> int:
    """Return `main`'s exit status; or cancel it on a signal, and return 128 plus its number."""
    numbers = [getattr(signal, name) for name in _ENDING if hasattr(signal, name)]
    hangup = getattr(signal, "SIGHUP", None)
    if hangup and not on_hangup and signal.getsignal(hangup) is signal.SIG_IGN:
        numbers.remove(hangup)  # under nohup
    status = 0

    async def watch(signals: AsyncIterator[int], scope: trio.CancelScope) -> None:
        nonlocal status
        async for number in signals:
            if number == hangup and on_hangup:
                on_hangup()
            else:
                status = 128 + number
                scope.cancel()

    async def guarded() -> None:
        nonlocal status
        with trio.open_signal_receiver(*numbers) as signals:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(watch, signals, nursery.cancel_scope)
                status = await main()
                nursery.cancel_scope.cancel()

    # Trio passes a signal that came during the clean-up on to the handler that it found.
    before = {number: signal.signal(number, lambda *_: None) for number in numbers}
    signal_on_closing()
    try:
        run_loop(guarded)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return status
