"""A leader's messages reach a follower with jitter and drift, on a clock that the test moves."""

import random

import pytest

from sequencer.model.timecode import FrameRate
from sequencer.model.timemap import TempoChange
from sequencer.playback.events import is_news
from sequencer.sync.clock import ClockReader
from sequencer.sync.follower import Follower
from sequencer.sync.mtc import MtcReader
from sequencer.sync.steering import Lock
from tests.playback.deck import Deck
from tests.playback.synth import Synth
from tests.shows import MS, cue, end, midi, note, sequence, spelt
from tests.sync.leading import leading

pytestmark = pytest.mark.slow

LENGTH_MS = 30_000
CUES = [cue(ms, "/at", ms) for ms in range(0, LENGTH_MS + 1, 20)]
SONG = sequence(CUES, [note(0, LENGTH_MS, 60), midi(9000, "C0 05")])
SOURCES = [*FrameRate, "clock"]

every_source = pytest.mark.parametrize("source", SOURCES, ids=str)
both_kinds = pytest.mark.parametrize("source", [FrameRate.FPS_24, "clock"], ids=str)


class Pair:
    """The cable takes 1 ms, give or take the jitter, and that 1 ms is allowed for."""

    def __init__(self, source, *, drift=0.001, seed=1, song=SONG, leaders_song=SONG):
        is_clock = source == "clock"
        self.leader = leading(
            leaders_song, send_clock=is_clock, send_mtc=None if is_clock else source
        )
        self.leader.set_rate(1 + drift, 0)
        self.deck = Deck(song)
        self.follower = Follower(lambda: self.deck, lambda *_: self.deck.clip)
        self.reader = ClockReader() if is_clock else MtcReader(source)
        self.random = random.Random(seed)
        self.delay_ms = lambda ms: self.random.uniform(0, 2)
        self.led, self.fired, self.synth = {}, [], Synth()
        self.locked_at = None
        self._on_the_way = []

    def run(self, ms, *, connected=True):
        for sent, _, data in self.leader.run(ms).take():
            if data[0] == ord("/"):
                self.led[int(spelt(data).split()[1])] = sent
            elif data[0] >= 0xF0 and connected:
                earliest = self._on_the_way[-1][0] if self._on_the_way else 0
                self._on_the_way.append((max(sent + self.delay_ms(sent), earliest), data))
        while self._on_the_way and self._on_the_way[0][0] * MS <= self.leader.now:
            arrival, data = self._on_the_way.pop(0)
            self._until(round(arrival * MS))
            if report := self.reader.read(data, self.deck.now - MS):
                self.follower.hear(report, self.deck.now - MS, self.deck.now)
            if self.locked_at is None and self.follower.lock is Lock.LOCKED:
                self.locked_at = arrival
        self._until(self.leader.now)
        for sent, _, data in self.deck.take():
            if data[0] == ord("/"):
                self.fired.append((int(spelt(data).split()[1]), sent))
            else:
                self.synth.hear([data])
        return self

    def _until(self, clock):
        while (due := self.follower.next_check) is not None and due <= clock:
            self.deck.run(max(due - self.deck.now, 0) / MS)
            self.follower.check(self.deck.now)
        self.deck.run(max(clock - self.deck.now, 0) / MS)

    @property
    def cues(self):
        return [at for at, _ in self.fired]

    def p99_ms(self, since_ms):
        errors = sorted(
            abs(sent - self.led[at])
            for at, sent in self.fired
            if sent >= since_ms and at in self.led
        )
        return errors[len(errors) * 99 // 100]


def each_once(first, last):
    return list(range(first, last + 1, 20))


@every_source
@pytest.mark.parametrize(("drift", "seed"), [(0.001, 1), (-0.001, 2)])
def test_it_locks_in_a_second_and_stays_within_a_millisecond(source, drift, seed):
    pair = Pair(source, drift=drift, seed=seed).run(1000)
    assert pair.locked_at < 1000
    pair.deck.events.clear()
    pair.run(20_000)
    assert (pair.follower.lock, is_news(pair.deck.events)) == (Lock.LOCKED, False)
    pair.run(10_000)
    assert pair.p99_ms(since_ms=pair.locked_at) < 1
    assert pair.cues == each_once(0, LENGTH_MS)
    assert pair.synth.is_silent


@every_source
def test_a_short_dropout_goes_unnoticed(source):
    pair = Pair(source).run(3000).run(700, connected=False)
    assert pair.follower.lock is Lock.FREEWHEEL
    pair.run(3010)
    assert pair.follower.lock is Lock.LOCKED
    assert pair.cues == each_once(0, 6700)
    assert pair.p99_ms(since_ms=1000) < 1


@every_source
def test_a_long_dropout_ends_in_silence_and_it_comes_back(source):
    pair = Pair(source).run(7000).run(3000, connected=False)
    assert (pair.follower.lock, pair.deck.state) == (Lock.WAITING, "paused")
    assert pair.synth.is_silent
    assert 7960 <= pair.cues[-1] <= 8020
    pair.run(3000)
    assert pair.p99_ms(since_ms=11_000) < 1
    assert pair.cues == sorted(set(pair.cues))
    assert not set(pair.cues) & set(range(8100, 9900))
    assert pair.synth.settings()[0, "patch"] == (0, 0, 5)


@every_source
@pytest.mark.parametrize("to_ms", [1000, 20_000])
def test_a_jump_is_a_locate_with_chase(source, to_ms):
    pair = Pair(source).run(10_000)
    pair.fired.clear()
    pair.leader.seek(to_ms * MS, pair.leader.now)
    pair.run(2010)
    assert [at for at in pair.cues if at >= to_ms] == each_once(to_ms, to_ms + 2000)
    assert pair.cues[0] > to_ms - 42
    assert ((0, "patch") in pair.synth.settings()) == (to_ms > 9000)
    assert pair.p99_ms(since_ms=11_000) < 1


def test_timecode_may_jump_without_a_full_frame():
    pair = Pair(FrameRate.FPS_25).run(3015)
    pair.leader.seek(20_000 * MS, pair.leader.now)
    pair.leader.mixer.outbox.clear()
    pair.run(2000)
    assert pair.p99_ms(since_ms=4000) < 1
    assert not set(pair.cues) & set(range(3300, 20_000))


@every_source
@pytest.mark.parametrize("step_ms", [-200, -60, 60, 200])
def test_a_small_step_neither_repeats_nor_skips(source, step_ms):
    pair = Pair(source).run(3000)
    pair.leader.seek(pair.leader.position(pair.leader.now) + step_ms * MS, pair.leader.now)
    pair.run(3000)
    assert pair.cues == each_once(0, pair.cues[-1])
    assert pair.p99_ms(since_ms=4600) < 1


@both_kinds
@pytest.mark.parametrize("announced", [True, False])
def test_a_pause_fires_nothing_twice(source, announced):
    pair = Pair(source).run(3005)
    pair.leader.pause(pair.leader.now)
    pair.run(200, connected=announced)
    assert (pair.deck.state == "paused") == announced
    pair.run(3000)
    assert pair.synth.is_silent
    pair.leader.play(pair.leader.now)
    pair.run(3000)
    assert pair.cues == each_once(0, 6000)


def test_the_downbeat_survives_the_time_that_locking_takes():
    pair = Pair(FrameRate.FPS_24)
    pair.deck.late_limit_ns = 10 * MS
    pair.run(15, connected=False).run(995)
    assert pair.cues == each_once(0, 1000)
    assert not pair.synth.is_silent


@both_kinds
def test_messages_that_were_held_up_move_nothing(source):
    pair = Pair(source).run(3000)
    pair.delay_ms = lambda ms: max(3120 - ms, 1)
    pair.run(3010)
    assert pair.cues == each_once(0, 6000)
    assert pair.p99_ms(since_ms=1000) < 1


@both_kinds
def test_the_periods_of_jack_are_smoothed_away(source):
    pair, period = Pair(source), 512 / 48
    pair.delay_ms = lambda ms: period - ms % period
    pair.run(20_000)
    offsets = [sent - pair.led[at] for at, sent in pair.fired[200:]]
    assert max(offsets) - min(offsets) < period / 4


@pytest.mark.parametrize("microseconds", [250_000, 490_000, 499_000, 700_000, 1_500_000])
def test_clock_may_change_tempo_where_the_file_does_not(microseconds):
    beats = sequence([note(500 * n, 1, 60) for n in range(40)])
    tempos = (TempoChange(2000, microseconds),)
    pair = Pair("clock", song=beats, leaders_song=sequence([end(20_000)], tempos=tempos)).run(5000)
    leaders_tick = pair.leader.loaded.timeline.ruler.time_map.tick_at(
        pair.leader.position(pair.leader.now), 100
    )
    assert pair.deck.position(pair.deck.now) / MS == pytest.approx(leaders_tick / 100, abs=1.5)


@both_kinds
def test_an_operators_stop_holds_until_the_leader_jumps(source):
    pair = Pair(source).run(2010)
    pair.deck.stop()
    pair.run(2000)
    assert pair.cues == each_once(0, 2000)
    pair.leader.seek(10_000 * MS, pair.leader.now)
    assert pair.run(510).cues == each_once(0, 2000) + each_once(10_000, 10_500)


@both_kinds
def test_noise_on_the_input_does_no_harm(source):
    pair, noise = Pair(source), random.Random(3)
    for n in range(5000):
        data = bytes(noise.randrange(128) for _ in range(4))
        full_frame = b"\xf0\x7f\x7f\x01\x01" + data + b"\xf7"
        kinds = [b"\xf1" + data[:1], b"\xf2" + data[:2], full_frame, *map(bytes, zip(b"\xf8\xfb"))]
        pair._on_the_way.append((n // 4, noise.choice(kinds)))
    pair.run(1300, connected=False).leader.seek(5000 * MS, pair.leader.now)
    assert pair.run(4000).p99_ms(since_ms=3500) < 1
