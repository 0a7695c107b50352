"""The pacer on a virtual clock, in front of a model of the kernel's buffer."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.midi import pacer as pacing
from devices.midi.backend import WIRE_RATE, Capacity
from devices.midi.pacer import Pacer, Tally
from tests.devices.support import burst, sysex

ON, OFF, PEDAL_UP, CLOCK = b"\x90\x3c\x40", b"\x80\x3c\x00", b"\xb0\x40\x00", b"\xf8"
SILENCE, RESET = b"\xb0\x78\x00", b"\xf0\x7e\x7f\x09\x01\xf7"


class Cable(Tally):
    def __init__(self, *, pieces=True, longest=None, capacity=None):
        self.now = self.level = self.fullest = 0.0
        self.wire = b""
        self.writes = []  # when each began on the wire, and its bytes
        self.losses = []
        self.on_loss = self.losses.append
        endpoint = SimpleNamespace(
            capacity=capacity or Capacity(burst=2048, rate=WIRE_RATE, longest_message=longest),
            clock=lambda: self.now,
            write=self.write,
            write_piece=self.write if pieces else None,
        )
        self.pacer = Pacer(endpoint, self)

    def write(self, data):
        self.writes.append((self.now + self.level / WIRE_RATE, data))
        self.wire += data
        self.level += len(data)
        self.fullest = max(self.fullest, self.level)

    def send(self, *messages):
        for message in messages:
            self.pacer.send(message)

    def play(self, *script):
        """Hand each message over at its time, in seconds."""
        for time, message in script:
            while self.now < time:
                self.pacer.step()
                self.wait(min(time - self.now, 0.001))
            self.pacer.send(message, round(time * 1e9))
        self.finish()

    def began(self, message):
        return next(time for time, data in self.writes if message.startswith(data))

    def wait(self, seconds):
        self.now += seconds
        self.level = max(0, self.level - seconds * WIRE_RATE)

    def finish(self):
        while self.pacer.has_backlog:
            self.wait(self.pacer.step() + 1e-6)
        return self.wire


def test_a_chord_goes_at_once():
    cable = Cable()
    cable.send(*burst(600))
    assert (cable.sent, cable.pacer.has_backlog) == (600, False)


def test_a_padded_program_change_goes_as_two_bytes():
    cable = Cable()
    cable.send(b"\xc0\x05\x00")
    assert cable.wire == b"\xc0\x05"


@pytest.mark.parametrize("message", [b"", b"\x90\x3c", b"\x3c\x40", b"\xf7", ON + OFF])
def test_what_is_not_a_message_is_reported(message):
    cable = Cable()
    cable.send(message)
    assert (cable.wire, cable.dropped, len(cable.losses)) == (b"", 1, 1)


def test_a_dump_goes_at_wire_rate():
    cable = Cable()
    cable.send(sysex(20_000), OFF)
    assert cable.finish() == sysex(20_000) + OFF
    assert cable.now == pytest.approx(20_000 / WIRE_RATE, abs=0.05)
    assert cable.fullest < 128


batches = st.one_of(
    st.integers(1, 1500).map(burst),
    st.integers(3, 5000).map(lambda size: [sysex(size)]),
    st.integers(1, 30).map(lambda count: [sysex(250)] * count),
)


@given(st.lists(st.tuples(batches, st.floats(0, 2)), max_size=5))
def test_any_traffic_arrives_in_order_and_never_overruns(script):
    cable = Cable()
    for messages, pause in script:
        cable.send(*messages)
        cable.pacer.step()
        cable.wait(pause)
    assert cable.finish() == b"".join(message for messages, _ in script for message in messages)
    assert cable.fullest < 2049
    assert cable.sent == sum(len(messages) for messages, _ in script)


def test_a_clock_overtakes_a_dump_but_not_a_song_position():
    cable = Cable()
    cable.send(sysex(1000))
    cable.pacer.step()
    cable.send(CLOCK, b"\xf2\0\0", b"\xfb")
    assert cable.wire.endswith(CLOCK)
    assert cable.finish().endswith(b"\xf7\xf2\0\0\xfb")


def test_a_stop_finishes_the_dump_that_has_begun_and_keeps_releases():
    cable = Cable()
    cable.send(sysex(1000), sysex(999), ON, b"\xc0\x01", OFF, PEDAL_UP)
    cable.pacer.step()
    cable.pacer.discard_backlog()
    assert cable.finish() == sysex(1000) + b"\xc0\x01" + OFF + PEDAL_UP
    assert cable.dropped == 2


def test_closing_ends_the_dump_and_lets_releases_past_a_flood():
    cable = Cable()
    cable.send(sysex(1000), *burst(5000), OFF, PEDAL_UP)
    cable.pacer.step()
    cable.pacer.cut_short()
    assert cable.finish() == sysex(1000)[:48] + b"\xf7" + OFF + PEDAL_UP


def test_a_full_queue_still_takes_releases(monkeypatch):
    monkeypatch.setattr(pacing, "MOST_QUEUED_MESSAGES", 3)
    cable = Cable()
    cable.send(sysex(1000), ON, ON, ON, OFF)
    assert cable.finish() == sysex(1000) + ON + ON + OFF
    assert "more was sent than the port can carry" in cable.losses[0]


def test_a_dump_that_cannot_be_cut_waits_for_an_empty_port():
    cable = Cable(pieces=False, longest=5000)
    cable.send(*burst(100), sysex(5000), sysex(5001), OFF)
    assert cable.finish() == b"".join([*burst(100), sysex(5000), OFF])
    assert cable.fullest == pytest.approx(5000)
    assert cable.losses == ["a SysEx of 5,001 bytes was not sent: the limit here is 5,000"]


def test_a_port_that_raises_does_not_stop_the_show():
    class Broken(Cable):
        def write(self, data):
            raise SystemError("gone")

    cable = Broken()
    cable.send(ON, sysex(1000), OFF)
    cable.finish()
    assert (cable.sent, cable.dropped) == (0, 3)


@pytest.mark.parametrize("ahead", [burst(300), burst(1500), [sysex(1000)]])
def test_the_pause_after_a_sysex_outlasts_a_backlog(ahead):
    cable = Cable()
    cable.play(*((0, each) for each in ahead), (0.01, RESET), (0.06, sysex(20)), (0.1, ON))
    assert cable.began(sysex(20)) - cable.began(RESET) == pytest.approx(0.05, abs=0.002)
    assert cable.began(ON) - cable.began(sysex(20)) == pytest.approx(0.04, abs=0.002)


def test_notes_catch_up_after_that_pause():
    cable = Cable()
    notes = [(0.06 + n / 50, bytes([0x90, n, 64])) for n in range(40)]
    cable.play((0, sysex(1000)), (0.01, RESET), *notes)
    assert cable.began(notes[-1][1]) == pytest.approx(notes[-1][0])


def test_all_sound_off_goes_ahead_of_waiting_note_offs():
    cable = Cable()
    cable.send(*[OFF] * 1921, SILENCE)
    assert cable.wire.endswith(SILENCE)
    assert cable.finish().count(OFF) == 1921


def test_all_sound_off_in_a_song_spares_no_note_and_spoils_no_dump():
    cable = Cable()
    cable.send(sysex(1000))
    cable.pacer.step()
    cable.send(ON, SILENCE)
    assert cable.finish() == sysex(1000) + ON + SILENCE


def test_a_panic_does_not_wait_for_the_end_of_a_dump():
    cable = Cable()
    cable.send(sysex(20_000), ON, PEDAL_UP)
    cable.pacer.step()
    cable.pacer.discard_backlog()
    cable.send(SILENCE)
    assert cable.finish() == sysex(20_000)[:48] + b"\xf7" + SILENCE + PEDAL_UP
    assert cable.began(SILENCE) < 0.02


def test_a_program_gets_a_dump_whole_or_else_the_user_is_told():
    cable = Cable(capacity=Capacity(burst=640, rate=31_250, longest_uncut=5544))
    cable.send(sysex(408), sysex(5544))
    cable.finish()
    assert ([data for _, data in cable.writes], cable.losses) == ([sysex(408), sysex(5544)], [])
    cable.send(sysex(5545))
    assert cable.finish().endswith(sysex(5545))
    assert "5,545 bytes went in pieces" in cable.losses[0]
