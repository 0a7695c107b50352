"""Each format of lyrics, as people save it. The words are those of traditional songs."""

import json

import mido
import pytest

from sequencer.formats.lyrics import reader
from sequencer.formats.lyrics.chords import transposed
from sequencer.formats.lyrics.lines import MOST_BYTES, MOST_LINES
from sequencer.model.position import Landmark
from tests.songs.folders import clip_of, make, words

LRC = "[ti:Vent frais]\n[00:01.50]Vent frais, vent du matin\n[01:02.25]Où souffle le vent\n"
SRT = """1
00:00:01,500 --> 00:01:02,250
Vent frais, vent du matin

2
00:01:02,250 --> 00:01:05,000
Où souffle le vent
"""
TIMED = [(1.5, "Vent frais, vent du matin"), (62.25, "Où souffle le vent")]
CHART = """{title: Swing Low}
{key: D}
# a remark for the editor
{start_of_chorus}
Swing [D]low, sweet [G]chari[D/F#]ot
{end_of_chorus}

I [Bm7]looked over Jordan

{chorus}

If [D]you get there, café
"""
LOW, JORDAN, THERE = "Swing low, sweet chariot", "I looked over Jordan", "If you get there, café"
ORDER = "Intro, Chorus, Verse, Chorus, Solo, Verse, Chorus"
SUNG = [(1, LOW), (2, JORDAN), (3, LOW), (4, ""), (5, THERE), (6, LOW)]
SAVINGS = {
    "as it is": str.encode,
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "an old Mac's line ends": lambda text: text.replace("\n", "\r").encode(),
    "a stray NUL": lambda text: text.replace(",", "\0,", 1).replace("\0,5", ",5").encode(),
    "untidy": lambda text: ("\n" + text.replace("\n", " \t\n").rstrip()).encode(),
    "decomposed": lambda text: text.replace("ù", "u\u0300").replace("é", "e\u0301").encode(),
}


def read(data, order="", **options):
    marks = [Landmark(n * 10**9, name) for n, name in enumerate(order.split(", ")) if name]
    return reader.read(data.encode() if isinstance(data, str) else data, marks, **options)


def lines(data, order="", **options):
    found = read(data, order, **options)
    assert not found.warnings
    return [(each.time_ns and each.time_ns / 1e9, each.text) for each in found.lines]


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
def test_however_a_file_is_saved_it_reads_the_same(save):
    assert lines(save(LRC)) == TIMED
    assert lines(save(SRT)) == [*TIMED, (65, "")]
    assert lines(save(CHART), ORDER) == SUNG


def test_an_encoding_can_be_named():
    assert lines("[00:01]茉莉花".encode("gbk"), encoding="gbk") == [(1, "茉莉花")]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (
            "[0:01]a\n[00:02.5]b\n[00:03.125] c\n[00:04:50]d",
            [1, "a", 2.5, "b", 3.125, "c", 4.5, "d"],
        ),
        ("[1:00:01.50]a\n[100:00,5]b", [3601.5, "a", 6000.5, "b"]),
        ("[00:09][00:01] [00:05]a\n[00:03]b\n[00:07]", [1, "a", 3, "b", 5, "a", 7, "", 9, "a"]),
        ("[00:00.2]a\n[00:02]b\n[offset:+500]", [0, "a", 1.5, "b"]),
        ("[Offset: -250]\n[Chorus]\n[re:x [y]]\n[00:02]b", [2.25, "b"]),
        ("[00:01]v1:Swing <00:01.5> low, <00:02>sweet<00:03>", [1, "Swing low, sweet"]),
        ("[00:01]Frère Jacques\n[00:01]Brother John", [1, "Frère Jacques", 1, "Brother John"]),
        ("[00:01]<b>a</b> [laughs]", [1, "<b>a</b> [laughs]"]),
    ],
)
def test_lrc(text, wanted):
    assert [each for line in lines(text) for each in line] == wanted


def test_a_row_of_empty_brackets_does_not_hang_the_reader():
    (warning,) = reader.read(b"[00:01]a\n" + b"[ ] " * 400 + b"x").warnings
    assert warning.startswith("line 2:")


def test_a_link_to_lyrics_goes_by_its_own_name(tmp_path):
    (tmp_path / "kept").write_text(LRC)
    (make(tmp_path / "Song", {"bass.wav": 0.1}, seconds=1) / "words.lrc").symlink_to("../kept")
    assert words(clip_of(tmp_path)) == TIMED


def test_srt_with_all_its_usual_faults():
    text = """00:00:05.5 --> 00:00:08,000 X1:40 X2:600
{\\an8}<i>Rock &amp; <font color="red">roll</font></i>

a < b
7
0:0:1,000 --> 0:0:6,000
99

8
00:00:09,000 --> 00:00:10,000

9
00:00:12,000-->00:00:13,000
1999
"""
    wanted = [(1, "99"), (5.5, "Rock & roll"), (5.5, "a < b"), (8, ""), (12, "1999"), (13, "")]
    assert lines(text) == wanted


@pytest.mark.parametrize(
    ("text", "warning", "count"),
    [
        (LRC + "[01:7x.00]lost\n[02:00]kept", "line 4: '[01:7x.00]lost' does not start", 3),
        (LRC + "[offset:soon]", "line 4: an offset is whole milliseconds", 2),
        (LRC + "[02:00]" + "a" * 3000, "line 4: it is longer than 2,000", 2),
        (SRT + "\n3\n00:0l:06,000 --> 00:01:07,000\nlost", "line 10: write its times like", 3),
        (SRT + "\n3\n00:01:09,000 --> 00:01:07,000\nlost", "line 10: it does not end after", 3),
        ("{soc\n[G]kept", "line 1: '{soc' is no directive", 1),
        ("{t:x}\n[G kept", "line 2: a chord's [ has no ]", 1),
        ("kept\n{new_song}\nlost", "line 2: another song starts here", 1),
    ],
)
def test_a_line_that_cannot_be_read_is_a_warning_with_its_number(text, warning, count):
    found = read(text)
    assert [each[: len(warning)] for each in found.warnings] == [warning]
    assert len(found.lines) == count


@pytest.mark.parametrize(
    "text",
    [
        "{c: Verse 1}\na\n{c:Chorus}\nb\n\n{comment Verse 2}\nc\n{c: Repeat chorus}",
        "Verse 1:\na\n\nCHORUS:\nb\n\nVerse 2:\nc\n\nChorus (x2)",
        "[ti:No times]\n[Verse 1: Ann]\na\n[Chorus: All]\nb\n[Verse 2]\nc\n[Guitar solo]\nG D",
        "[Verse]\n[G]a\n[Chorus]\nb\n[Verse]\nc",
        '{sov label="Verse 1"}\na\n{soc}\nb\n{start_of_verse: Verse 2}\nc',
        "a\n\n{c: Chorus}\n{soc}\nb\n{eoc}\n{sot}\ne|--0--|\n{eot}\n\nc",
        "{sov: Verse 2}\nc\n{eov}\n{soc}\n{c:Refrain}\nb\n{eoc}\n{sov: V1}\na\n{eov}",
    ],
)
def test_sections_however_they_are_headed(text):
    wanted = [(0, "a"), (1, "b"), (2, "c"), (3, "b")]
    assert lines(text, "Verse 1, chorus, Verse 2, Chorus 2") == wanted


def test_a_heading_is_whatever_the_song_calls_its_markers():
    text = "[Strophe]\na\n\nmore\nKehrvers:\nb"
    assert lines(text, "Kehrvers, Strophe") == [(0, "b"), (1, "a"), (1, "more")]


def test_a_chart_that_cannot_be_tied_is_shown_whole():
    assert lines(CHART) == [(None, each) for each in (LOW, JORDAN, LOW, THERE)]
    assert "so the chart is shown whole" in read(CHART, "A, B").warnings[0]
    (warning,) = read(CHART, "Chorus, Verse").warnings
    assert warning == f"no marker begins {THERE!r}, which will not be shown"


def test_chords_above_the_words_keep_their_places():
    (line,) = read("      D          G    D/F#\nSwing low, sweet chariot").lines
    assert line.chords == read(CHART).lines[0].chords
    assert line.chords == (("", "Swing "), ("D", "low, sweet "), ("G", "chari"), ("D/F#", "ot"))


@pytest.mark.parametrize(
    ("chords", "key", "semitones", "wanted"),
    [
        ("D G/B F#m7b5 A7sus4", "D", 1, "Eb Ab/C Gm7b5 Bb7sus4"),
        ("F Bbmaj7 C6/9 /E", "F", -1, "E Amaj7 B6/9 /D#"),
        ("Em B7/D# C", "Em", -2, "Dm A7/C# Bb"),
        ("D C | N.C. Break x2", "D", -2, "C Bb | N.C. Break x2"),
        ("A# Gb", "C", 12, "A# Gb"),
    ],
)
def test_chords_are_spelt_for_their_new_key(chords, key, semitones, wanted):
    assert transposed(chords, semitones, key) == wanted


def test_a_chart_follows_the_cues_sections_and_key(tmp_path):
    make(tmp_path / "Song", {"a.csv": "at,send\n9,/end", "a.cho": "{c:Slowly}\n" + CHART})
    clip = clip_of(tmp_path, 'bpm = 120\nkey = -2\nsections = "Chorus 1, Verse 1, Verse 1"')
    remark, first, second, *_ = json.loads(clip.lyrics.json)["lines"]
    assert remark == {"time": 0, "text": "Slowly", "section": "Chorus", "comment": True}
    assert [name for name, _ in first["chords"]] == ["", "C", "F", "C/E"]
    chords = [["", "I "], ["Am7", "looked over Jordan"]]
    assert second == {"time": 2, "text": JORDAN, "section": "Verse", "chords": chords}


def with_midi(folder, *tracks, charset="utf-8"):
    """Written by mido. Each track is a kind of event, and texts that come half a second apart."""
    song = mido.MidiFile(charset=charset)
    for kind, texts in tracks:
        song.add_track().extend(
            mido.MetaMessage(kind, text=it, time=480) for it in texts.split("|")
        )
    song.save(make(folder / "Song", {}) / "song.kar")
    return words(clip_of(folder))


@pytest.mark.parametrize(
    "tracks",
    [
        [("lyrics", "Frè|re |Jacques,\r|dor|mez |vous?\r\n")],
        [("lyrics", "Frè|re| Jacques,|\\ndor|mez|  vous?")],
        [("lyrics", "{@LATIN}\\Frè|re |Jacques, |/dor|mez |vous?|%Am")],
        [("lyrics", "Frè-|re|Jacques,\n|dor-|mez|vous?")],
        [("lyrics", "Frère Jacques,|{#Title=x}|{#}|dormez vous?")],
        [
            ("text", "@KMIDI KARAOKE FILE|@V0100"),
            ("text", "\\Frè|re| Jacques,|/dor|mez| vous?|@Tx"),
        ],
        [("lyrics", "other |words"), ("text", "Frè|re |Jacques,|/dor|mez |vous?|@KMIDI")],
    ],
)
@pytest.mark.parametrize("charset", ["utf-8", "cp1252"])
def test_syllables_of_a_midi_file_become_lines(tmp_path, tracks, charset):
    wanted = [(0.5, "Frère Jacques,"), (2, "dormez vous?")]
    assert with_midi(tmp_path, *tracks, charset=charset) == wanted


def test_midi_lyrics_that_mark_no_lines_are_broken_between_phrases(tmp_path):
    wanted = [(0.5, "Swing low, sweet chariot,"), (3, "Coming for")]
    assert with_midi(tmp_path, ("lyrics", "Swing |low, |sweet |chari|ot, |Com|ing |for")) == wanted
    assert with_midi(tmp_path, ("lyrics", "さ|く|ら"), charset="cp932") == [(0.5, "さくら")]


def test_a_sheets_rows_are_lines_and_a_file_of_lyrics_outranks_them(tmp_path):
    rows = "at,send\nbar:2,lyric Hallelujah\n4,lyric Amen\n7,text A remark\n"
    song = make(tmp_path / "Song", {"a.csv": rows})
    assert words(clip_of(tmp_path)) == [(2, "Hallelujah"), (4, "Amen")]
    make(song, {"Lyrics.txt": "Just words, no times"})
    assert words(clip_of(tmp_path)) == [(None, "Just words, no times")]
    make(song, {"z.lrc": LRC})
    clip = clip_of(tmp_path)
    assert (words(clip), clip.end_ns) == (TIMED, 7 * 10**9)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x08\0\0\xff" * 9, "it is not plain text"),
        (b"\xff\xfe\0\xd8", "the text is not valid"),
        (b"", "it has no words"),
        (b"a" * (MOST_BYTES + 1), "more than 524,288 bytes"),
        (b"[00:01]a\n" * (MOST_LINES + 1), "more than 5,000 lines"),
        (b"{soc}\n" + b"a\n" * 999 + b"{eoc}\n" + b"{chorus}\n" * 999, "more than 5,000 lines"),
        ((b"[0:1]" * 200 + b"a" * 999 + b"\n") * 9, "more than 1 MiB"),
    ],
    ids=range(7),
)
def test_no_file_of_lyrics_stops_its_song(tmp_path, data, cause):
    make(tmp_path / "Song", {"a.csv": "at,send\n1,/go", "a.pro": data})
    clip = clip_of(tmp_path)
    assert cause in clip.timeline.warnings[0] and len(clip.timeline.times) == 1
    assert clip.lyrics is None


def test_lyric_events_that_are_cut_at_a_limit_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr("sequencer.formats.lyrics.events.MOST_EVENTS", 1)
    make(tmp_path / "Song", {"a.csv": "at,send\n1,lyric Swing low\n2,lyric Sweet chariot"})
    clip = clip_of(tmp_path)
    assert words(clip) == [(1, "Swing low")] and "shown only as far as" in clip.timeline.warnings[0]
