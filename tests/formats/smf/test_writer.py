import io
from itertools import accumulate
from operator import attrgetter

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.compiler.merge import playing_order
from sequencer.formats import smf
from sequencer.formats.options import ReadOptions
from sequencer.formats.smf import grid
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Event, Kind, Meta, midi_event, tempo_event, text_event
from sequencer.model.sequence import Chunk, Marker, Sequence, SmpteDivision
from sequencer.model.timemap import Anchor, TempoChange
from tests.formats import builders
from tests.formats.builders import END, one_track, sent, smf_file

NOTE_ON = b"\x90\x3c\x64"


def read(data):
    return smf.read(data, ReadOptions())


def exported(sequence):
    data, warnings = smf.write(sequence)
    return read(data), warnings


def at_time(microseconds, kind=Kind.MIDI, data=NOTE_ON, subtype=0):
    return Event(Domain.ABSOLUTE, microseconds, kind, data, subtype)


def by_track(sequence):
    events = sorted(
        (each for each in playing_order(sequence) if each.wire), key=attrgetter("track")
    )
    return [each.time_ns for each in events], [(each.track, each.wire) for each in events]


def assert_same_times(result, sequence, within_ns):
    (times, messages), (true_times, true_messages) = by_track(result), by_track(sequence)
    assert messages == true_messages
    assert times == pytest.approx(true_times, abs=within_ns)


@pytest.mark.parametrize("division", [96, 0xE728, 0xE350, 0xE8FF])
def test_a_midi_file_comes_back_byte_for_byte(division):
    data = smf_file(
        "00 FF 51 03 0F4240  00 FF 59 02 08 00  07 FF 60 01 41 " + END,
        "01 C0 05  00 F0 02 43 12  10 F7 02 00 F7  00 F7 01 FA  FF FF 7F 90 3C 64  05 FF 2F 00",
        division=division,
    )
    assert smf.write(read(data)) == (data, ())


@given(
    st.builds(
        Sequence,
        ppq=st.sampled_from([24, 96, 960, 32_767]),
        tracks=st.lists(
            builders.tracks(builders.midi_contents, st.integers(0, 50) | st.integers(0, 10**6)),
            min_size=1,
            max_size=2,
        ).map(tuple),
        tempos=st.none() | builders.tempo_maps(5000, st.integers(100_000, 2_000_000)),
        anchors=builders.anchor_lists(5000, 5_000_000),
    )
)
def test_every_event_keeps_its_time(sequence):
    assert_same_times(exported(sequence)[0], sequence, within_ns=500_000)


def test_mido_finds_the_same_times():
    sequence = one_track(
        midi_event(480, *NOTE_ON),
        at_time(1_234_567),
        midi_event(4800, *NOTE_ON),
        tempos=(TempoChange(0, 600_000), TempoChange(2000, 300_000)),
        anchors=(Anchor(1000, 777_777),),
    )
    messages = list(mido.MidiFile(file=io.BytesIO(smf.write(sequence)[0])))
    times = accumulate(message.time for message in messages)
    notes = [time for time, message in zip(times, messages, strict=True) if not message.is_meta]
    assert notes == pytest.approx([time / 1e9 for time, _ in sent(sequence)], abs=2e-5)


def test_the_ppq_is_raised_only_for_an_event_between_ticks():
    assert exported(one_track(at_time(250_000), ppq=96))[0].ppq == 96
    finer, _ = exported(one_track(at_time(251_000), ppq=96))
    assert finer.ppq % 96 == 0
    assert sent(finer)[0][0] == pytest.approx(251_000_000, abs=8000)


def test_a_tempo_map_is_written_exactly_and_overrules_the_metas():
    tempos = (TempoChange(0, 600_001), TempoChange(1, 333_333), TempoChange(1000, 400_000))
    result, _ = exported(one_track(tempo_event(5, 9), midi_event(2000, *NOTE_ON), tempos=tempos))
    assert result.tempo_changes == tempos


def test_hours_between_two_anchors_do_not_drift():
    notes = [midi_event(tick, *NOTE_ON) for tick in range(0, 20_000_000, 100_001)]
    sequence = one_track(*notes, anchors=(Anchor(19_200_000, 10_000_010_000),))
    assert_same_times(exported(sequence)[0], sequence, within_ns=20_000)


def test_a_delay_by_an_anchor_becomes_whole_bars():
    sequence = one_track(at_time(0), midi_event(0, *NOTE_ON), anchors=(Anchor(0, 3_000_000),))
    result, (warning,) = exported(sequence)
    assert sent(result) == sent(sequence)
    assert result.ruler.bar_beat_at(3 * 10**9) == (3, 1, 0)
    assert "2 bars more" in warning


@pytest.mark.parametrize(
    ("fields", "warning"),
    [({"tempos": (TempoChange(0, 60_000_000),)}, "not their bars"), ({"ppq": 48_000}, "PPQ 48000")],
)
def test_times_hold_where_ticks_cannot(fields, warning):
    sequence = one_track(midi_event(1001, *NOTE_ON), **fields)
    result, warnings = exported(sequence)
    assert_same_times(result, sequence, within_ns=20_000)
    assert warning in warnings[0]


def test_a_tempo_on_the_absolute_clock_does_not_come_alive():
    sequence = one_track(at_time(0, Kind.META, b"\x0f\x42\x40", Meta.TEMPO), at_time(500_000))
    assert sent(exported(sequence)[0]) == sent(sequence)


def test_a_smpte_division_is_given_up_for_an_event_between_subframes():
    on_grid = one_track(at_time(1000), smpte=SmpteDivision(25, 40))
    off_grid = one_track(at_time(1500), smpte=on_grid.smpte)
    assert exported(on_grid)[0].smpte == (25, 40)
    assert exported(off_grid)[0].smpte is None


def test_a_gap_longer_than_a_delta_is_bridged():
    sequence = one_track(midi_event(2**30, *NOTE_ON))
    assert sent(exported(sequence)[0]) == sent(sequence)
    with pytest.raises(FormatError, match="too long"):
        smf.write(one_track(midi_event(2**63, *NOTE_ON)))


def test_markers_become_metas_once():
    markers = (Marker(Domain.MUSICAL, 960, "Vers"), Marker(Domain.ABSOLUTE, 10**6, "Été"))
    result, warnings = exported(one_track(text_event(960, Meta.MARKER, "Vers"), markers=markers))
    metas = [(meta.position, meta.data.decode()) for meta in result.tracks[0].metas(Meta.MARKER)]
    assert (metas, warnings) == ([(960, "Vers"), (1920, "Été")], ())


def test_each_kind_of_loss_is_named_and_the_length_holds():
    sequence = one_track(
        at_time(0, Kind.CUSTOM),
        at_time(0, Kind.OSC),
        at_time(10**6, Kind.OSC),
        markers=(Marker(Domain.MUSICAL, 0, "A", colour=0),),
        unknown_chunks=(Chunk(b"XTRA", b""),),
    )
    result, warnings = exported(sequence)
    losses = ["OSC: 2 events", "custom events: 1 event", "colour", "chunks: 1 chunk"]
    assert all(loss in warning for loss, warning in zip(losses, warnings, strict=True))
    assert result.duration_ns == 10**9


def test_the_events_that_bridge_gaps_count_towards_the_limit():
    gaps = (midi_event(n * 2**41, *NOTE_ON) for n in range(3000))
    with pytest.raises(FormatError, match="20,000,000 events"):
        smf.write(one_track(*gaps, ppq=30_000, tempos=(TempoChange(0, 1),)))


def test_far_apart_anchors_do_not_multiply_the_work(monkeypatch):
    monkeypatch.setattr("sequencer.formats.smf.grid._MOST_CORRECTIONS_IN_ALL", 100)
    anchors = tuple(Anchor(n * 10**6, n * 500_000_333) for n in range(50))
    sequence = one_track(midi_event(anchors[-1].tick, *NOTE_ON), anchors=anchors)
    assert len(list(grid._turns(sequence))) < 200
