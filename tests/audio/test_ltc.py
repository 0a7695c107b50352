"""Our LTC against another program's, with the labels from a third."""

import numpy as np
import pytest
import soxr
import trio
from timecode import Timecode as Label

from sequencer.audio.ltc import LtcReader, Mark, thinned
from sequencer.audio.messages import Heard
from sequencer.engine.audio_specs import AudioOut
from sequencer.model.timecode import FrameRate, parse_frame_rate
from sequencer.settings.sync_schema import SyncSettings
from sequencer.sync.steering import Source
from tests.audio.card import LATENCY_MS, Card, noise, with_card, write
from tests.audio.python_ltc import RATE, decoded, encoded
from tests.show.operating import send, until

pytestmark = pytest.mark.slow


def labels(fps, first, count):
    start = Label(fps.removesuffix("nd"), first, force_non_drop_frame=fps.endswith("nd"))
    return [str(start + n).replace(";", ";" if fps == "29.97" else ":") for n in range(count)]


def read(samples, fps=None):
    reader = LtcReader(RATE)
    blocks = range(0, len(samples), 500)
    return [mark for at in blocks for mark in reader.read(samples[at : at + 500], at, fps)]


@pytest.mark.parametrize("fps", [str(each) for each in FrameRate])
async def test_another_program_reads_ours_from_the_cues_timecode(library, autojump_clock, fps):
    write(library / "band.wav", noise(20))
    rate, cue = parse_frame_rate(fps), 'file = "band.wav"\ntimecode = "01:00:59:00"'
    async with with_card(library, [cue], Card(rate=RATE), AudioOut(send_ltc=rate)) as app:
        send(app.console, "go")
        await until(4000)
        send(app.console, "pause")
        await until(4500)
        signal = app.card.heard(1000, 3990, channel=2)
        assert not app.card.heard(4000, 4400, channel=2).any()
    assert 0.3 < np.abs(signal).max() < 0.4  # and so the file is kept off this channel
    found, meant = decoded(signal), labels(fps, "01:00:59:00", 90)
    assert len(found) > 65 and found in (meant[: len(found)], meant[1 : len(found) + 1])
    start_ns = rate.time_at(Label(str(rate.nominal), "01:00:59:00").frame_number - 108 * rate.drops)
    for time_ns, _, sample in read(signal, rate):
        assert abs((time_ns - start_ns) * RATE / 1e9 - sample) < 5


@pytest.mark.parametrize("level", [1, -1, 0.02])
@pytest.mark.parametrize(
    ("theirs", "fps"), [(24, "24"), (25, "25"), (29.97, "29.97"), (30, "30")], ids=str
)
def test_we_read_another_programs_and_tell_its_rate(theirs, fps, level):
    rate = parse_frame_rate(fps)
    marks = read(level * encoded(theirs, (9, 58, 59, 10), 40, drops=rate.drops))
    start_ns = rate.time_at(Label(fps, "09:58:59:10").frame_number)
    assert len(marks) >= 36 and {found for _, found, _ in marks} == {rate}
    assert all(abs(time - start_ns - sample / RATE * 1e9) < 200_000 for time, _, sample in marks)


@pytest.mark.parametrize(("theirs", "fps"), [(24, "23.976"), (30, "29.97nd")])
def test_the_slowed_rates_are_read_when_they_are_named(theirs, fps):
    signal = soxr.resample(encoded(theirs, (1, 0, 0, 0), 40), 1000, 1001)
    marks = read(signal, parse_frame_rate(fps))
    assert len(marks) >= 36
    assert all(abs(time / 1e9 - 3603.6 - sample / RATE) < 1e-4 for time, _, sample in marks)


def test_a_frame_out_of_order_and_noise_are_not_believed():
    signal = encoded(25, (1, 0, 0, 0), 20)
    signal[10 * 1920 : 11 * 1920] = encoded(25, (7, 0, 0, 0), 1)
    marks = read(np.concatenate([signal, noise(6)]))
    assert len(marks) > 12 and all(3600e9 < time < 3601e9 for time, _, _ in marks)


@pytest.mark.parametrize("level", [0.5, 0.02])
def test_a_signal_6_db_over_its_hiss_is_read(level):
    signal = level * np.sign(encoded(25, (1, 0, 0, 0), 100))
    marks = read(signal + np.random.default_rng(1).normal(0, level / 2, len(signal)))
    assert len(marks) > 80
    assert all(abs(time / 1e9 - 3600 - sample / RATE) < 2e-4 for time, _, sample in marks)


class Listener:
    """Stands in for the process. It reads each frame 10 ms after its end, from 1000 ms on."""

    def __init__(self, signal, monkeypatch):
        self.told_at, self._signal, self._is_steady = [], signal, False
        monkeypatch.setattr("sequencer.engine.ltc_input.AudioProcess", lambda _: self)

    def send(self, message):
        self._is_steady = message.is_steady

    async def run(self, hear):
        reader, first, count = LtcReader(RATE), 480, 1920
        while first < len(self._signal):
            await until(ms := 1000 + (first + count) // 48)
            marks = list(reader.read(self._signal[first : first + count], first, None))
            self.told_at += [ms] if marks else []
            first += count
            count = 3840 if self._is_steady and reader.is_in_step else 1920
            for time_ns, rate, sample in thinned(marks):
                await hear(Heard(time_ns, str(rate), sample and 10**9 + sample * 10**9 // RATE))
        await trio.sleep_forever()


@pytest.mark.parametrize(
    ("frames", "passed"),
    [([], []), ([1], [1]), ([1, 2], [2]), ([1, 2, 51], [2, 51]), ([1, "2"], [1, 2])],
)
def test_only_a_frame_that_the_next_goes_on_from_is_left_out(frames, passed):
    rate = FrameRate.FPS_29_97_DROP
    marks = [Mark(rate.time_at(int(it)), rate, None if it == str(it) else 1) for it in frames]
    assert [rate.frame_at(mark.time_ns) for mark in thinned(marks)] == passed


@pytest.mark.parametrize("last", [10, 11])
@pytest.mark.parametrize("then", [lambda last: [last] * 5, lambda _: range(40, 45)])
def test_reading_every_other_frame_delays_no_pause_or_jump(last, then):
    def heard_at(most_frames):
        reader, first, count = LtcReader(RATE), 480, 1920
        while first < len(signal):
            for mark in reader.read(signal[first : first + count], first, None):
                if mark.sample is None or mark.time_ns > 10**9:
                    return first + count
            first, count = first + count, 1920 * (most_frames if reader.is_in_step else 1)
        return None

    frames = encoded(25, (0, 0, 0, 0), 50).reshape(50, -1)
    signal = frames[[*range(last + 1), *then(last)]].reshape(-1)
    assert heard_at(2) == heard_at(1) is not None


async def test_frames_come_singly_while_it_locks_and_before_a_cue(
    library, autojump_clock, monkeypatch
):
    def gaps(from_ms, to_ms):
        return set(np.diff([ms for ms in listener.told_at if from_ms < ms < to_ms]))

    write(library / "band.wav", noise(9))
    listener = Listener(encoded(25, (0, 0, 0, 0), 125), monkeypatch)
    cues = [f'file = "band.wav"\ntimecode = "00:00:0{second}:00"' for second in (0, 3)]
    async with with_card(library, cues, sync=SyncSettings(Source.LTC)) as app:
        await until(5900)
        assert app.console.status()["cue"]["number"] == "2"
    assert gaps(1000, 1500) == gaps(3200, 4100) == {40}
    assert gaps(2200, 3000) == gaps(5200, 5900) == {80}


@pytest.mark.parametrize("first", [0, 1])
async def test_a_leader_that_repeats_a_frame_has_paused(
    library, autojump_clock, monkeypatch, first
):
    """It stands for two seconds at frame 45, which is 160 ms before a cue."""
    frames = encoded(25, (0, 0, 0, 0), 75).reshape(75, -1)
    frames[:first] = 0  # so that the pause comes after either frame of a pair
    Listener(frames[[*range(45), *[45] * 50, *range(46, 75)]].ravel(), monkeypatch)
    cues = ['file = "one.tsq1"\ntimecode = "00:00:00:00"']
    async with with_card(library, cues, sync=SyncSettings(Source.LTC)) as app:
        await until(4500)
        assert app.console.status("state") == ("paused",) and len(app.lights.timed) == 1
        await until(5500)
        assert [ms - LATENCY_MS for ms, _ in app.lights.timed][1:] == [pytest.approx(4960, abs=35)]
