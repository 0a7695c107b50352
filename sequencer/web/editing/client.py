"""Has changes made by the editor's process, one at a time, and the daemon reloaded after each."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import trio

from sequencer.editing.entry import call
from sequencer.editing.errors import Mistake
from sequencer.engine.loading.loader import Loader
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.web.daemon_client import DaemonClient, NotSent
from sequencer.web.editing.uploads import Uploads

log = logging.getLogger(__name__)

RELOAD_SECONDS = 60

_RELOAD = osc.message("/tsq/reload")


class Outcome(NamedTuple):
    notes: list[str]
    reloaded: bool = True  # also if there was no need


class EditorClient:
    def __init__(self, settings: Path, secrets: Iterable[Path] = ()) -> None:
        """`secrets` are files to keep out of reach, even if they are in the show's folder."""
        self.settings = settings.absolute()
        self._secrets = tuple(each.absolute() for each in secrets)
        self._loader = Loader()
        self._changing = trio.StrictFIFOLock()
        self._is_tidy = trio.Event()
        self._last_warnings: set[str] = set()
        self.uploads = Uploads()

    async def run(self) -> None:
        with self._loader:
            try:
                await self._call("require_writable")
                await self._call("clear_drafts")  # what a crash has left
            except TsqError as error:
                log.warning("the editor: %s", error)
            self._is_tidy.set()
            await self.uploads.run()

    async def ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of `sequencer.editing.requests.Requests`."""
        await self._is_tidy.wait()
        return await self._call(method, *arguments)

    async def _call(self, method: str, *arguments: Any) -> Any:
        # Cancelling a call would end the process, and with it all that can be undone.
        async with self._loader.turn:
            with trio.CancelScope(shield=True):
                known = self.settings, self._secrets
                return await self._loader.call("the show", call, *known, method, *arguments)

    async def change(self, daemon: DaemonClient, method: str, *arguments: Any) -> Outcome:
        async with self._changing:
            if not await self.ask(method, *arguments):
                return Outcome([])
            known = self._last_warnings | _logged_warnings(daemon)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._read_ahead)  # on another core than the daemon's loader
                answer = await _reload(daemon)
            if isinstance(answer, Outcome):
                return answer
            if isinstance(answer, dict):
                self._last_warnings = set(answer["warnings"])
                new = [each for each in answer["warnings"] if each not in known]
                return Outcome([*answer["changes"], *answer["deferred"], *new])
            if await self.ask("take_back_unless_faulty"):
                await _reload(daemon)  # or it would go on saying that the files were refused
                raise Mistake(answer.removeprefix("not reloaded: "))
            return Outcome([f"saved, but {answer}"], False)

    async def _read_ahead(self) -> None:
        with suppress(TsqError):  # it only saves time
            await self.ask("read_ahead")


async def _reload(daemon: DaemonClient) -> dict[str, Any] | str | Outcome:
    """The daemon's reply, or why it refused. If it gives neither, what the page is to be told."""
    try:
        with trio.fail_after(RELOAD_SECONDS):
            return await daemon.ask_apart(_RELOAD)
    except trio.TooSlowError:
        return Outcome(["saved, but the daemon has not finished reading it"], False)
    except NotSent:
        return Outcome(["saved, but the daemon is not running"], False)


def _logged_warnings(daemon: DaemonClient) -> set[str]:
    """A reload may repeat those of cues that the edit has nothing to do with."""
    document = daemon.documents.get("warnings")
    return {each["text"] for each in document.content["warnings"]} if document else set()
