"""A whole app on the virtual clock, with the real player and a card that keeps what it takes."""

from contextlib import asynccontextmanager
from random import Random
from unittest.mock import patch

import msgspec
import numpy as np
import soundfile
import trio

from devices.audio.native_mixer import NativeMixer, core
from devices.audio.software_mixer import SoftwareMixer
from devices.jack import native
from sequencer.audio.card_clock import CardClock
from sequencer.audio.messages import Opened, Pace, Plan, Trouble
from sequencer.audio.player import REACTION_NS, Player
from sequencer.engine.audio_specs import AudioOut
from tests.daemon.stage import staged
from tests.engine.virtual import VirtualTimer

RATE = 8000
A_MS = RATE // 1000
LATENCY_MS = 10 + REACTION_NS // 10**6


def write(path, samples, rate=RATE):
    soundfile.write(path, samples, rate, "FLOAT" if path.suffix == ".wav" else None)
    return np.asarray(samples, np.float32)


def noise(seconds, channels=(), seed=1):
    shape = (round(seconds * RATE), *channels)
    return np.random.default_rng(seed).uniform(-0.4, 0.4, shape).astype(np.float32)


def tone(seconds, hertz=100, rate=RATE):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


class Card:
    """Stands in for the audio process and for the card. Frame 0 is at the clock's zero."""

    is_native = not native.why_unavailable()
    period = 0  # which the mixer need not keep clear of, since no time passes while it works

    def __init__(self, channels=2, rate=RATE, ppm=0, period_ms=10, seconds=30):
        self.channels, self.rate, self.written, self.lost_ns = channels, rate, 0, 0
        self.complaints = []
        self._true_rate, self._period = rate * (1 + ppm / 1e6), rate * period_ms // 1000
        self._period_ns = period_ms * 10**6
        self._samples = np.zeros((seconds * rate, channels), np.float32)
        self._clock = CardClock(rate)
        self._mixer = NativeMixer(channels, rate) if self.is_native else SoftwareMixer(self)
        self._player = Player(self._mixer, channels, self._clock, self.complaints.append)
        self._plan = None

    @property
    def taken(self):
        return (int(self.frame_at(VirtualTimer.now() / 1e6)) // self._period + 1) * self._period

    def frame_at(self, ms):
        return round((ms - self.lost_ns / 1e6) * self._true_rate / 1000)

    def heard(self, from_ms, to_ms, channel=1):
        """What the show played then; it sounds a latency later, as the other outputs do."""
        first, last = (self.frame_at(each + LATENCY_MS) for each in (from_ms, to_ms))
        assert last <= self.taken
        return self.read_back(first, last - first)[:, channel - 1]

    def read_back(self, first, count):
        self._catch_up()
        return self._samples[first : first + count]

    def write(self, first, samples):
        assert first >= self.taken or not len(samples)
        self._samples[first : first + len(samples)] = samples
        self.written = max(self.written, first + len(samples))

    def send(self, plan):
        self._plan = msgspec.json.decode(msgspec.json.encode(plan), type=Plan)
        self._catch_up()
        self._player.take_up(self._plan)
        if not self._player.follow_faders():
            self._fill()

    def _catch_up(self):
        """The callback's work, for the cycles that have passed."""
        if self.is_native and len(rows := self._samples[self._mixer.taken : self.taken]):
            core().mixer_render(self._mixer.address, rows.ctypes.data, len(rows))

    def _fill(self):
        self._catch_up()
        self._player.fill()
        if not self.is_native:
            self._mixer.top_up()

    async def run(self, hear, cycles_at_once=3, lateness_ns=0):
        await hear(Opened("card", self.channels, self._period_ns + REACTION_NS))
        random, frame = Random(1), self.taken
        while True:
            await trio.sleep(cycles_at_once * self._period_ns / 1e9)
            pace = None
            while frame < self.taken:
                seen = round(frame / self._true_rate * 1e9) + self.lost_ns
                seen += round(lateness_ns * random.expovariate(1))
                if self._clock.sight(frame, seen, self._plan.clock):
                    pace = Pace(self._clock.pace, self._player.problem)
                frame += self._period
            if pace:
                await hear(pace)
            self._fill()
            while self.complaints:
                await hear(Trouble(self.complaints.pop()))


@asynccontextmanager
async def with_card(library, cues, card=None, audio=AudioOut(), **changes):  # noqa: B008
    """`cues` has the keys of each, without its number. The clock stands at 1000 ms."""
    entries = (f"[[cues]]\nnumber = {n}\n{keys}\n" for n, keys in enumerate(cues, 1))
    (library / "setlist.toml").write_text("".join(entries))
    card = card or Card()
    with patch("sequencer.engine.audio_output.AudioProcess", lambda _: card):
        async with staged(library, audio=audio, **changes) as app:
            app.card = card
            yield app
            assert not app.console.errors
