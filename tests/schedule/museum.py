"""A daemon with a schedule, on a virtual clock that the test can set."""

import json
import time
from contextlib import asynccontextmanager

import trio
from msgspec.structs import asdict

from sequencer.control.scheduled import check_schedule
from sequencer.daemon.state_store import StateStore
from tests.daemon.stage import read_cues, staged
from tests.dmx.wire import settings_of
from tests.engine.virtual import VirtualTimer
from tests.schedule.reading import moment

SETTINGS = """
place.time_zone = "UTC"
outputs.synth.midi = "synth"
outputs.lights = {osc = "127.0.0.1:9", chase = "/level"}
control.map = {"/button" = "/tsq/cue/Show/go", "/back" = "/tsq/stop"}
inputs.panel.midi = "panel"
inputs.panel.map = [
    {note = 60, command = "/tsq/cue/Show/go"}, {note = 61, command = "/tsq/cue/Bell/go"},
]
"""
HOURS = """
[[schedule]]
from = "10:00"
to = "10:02"
idle = "Idle"
buttons = ["/button", "/back", "panel note 60"]
"""
SHEETS = {"Idle": 8, "Show": 20, "Look": 0, "Bell": 1}  # and their seconds


def fill(folder):
    entries = []
    for number, (name, seconds) in enumerate(SHEETS.items(), 1):
        rows = f"at,send\n0s,/{name}\n0s,/level {number}.0\n{seconds}s,end\n"
        (folder / f"{name}.csv").write_text(rows)
        entries.append(f'[[cues]]\nnumber = {number}\nname = "{name}"\nfile = "{name}.csv"\n')
    (folder / "setlist.toml").write_text("".join(entries) + 'layer = "fx"\n')


class Museum:
    def __init__(self, folder, monkeypatch):
        self.folder, self.state_file = folder, folder / "state.json"
        self._ahead = 0
        monkeypatch.setattr(time, "time_ns", lambda: self._ahead + VirtualTimer.now())

    def add_cues(self, *entries):
        with (self.folder / "setlist.toml").open("a") as file:
            file.writelines(f"[[cues]]\n{each}\n" for each in entries)

    def set_clock(self, text):
        self._ahead = round(_moment(text) * 1e9) - VirtualTimer.now()

    async def until(self, text):
        await trio.sleep(_moment(text) - time.time_ns() / 1e9)

    @asynccontextmanager
    async def running(self, at, schedule=HOURS, settings=SETTINGS):
        """It ends as if killed. A second has passed when it is entered."""
        self.set_clock(at)
        saved = StateStore(self.state_file, self.folder).interrupted_show()
        settings = settings_of(self.folder, settings + schedule)
        check_schedule(settings, read_cues(self.folder, settings))
        keys = asdict(settings) | {"set_list": True, "state_file": self.state_file}
        async with staged(**keys, saved=saved) as self.app:
            with self.app.unattended.history:
                yield self.app

    async def reload(self, schedule):
        settings = settings_of(self.folder, SETTINGS + schedule)
        await self.app.change_settings(settings, read_cues(self.folder, settings))
        await trio.sleep(0.5)

    async def send(self, address, *arguments):
        self.app.console.send(address, *arguments)
        await trio.sleep(0.6)

    @property
    def playing(self):
        state, cue = self.app.console.status("state", "cue")
        return cue["name"] if state == "playing" else None

    def rows(self, kind):
        """Of the history, oldest first."""
        self.app.console.send("/tsq/history")
        rows = json.loads(self.app.console.heard("/tsq/reply/history")[-1][0])["rows"]
        return [row for row in reversed(rows) if row["kind"] == kind]

    def plays(self, *fields):
        return [tuple(row[each] for each in ("what", *fields)) for row in self.rows("cue")]


def _moment(text):
    return moment(text if "-" in text else f"2027-05-04 {text}")
