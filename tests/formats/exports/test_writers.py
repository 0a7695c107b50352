"""What each format says. tests/rig/test_exports.py gives the files to the real programs."""

import json
import random
import re
from contextlib import suppress
from xml.etree import ElementTree

import pytest

from sequencer.formats.registry import EXPORTS
from sequencer.model.errors import FormatError
from sequencer.model.score import Effect
from tests.formats.exports.scores import (
    BANJO,
    HOSTILE,
    band,
    built,
    exported,
    hostile,
    lantern_reel,
    losses,
    score_of,
    tangled,
)
from tests.formats.tef import build
from tests.formats.tef.build import EIGHTH, HAMMER, SLIDE, note
from tests.support import REPOSITORY

LICK = built(
    note(0, 2, EIGHTH, line=3, effect=HAMMER),
    note(0.5, 4, EIGHTH, line=3),
    note(1, 3, EIGHTH, line=2, effect=HAMMER),
    note(1.5, 2, EIGHTH, line=2, effect=SLIDE),
    note(2, 0, EIGHTH, line=2),
    note(2.5, 0, EIGHTH, line=4, effect=build.DEAD),
    note(3, 7, line=0, effect=build.NATURAL),
    modules=(BANJO,),
    meters=((4, 4),),
    sharps=1,
)


def test_musicxml_has_the_tuning_strings_frets_and_techniques():
    measure = ElementTree.fromstring(exported(LICK, ".musicxml")).find("part/measure")
    tuning = ["".join(each.itertext()).split() for each in measure.iter("staff-tuning")]
    assert list(map("".join, tuning)) == ["G4", "D3", "G3", "B3", "D4"]
    tab = measure.findall("note[staff='2']")
    places = [(each.findtext(".//string"), each.findtext(".//fret")) for each in tab]
    assert list(map(":".join, places)) == ["4:2", "4:4", "3:3", "3:2", "3:0", "5:0", "1:7"]
    for tag, first in (("hammer-on", 0), ("pull-off", 2), ("slide", 3)):
        ends = [(at, end.get("type")) for at, each in enumerate(tab) for end in each.iter(tag)]
        assert ends == [(first, "start"), (first + 1, "stop")]
    assert tab[5].findtext("notehead") == "x"
    assert tab[6].find(".//harmonic/natural") is not None


def test_musicxml_gives_a_bend_its_size():
    score = built(note(0, 5, effect=build.BEND), note(1, 7))
    assert "<bend-alter>2</bend-alter>" in exported(score, ".musicxml")


def test_lilypond_names_each_string_and_shows_a_harmonic_as_it_sounds_and_as_it_is_fretted():
    text = exported(LICK, ".ly")
    assert r"""<e\4>8(\mark-tab "H" <fis\4>8) <bes\3>8(\mark-tab "P" <a\3>8\glissando""" in text
    assert r"<\tag #'tab a'\1\harmonic \tag #'staff a''\harmonic>4" in text
    assert r"<\deadNote g'\5>8" in text
    assert r"\stringTuning <g' d g b d'>" in text


def test_abc_slurs_and_marks_the_techniques():
    assert '("_H"EF)("_P"_B"_Sl"A G)"_x"g"_N.H."a\'2 |]' in exported(LICK, ".abc")


def test_text_shows_the_techniques_and_explains_them():
    assert exported(LICK, ".txt").splitlines() == [
        "h hammer-on, p pull-off, \\ slide down, x dead note, <12> harmonic",
        "",
        "Banjo, tuned G4 D3 G3 B3 D4",
        "",
        "     4/4, key of G, 120 quarters a minute",
        "D  |-------------<7>-|",
        "B  |-----------------|",
        "G  |-----3p2\\0-------|",
        "D  |-2h4-------------|",
        "G  |-----------x-----|",
        "#1   1   2   3   4",
    ]


def test_text_keeps_to_80_columns_and_loses_no_note_of_a_long_bar():
    events = [note(at / 4, 17, build.SIXTEENTH) for at in range(64)]
    long_text = ("弦" * 90 + " word" * 40).encode()
    score = built(*events, build.text(15, 0), meters=((16, 4),), texts=(long_text,))
    text = exported(score, ".txt")
    assert (text.count("17"), text.count("弦"), text.count("word")) == (64, 90, 40)
    assert max(len(line) + line.count("弦") for line in text.splitlines()) <= 80


def test_the_manual_shows_what_is_written():
    lines = exported(score_of(lantern_reel()), ".txt").splitlines()
    assert "\n".join(lines[:14]) in (REPOSITORY / "docs/guides/exports.md").read_text()


def test_json_has_true_times_and_the_reading_list():
    document = json.loads(exported(band(), ".json"))
    assert (document["format"], document["version"]) == ("tsq-score", 1)
    assert document["reading_list"][1] == {"first": 2, "last": 3, "label": ""}
    pickup, full = document["measures"][:2]
    assert (pickup["meter"], pickup["pickup"], pickup["events"][0]["offset"]) == ([1, 4], True, 0)
    triplet = [event for event in full["events"] if event.get("triplet")]
    assert [event["offset"] for event in triplet] == [0, 320, 640]
    assert triplet[0] == {
        "offset": 0,
        "instrument": 1,
        "string": 1,
        "type": "note",
        "fret": 1,
        "pitch": 63,
        "length": 320,
        "triplet": True,
        "tied": False,
        "dynamic": 2,
        "effects": [],
        "grace": None,
    }


def test_every_name_in_the_json_is_documented():
    text = exported(band(), ".json") + exported(hostile(), ".json")
    names = {*re.findall(r'(?m)^ *"(\w+)":', text), *re.findall(r'"type": "(\w+)"', text)}
    names |= {effect.name.lower() for effect in Effect}
    page = (REPOSITORY / "docs/reference/score-json.md").read_text()
    assert {name for name in names if f"`{name}`" not in page} == set()


@pytest.mark.parametrize("layout", [build.format_2, build.format_3])
@pytest.mark.parametrize("extension", EXPORTS)
def test_every_instrument_and_text_is_there(layout, extension):
    data = layout(
        *(note(0), note(0, line=5), build.text(1, 0), build.chord(2, 0)),
        modules=(BANJO, build.Module()),
        credits=(b"Title", b"Arranger", b"Comment"),
        reading_list=((1, 4),),
        labels=(b"Label",),
        texts=(b"Softly",),
        chord_name=b"Bm7",
        remarks=b"Remark",
    )
    text = exported(score_of(data), extension)
    words = ("Banjo", "Guitar", "Title", "Arranger", "Comment", "Label", "Softly", "Bm7", "Remark")
    assert [word for word in words if word not in text] == []


def test_what_a_format_cannot_hold_is_counted():
    events = note(0), note(1), note(2, dynamic=0, more=build.GHOST), note(4), build.program(1, 5)
    score = built(*events, reading_list=((1, 1),))
    everywhere = {
        "measures outside the reading list left out (--no-repeats keeps them): 1",
        "changes of sound left out: 1",
    }
    level = {"louder and softer notes written like the rest: 1"}
    assert set(losses(score, ".musicxml")) == everywhere
    assert set(losses(score, ".ly")) == set(losses(score, ".txt")) == everywhere | level
    assert set(losses(score, ".abc")) - everywhere - level == {
        "notes written without their string and fret: 3",
        "ghost notes written as plain notes: 1",
    }
    assert losses(score, ".json") == ()


@pytest.mark.parametrize("extension", EXPORTS)
def test_no_control_character_gets_through(extension):
    assert exported(hostile(), extension).replace("\n", "").isprintable()


def test_in_lilypond_users_text_is_only_inside_strings():
    code = re.sub(r'"(?:[^"\\]|\\.)*"', "", exported(hostile(), ".ly"))
    assert not re.search(r"system|include|touch|%\{", code)


def test_in_abc_users_text_starts_no_field_or_comment():
    lines = exported(hostile(), ".abc").splitlines()
    assert [line for line in lines if line.startswith("K:")] == ["K:C"]
    assert not any("%" in line for line in lines if "transpose 5" in line)


def test_xml_and_json_give_users_text_back():
    words = ElementTree.fromstring(exported(hostile(), ".musicxml")).iter("words")
    assert {HOSTILE[0], HOSTILE[1], HOSTILE[4]} <= {each.text for each in words}
    assert json.loads(exported(hostile(), ".json"))["remarks"] == "\n".join(HOSTILE)


@pytest.mark.parametrize("extension", EXPORTS)
def test_any_effect_in_any_rhythm_is_written(extension):
    for seed in range(5):
        assert "Octaves" in exported(tangled(seed, effects=Effect), extension)


def test_a_damaged_file_is_exported_or_refused():
    events = note(0, effect=SLIDE), note(1, 3, 11, grace=(2, 1)), build.drum_hit(2, 38, 9)
    whole = build.format_3(*events, pickups=(1,), reading_list=((1, 2),) * 2)
    rng, written = random.Random(1), 0
    for _ in range(150):
        data = bytearray(whole)
        for _ in range(3):
            data[rng.randrange(256, len(data))] = rng.choice([rng.randrange(256), rng.randrange(8)])
        with suppress(FormatError):
            score = score_of(bytes(data))
            written += all(exported(score, extension) for extension in EXPORTS)
    assert written > 50
