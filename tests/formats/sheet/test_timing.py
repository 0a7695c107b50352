import pytest

from sequencer.formats.sheet import fade_limits, reader
from sequencer.model.events import Domain
from tests.formats.sheet.build import csv_of, errors, heard, read_onto, read_rows


@pytest.mark.parametrize(
    ("at", "seconds", "domain"),
    [
        ("1.5", 1.5, Domain.ABSOLUTE),
        ("1,5", 1.5, Domain.ABSOLUTE),
        ("1,234.5", 1234.5, Domain.ABSOLUTE),
        ("1\u00a0234,5", 1234.5, Domain.ABSOLUTE),
        ("2.075E+01", 20.75, Domain.ABSOLUTE),
        ("\uff11\uff0e\uff15", 1.5, Domain.ABSOLUTE),
        ("1:23.5s", 83.5, Domain.ABSOLUTE),
        ("1:02:03", 3723, Domain.ABSOLUTE),
        ("00:00:01:05@25", 1.2, Domain.ABSOLUTE),
        ("00:01:00;02", 60.06, Domain.ABSOLUTE),
        ("bar:3", 4, Domain.MUSICAL),
        ("Bar:3,2 + 1/2 beat", 4.75, Domain.MUSICAL),
        ("bar:3-1b", 3.5, Domain.MUSICAL),
        ("bar:1.3 + 2 bars", 5, Domain.MUSICAL),
        ("tick:480", 0.25, Domain.MUSICAL),
    ],
)
def test_places(at, seconds, domain):
    sequence = read_rows((at, "/go"))
    assert heard(sequence) == [(seconds, ("/go",))]
    assert sequence.tracks[0][0].domain is domain


def test_rows_may_refer_to_rows_below_them():
    rows = [
        ("bar:5", "/five"),
        ("marker:chorus", "/chorus"),
        ("marker:Chorus", "tempo 120"),
        ("bar:4", "marker Chorus"),
        ("bar:4", "meter 2/4"),
        ("bar:2", "meter 6/8"),
        ("0", "tempo 60"),
    ]
    for order in (rows, rows[::-1]):
        assert heard(read_rows(*order)) == [(10, ("/chorus",)), (11, ("/five",))]


def test_sync_pins_a_bar_to_a_time():
    assert heard(read_rows(("bar:3", "sync 0:10"), ("bar:2", "/go"))) == [(5, ("/go",))]


def test_timecode_counts_from_the_start_that_is_set():
    rows = [("10:00:02:12", "/go"), ("", "set start 10:00:00:00"), ("", "set fps 24")]
    assert heard(read_rows(*rows)) == [(2.5, ("/go",))]


def test_a_note_ends_before_it_is_struck_again():
    sequence = read_rows(("bar:1.2", "note 60 for 1s"), ("bar:1", "note 60 90 for 1 beat"))
    assert heard(sequence) == [
        (0, "90 3C 5A"),
        (0.5, "80 3C 40"),
        (0.5, "90 3C 64"),
        (1.5, "80 3C 40"),
    ]


def test_beats_from_a_clock_time_follow_the_tempo():
    sequence = read_rows(("1.5", "note 60 for 2b"), ("bar:2", "tempo 60"))
    assert heard(sequence)[1] == (3, "80 3C 40")


def test_an_osc_fade_keeps_its_first_arguments():
    sequence = read_rows(("1", "fade /level 3 from 1 to 0 over 1s every 500ms"))
    assert heard(sequence) == [(1 + n / 2, ("/level", 3, 1 - n / 2)) for n in range(3)]
    assert len(heard(read_rows(("bar:1", "fade /a from 0 to 1 over 4 beats")))) == 81


def test_a_controller_fade_sends_each_value_once():
    steps = heard(read_rows(("bar:1", "fade cc 7 from 0 to 3 over 8b ch 2")))
    assert [message for _, message in steps] == [f"B1 07 0{value}" for value in range(4)]


def test_fades_are_bounded_together(monkeypatch):
    monkeypatch.setattr(fade_limits, "MAX_SHEET_FADE_STEPS", 100)
    assert "the fades come to" in errors(csv_of(*[("0", "fade /a from 0 to 1 over 1s")] * 3))[0]


def test_long_fades_are_refused_before_the_other_rows_are_parsed(monkeypatch):
    monkeypatch.delattr(reader, "cues_of")
    assert "100,000 steps" in errors(csv_of(("0", "fade /a from 0 to 1 over 3000s")))[0]


def test_a_fade_whose_steps_depend_on_the_tempo_is_bounded_too():
    assert "100,000 steps" in errors(csv_of(("0", "fade /a from 0 to 1 over 2000 bars")))[0]


def test_tracks_by_number_and_by_name():
    sequence = read_rows(
        ("0", "/a", "Lights"),
        ("0", "name Keys", "2.0"),
        ("1", "/b", "lights."),
        ("0", "/c", "keys"),
    )
    assert [(track.name, len(track)) for track in sequence.tracks] == [
        ("", 0),
        ("Keys", 2),
        ("Lights", 3),
    ]


def test_every_error_is_told_at_once():
    lines = errors(
        csv_of(
            ("soon", "nite"),
            ("marker:Corus", "/a"),
            ("bar:2", "marker Chorus"),
            ("5", "tempo 90"),
            ("bar:2.2", "meter 3/4"),
            ("00:00:01:00", "/a"),
            ("", "/a"),
            ("bar:2", "sync 5"),
            ("bar:3", "sync 4"),
            ("bar:1.5", "/a", "0"),
        )
    )
    causes = [
        "row 2, column A (at): 'soon' is not a position",
        "row 2, column B (send): 'nite'",
        "did you mean 'Chorus'",
        "row 5, column A (at): a tempo",
        "row 6, column A (at): a meter belongs",
        "`set fps 25`",
        "needs its own time",
        "later than the sync in row 9",
        "has no beat 5",
        "row 11, column C (track)",
    ]
    assert [cause in line for cause, line in zip(causes, lines, strict=True)] == [True] * 10


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([("01:30:00", "/a")], "write 1:30s"),
        ([("01:00:05:00@25", "/a")], "`set start`"),
        ([], "no cues"),
        ([("Act 2", "")], "nothing is sent"),
        ([("1", "marker A"), ("2", "marker A"), ("marker:A", "/a")], "2 markers are named"),
    ],
)
def test_likely_slips_are_warned_of(rows, warning):
    (line,) = read_rows(*rows).warnings
    assert warning in line


def test_on_a_song_bars_ticks_and_markers_are_the_songs():
    song = read_rows(("", "set ppq 96"), ("0", "meter 3/4"), ("bar:5", "marker Chorus"))
    rows = [("bar:2", "/a"), ("tick:300", "/b"), ("marker:Chorus", "/c"), ("marker:Own", "/d")]
    cues = read_onto(csv_of(*rows, ("bar:9", 'mark "Own"')), song)
    assert (cues.ppq, [event.position for event in cues.tracks[0]]) == (96, [288, 300, 1152, 2304])


def test_on_a_song_a_sheet_that_sets_its_ppq_keeps_its_ticks():
    song = read_rows(("", "set ppq 96"))
    cues = read_onto(csv_of(("", "set ppq 100"), ("bar:2+1t", "/a")), song)
    assert cues.tracks[0][0].position / cues.ppq == 4.01


MARKERS = [("bar:3", "marker Chorus"), ("10", "marker Storm"), ("bar:9", "marker Chorus-2b")]


@pytest.mark.parametrize(
    ("at", "seconds"),
    [
        ("marker:Chorus+2b", 5),
        ("Marker: chorus + 1 bar", 6),
        ('marker:"Chorus"-250ms', 3.75),
        ("marker:Storm+1.5s", 11.5),
        ("marker:Storm \u2212 2 bars", 6),
        ("marker:Chorus-2b", 16),  # a marker has just this name
        ("marker:Chorus-2b+1b", 16.5),
    ],
)
def test_offsets_from_markers(at, seconds):
    assert heard(read_rows(*MARKERS, (at, "/go"))) == [(seconds, ("/go",))]
    assert heard(read_onto(csv_of((at, "/go")), read_rows(*MARKERS))) == [(seconds, ("/go",))]


@pytest.mark.parametrize(
    "at", ["marker:Chorus-5s", "marker:Chorus-3 bars", "marker:Storm-21b", "bar:1-1t"]
)
def test_an_offset_cannot_lead_before_the_start(at):
    assert "before the start" in errors(csv_of(*MARKERS, (at, "/go")))[0]


def test_markers_may_stand_at_offsets_from_each_other():
    song = [("0", "tempo 60"), ("bar:2", "marker A")]
    rows = [("marker:C+1s", "/go"), ("marker:B+1s", "marker C"), ("marker:A+1s", "marker B")]
    assert heard(read_rows(*rows, *song)) == [(7, ("/go",))]
    assert read_onto(csv_of(*rows), read_rows(*song)).tracks[0][-1].position == 7 * 960


def test_bars_are_as_long_as_their_own_meters_and_a_fade_stays_straight():
    rows = [("bar:2", "meter 2/4"), ("bar:1", "fade /a from 0 to 3 over 2 bars every 1s")]
    assert heard(read_rows(*rows)) == [(second, ("/a", second)) for second in range(4)]


def test_a_cue_far_past_the_song_is_warned_of():
    song = read_rows(("bar:1", "note 60 for 12s"))
    (line,) = read_onto(csv_of(("bar:400", "/a"), ("bar:10", "/b")), song).warnings
    assert line.startswith("row 2, column A (at): this is at 13:18, and the song ends at 0:12")


def test_a_cue_far_past_all_the_others_is_warned_of():
    (line,) = read_rows(("1", "/a"), ("bar:400", "/b"), ("12", "/c")).warnings
    assert line.startswith(
        "row 3, column A (at): this is at 13:18, and the cue before it is at 0:12"
    )
    assert not read_rows(("0", "/a"), ("20:00", "/b"), ("45:00", "/c")).warnings
