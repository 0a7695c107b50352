"""`tsq serve` from start to end: checks, recovery, reloading, and what systemd is told."""

import json
import logging
import math
import pickle
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from pathlib import Path

import trio
from msgspec.structs import replace

from devices.background import off_loop
from devices.systemd import Notifier
from sequencer.control.acts import as_written, prepare_acts
from sequencer.control.scheduled import check_schedule
from sequencer.control.sender import Sender
from sequencer.control.server import ControlServer
from sequencer.daemon.app import App
from sequencer.daemon.dmx_memory import DmxMemory
from sequencer.daemon.recovery import Recovery, with_damage
from sequencer.daemon.saved_state import default_state_file, read_state
from sequencer.daemon.settings_backup import SettingsBackup
from sequencer.daemon.state_store import StateStore
from sequencer.daemon.unattended import Unattended
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.clip_warnings import log_error
from sequencer.engine.loading.loader import Loader
from sequencer.engine.loading.preflight import survey_cues
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.log_limits import RateLimitedLog
from sequencer.model.errors import CommandError, TsqError, lines_of
from sequencer.model.position import SECOND
from sequencer.model.text import printable
from sequencer.settings.schema import DEFAULT_LISTEN, Settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError
from sequencer.show.cues import Cue, CueList

log = logging.getLogger(__name__)

_WATCHDOG_NS = 50_000
_MOST_RELOAD_ASKERS = 64
_LONGEST_REASON = 1000
_CUES_IN_A_PORTION = 32
_PORTION_NS = 200_000
# `tsq play` starts sooner without these. A daemon may need them in mid-show, when its loop must
# not go to a disk for them.
_IMPORTED_LATE = ("sequencer.engine.audio_output", "sequencer.engine.ltc_input")


def read_all(settings_source: Callable[[], Settings]) -> tuple[Settings, tuple[Cue, ...]]:
    settings = settings_source()
    library = _library(settings)
    if not library.is_dir():
        raise SettingsError(f"the library {library} is not a folder; see `library` or --library")
    cues = read_set_list(settings.set_list, library) if settings.set_list else ()
    check_schedule(settings, cues)
    return settings, cues


def _read_pickled(settings_source: Callable[[], Settings]) -> tuple[Settings, list[bytes], bytes]:
    """Runs in the loader's process. The cues go in small portions, and the backup as a whole."""
    settings, cues = read_all(settings_source)
    cues = prepare_acts(cues, settings.routing)
    starts = range(0, len(cues), _CUES_IN_A_PORTION)
    portions = [pickle.dumps(cues[start : start + _CUES_IN_A_PORTION]) for start in starts]
    return settings, portions, pickle.dumps((settings, cues))


async def _reread(
    settings_source: Callable[[], Settings], loader: Loader
) -> tuple[Settings, list[Cue], bytes]:
    """Unpickling a long set list in one go would hold up the playing loop."""
    async with loader.turn:
        settings, portions, backup = await loader.call(
            "the settings", _read_pickled, settings_source
        )
    cues: list[Cue] = []
    for portion in portions:
        await trio.lowlevel.checkpoint()
        await loader.wait_for_gap(_PORTION_NS)
        cues += pickle.loads(portion)
    return settings, cues, backup


def _library(settings: Settings) -> Path:
    assert settings.library
    return settings.library


class Service:
    """`settings_source` must be picklable: on a reload the loader's process calls it."""

    def __init__(self, settings_source: Callable[[], Settings]) -> None:
        self._source = settings_source
        self._reload_asked = Wakeup()
        self._reload_askers: list[Sender] = []
        self._notifier = Notifier()
        self._backup = SettingsBackup(repr(settings_source))
        self._refused = False  # the files are not what is in force
        self._said = ""
        self._state_log = RateLimitedLog(log, logging.INFO, burst=100)
        self._store: StateStore | None = None
        self._dmx_memory: DmxMemory | None = None
        self._unattended: Unattended | None = None

    def ask_for_reload(self, sender: Sender | None = None) -> None:
        """A sender is told how it went."""
        if sender:
            if len(self._reload_askers) >= _MOST_RELOAD_ASKERS:
                raise CommandError("too many are waiting for a reload")
            self._reload_askers.append(sender)
        self._reload_asked.set()

    def forget_place(self) -> None:
        """Call after an orderly end, so that the next start is not taken for a recovery."""
        if self._store and self._dmx_memory and self._unattended:
            self._dmx_memory.forget()
            self._backup.forget()
            self._store.forget()
            self._unattended.end()

    async def run(self) -> int:
        """Runs until cancelled."""
        settings, cues = self._first_settings()
        listen = settings.control.listen or DEFAULT_LISTEN
        with ExitStack() as stack:
            stack.enter_context(closing(self._notifier))
            server = stack.enter_context(ControlServer(*listen))
            loader = stack.enter_context(Loader())
            opener = stack.enter_context(DeviceOpener(settings.midi_api))
            await loader.start()
            await loader.watch.start()
            for module in _IMPORTED_LATE:
                import_module(module)
            settings, cues = await self._with_acts(settings, cues, loader)
            path = settings.state_file or default_state_file(listen[1])
            store = StateStore(path, _library(settings), armed_at_start=settings.starts_armed)
            unattended = self._unattended = Unattended(path, store.library)
            stack.enter_context(unattended.history)
            saved, clips = store.interrupted_show(), ClipCache(loader, settings.routing)
            if saved and settings.spare:  # the peer may have taken over
                saved = replace(saved, armed=None)
            left = saved or read_state(path)  # even one that is too old to go back to
            unattended.history.begin(left.unix_ns / SECOND if left else None)
            opener.dmx_identity = self._dmx_memory = DmxMemory(
                path,
                is_spare=not settings.sync.armed,
                recovering=bool(saved),
                has_peer=bool(settings.spare),
            )
            whole_list = cues
            if saved:  # after a crash there is no time for a survey, nor sense in refusing
                cues = with_damage(cues, saved)
            else:
                numbers = {cue.number for cue in cues if settings.leaves_out_damaged}
                cues = tuple((await survey_cues(clips, cues, may_leave_out=numbers)).cues)
            devices = [
                opener.open(each.device, wait=True) for each in settings.outputs if each.device
            ]
            self._backup.keep(pickled := pickle.dumps((settings, whole_list)))
            app = App(
                settings,
                CueList(cues),
                loader=loader,
                clips=clips,
                opener=opener,
                devices=devices,
                store=store,
                unattended=unattended,
                ask_for_reload=self.ask_for_reload,
            )
            if app.spare:
                app.spare.differences.take_show(pickled)
            async with app.engine.running():
                if saved:
                    log.warning("the last run did not end in good order; taking up from it")
                    recovery = Recovery(app.engine, clips, store.library)
                    await recovery.recover(saved, keep_playing=settings.resume_playing)
                self._store = store
                await self._serve(app, server, loader, unchecked=cues if saved else ())
        return 0

    def _first_settings(self) -> tuple[Settings, tuple[Cue, ...]]:
        try:
            return read_all(self._source)
        except TsqError as error:
            return self._fall_back(error)

    def _fall_back(self, error: TsqError) -> tuple[Settings, tuple[Cue, ...]]:
        if not (backup := self._backup.recall()):
            raise error
        log_error(error)
        log.error("going on with the settings that were in force before the crash")
        self._refused = True
        return backup

    async def _with_acts(
        self, settings: Settings, cues: tuple[Cue, ...], loader: Loader
    ) -> tuple[Settings, tuple[Cue, ...]]:
        """If it falls back, it does so for both, since the settings name cues."""
        if not any(cue.act for cue in cues):
            return settings, cues
        backup = self._backup.recall()  # after a crash, this saves a second or so
        if backup and backup[0].routing == settings.routing and as_written(backup[1]) == cues:
            return settings, backup[1]
        try:
            async with loader.turn:
                ready = await loader.call("the set list", prepare_acts, cues, settings.routing)
        except TsqError as error:
            return self._fall_back(error)
        return settings, ready

    async def _serve(
        self, app: App, server: ControlServer, loader: Loader, unchecked: Sequence[Cue]
    ) -> None:
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(app.run, server, lambda: self._say(app.status.line()))
                nursery.start_soon(self._feed_watchdog, app.engine.scheduler)
                nursery.start_soon(self._reload_when_asked, app, loader)
                nursery.start_soon(_check_cues, app, loader, unchecked)
                self._notifier.ready()
        finally:
            self._notifier.stopping()

    def _say(self, line: str) -> None:
        line += "; the settings on disk were refused, see the log" if self._refused else ""
        if line != self._said:
            self._said = line
            self._notifier.status(printable(line))
            self._state_log.say("%s", line)

    async def _feed_watchdog(self, scheduler: Scheduler) -> None:
        """Only a loop that turns, with a player that keeps up, is alive."""
        allowed = self._notifier.watchdog_seconds or math.inf
        while True:
            await scheduler.wait_for_gap(_WATCHDOG_NS)
            if scheduler.overdue_ns < allowed / 2 * SECOND:
                self._notifier.alive()
            await trio.sleep(allowed / 4)

    async def _reload_when_asked(self, app: App, loader: Loader) -> None:
        first, store = app.settings, self._store
        assert store
        while True:
            await self._reload_asked.wait()
            self._notifier.reloading()
            askers, self._reload_askers = self._reload_askers, []
            warned = app.warnings.count
            try:
                settings, cues, pickled = await _reread(self._source, loader)
                deferred, changes = await app.change_settings(settings, cues)
            except (TsqError, OSError) as error:
                log_error(error, "reload")
                log.error("not reloaded; the old settings stay in force", extra={"cause": "reload"})
                self._refused = True
                reason = printable("; ".join(lines_of(error))[:_LONGEST_REASON])
                for sender in askers:
                    sender.reply("error", "/tsq/reload", f"not reloaded: {reason}")
            else:
                self._refused = False
                await off_loop(partial(self._backup.keep, pickled))
                store.library = _library(settings)
                if app.spare:
                    app.spare.differences.take_show(pickled)
                log.info(
                    "%s", "; ".join(["reloaded", *changes, *deferred]), extra={"ends": "reload"}
                )
                if _fixed_at_start(settings) != _fixed_at_start(first):
                    log.warning(
                        "a change to listen, midi_api, state_file or [spare] needs a restart"
                    )
                if settings.sync.armed != first.sync.armed:
                    log.warning("sync.armed counts at a restart; until then see /tsq/arm")
                warnings = app.warnings.texts_since(warned)
                result = {
                    "cues": len(cues),
                    "warnings": warnings,
                    "deferred": deferred,
                    "changes": changes,
                }
                for sender in askers:
                    sender.reply("reload", json.dumps(result))
            self._say(app.status.line())
            self._notifier.ready()


def _fixed_at_start(settings: Settings) -> object:
    spare = settings.spare and (settings.spare.peers, settings.spare.address)
    return settings.control.listen, settings.midi_api, settings.state_file, spare


async def _check_cues(app: App, loader: Loader, cues: Sequence[Cue]) -> None:
    clips, outputs = ClipCache(loader, app.settings.routing), app.engine.outputs
    try:
        await survey_cues(clips, cues)
    except TsqError as error:
        log_error(error)
    else:
        if clips.routing == app.settings.routing:
            clips.log_warnings(outputs.devices)
