"""A show on two machines, whose leader is in turn unplugged, killed, frozen and restarted.

Each machine has a JACK server, whose synth and tape stand for its side of a merger and of the PA.
A held-up machine may cause one more takeover at any time, and all that is asked here still holds.
"""

import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

from sequencer.model import osc
from tests.audio.card import write
from tests.dmx.wire import Packet
from tests.rig.jack import JackServer, Receiver
from tests.rig.programs import require, wait_until
from tests.rig.tape import RATE, Tape
from tests.rig.two_machines import (
    DESK,
    SETTINGS,
    SHARED,
    TSQ,
    WITH_A_SPARE,
    Machine,
    make_switch,
    ready_pair,
    send,
    status_at,
)
from tests.shows import cue, end, note, written
from tests.support import REPOSITORY
from tests.web.rig import CHROMIUM_FLAGS

SONGS, SONG_MS, STEP_MS, LOOP_MS = 5, 60_000, 50, 500
HOUSE, AMBIENCE = 255, 77  # the levels of channels 1 and 3. Channel 2 has the song's number
CONSOLE, TOKEN = f"http://{SHARED}:7780/", "the-same-on-both"
SLOW_ADVERT_SECONDS = 0.3
OUTPUTS = f"""
midi_api = "jack"
outputs.synth.midi = "USB MIDI"
outputs.desk.osc = "{DESK}:8000"
outputs.node.sacn = "{DESK}"
outputs.pa.audio = "tape"
"""
_GAVE_UP = "Entering FAULT STATE"  # says keepalived, when its daemon was held up
_TERMINATED = 0x40  # among sACN's options


def make_show(folder):
    """Each song has a MIDI channel of its own, so that no later one ends a stuck note."""
    folder.mkdir()
    write(folder / "band.wav", np.full((SONG_MS * RATE // 1000, 1), 0.25), RATE)
    loop = [cue(0, "/dmx/1/1", HOUSE), cue(0, "/dmx/1/3", AMBIENCE), cue(100, "/pass")]
    written(folder / "loop.tsq1", [note(0, 450, 60, channel=15)], [*loop, end(LOOP_MS)])
    cues = ['{ number = 1, file = "loop.tsq1", layer = "ambience", loop = true }']
    for song in range(2, 2 + SONGS):
        notes = [note(ms, 900, 1 + ms // 500, song) for ms in range(0, SONG_MS, 500)]
        steps = [cue(ms, "/step", song, ms) for ms in range(0, SONG_MS, STEP_MS)]
        written(folder / f"{song}.tsq1", notes, [cue(0, "/dmx/1/2", song), *steps])
        cues.append(f'{{ number = {song}, file = ["{song}.tsq1", "band.wav"] }}')
    (folder / "setlist.toml").write_text(f"cues = [{', '.join(cues)}]")
    (folder / "tsq.toml").write_text(SETTINGS + WITH_A_SPARE + OUTPUTS)
    return folder


class Listener:
    """Keeps what comes to a port of the desk."""

    def __init__(self, port):
        self._heard = []
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((DESK, port))
        threading.Thread(target=self._listen, daemon=True).start()

    def heard(self, sender=None, since=0):
        """Times and packets."""
        kept = self._heard[:]
        return [(at, data) for host, at, data in kept if at > since and sender in (None, host)]

    def _listen(self):
        while True:
            data, (host, _) = self._socket.recvfrom(2048)
            self._heard.append((host, time.monotonic(), data))


class Theatre:
    def __init__(self, folder, browser):
        show = make_show(folder / "show")
        self.desk, self.node = Listener(8000), Listener(5568)
        self.machines = [Machine(name, folder, show) for name in "ab"]
        self.song = 1
        # Clients of one name that open at once take each other's sockets, even on two servers.
        self._joining_jack = threading.Lock()
        (self.machines[1].show / "2.tsq1").write_bytes((show / "3.tsq1").read_bytes())
        with ThreadPoolExecutor() as side_by_side:
            list(side_by_side.map(self._start, self.machines))
        self.page = browser.new_page()

    def _start(self, machine):
        jack = JackServer(period=1024, as_in_a_show=True)
        machine.variables |= jack.variables | {"TSQ_WEB_TOKEN": TOKEN}
        with self._joining_jack:
            jack.start()
            machine.synth, machine.tape = Receiver(jack), Tape(jack.environment, machine.folder, 2)
        machine.install()
        machine.start_keepalived(SLOW_ADVERT_SECONDS)
        machine.start_daemon()
        machine.start(*TSQ, "web", "--listen", "0.0.0.0:7780")

    def messages(self, address, sender=None, since=0):
        """The times and arguments of those that the desk got."""
        decoded = [(at, osc.decode(data)) for at, data in self.desk.heard(sender, since)]
        return [(at, each.arguments) for at, each in decoded if each.address == address]

    def open_console(self):
        wait_until(lambda: all("is at" in each.log for each in self.machines), "the consoles", 60)
        wait_until(lambda: status_at(SHARED), "a leader", 60, pause=0.05)
        self.page.goto(f"{CONSOLE}#token={TOKEN}")

    def make_equal(self):
        """With the command of the guide, to a folder in place of a machine."""
        expect(self.page.locator("#spare-state")).to_have_text("Spare not ready")
        expect(self.page.locator("#differences")).to_contain_text("2.tsq1")
        good, stale = self.machines
        guide = (REPOSITORY / "docs/guides/spare.md").read_text()
        flags = shlex.split(re.search(r"^rsync (.*) /srv/tsq/ ", guide, re.M)[1])
        subprocess.run(["rsync", *flags, f"{good.show}/", f"{stale.show}/"], check=True)
        send(stale.address, "/tsq/reload")
        expect(self.page.locator("#spare-state")).to_have_text("Spare ready")

    def go(self):
        """A GO that falls into a takeover is lost, and the operator then presses it again."""
        standby = wait_until(lambda: status_at(SHARED), "the shared address")["standby"]
        for _ in range(3):
            send(SHARED, "/tsq/go")
            with suppress(AssertionError):
                return wait_until(lambda: self._has_moved_on(standby), "the GO", 3, pause=0.02)
        raise AssertionError("a GO to the shared address started nothing")

    def _has_moved_on(self, standby):
        status = status_at(SHARED)
        return status and status["standby"] != standby

    def next_song(self):
        self.song += 1
        began = time.monotonic()
        self.go()
        wait_until(lambda: self._steps_of_the_song(began) >= 12, f"song {self.song}", pause=0.05)

    def _steps_of_the_song(self, since):
        return sum(song == self.song for _, (song, _) in self.messages("/step", since=since))

    def hear_it_go_on(self, machine):
        """The song, the layer's loop, the look, the notes and the sound all come from it."""
        since, notes, frame = time.monotonic(), len(machine.synth.messages), machine.tape.frames

        def looks():
            frames = self.node.heard(machine.address, since)
            return {tuple(Packet(*each).levels) for each in frames}

        for what, has_come in {
            "steps": lambda: self.messages("/step", machine.address, since),
            "the loop": lambda: len(self.messages("/pass", machine.address, since)) >= 2,
            "the look": looks,
            "notes": lambda: 0x90 + self.song in (m[0] for m in machine.synth.messages[notes:]),
            "sound": lambda: machine.tape.rows(frame)[:, 0].any(),
        }.items():
            wait_until(has_come, f"{what} from {machine.name}", pause=0.05)
        assert {song for _, (song, _) in self.messages("/step", since=since)} == {self.song}
        assert looks() == {(HOUSE, self.song, AMBIENCE)}, looks()

    def survive(self, fault, repair):
        self.next_song()
        leader, spare = ready_pair(self.machines)
        stalls = spare.log.count(_GAVE_UP)
        held = wait_until(self._keys_of_the_song, "a note")
        fault(leader)
        held |= self._keys_of_the_song()
        self.hear_it_go_on(spare)
        wait_until(lambda: not held & self._keys_of_the_song(), f"the end of {held}", pause=0.05)
        wait_until(lambda: not leader.tape.rows(-RATE // 10)[:, 0].any(), "silence", pause=0.05)
        repair(leader)
        has_kept_it = ready_pair(self.machines)[0] is spare
        assert has_kept_it or spare.log.count(_GAVE_UP) > stalls

    def _keys_of_the_song(self):
        return {key for channel, key in self.sounding() if channel == self.song}

    def hand_over(self):
        self.next_song()
        _, spare = ready_pair(self.machines)
        began, takeovers = time.monotonic(), self._unplanned_takeovers()
        self.page.goto(CONSOLE)
        expect(self.page.locator("#spare-words")).to_contain_text("is ready")
        expect(self.page.locator("#cue-number")).to_have_text(str(self.song))
        self.page.locator("#hand-over").click()
        expect(self.page.locator("#notice span")).to_contain_text("Hand over is locked")

        def has_handed_over():
            if self.page.locator("#lock").text_content() == "Unlock":
                self.page.locator("#lock").click()
            self.page.locator("#hand-over").click()
            with suppress(AssertionError):
                return wait_until(spare.has_shared_address, "the address to move", 3)

        wait_until(has_handed_over, "the handover")
        self.hear_it_go_on(ready_pair(self.machines)[0])
        if self._unplanned_takeovers() == takeovers:
            steps = sorted(ms for _, (_, ms) in self.messages("/step", since=began))
            assert {after - before for before, after in pairwise(steps)} == {STEP_MS}
            expect(self.page.locator("#took-over")).to_contain_text("Handed over at")

    def _unplanned_takeovers(self):
        return sum(each.log.count("took the show over") for each in self.machines)

    def judge(self):
        frames = [Packet(at, data) for at, data in self.node.heard()]
        lit = next(index for index, each in enumerate(frames) if each.levels)
        assert {tuple(each.levels[:1]) for each in frames[lit:]} == {(HOUSE,)}
        assert not any(each.data[112] & _TERMINATED for each in frames[lit:])
        assert max(Counter(step for _, step in self.messages("/step")).values()) == 1

        def is_silent():
            send(SHARED, "/tsq/stop")
            return not self.sounding()

        with suppress(AssertionError):
            wait_until(is_silent, "silence", 5, pause=0.1)
        assert self.sounding() == set()
        for machine in self.machines:
            assert "Traceback" not in machine.log and "internal error" not in machine.log

    def sounding(self):
        """The keys that are down on one synth, which hears both machines."""
        sides = [zip(each.synth.times, each.synth.messages, strict=False) for each in self.machines]
        down = set()
        for _, (status, *data) in sorted([*sides[0], *sides[1]], key=lambda each: each[0]):
            kind, channel = status & 0xF0, status & 0x0F
            if kind == 0x90 and data[1]:
                down.add((channel, data[0]))
            elif kind in (0x80, 0x90):
                down.discard((channel, data[0]))
            elif kind == 0xB0 and data[0] in (120, 123):
                down = {each for each in down if each[0] != channel}
        return down


def check_with_doctor(machine):
    def finding():
        report = machine.run(*TSQ, "doctor", "--config", machine.config, check=False)
        return re.search(r"^(\w+) +keepalived: (.*)", report, re.M).groups()

    assert "does not match" in finding()[1]  # since its adverts were slowed down
    machine.install()
    assert finding() == ("ok", f"it shares {SHARED} with 192.0.2.12 on eth0")


def start_again(machine):
    machine.daemon.wait()
    machine.start_daemon()


def play(theatre):
    page = theatre.page
    theatre.open_console()
    theatre.make_equal()
    theatre.go()
    theatre.survive(Machine.unplug, Machine.plug_in)
    expect(page.locator("#took-over")).to_contain_text("The spare took over at")
    expect(page.locator("body")).to_have_attribute("data-link", "live")
    page.goto("about:blank")  # drawing it would take most of a core
    theatre.survive(Machine.kill_service, start_again)
    theatre.survive(
        lambda machine: machine.daemon.send_signal(signal.SIGSTOP),
        lambda machine: machine.daemon.send_signal(signal.SIGCONT),
    )
    theatre.survive(lambda machine: machine.daemon.terminate(), start_again)
    theatre.hand_over()
    theatre.judge()
    check_with_doctor(theatre.machines[0])


def main(folder):
    make_switch()
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        options = {"executable_path": require("chromium"), "args": CHROMIUM_FLAGS}
        theatre = Theatre(folder, playwright.chromium.launch(**options))
        try:
            play(theatre)
        finally:
            for machine in theatre.machines:
                print(f"The log of {machine.name}:\n{machine.log}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
