import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from sequencer import TsqError
from sequencer.playback.transport import State
from sequencer.timeline.clip import Span
from tests.playback.deck import Deck, playing
from tests.playback.synth import GM_ON, Synth
from tests.shows import MS, cue, end, midi, sequence, spelt

pytestmark = pytest.mark.slow

LENGTH = 300
times = st.integers(0, LENGTH - 1)


def random_track(rng, count):
    """Few channels, keys and values, so that they collide; notes need not be paired."""

    def control(number, value=None):
        return bytes([0xB0 | channel, number, rng.choice([0, 5, 127]) if value is None else value])

    events = []
    for _ in range(count):
        channel, key = rng.randrange(2), rng.randrange(60, 62)
        messages = rng.choice(
            [
                *[[bytes([0x90 | channel, key, rng.choice([0, 100, 100])])]] * 3,
                [bytes([0x80 | channel, key, 64])],
                *[[control(rng.choice([0, 32, 1, 7, 10, 11, 74, 64, 66, 123]))]] * 4,
                [control(rng.choice([6, 38]))],
                [control(101, 0), control(100, rng.randrange(2)), control(6)],
                [control(99, 1), control(98, 8), control(6)],
                [control(101, 127), control(100, 127)],
                [bytes([0xC0 | channel, rng.randrange(3)])],
                [bytes([0xD0 | channel, rng.randrange(3)])],
                [bytes([0xE0 | channel, 0, rng.choice([0, 64])])],
                [rng.choice([GM_ON, control(121), bytes.fromhex("F0 7F 7F 04 01 00 20 F7")])],
            ]
        )
        at = rng.randrange(0, LENGTH, rng.choice([1, 50]))
        events += [midi(at, message.hex()) for message in messages]
    return events


@st.composite
def songs(draw):
    rng, count = draw(st.randoms(use_true_random=True)), draw(st.integers(1, 120))
    triggers = [cue(at, "/trigger", at) for at in range(0, LENGTH, 20)]
    return sequence(random_track(rng, count), random_track(rng, count), [*triggers, end(LENGTH)])


@given(songs(), times, st.sampled_from(["stop", "pause", "seek", "end"]))
def test_breaking_off_anywhere_leaves_nothing_sounding(song, at, how):
    deck = playing(song).run(at)
    synth = Synth(deck.midi())
    match how:
        case "stop":
            deck.recall()
            deck.stop()
        case "pause":
            deck.pause(deck.now)
        case "seek":
            deck.seek(0, deck.now)
        case "end":
            deck.run(LENGTH + 5000)
    if how in ("pause", "seek"):  # which let out what waits behind a reset
        deck.pause(deck.now)
        deck.run(5000)
    synth.hear(deck.midi())
    assert synth.is_silent


class RandomCommands(RuleBasedStateMachine):
    @initialize(song=songs())
    def load(self, song):
        self.deck, self.synth = Deck(song), Synth()
        self.fired = set()
        self.was_stopped = False

    def command(self, name, *arguments):
        self.was_stopped = name in ("stop", "panic")
        was_waiting = self.deck.mixer.next_deadline() is not None
        if name == "stop":
            self.deck.recall()
        try:
            getattr(self.deck, name)(*arguments)
        except TsqError:
            assert self.deck.take() == []
        sent = [message for _, _, message in self.deck.take()]
        assert not [each for each in sent if each[0] == ord("/")]
        assert was_waiting or not [each for each in sent if each[0] >> 4 == 9]
        self.synth.hear(each for each in sent if each[0] >= 0x80)
        self.deck.advance(self.deck.now)  # as the player does before the next command
        self.listen()

    def listen(self):
        for _, _, message in self.deck.take():
            if message[0] >= 0x80:
                self.synth.hear([message])
            else:
                assert message not in self.fired, f"{spelt(message)} was fired twice"
                self.fired.add(message)
            if self.deck.loop or self.deck.state is State.STOPPED:
                self.fired.clear()
        if self.deck.loop or self.deck.state is State.STOPPED:
            self.fired.clear()

    @rule(ms=st.integers(0, 400), stalled=st.booleans())
    def time_passes(self, ms, stalled):
        (self.deck.stall if stalled else self.deck.run)(ms)
        self.listen()

    @rule(name=st.sampled_from(["play", "play", "play", "pause", "clear_loop"]))
    def press(self, name):
        self.command(name, self.deck.now)

    @rule(name=st.sampled_from(["stop", "panic"]))
    def halt(self, name):
        self.command(name)

    @rule(at=st.integers(0, LENGTH + 10))
    def seek(self, at):
        if at * MS <= self.deck.position(self.deck.now):
            self.fired.clear()
        self.command("seek", at * MS, self.deck.now)

    @rule(start=times, stop=times)
    def loop(self, start, stop):
        self.fired.clear()
        self.command("set_loop", Span(start * MS, stop * MS), self.deck.now)

    @rule()
    def devamp(self):
        self.command("devamp", self.deck.now)

    @rule(rate=st.floats(0.2, 4.2))
    def rate(self, rate):
        self.command("set_rate", rate, self.deck.now)

    @rule(muted=st.sets(st.integers(1, 3)), soloed=st.sets(st.integers(1, 3), max_size=1))
    def mute(self, muted, soloed):
        self.command("set_heard", muted, soloed)

    @rule()
    def replug(self):
        self.command("resend", 0)

    @rule()
    def a_pause_ends_in_silence(self):
        self.command("pause", self.deck.now)
        self.time_passes(60_000, stalled=False)
        assert self.synth.is_silent

    @invariant()
    def nothing_sounds_unless_something_plays(self):
        if self.deck.state is not State.PLAYING or self.deck.resume_point(0).muted >= {1, 2}:
            # A pause lets out in its turn what waits for the device; a stop does not.
            is_waiting = self.deck.mixer.next_deadline() is not None
            assert self.synth.is_silent or (is_waiting and not self.was_stopped)


TestRandomCommands = RandomCommands.TestCase
