"""A daemon with a set list written in the test, and an operator who notes what the desk gets."""

from contextlib import asynccontextmanager

import tomlkit
import trio

from sequencer.settings.schema import ControlSettings
from tests.daemon.stage import read_cues, staged
from tests.shows import spelt


def write(library, *cues):
    numbered = [{"number": number, **cue} for number, cue in enumerate(cues, 1)]
    (library / "setlist.toml").write_text(tomlkit.dumps({"cues": numbered}))


class Operator:
    def __init__(self, app, library):
        self.app, self.library, self.began = app, library, trio.current_time()
        self.heard = []
        app.engine.scheduler.send_to([app.synth.send, self._hear])

    def _hear(self, message, due):
        self.heard.append((round(trio.current_time() - self.began, 2), spelt(message)))

    async def at(self, seconds, *commands):
        await trio.sleep_until(self.began + seconds)
        for command in commands:
            self.app.console.send(*f"/tsq/{command}".split())

    def status(self, key):
        return self.app.console.status()[key]

    @property
    def standby(self):
        return (self.status("standby") or {}).get("number")

    async def reload(self, *cues):
        write(self.library, *cues)
        await self.app.change_settings(
            self.app.settings, read_cues(self.library, self.app.settings)
        )


@asynccontextmanager
async def running(library, *cues, guard_ms=0, **control):
    write(library, *cues)
    async with staged(
        library, control=ControlSettings(go_guard_ns=guard_ms * 10**6, **control)
    ) as app:
        yield Operator(app, library)
