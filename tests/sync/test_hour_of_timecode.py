"""An hour at the slowed rates, from a sheet, across midnight, against the `timecode` package."""

import pytest
from timecode import Timecode as TheirTimecode

from sequencer.model.timecode import parse_frame_rate, parse_timecode
from sequencer.sync.follower import Follower
from sequencer.sync.mtc import MtcReader
from tests.formats.sheet.build import read_rows
from tests.playback.deck import Deck
from tests.shows import MS, spelt
from tests.sync.leading import leading, spelt_timecodes

pytestmark = pytest.mark.slow

START = "23:30:00:00"
MINUTES = range(61)
MINUTE_MS = 60_060  # a labelled minute, at either rate

slowed_rates = pytest.mark.parametrize(
    ("name", "frames", "code"), [("23.976", 24, 0), ("29.97nd", 30, 3)]
)


def sheet(name):
    rows = [(f"{(23 + (30 + n) // 60) % 24}:{(30 + n) % 60:02}:00:00", f"/at {n}") for n in MINUTES]
    return read_rows(("", f"set fps {name}"), ("", f"set start {START}"), *rows)


def labels(name, frames):
    """Of every other frame, as quarter frames spell them."""
    theirs = TheirTimecode(name.removesuffix("nd"), START, force_non_drop_frame=True)
    return [theirs.frames_to_tc(theirs.frames + n) for n in range(0, 3600 * frames + 2, 2)]


def assert_on_the_minute(sent, within_ms):
    cues = [(ms, spelt(data)) for ms, _, data in sent if data[:1] == b"/"]
    assert [text for _, text in cues] == [f"/at {n}" for n in MINUTES]
    assert [ms for ms, _ in cues] == pytest.approx([n * MINUTE_MS for n in MINUTES], abs=within_ms)


@slowed_rates
def test_leading(name, frames, code):
    label = parse_timecode(f"{START}@30")
    deck = leading(sheet(name), send_mtc=parse_frame_rate(name), timecode=label)
    sent = deck.run(61 * MINUTE_MS).take()
    assert_on_the_minute(sent, within_ms=0.001)
    quarters = [(ms, data) for ms, _, data in sent if data[0] == 0xF1]
    quarter_ms = 1001 / (4 * frames)
    assert max(abs(ms - n * quarter_ms) for n, (ms, _) in enumerate(quarters)) < 1e-5
    expected = [(*label, code) for label in labels(name, frames)[:-1]]
    assert spelt_timecodes(data for _, data in quarters) == expected


@slowed_rates
def test_following(name, frames, code):
    deck = Deck(sheet(name), timecode=parse_timecode(f"{START}@30"))
    follower, reader = (
        Follower(lambda: deck, lambda *_: deck.clip),
        MtcReader(parse_frame_rate(name)),
    )
    follower.hear(
        reader.read(bytes((0xF0, 127, 127, 1, 1, code << 5 | 23, 30, 0, 0, 0xF7)), 0), 0, 0
    )
    for count, (hours, minutes, seconds, frame) in enumerate(labels(name, frames)):
        fields = frame, seconds, minutes, code << 5 | hours
        for piece in range(8):
            arrival = (8 * count + piece) * 1001 * MS // (4 * frames)
            nibble = fields[piece // 2] >> 4 * (piece % 2) & 15
            report = reader.read(bytes((0xF1, piece << 4 | nibble)), arrival)
            if piece == 0:  # the follower hears one in eight, to keep this quick
                deck.run((arrival - deck.now) / MS)
                follower.hear(report, arrival, arrival)
        deck.events.clear()
    assert_on_the_minute(deck.run(1).take(), within_ms=0.1)
    assert reader.problem is None
