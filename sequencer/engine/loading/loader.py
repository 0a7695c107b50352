"""Has files read by another process, so that reading one never disturbs what is playing."""

import pickle
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Self, TypeVar, cast

import trio

from devices.child import Child, start_child
from devices.file_watch import FileWatch
from sequencer.compiler.load_clip import empty_clip, file_versions, load_clip
from sequencer.engine.loading import LOADER_COMMAND
from sequencer.engine.loading.loader_pipe import receive_value
from sequencer.model.errors import FormatError, TsqError
from sequencer.timeline.clip import Clip, ClipSpec, FileVersion
from sequencer.timeline.routing import Routing

Result = TypeVar("Result")

LONGEST_LOAD_SECONDS = 300

_MOST_STUCK = 8  # killed workers that cannot end, since a drive that hangs holds them
_PORTION_BYTES = 65_536
_PORTION_NS = 300_000


async def _at_once(_: int) -> None:
    await trio.lowlevel.checkpoint()


class Loader:
    """Loads one file at a time. A worker that dies is replaced for the next."""

    def __init__(self, *, in_background: bool = False) -> None:
        self._command = (*LOADER_COMMAND, "--background") if in_background else LOADER_COMMAND
        # Called with an estimate of some work in nanoseconds, before doing it.
        self.wait_for_gap: Callable[[int], Awaitable[object]] = _at_once
        self._worker: Child | None = None
        self._killed: list[Child] = []
        self.turn = trio.StrictFIFOLock()
        self.watch = FileWatch()

    async def start(self) -> Child:
        """Start the worker now, while that can disturb nothing."""
        if self._worker is None or self._worker.status is not None:
            self._killed = [each for each in self._killed if each.status is None]
            if len(self._killed) >= _MOST_STUCK:
                raise OSError("those that tried before still wait for their drive")
            self._worker = await start_child(self._command)
        return self._worker

    async def load(self, spec: ClipSpec, routing: Routing) -> Clip:
        """Raise TsqError if the files cannot be played. Hold `turn` while calling."""
        return await self.call(spec.name, load_clip, spec, routing)

    async def load_empty(self, spec: ClipSpec, routing: Routing) -> Clip:
        """One with nothing in it, to stand in for the spec's files. Hold `turn`."""
        return await self.call(spec.name, empty_clip, spec, routing)

    async def versions(self, specs: Sequence[ClipSpec]) -> list[FileVersion | None]:
        """What the files of each are now; None where one is not there."""
        async with self.turn:
            return await self.call("the library", file_versions, specs)

    async def call(self, subject: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """Have the worker run a module's function, which reads `subject`. Hold `turn`."""
        try:
            worker = await self.start()
        except OSError as error:
            raise FormatError(f"no process can read it: {error}", file=subject) from None
        try:
            with trio.fail_after(LONGEST_LOAD_SECONDS):
                answer = await self._ask(worker, pickle.dumps((subject, function, arguments)))
        except BaseException as error:
            self.kill_worker()  # it may be in the middle of an answer
            if isinstance(error, trio.TooSlowError):
                cause = f"reading it took over {LONGEST_LOAD_SECONDS} s"
            elif isinstance(error, EOFError | OSError | trio.BrokenResourceError):
                cause = f"the process reading it ended with status {await worker.wait()}"
            else:
                raise
            raise FormatError(cause, file=subject) from None
        if isinstance(answer, TsqError):
            raise answer
        return cast(Result, answer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill_worker()
        self.watch.close()

    def kill_worker(self) -> None:
        if self._worker:
            self._killed.append(self._worker)
            self._worker.kill()
            self._worker = None

    async def _ask(self, worker: Child, request: bytes) -> object:
        async def receive(most: int) -> bytes | bytearray:
            data = await worker.stdout.receive_some(min(most, _PORTION_BYTES))
            await self.wait_for_gap(_PORTION_NS)
            return data

        await worker.stdin.send_all(request)
        return await receive_value(receive)
