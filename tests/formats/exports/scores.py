"""Scores to export, and the notes that each one asks for."""

import random

from sequencer.formats import tef
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import score_writer
from sequencer.model import score as model
from sequencer.model.score import (
    QUARTER,
    Credits,
    Effect,
    Item,
    KeySignature,
    Measure,
    Passage,
    Score,
)
from tests.formats.tef import build
from tests.formats.tef.build import EIGHTH, HALF, HAMMER, SIXTEENTH, SLIDE, note

BANJO = build.Module((62, 59, 55, 50, 67), b"Banjo", program=105)
HOSTILE = (
    'a" #(system "touch ran") "\\',
    '\\" $(system "touch ran") \\include "x" %{ #{',
    "</words><b>&amp; ]]> <!-- \x1b[2J\x00\ufffe",
    "one\nK:F#\r\n%%MIDI transpose 5\n[V:9] 100% ;Gm",
    "Ærø 弦 ♭",
)

# A note is STRING:FRET, with a letter for its effect. Eighths, unless ' makes one a 16th, _ a
# quarter or __ a half. The texts are in brackets.
_LANTERN_REEL = """
    4:2h 4:4 |
    [G] 3:0_ 3:2s' 3:4' 2:0 5:0 1:0 3:0 1:0 | [C] 2:1 1:2 5:0 2:1 1:2h 1:5 5:0 1:2 |
    [G] 1:0 2:0 5:0 1:0 3:2p 3:0 4:2 1:0 | [D] 4:0_ 4:4 1:0 3:2_ 2:3+1:4_ |
    [G] 3:0_ 3:2s' 3:4' 2:0 5:0 1:0 3:0 1:0 | [C] 2:1 1:2 5:0 2:1 1:2p 1:0 2:1 5:0 |
    [D] 3:2 2:3 1:0 3:2 4:4 1:0 3:2 4:4 | [G] 3:0_ 1:0+5:0_ 3:0_ 4:2h 4:4 |
    [G] 3:0_ 1:0+5:0_ 3:0_ 1:5s 1:7 |
    [Em] 1:9 2:8 5:0 1:9 2:8 5:0 1:9 2:8 | [C] 2:10c_ 1:10 5:0 2:8_ 1:0x_ |
    [G] 3:0 2:0 5:0 3:0 3:2h' 3:3' 2:0 3:2p 3:0 | [D] 4:0 3:2 1:0 4:2s 4:4_ 1:4+2:3_ |
    [Em] 4:2 3:0 1:2 4:2 2:0 1:2 5:0 1:2 | [C] 3:0 2:1 1:2 5:0 2:1p 2:0 3:2 1:0 |
    [D] 4:4 1:0 3:2 1:0 2:1p 2:0 3:2 4:4 | [G] 3:0__ 1:12n+2:12n+3:12n__
"""
_EFFECTS = {"h": HAMMER, "p": 2, "s": SLIDE, "c": build.CHOKE, "x": build.DEAD, "n": build.NATURAL}
_LENGTHS = {"": (EIGHTH, 0.5), "'": (SIXTEENTH, 0.25), "_": (build.QUARTER, 1), "__": (HALF, 2)}


def lantern_reel():
    """The tune in the manual, as a TablEdit file."""
    events, texts, at = [], [], 3
    for word in _LANTERN_REEL.replace("|", "").split():
        if word.startswith("["):
            events.append(build.text(at, len(texts)))
            texts.append(word.strip("[]").encode())
            continue
        chord = word.rstrip("'_")
        code, quarters = _LENGTHS[word.removeprefix(chord)]
        for string, fret in (each.split(":") for each in chord.split("+")):
            effect = _EFFECTS.get(fret[-1], 0)
            number = int(fret[:-1] if effect else fret)
            events.append(note(at, number, code, line=int(string) - 1, effect=effect))
        at += quarters
    return build.format_3(
        *events,
        modules=(BANJO,),
        meters=((4, 4),) * 18,
        pickups=(1,),
        reading_list=((1, 9), (2, 8), (10, 10), (11, 18), (11, 18)),
        labels=(b"", b"", b"", b"B"),
        texts=tuple(texts),
        credits=(b"Lantern Reel", b"for five-string banjo", b""),
        bpm=200,
        sharps=1,
    )


def score_of(data, repeats=True):
    return tef.read_score(data, ReadOptions(repeats=repeats))[0]


def built(*events, **fields):
    return score_of(build.format_3(*events, **fields))


def exported(score, extension):
    return score_writer(extension).write(score)[0].decode()


def losses(score, extension):
    return score_writer(extension).write(score)[1]


def hostile():
    """The same texts in every place that takes one."""
    texts = [Item(QUARTER * (at % 4), 0, model.Text(text)) for at, text in enumerate(HOSTILE)]
    notes = [Item(0, 0, model.Note(2, 4 * QUARTER, False, 2, False))]
    everything = " ".join(HOSTILE)
    items = [*notes, *texts, Item(0, 0, model.ChordName(HOSTILE[0]))]
    return Score(
        "3",
        Credits(*[everything] * 4),
        120,
        0,
        [model.Module(everything, BANJO.tuning, 105, 7, 0)],
        [Measure(4, 4, KeySignature(0, False), items=items)],
        [Passage(1, 1, everything)],
        remarks="\n".join(HOSTILE),
    )


def band():
    """Five instruments and loose drum hits, with a pickup, triplets, graces and a long repeat."""
    modules = (
        BANJO,
        build.Module(),
        build.Module((43, 38, 33, 28), b"Bass", program=32),
        build.Module((42, 38, 36), b"Kit", program=0, drums=True),
        build.Module((76, 69, 62, 55), b"Tacet"),
    )
    events = [note(2, 2, line=2), build.tempo(9, 90), build.drum_hit(4, 54, 12)]
    for bar in (3, 6, 9, 12):
        events += [note(bar + at / 4, at + 1, build.EIGHTH_TRIPLET) for at in range(3)]
        events += [note(bar + 1, 5, line=1, grace=(4, bar % 4)), note(bar + 2, 3, effect=12)]
        events += [note(bar, 3, HALF, line=10), note(bar, bar % 5, HALF, line=13)]
        events += [note(bar + 1, 0, line=line, effect=build.BRUSH) for line in (5, 6, 7)]
        events += [note(bar + 2, 2, line=8, more=(1, 4, 7)[bar // 3 % 3])]
        events += [note(bar + at, 0, line=15 + at) for at in range(3)]
    reading_list = ((1, 3), (2, 3), (2, 3), (4, 5), (4, 5))
    return built(
        *events,
        modules=modules,
        meters=((3, 4),) * 5,
        pickups=(1,),
        reading_list=reading_list,
        sharps=-2,
    )


def crooked():
    """It opens with a grace note, and its second ending is a short bar."""
    events = [note(0, 2, grace=(1, 2)), *(note(at, at % 5, line=1) for at in range(1, 11))]
    meters = (2, 4), (2, 4), (2, 4), (1, 4), (2, 4), (2, 4)
    return built(*events, meters=meters, reading_list=((1, 3), (1, 2), (4, 6)))


def tangled(seed, bars=8, effects=(Effect.HAMMER, Effect.BEND, Effect.DEAD, Effect.STACCATO)):
    """Every string in its own rhythm, through changes of meter and key. No two share a pitch."""
    rng = random.Random(seed)
    measures = []
    for _ in range(bars):
        meter = rng.choice([(4, 4), (4, 4), (3, 4), (6, 8), (5, 8), (2, 2), (1, 4), (7, 16)])
        key = KeySignature(rng.randint(-7, 7), rng.random() < 0.5)
        measure = Measure(*meter, key, pickup=rng.random() < 0.2)
        for line in range(3):
            step = rng.choice([240, 320, 480, 640, 960])
            for offset in range(0, measure.length - 120, step):
                length = rng.choice([step, step, 2 * step, 120, 1440])
                marks = frozenset(each for each in effects if rng.random() < 0.1)
                tied = rng.random() < 0.1
                content = model.Note(rng.randrange(12), length, step % 3 > 0, 2, tied, marks)
                if rng.random() < 0.5:
                    measure.items.append(Item(offset, line, content))
        measure.items.sort(key=lambda item: item[:2])
        measures.append(measure)
    half = bars // 2
    order = [
        Passage(1, half),
        Passage(1, half - 1),
        Passage(half + 1, bars),
        Passage(bars - 1, bars),
    ]
    module = model.Module("Octaves", (69, 57, 45), 24, 7, 0)
    return Score("3", Credits(), 100, 0, [module], measures, order)


def struck(score):
    """(tick, key) of each pitched note as played, but for grace notes and the notes they delay."""
    lines = [(module, key) for module in score.modules for key in module.tuning]
    notes, ornaments, start, before = [], [], 0, {}
    for first, last, _ in score.reading_list or [Passage(1, len(score.measures))]:
        for measure in score.measures[first - 1 : last]:
            for offset, line, each in measure.items:
                module, open_key = lines[line]
                if module.drums or not isinstance(each, model.Note):
                    continue
                tick, key = start + offset, model.sounding_key(open_key, each)
                held, effects = before.get(line, (None, ()))
                is_new = not each.tied or (key != held and Effect.BEND in effects)
                if each.grace:
                    ornaments += [(tick, key), (tick, open_key + each.grace.fret)]
                elif is_new:
                    notes.append((tick, key))
                if is_new or held:
                    before[line] = key if is_new else held, each.effects
            start += measure.length
    return sorted(notes), ornaments
