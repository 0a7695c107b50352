from fractions import Fraction
from itertools import pairwise

import mido
import pytest
from timecode import Timecode as TheirTimecode

from sequencer.model.position import AtTime
from sequencer.model.timecode import FrameRate, parse_frame_rate, parse_timecode
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.timeline.clip import Span
from tests.playback.deck import clip_of
from tests.shows import MS, end, note, sequence
from tests.sync.leading import leading, routing_for, spelt_timecodes

HOUR_MS = 3_600_000
SONG = sequence([note(0, 100, 60), end(8000)])


def without_pulses(deck):
    return [(ms, text) for ms, text in deck.timed() if text != "F8" and text[:2] != "F1"]


@pytest.mark.parametrize(("code", "name"), list(enumerate(("24", "25", "29.97", "30"))))
@pytest.mark.slow
def test_an_hour_of_timecode_has_every_frame_right(code, name):
    rate = parse_frame_rate(name)
    deck = leading(sequence([end(HOUR_MS)]), send_mtc=rate)
    sent = [(ms, data) for ms, _, data in deck.run(HOUR_MS - 0.001).take() if data[0] == 0xF1]
    quarter_ms = 250 / rate.per_second
    assert len(sent) == -(-HOUR_MS // quarter_ms)
    assert max(abs(ms - n * float(quarter_ms)) for n, (ms, _) in enumerate(sent)) < 1e-5
    theirs, labels = TheirTimecode(str(rate)), spelt_timecodes(data for _, data in sent)
    assert labels == [(*theirs.frames_to_tc(2 * n + 1), code) for n in range(len(labels))]
    assert len(labels) == len(sent) // 8
    assert ((0, 1, 0, 0, code) in labels) != rate.drops
    assert (0, 10, 0, 0, code) in labels


@pytest.mark.slow
def test_an_hour_of_clock_has_24_pulses_a_quarter():
    tempos = [TempoChange(500 * 8 * n, 400_000 + 7919 * (n % 31)) for n in range(1000)]
    song = sequence([note(500 * n, 1, 60) for n in range(7001)], tempos=tuple(tempos))
    sent = leading(song, send_clock=True).run(2 * HOUR_MS).take()
    beats = [at for at, (_, _, data) in enumerate(sent) if data[0] == 0x90]
    assert sent[beats[-1]][0] > HOUR_MS
    for first, last in pairwise(beats):
        assert sum(data == b"\xf8" for _, _, data in sent[first:last]) == 24
        assert sent[first - 1] == (sent[first][0], 0, b"\xf8")


def test_clock_follows_sync_anchors_and_the_rate():
    song = sequence([end(2000)], anchors=(Anchor(0, 1_000_000), Anchor(500, 2_200_000)))
    deck = leading(song, send_clock=True)
    deck.set_rate(2, 0)
    assert deck.run(560).timed() == [(0, "FA"), (500, "F8"), (525, "F8"), (550, "F8")]


def test_pause_and_play_go_on_with_the_count():
    deck = leading(SONG, send_clock=True).run(30)
    deck.take()
    deck.pause(deck.now)
    deck.run(970).play(deck.now)
    sent = deck.run(20).timed()
    assert [text for _, text in sent] == ["80 3C 00", "FC", "FB", "F8"]
    assert sent[-1][0] == pytest.approx(1000 + 2 * 500 / 24 - 30)


def test_a_seek_names_the_next_sixteenth_and_waits_for_it():
    deck = leading(SONG, send_clock=True).run(500)
    deck.take()
    deck.seek(2010 * MS, deck.now)
    assert deck.run(120).timed() == [(500, "FC"), (500, "F2 11 00"), (500, "FB"), (615, "F8")]
    deck.stop()
    assert deck.sent() == ["FC", "F2 00 00"]


def test_a_loop_has_the_same_pulses_every_time_round():
    deck = leading(SONG, send_clock=True).run(1999)
    deck.set_loop(Span(2000 * MS, 4000 * MS), deck.now)
    deck.take()
    once_round = ["F8"] * 96
    assert deck.run(6000).sent() == once_round + ["FC", "F2 10 00", "FB", *once_round] * 2


def test_a_cue_that_runs_on_starts_afresh():
    deck = leading(sequence([end(1010)]), send_clock=True).run(1005)
    deck.lined_up = clip_of(SONG, "next", routing_for(send_clock=True))
    deck.take()
    assert deck.run(10).sent() == ["FC", "F2 00 00", "FA", "F8", "90 3C 64"]


def test_song_position_starts_again_past_its_14_bits():
    deck = leading(sequence([end(HOUR_MS)]), send_clock=True)
    deck.seek((2**14 + 130) * 125 * MS, 0)
    assert mido.Message.from_bytes(deck.midi()[-2]).pos == 130


def test_a_stall_is_followed_by_a_locate_and_no_burst():
    deck = leading(SONG, send_clock=True, send_mtc=FrameRate.FPS_25).run(500)
    deck.take()
    sent = deck.stall(2010).sent()
    assert sent == ["FC", "F2 15 00", "FB", "F0 7F 7F 01 01 20 00 02 0C F7"]


def test_an_output_that_comes_back_is_located_again():
    deck = leading(SONG, send_clock=True).run(1010)
    deck.take()
    deck.pulses.resend(0, deck.position(deck.now))
    assert without_pulses(deck) == [(1010, "FC"), (1010, "F2 09 00"), (1010, "FB")]


def test_timecode_has_the_cues_offset_and_begins_on_an_even_frame():
    label = parse_timecode("01:00:00:01@30")
    deck = leading(SONG, send_mtc=FrameRate.FPS_30, start=AtTime(2000 * MS), timecode=label)
    (_, _, full), *rest = deck.run(95).take()
    assert full.hex(" ") == "f0 7f 7f 01 01 61 00 00 01 f7"
    assert rest[0][0] == pytest.approx(Fraction(100, 3))
    assert spelt_timecodes(data for _, _, data in rest) == [(1, 0, 0, 2, 3)]


def test_nothing_is_sent_before_the_first_start():
    deck = leading(SONG, send_clock=True, send_mtc=FrameRate.FPS_25, plays=False)
    deck.cue(deck.clip)
    deck.hold(0)
    deck.pulses.resend(0, deck.position(deck.now))
    assert deck.sent() == []
