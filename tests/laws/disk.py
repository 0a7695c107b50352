"""A drive that notes who touches it, and can hang. Threads and the loader take no time."""

import builtins
import inspect
import io
import os
import traceback
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import trio
from msgspec.structs import replace

from sequencer.compiler.load_clip import paths_of, stretch_sound
from sequencer.engine.loading.loader import Loader
from tests.daemon import stage

_MOST_LOADED = 200
_CALLS = [
    (builtins, "open"),
    (io, "open"),
    *((os, name) for name in ("open", "stat", "lstat", "access", "listdir", "scandir", "readlink")),
    *((os, name) for name in ("mkdir", "unlink", "rename", "replace")),
]


class _WouldHang(BaseException):
    pass


@cache
def _shared_folder():
    """Reading sheets is most of a run's cost, so runs share their files and what was read."""
    return TemporaryDirectory(prefix="tsq-laws-")


_loaded = {}
_edits = count(1)


class Disk:
    def __init__(self):
        self.folder = Path(_shared_folder().name).resolve()
        self.touched_by_loop = []  # the function that did it, each time
        self._folder = str(self.folder)
        self._may_touch = False
        self._is_there = trio.Event()
        self._is_there.set()
        self._in_thread = False

    def write(self, name, data):
        """Only if it differs, as an editor would."""
        path = self.folder / name
        if not path.exists() or path.read_bytes() != data:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
            self.touch(name)

    def touch(self, name):
        """Two edits can come within one tick of the file system's clock."""
        os.utime(self.folder / name, (0, next(_edits)))

    def hang(self):
        self._is_there = trio.Event()

    @contextmanager
    def allowed(self, may_touch=True):
        """For the test's own use of the drive, and for a daemon that is not yet playing."""
        before, self._may_touch = self._may_touch, may_touch
        try:
            yield
        finally:
            self._may_touch = before

    @contextmanager
    def mounted(self):
        real_load, real_look = stage.SlowLoader.load, stage.InstantWatch.look

        def once_it_is_there(method):
            async def call(*arguments):
                await self._is_there.wait()
                return await method(*arguments)

            return call

        async def look(watch, groups, is_urgent):
            await self._is_there.wait()
            return await real_look(watch, groups, is_urgent)

        async def load(loader, spec, routing):
            with self.allowed():
                paths = (self.folder / path for path in paths_of(spec))
                edited = [path.exists() and path.stat().st_mtime for path in paths]
            if (key := repr((spec, routing, edited))) not in _loaded:
                if len(_loaded) > _MOST_LOADED:
                    _loaded.clear()
                _loaded[key] = await real_load(loader, spec, routing)
            else:
                await trio.lowlevel.checkpoint()
            clip = _loaded[key]
            # As from another process.
            return replace(clip, timeline=replace(clip.timeline), prepared=replace(clip.prepared))

        async def prepare(_loader, _subject, function, *arguments):
            """The background process. The stems are silent, so a stretched one is the same file."""
            await trio.lowlevel.checkpoint()
            if function is stretch_sound:
                return replace(arguments[0], stretch=arguments[1]), 0
            with self.allowed():
                return function(*arguments)

        with ExitStack() as stack:
            for module, name in _CALLS:
                stack.enter_context(patch.object(module, name, self._watch(getattr(module, name))))
            stack.enter_context(patch("devices.background._in_thread", self._run_in_thread))
            stack.enter_context(patch.object(stage.SlowLoader, "load", load))
            for name, method in inspect.getmembers(stage.SlowLoader, inspect.iscoroutinefunction):
                stack.enter_context(patch.object(stage.SlowLoader, name, once_it_is_there(method)))
            stack.enter_context(patch.object(stage.InstantWatch, "look", look))
            stack.enter_context(patch.object(Loader, "call", prepare))
            stack.enter_context(patch.object(stage, "LOAD_SECONDS", 0))
            stack.enter_context(patch.object(os, "fsync", lambda _: None))
            yield

    async def _run_in_thread(self, call, *arguments, **_):
        await trio.lowlevel.checkpoint()
        while True:
            self._in_thread = True
            try:
                return call(*arguments)
            except _WouldHang:
                pass
            finally:
                self._in_thread = False
            await self._is_there.wait()

    def _watch(self, real):
        def watched(path=".", *arguments, **options):
            if str(path).startswith(self._folder):
                if self._in_thread and not self._is_there.is_set():
                    raise _WouldHang
                if not (self._in_thread or self._may_touch):
                    self._note_caller()
            return real(path, *arguments, **options)

        return watched

    def _note_caller(self):
        codes = [frame.f_code for frame, _ in traceback.walk_stack(None)]
        # What the stage's loader and watch do, the real ones do in processes of their own.
        if not any(code.co_qualname.startswith(("SlowLoader.", "InstantWatch.")) for code in codes):
            ours = [code for code in codes if "sequencer" in Path(code.co_filename).parts]
            self.touched_by_loop.append(" < ".join(code.co_qualname for code in ours[:3]))
