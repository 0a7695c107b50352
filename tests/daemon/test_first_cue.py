"""How `tsq play` starts its first file."""

import trio

from tests.daemon.stage import staged


async def test_it_does_not_replace_what_a_console_has_loaded_meanwhile(library, autojump_clock):
    async with staged(library) as app:
        app.console.send("/tsq/load", "two.tsq1")
        await trio.sleep(1)
        await app.start(1.0, 0)
        assert app.console.status("file", "state") == ("two.tsq1", "stopped")
