"""The song that a take is recorded over, played by another process.

The worker is sent a pickled `SongRequest`, and then a byte to start. It answers in lines of JSON,
and stops when its stdin closes: so it ends its notes even if the recorder is killed.
"""

import json
import logging
import pickle
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

import trio

from devices.child import Child, python_command, start_child
from sequencer.model.errors import TsqError
from sequencer.playback.playhead import Playhead
from sequencer.settings.schema import Settings
from sequencer.timeline.clip import ClipSpec

log = logging.getLogger(__name__)

_STOPPING_SECONDS = 10


class SongRequest(NamedTuple):
    spec: ClipSpec
    settings: Settings
    rate: float


class BackingSong:
    """Each method raises TsqError if the song cannot go on."""

    def __init__(self, worker: Child) -> None:
        self.has_started = False
        self._worker = worker
        self._unread = b""

    async def load(self, request: SongRequest) -> None:
        await self._tell(pickle.dumps(request))
        await self._answer()

    async def start(self) -> Playhead:
        """The playhead is on the clock of `now_ns`, which all processes share."""
        self.has_started = True
        await self._tell(b"\n")
        return Playhead(*await self._answer())

    async def wait_for_end(self) -> None:
        await self._answer()

    async def _tell(self, data: bytes) -> None:
        with suppress(trio.BrokenResourceError):  # reading the answer will say why
            await self._worker.stdin.send_all(data)

    async def _answer(self) -> list[Any]:
        while True:
            kind, *values = json.loads(await self._line())
            if kind == "error":
                raise TsqError(*values)
            if kind != "log":
                return list(values)
            log.log(values[0], "%s", values[1])

    async def _line(self) -> bytes:
        while b"\n" not in self._unread:
            if not (data := await self._worker.stdout.receive_some()):
                status = await self._worker.wait()
                raise TsqError(f"the process playing the song ended with status {status}")
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\n")
        return line


@asynccontextmanager
async def open_song(request: SongRequest) -> AsyncIterator[BackingSong]:
    """Load the song and open its outputs. On the way out, stop it."""
    worker = await start_child(python_command("sequencer.recording.song_worker"))
    song = BackingSong(worker)
    try:
        await song.load(request)
        yield song
    finally:
        if not song.has_started:
            worker.terminate()  # it may be deep in a long file
        await worker.stop(_STOPPING_SECONDS)
