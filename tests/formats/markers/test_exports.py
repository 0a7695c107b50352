import pytest

from sequencer.formats import markers
from sequencer.formats.markers import export, reader
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.timecode import parse_frame_rate
from tests.formats.markers.samples import CUEPOINTS, EXPORTS, MARKERS, REAPER, pro_tools
from tests.formats.sheet.build import read_rows, saved_ways


def read(data, onto=None, fps=None, **options):
    data = data.encode() if isinstance(data, str) else data
    assert markers.recognise(data)
    return markers.read_onto(data, onto, ReadOptions(fps=fps and parse_frame_rate(fps), **options))


def found(sequence):
    return [(each.time_ns / 1e9, each.name) for each in sequence.ruler.landmarks]


def refusal(data, **options):
    with pytest.raises(FormatError) as caught:
        read(data, **options)
    return caught.value.cause


def reaper(*times):
    return "#,Name,Start\n" + "".join(f'M{n},,"{time}"\n' for n, time in enumerate(times, 1))


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_however_it_is_saved(program):
    text = EXPORTS[program]
    for data in saved_ways(text, "\t" if "\t" in text else ",", program != "Audacity"):
        sequence = read(data, fps="24")
        assert (found(sequence), sequence.warnings) == (MARKERS, ()), data
        assert ("exported by", program) in sequence.details


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_in_an_old_code_page(program):
    sequence = read(EXPORTS[program].encode("cp1252"), fps="24")
    assert found(sequence) == MARKERS
    assert "read as cp1252" in sequence.warnings[0]
    russian = EXPORTS[program].replace("Café", "Свет").encode("cp1251")
    assert "--encoding" in refusal(russian, fps="24")


def test_a_colour_is_kept_and_a_nameless_marker_has_its_number():
    assert read(REAPER).markers[-1].colour == 0xFFFF8000
    assert found(read(reaper("1.5"))) == [(1.5, "M1")]
    assert found(read('1.5\t1.5\n2\t2\t"Go\n')) == [(1.5, "1"), (2, '"Go')]


@pytest.mark.parametrize(
    ("time", "options"),
    [
        ("12.500", {}),
        ("12,5", {}),
        ("0:12.500", {}),
        ("0:00:12,500", {}),
        ("00:00:12:12", {"fps": "24"}),
        ("10:00:12:15", {"fps": "30", "origin": "10:00:00:00"}),
        ("00:00:02:15", {"fps": "30", "origin": "23:59:50:00"}),
        ("600000", {"ruler": "48000"}),
        ("600,000", {"ruler": "48000"}),
        ("300", {"ruler": "frames", "fps": "24"}),
    ],
)
def test_each_ruler(time, options):
    assert found(read(reaper(time), **options)) == [(12.5, "M1")]


@pytest.mark.parametrize(
    ("time", "options", "asked"),
    [
        ("00:00:12:12", {}, "--file-fps"),
        ("01:00:12:12", {"fps": "25"}, "--origin 01:00:00:00"),
        ("600000", {}, "--ruler"),
        ("600,000", {}, "--ruler"),
        ("600000.00", {}, "--ruler"),
        ("300", {"ruler": "frames"}, "--file-fps"),
        ("5.2.50", {}, "name the song too"),
    ],
)
def test_what_the_file_does_not_say_is_asked_for_by_name(time, options, asked):
    assert asked in refusal(reaper(time), **options)


def test_bars_are_the_songs():
    song = read_rows(("", "set ppq 96"), ("0", "meter 3/4"))
    assert read(reaper("5.2.50"), song).markers[0].position == 13.5 * 96
    in_ticks = pro_tools(("5|2", "5|2| 480", "Ticks", "A"))
    assert read(in_ticks, song).markers[0].position == 13.5 * 96


def test_one_of_several_songs_is_chosen():
    text = CUEPOINTS + '"Song B","Lighting","00:00:02:00","4","","0"\n'
    assert "('Song A', 'Song B'); choose one with --song" in refusal(text, fps="24")
    assert found(read(text, fps="24", song="song b")) == [(2, "4")]
    assert "no song 'C'" in refusal(text, fps="24", song="C")


def test_pro_tools_locations_of_markers_that_follow_the_tempo():
    places = ["00:00:01:05.50", "0:12.250", "624000", "0:14"]
    text = pro_tools(*((at, "9|1", "Ticks", "A") for at in places), start="23:59:50:00.00")
    sequence = read(text.replace("24 Frame", "25 Frame"))
    assert [seconds for seconds, _ in found(sequence)] == [11.22, 12.25, 13, 14]
    (line,) = sequence.warnings
    assert line.startswith("row 14, column B: 0:14 is cut to whole seconds")


def test_pro_tools_drop_frames_and_rates_that_tsq_lacks():
    marker = ("01:01:00;02", "9|1", "Ticks", "A")
    assert found(read(pro_tools(marker, fps="29.97 Drop Frame"))) == [(60.06, "A")]
    assert "no frame rate '100'" in refusal(pro_tools(marker, fps="100 Frame"))
    assert found(read(pro_tools(("", "48000", "Samples", "A"), fps="100 Frame"))) == [(1, "A")]


def test_pro_tools_names_and_comments_with_tabs_and_line_breaks():
    text = pro_tools(
        ("", "48000", "Samples", "Two\nlines", "a\n    \t    \t    \t    \t    \tb"),
        ("", "96000", "Samples", "A\ttab", "c\td"),
        ("", "144000", "Samples", "Plain", "e\tf"),
    )
    tracks = "\nT R A C K  L I S T I N G\n1\t1\tClip\t0:01\t0:02\t0:01\tUnmuted\n"
    assert found(read(text + tracks)) == [(1, "Two lines"), (2, "A tab"), (3, "Plain")]


def test_a_name_can_be_typed_whatever_spaces_it_had():
    assert found(read('#,Name,Start\nM1,"a\u00a0b\nc",1.5\n')) == [(1.5, "a b c")]


def test_every_bad_time_is_told_by_its_row():
    assert refusal(reaper("1.5", "soon", "", "-2.0")).split("\n") == [
        "row 3, column C: 'soon' is not a time",
        "row 4, column C: the marker has no time",
        "row 5, column C: '-2.0' is before the start",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "#,Name,Start,OSC\nM1,Go,1.5,/go\n",
        "Track,Position,Label,at,send\n,,,1,/go\n",
        "1.5\t2\t/go\n",
        "1,2,3\n4,5,6\n",
        "x\ty\n1.0\t2.0\n",
    ],
)
def test_other_tables_are_not_taken_for_markers(text):
    assert not markers.recognise(text.encode())


def test_limits(monkeypatch):
    monkeypatch.setattr(export, "MAX_MARKERS", 2)
    assert "more than 2 markers" in refusal(REAPER)
    assert "at most 32 MiB" in refusal(REAPER.encode().ljust(reader.MAX_EXPORT_BYTES + 1, b"\n"))


@pytest.mark.parametrize("fps", ["23.976 Frame", "29.97 Frame"])
def test_pro_tools_slowed_rates_drop_no_frames(fps):
    assert found(read(pro_tools(("01:01:40:00", "9|1", "Ticks", "A"), fps=fps))) == [(100.1, "A")]
