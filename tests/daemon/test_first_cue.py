"""How `tsq play` starts its first file."""

from unittest.mock import patch

import trio

from tests.daemon.stage import InstantWatch, staged


async def test_it_does_not_replace_what_a_console_has_loaded_meanwhile(library, autojump_clock):
    async with staged(library) as app:
        app.console.send("/tsq/load", "two.tsq1")
        await trio.sleep(1)
        await app.start(1.0, 0)
        assert app.console.status("file", "state") == ("two.tsq1", "stopped")


async def never_answer(*_, **__):
    await trio.sleep_forever()


async def test_it_does_not_wait_for_the_file_watch_to_start(library, autojump_clock):
    async with staged(library) as app:
        with (
            patch.object(InstantWatch, "is_still", return_value=False),
            patch.object(InstantWatch, "look", never_answer),
            trio.fail_after(0.01),
        ):
            await app.start(1.0, 0)
        assert app.console.status("file", "state") == ("one.tsq1", "playing")
