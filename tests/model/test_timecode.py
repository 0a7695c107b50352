from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.model.errors import PositionError
from sequencer.model.timecode import FrameRate, Timecode, parse_frame_rate, parse_timecode

DROP = FrameRate.FPS_29_97_DROP


@pytest.mark.parametrize("rate", FrameRate)
def test_every_label_of_eleven_minutes_is_the_next_frame(rate):
    labels = [
        (minutes, seconds, frames)
        for minutes, seconds, frames in product(range(11), range(60), range(rate.nominal))
        if not (rate is DROP and minutes % 10 and seconds == 0 and frames < 2)
    ]
    for frame, label in enumerate(labels):
        assert Timecode.of_frame(frame, rate) == Timecode(0, *label, rate)
        assert Timecode(0, *label, rate).frame == frame


def test_an_hour_of_drop_frame_is_3_6_ms_short():
    hour = parse_timecode("01:00:00;00")
    assert (hour.frame, hour.time_ns) == (107_892, 3_599_996_400_000)


@pytest.mark.parametrize("name", ["23.976", "23.98", "29.97nd", "29.97 NDF", "29.97 non-drop"])
def test_an_hour_at_a_slowed_rate_that_drops_nothing_is_3_6_s_long(name):
    assert parse_timecode(f"01:00:00:00@{name}").time_ns == 3_603_600_000_000


@given(st.sampled_from(FrameRate), st.integers(1, 10**7), st.sampled_from([1, 4, 100]))
def test_a_frame_starts_at_its_time(rate, frame, divisions):
    time_ns = rate.time_at(frame, divisions)
    assert rate.frame_at(time_ns, divisions) == frame
    assert rate.frame_at(time_ns - 1, divisions) == frame - 1


@pytest.mark.parametrize("rate", FrameRate)
def test_labels_wrap_after_a_day(rate):
    assert Timecode.of_frame(-1, rate) == Timecode(23, 59, 59, rate.nominal - 1, rate)
    assert Timecode.at_time(rate.time_at(rate.frames_a_day), rate).frame == 0


def test_spelling_and_bytes():
    timecode = parse_timecode("1:02:03:04 @ 29.97 DF", FrameRate.FPS_24)
    assert str(timecode) == "01:02:03;04"
    assert timecode.to_bytes() == bytes.fromhex("41 02 03 04")
    assert Timecode.from_bytes(bytes.fromhex("41 42 43 24")) == timecode
    assert parse_timecode("00:00:01:05", parse_frame_rate("25")).time_ns == 1_200_000_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01:00:00:00", "needs a frame rate"),
        ("01:00:00:25@25", "end at 24"),
        ("24:00:00:00@25", "hours end at 23"),
        ("00:01:00;01", "starts this minute at frame 02"),
        ("00:00:00;01@25", "means 29.97 drop"),
        ("00:00:00;01@29.97nd", "means 29.97 drop"),
        ("00:00:00:01@59.94", "not a frame rate"),
        ("1:23", "not a timecode"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(PositionError, match=cause):
        parse_timecode(text)
