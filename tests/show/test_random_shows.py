"""Whole shows of random commands, edits and replugs, judged only by what the outputs get."""

import os
import random

import pytest
import trio
from msgspec.structs import replace

from sequencer.model import osc
from sequencer.settings.schema import MidiPort, OscPeer, OutputSettings
from sequencer.settings.set_list import read_set_list
from sequencer.timeline.routing import Route
from tests.daemon.stage import Console, staged
from tests.playback.deck import LIGHTS, SYNTH
from tests.playback.synth import Synth
from tests.show.oracle import LONGEST_QUEUE, ROUNDING, Oracle, Trigger
from tests.shows import MS, cue, end, midi, note, written
from tests.support import seeds

SHOWS, STEPS = 60, 60
LENGTH_MS = 4000
GRID_MS = range(0, LENGTH_MS, 250)  # coarse, so that commands often land right on an event
WAITS = (0, 0, 0.05, 0.1, 0.25, 0.3, 0.5, 0.7, 1, 1.3, 2.1)
LATENCIES_MS = (0, 0, 40, 300, 800)
LONGEST_HOLD = max(LATENCIES_MS) / 1000
CUES = {
    "a": "",
    "b": 'then = "continue"',
    "c": 'pre_wait = 0.5\nthen = "continue"',
    "d": 'loop = ["1", "3"]\nthen = "continue"',
    "e": "pre_wait = 1",
    "f": "loop = true",
}
LOOPS = {"d": {(1, 3)}, "f": {(0, LENGTH_MS / 1000)}}
FILES = (*CUES, "unlisted")
TWIN = OscPeer("twin", 1)  # is sent all that the desk is, and never unplugged


def outputs(synth_ms, lights_ms):
    lights = replace(LIGHTS, latency_ns=lights_ms * MS)
    return (
        OutputSettings(replace(SYNTH, latency_ns=synth_ms * MS), MidiPort("synth")),
        OutputSettings(lights, OscPeer("lights", 1)),
        OutputSettings(replace(lights, name="twin"), TWIN),
    )


def levels(packets):
    messages = map(osc.decode, packets)
    return {each.address: each.arguments for each in messages if each.address != "/fire"}


class Library:
    def __init__(self, folder, chance):
        self.folder, self._chance = folder, chance
        self._version = 0
        self._triggers = {name: set(chance.sample(GRID_MS, 8)) for name in FILES}
        for name in FILES:
            self._write(name)
        entry = '[[cues]]\nnumber = {}\nfile = "{}.tsq1"\n{}\n'
        entries = [entry.format(n, *each) for n, each in enumerate(CUES.items(), 1)]
        (folder / "setlist.toml").write_text("".join(entries))

    def edit(self, name):
        """Take some triggers out and put some in, which also moves them both ways."""
        self._triggers[name] ^= set(self._chance.sample(GRID_MS, 5))
        self._write(name)

    def _write(self, name):
        self._version += 1
        chance, version = self._chance, self._version
        triggers = [cue(ms, "/fire", name, version, ms) for ms in self._triggers[name]]
        faders = [
            cue(ms, f"/level/{chance.choice(('wash', 'spot', name))}", chance.randrange(1000))
            for ms in chance.sample(GRID_MS, 5)
        ]
        notes = [
            note(ms, chance.randint(1, LENGTH_MS - ms), chance.randint(60, 64), chance.randrange(2))
            for ms in chance.sample(GRID_MS, 6)
        ]
        never_ended = [midi(0, "92 30 64"), midi(chance.choice(GRID_MS), "B0 40 7F")]
        path = self.folder / f"{name}.tsq1"
        written(path, [*triggers, end(LENGTH_MS)], faders, notes, never_ended)
        os.utime(path, (version, version))  # the real clock hardly moves between edits


class Operator:
    """Runs a show by chance. Each step tells the oracle what it is about to do."""

    def __init__(self, app, library, chance, hold):
        self.app, self.library, self.chance = app, library, chance
        self.oracle = Oracle(LENGTH_MS / 1000, LOOPS, hold, LONGEST_HOLD)
        self.history = []
        self._twin = app.opened[TWIN]
        self._judged = 0  # of the twin's messages
        self._remembered_from = {app.synth: 0, app.lights: 0}

    @property
    def now(self):
        return trio.current_time()

    async def run(self):
        weights = {
            self.go: 4,
            self.cue_go: 4,
            self.move_standby: 2,
            self.play: 6,
            self.pause: 2,
            self.stop: 1,
            self.panic: 2,
            self.seek: 3,
            self.loop: 2,
            self.leave_loop: 1,
            self.rate: 1,
            self.mute_or_solo: 2,
            self.load: 1,
            self.load_seek_play: 2,
            self.mistyped_load: 2,
            self.edit: 1,
            self.reload: 4,
            self.replug: 3,
            self.play_out: 0.5,
        }
        for step in self.chance.choices(list(weights), list(weights.values()), k=STEPS):
            await step()
            await self.wait(self.chance.choice(WAITS))
        await self.play_out()

    def note(self, *words):
        self.history.append(" ".join(map(str, (f"{self.now:8.3f}", *words))))

    def send(self, command, *arguments):
        self.note(command, *arguments)
        self.app.console.send(f"/tsq/{command}", *arguments)
        self.check()

    async def wait(self, seconds):
        if seconds:
            await trio.sleep(seconds)
        Console(self.app.dispatcher).status()  # so that what is due at this instant has left
        self.check()

    def check(self):
        twin = self._twin
        for index in range(self._judged, len(twin.messages)):
            message = osc.decode(twin.messages[index])
            if message.address == "/fire":
                file, version, ms = message.arguments
                trigger = Trigger(twin.times[index] / 1000, file, version, ms / 1000)
                self.note("    heard", trigger)
                self.oracle.hear(trigger)
        self._judged = len(twin.messages)
        if self.oracle.is_at_rest(self.now):
            self.check_silence()

    def check_silence(self):
        synth = Synth(self.remembered(self.app.synth))
        assert synth.is_silent, f"a note or pedal is left on: {dict(+synth.notes)}"

    def check_levels(self):
        desk, twin = levels(self.remembered(self.app.lights)), levels(self._twin.messages)
        assert desk == twin, "the desk that came back lacks its levels"

    def remembered(self, output):
        return output.messages[self._remembered_from[output] :]

    def position(self):
        return self.chance.choice(GRID_MS) / 1000

    async def go(self):
        self.oracle.go(self.now)
        self.send("go")

    async def cue_go(self):
        self.oracle.go(self.now)
        self.send(f"cue/{self.chance.randint(1, len(CUES))}/go")

    async def move_standby(self):
        self.send(self.chance.choice(("next", "previous")))

    async def play(self):
        self.oracle.play(self.now)
        self.send("play")

    async def pause(self):
        self.oracle.pause(self.now)
        self.send("pause")

    async def stop(self):
        self.oracle.stop(self.now)
        self.send("stop")

    async def panic(self):
        self.oracle.stop(self.now)
        self.send("panic")

    async def seek(self):
        position = self.position()
        self.oracle.seek(self.now, position)
        self.send("seek", position)

    async def loop(self):
        span = [ms / 1000 for ms in sorted(self.chance.sample(GRID_MS, 2))]
        self.oracle.loop(self.now, *span)
        self.send("loop", *span)

    async def leave_loop(self):
        if self.chance.random() < 0.7:
            self.oracle.devamp()
            self.send("devamp")
        else:
            self.send("loop/off")

    async def rate(self):
        rate = self.chance.choice((0.5, 1, 1, 2))
        self.oracle.rate.set(self.now, rate)
        self.send("rate", rate)

    async def mute_or_solo(self):
        what, track = self.chance.choice(("mute", "mute", "solo")), self.chance.randint(1, 4)
        self.send(f"track/{track}/{what}", self.chance.choice(("on", "off")))

    async def load(self):
        name = self.chance.choice(FILES)
        self.oracle.load(name)
        self.send("load", f"{name}.tsq1")

    async def load_seek_play(self):
        name, position = self.chance.choice(FILES), self.position()
        self.send("load", f"{name}.tsq1")
        self.oracle.load_and_play(self.now, name, position)
        self.send("seek", position)
        self.send("play")

    async def mistyped_load(self):
        """The oracle is told of no seek and no play, since both must be refused."""
        self.oracle.failed_load(self.now)
        self.send("load", self.chance.choice(("mistyped.tsq1", "setlist.toml")))
        self.send("seek", self.position())
        self.send("play")

    async def edit(self):
        names = self.chance.sample(FILES, self.chance.choice((1, 3, len(FILES))))
        self.note("edit", *names)
        for name in names:
            self.library.edit(name)

    async def reload(self):
        chance, settings = self.chance, self.app.settings
        if chance.random() < 0.8:
            await self.edit()
        if chance.random() < 0.3:
            route = Route(("synth",), channels=(1,), transpose=chance.randint(-2, 2))
            settings = replace(settings, routes=chance.choice(((), (route,))))
        if chance.random() < 0.4:
            settings = replace(settings, outputs=outputs(*chance.choices(LATENCIES_MS, k=2)))
        self.note("reload", latencies(settings), settings.routes)
        old_hold, folder = hold_of(self.app.settings), self.library.folder
        self.oracle.hold.set(self.now, hold_of(settings))
        await self.app.change_settings(settings, read_set_list(folder / "setlist.toml", folder))
        # It changed over at some moment up to now.
        self.oracle.hold.set(self.now, old_hold)
        self.oracle.hold.set(self.now, hold_of(settings))
        await self.wait(0)

    async def replug(self):
        """It comes back with its memory wiped, and the show may move on at either moment."""
        name = self.chance.choice(("synth", "lights", "lights"))
        output = getattr(self.app, name)
        meanwhile = (self.go, self.stop, self.pause, self.seek, self.move_standby)
        self.note("unplug", name)
        output.set_connected(False)
        await self.chance.choice(meanwhile)()
        await self.wait(self.chance.choice(WAITS))
        self.note("replug", name)
        self._remembered_from[output] = len(output.messages)
        output.set_connected(True)
        await self.chance.choice(meanwhile)()
        await self.wait(LONGEST_HOLD + ROUNDING / 3)  # off the grid: not between two sends
        self.check_levels()

    async def play_out(self):
        """Leave every loop, so that the longest run of cues comes to its end."""
        await self.wait(LONGEST_QUEUE + ROUNDING)
        await self.play()
        self.oracle.rate.set(self.now, 2)
        self.send("rate", 2)
        for _ in range(6):
            self.send("loop/off")
            await self.wait(LENGTH_MS / 2000 + 0.5)
        self.check_silence()
        self.check_levels()


def latencies(settings):
    return [each.destination.latency_ns // MS for each in settings.outputs]


def hold_of(settings):
    return (max(latencies(settings)) - latencies(settings)[1]) / 1000


@pytest.mark.parametrize("seed", seeds(SHOWS, quick=10))
async def test_a_random_show(autojump_clock, tmp_path, monkeypatch, seed):
    # Trio shuffles the tasks that are ready, and has no public way to seed that.
    monkeypatch.setattr("trio._core._run._r", random.Random(seed))
    chance = random.Random(seed)
    library = Library(tmp_path, chance)
    async with staged(tmp_path, outputs=outputs(*chance.choices(LATENCIES_MS, k=2))) as app:
        operator = Operator(app, library, chance, hold_of(app.settings))
        operator.note("latencies", latencies(app.settings))
        try:
            await operator.run()
        except Exception:
            print(*operator.history, sep="\n")
            raise
    assert any(each.startswith("/fire") for each in app.lights.spelt)
    assert not [reason for _, reason in app.console.errors if "internal error" in reason]
