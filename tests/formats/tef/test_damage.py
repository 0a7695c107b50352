import random
import tracemalloc

import pytest

from sequencer.formats import tef
from sequencer.model.errors import FormatError
from tests.formats.tef.build import (
    SLIDE,
    Module,
    assert_sound,
    drum_hit,
    format_2,
    format_3,
    note,
    old_variant,
    program,
    read,
    swing_change,
    tempo,
    text,
)

pytestmark = pytest.mark.slow

LAYOUTS = [format_2, format_3, old_variant]


def busy_piece(layout):
    notes = [
        note(n * 0.75, n % 9, 5 + n % 8, line=n % 2, dynamic=n % 8, effect=n) for n in range(16)
    ]
    signs = text(4, 0, 3), tempo(5, 90), swing_change(6, 1, 3), program(7, 9, 3), drum_hit(8, 37, 9)
    return layout(
        *notes,
        *signs,
        note(9, 2, line=4, grace=(1, 2)),
        meters=[(4, 4)] * 4 if layout is old_variant else [(4, 4), (3, 4), (6, 8), (4, 4)],
        pickups=[1],
        reading_list=[(1, 3), (2, 4)],
        texts=[b"Part A"],
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_cut_off_anywhere_is_refused(layout):
    data = busy_piece(layout)
    for size in range(len(data)):
        says = "cut off" if size >= 258 and layout is not old_variant else "cut off|not a TablEdit"
        with pytest.raises(FormatError, match=says):
            read(data[:size])


def test_a_protected_file_is_refused():
    data = format_3(note(0))
    with pytest.raises(FormatError, match="password"):
        read(data[:16] + b"\x01" + data[17:])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"meters": []}, "no measures"),
        ({"meters": [(4, 3)]}, "impossible meter 4/3"),
        ({"modules": []}, "no modules"),
        ({"modules": [Module(())]}, "0 strings"),
        ({"modules": [Module()] * 65}, "more than 64 modules"),
    ],
)
def test_an_impossible_score_is_refused(fields, cause):
    with pytest.raises(FormatError, match=cause):
        read(format_3(**fields))


@pytest.mark.parametrize(
    ("events", "fields", "cause"),
    [
        ([], {"meters": [(4, 4)] * 9000}, "bars to play"),
        ([note(n / 16) for n in range(64)], {}, "events to play"),
        ([text(0, 0)], {"texts": [b"x" * 60_000]}, "characters of text"),
    ],
)
def test_a_reading_list_cannot_multiply_without_bound(events, fields, cause):
    data = format_3(*events, reading_list=[(1, 9000)] * 5000, **fields)
    tracemalloc.start()
    try:
        with pytest.raises(FormatError, match=cause):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


def test_slides_cannot_multiply_without_bound():
    slides = [note(beat, beat % 2 * 24, effect=SLIDE) for beat in range(16)]
    with pytest.raises(FormatError, match="steps of pitch bend"):
        read(format_3(*slides, reading_list=[(1, 4)] * 1400))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mutations_end_in_a_sound_result_or_a_format_error(layout):
    original, chance = busy_piece(layout), random.Random(1)
    outcomes = set()
    for _ in range(500):
        data = bytearray(original)
        for _ in range(chance.choice((1, 3, 12))):
            at = chance.randrange(len(data))
            data[at] = chance.choice((0, 255, chance.randrange(256), data[at] ^ 1 << at % 8))
        claimed = tef.recognise(bytes(data))
        try:
            assert_sound(read(bytes(data), repeats=chance.random() < 0.8))
            outcomes.add((claimed, "read"))
        except FormatError:
            outcomes.add((claimed, "refused"))
    assert {(True, "read"), (False, "refused")} <= outcomes
    assert (False, "read") not in outcomes


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_effects_plays_soundly(seed):
    pick = random.Random(seed).randrange
    notes = [
        note(
            pick(128) / 16,
            pick(30),
            pick(32),
            line=pick(6),
            dynamic=pick(8),
            effect=pick(16),
            more=pick(256) * pick(2),
            grace=None if pick(4) else (pick(32), pick(8)),
        )
        for _ in range(120)
    ]
    modules = [Module((96, 60)), Module((40, 40, 40)), Module((42,), drums=True)]
    assert_sound(read(format_3(*notes, modules=modules, swing=pick(5) - 2, pickups=[pick(3)])))
