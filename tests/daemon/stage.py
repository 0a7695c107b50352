"""A whole app on the virtual clock, with a console that talks to it directly."""

import json
from contextlib import asynccontextmanager

import trio
from msgspec.structs import replace

from devices.file_version import version_of
from sequencer.compiler.load_clip import empty_clip, file_versions, load_clip
from sequencer.control.acts import prepare_acts
from sequencer.control.sender import Sender
from sequencer.daemon.app import App
from sequencer.daemon.recovery import Recovery
from sequencer.daemon.state_store import StateStore
from sequencer.daemon.unattended import Unattended
from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model import osc
from sequencer.settings.schema import OutputSettings, Settings
from sequencer.settings.set_list import read_set_list
from sequencer.show.cues import CueList
from tests.engine.virtual import Recorder, VirtualTimer
from tests.playback.deck import LIGHTS, SYNTH
from tests.shows import cue, end, marker, note, written

LOAD_SECONDS = 0.1
OUTPUTS = (OutputSettings(SYNTH, MidiPort("synth")), OutputSettings(LIGHTS, OscPeer("lights", 1)))
SET_LIST = """
[[cues]]
number = 1
name = "Overture"
file = "one.tsq1"

[[cues]]
number = 12.1
file = "two.tsq1"
then = "continue"

[[cues]]
number = 20
name = "Finale"
file = "three.tsq1"
"""


def fill_library(folder):
    """Each file lasts four bars, and sends /NAME with the bar's number on every bar line."""
    for name in ("one", "two", "three"):
        bars = [cue(2000 * n, f"/{name}", n + 1) for n in range(4)]
        lights = [*bars, marker(4000, "Chorus"), end(8000)]
        written(folder / f"{name}.tsq1", lights, [note(0, 7000, 60)])
    (folder / "setlist.toml").write_text(SET_LIST)
    return folder


class InstantWatch:
    """Looks at files in this process, taking no time."""

    has_started, is_hung = True, False

    def is_still(self, paths, version):
        return version_of(paths) in (None, version)

    async def look(self, groups, is_urgent):
        await trio.lowlevel.checkpoint()
        return [version_of(paths) for paths in groups]


class SlowLoader:
    """Loads in this process, taking virtual time."""

    def __init__(self):
        self.turn = trio.StrictFIFOLock()
        self.watch = InstantWatch()

    async def load(self, spec, routing):
        await trio.sleep(LOAD_SECONDS)
        return load_clip(spec, routing)

    async def load_empty(self, spec, routing):
        await trio.lowlevel.checkpoint()
        return empty_clip(spec, routing)

    async def versions(self, specs):
        await trio.lowlevel.checkpoint()
        return file_versions(specs)


class Cable:
    """A MIDI input that the test plays into."""

    description, problem, closed = "cable", None, False

    async def run(self, on_message, on_change):
        self._on_message = on_message
        await trio.sleep_forever()

    def send(self, message, due=None, ahead_ns=0):
        self._on_message(message, VirtualTimer.now() + ahead_ns)

    def close(self):
        self.closed = True


class RecordingOpener:
    def __init__(self):
        self.opened = {}

    def open(self, device, wait=False):
        self.opened[device] = Recorder()
        return self.opened[device]

    def open_input(self, port):
        self.opened[port] = Cable()
        return self.opened[port]


class Console:
    def __init__(self, dispatcher):
        self.replies = []
        self._dispatcher = dispatcher
        self._sender = Sender("console", self, lambda data: self.replies.append(osc.decode(data)))

    def send(self, address, *arguments):
        """Through real bytes, so that floats are float32."""
        self._dispatcher.submit(
            osc.decode(osc.encode(osc.message(address, *arguments))), self._sender
        )

    def heard(self, address):
        return [reply.arguments for reply in self.replies if reply.address == address]

    @property
    def errors(self):
        return self.heard("/tsq/reply/error")

    def status(self, *keys):
        self.send("/tsq/status")
        status = json.loads(self.heard("/tsq/reply/status")[-1][0])
        return tuple(status[key] for key in keys) if keys else status


def read_cues(library, settings):
    return prepare_acts(read_set_list(library / "setlist.toml", library), settings.routing)


@asynccontextmanager
async def staged(library, *, set_list=True, saved=None, state_file=None, on_made=None, **changes):
    """Yield it, with `console`, `synth` and `lights` on it, a second after its start."""
    settings = replace(Settings(OUTPUTS, library=library), **changes)
    cues = read_cues(library, settings) if set_list else ()
    opener, loader = RecordingOpener(), SlowLoader()
    devices = [opener.open(each.device) for each in settings.outputs]
    clips = ClipCache(loader, settings.routing)
    if unattended := state_file and Unattended(state_file, library):
        unattended.history.begin(saved and saved.unix_ns / 1e9)
    app = App(
        settings,
        CueList(cues),
        loader=loader,
        clips=clips,
        opener=opener,
        devices=devices,
        store=state_file and StateStore(state_file, library, armed_at_start=settings.starts_armed),
        unattended=unattended,
        timer=VirtualTimer(),
    )
    app.console, app.opened, app.cues = Console(app.dispatcher), opener.opened, cues
    app.synth, app.lights = devices[:2]
    app.unattended = unattended
    if on_made:
        on_made(app)
    async with app.engine.running():
        if saved:
            recovery = Recovery(app.engine, clips, library)
            await recovery.recover(saved, keep_playing=settings.resume_playing)
        async with trio.open_nursery() as app.nursery:
            app.nursery.start_soon(app.run)
            await trio.sleep(1)
            yield app
            app.nursery.cancel_scope.cancel()
