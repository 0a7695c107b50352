"""Against a stand-in for a session; tests/rig/test_link.py has a real one."""

import pytest

from sequencer.model.timemap import TempoChange
from sequencer.sync.link import LinkFollower
from sequencer.timeline.clip import Span
from tests.playback.deck import Deck
from tests.shows import MS, cue, end, meta, note, sequence

BEATS = [[note(500 * n, 1, 60) for n in range(16)], [cue(250, "/half"), end(8000)]]


class Session:
    quantum = 4

    def __init__(self, deck, peers):
        self.peers, self._deck = peers, deck
        self._tempo, self._clock, self._beat = 60, 0, 0

    @property
    def tempo(self):
        return self._tempo

    @tempo.setter
    def tempo(self, tempo):
        self._beat, self._clock, self._tempo = self.beat_at(self._deck.now), self._deck.now, tempo

    def beat_at(self, clock):
        return self._beat + (clock - self._clock) * self._tempo / 60e9

    def request_beat(self, beat, clock):
        assert not self.peers
        self._beat, self._clock = beat, clock


class Linked(Deck):
    def __init__(self, *tracks, peers=1, **fields):
        super().__init__(sequence(*BEATS, *tracks, **fields))
        self.session = Session(self, peers)
        self.link = LinkFollower(lambda: self, self.session)
        self.run(1500).play(self.now)

    def run(self, ms):
        for _ in range(ms // 10):
            super().run(10)
            self.link.poll(self.now)
        return self

    def notes(self):
        return [ms for ms, text in self.timed() if text == "90 3C 64"]


def test_it_starts_on_the_bar_and_absolute_events_keep_their_place_in_the_music():
    sent = [each for each in Linked().run(3600).timed() if each[1][0] != "8"]
    assert sent == [(4000, "90 3C 64"), (4500, "/half"), (5000, "90 3C 64")]


def test_the_bar_is_the_files():
    assert Linked([meta(0, 0x58, bytes((3, 2, 24, 8)))]).run(2000).notes() == [3000]


def test_the_sessions_tempo_rules_over_the_files():
    deck = Linked(tempos=(TempoChange(1005, 400_000),)).run(5500)
    deck.session.tempo = 120
    assert deck.run(1100).notes() == pytest.approx([4000, 5000, 6000, 7000, 7500, 8000], abs=0.5)
    assert deck.link.lock == "locked"


def test_a_loop_of_whole_bars_has_no_gap_and_a_seek_waits_for_its_beat():
    deck = Linked()
    deck.set_loop(Span(0, 2000 * MS), deck.now)
    assert deck.run(8000).notes() == pytest.approx(range(4000, 10_000, 1000))
    deck.seek(1500 * MS, deck.now)
    assert deck.run(2000).notes() == pytest.approx([11_000])


def test_a_change_of_rate_is_shared():
    deck = Linked().run(3000)
    deck.set_rate(0.75, deck.now)
    assert deck.run(10).session.tempo == 90


def test_alone_it_starts_at_once_and_the_session_follows_the_file():
    deck = Linked(peers=0).run(1100)
    assert (deck.notes(), deck.session.tempo) == ([1500, 2000, 2500], 120)
    deck.session.peers = 1
    assert deck.run(1000).notes() == pytest.approx([3000, 3500], abs=0.01)
