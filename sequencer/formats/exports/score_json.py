"""The whole score as JSON. docs/reference/score-json.md is its definition."""

import json

from sequencer.model.score import (
    QUARTER,
    ChordName,
    Content,
    DrumHit,
    Measure,
    Module,
    Note,
    Program,
    Score,
    Swing,
    Tempo,
    Text,
    sounding_key,
)

VERSION = 1

_Object = dict[str, object]


def write(score: Score) -> tuple[bytes, tuple[str, ...]]:
    lines = [
        (index, string, key)
        for index, module in enumerate(score.modules, 1)
        for string, key in enumerate(module.tuning, 1)
    ]
    document = {
        "format": "tsq-score",
        "version": VERSION,
        "ticks_per_quarter": QUARTER,
        **score.credits._asdict(),
        "remarks": score.remarks,
        "bpm": score.bpm,
        "swing": score.swing,
        "reverb": score.reverb,
        "chorus": score.chorus,
        "instruments": [_instrument(module) for module in score.modules],
        "reading_list": [passage._asdict() for passage in score.reading_list],
        "measures": [_measure(measure, lines) for measure in score.measures],
    }
    return f"{json.dumps(document, indent=1)}\n".encode(), ()


def _instrument(module: Module) -> _Object:
    return {
        "name": module.name,
        "tuning": module.tuning,
        "program": module.program,
        "pan": module.pan,
        "attenuation": module.attenuation,
        "drums": module.drums,
        "rings": module.rings,
    }


def _measure(measure: Measure, lines: list[tuple[int, int, int]]) -> _Object:
    events = []
    for offset, line, content in measure.items:
        instrument, string, open_key = lines[line]
        place = {"offset": offset, "instrument": instrument, "string": string}
        events.append(place | _event(content, open_key))
    return {
        "meter": [measure.numerator, measure.denominator],
        "key": {"sharps": measure.key.sharps, "minor": measure.key.minor},
        "pickup": measure.pickup,
        "events": events,
    }


def _event(content: Content, open_key: int) -> _Object:
    match content:
        case Note():
            return _note(content, open_key)
        case Text(text):
            return {"type": "text", "text": text}
        case ChordName(name):
            return {"type": "chord", "name": name}
        case Tempo(bpm):
            return {"type": "tempo", "bpm": bpm}
        case Swing(amount):
            return {"type": "swing", "amount": amount}
        case Program(number):
            return {"type": "program", "program": number}
        case DrumHit(key, level):
            return {"type": "drum", "pitch": key, "level": level}


def _note(note: Note, open_key: int) -> _Object:
    grace = note.grace and {
        "fret": note.grace.fret,
        "join": note.grace.join and note.grace.join.name.lower(),
    }
    return {
        "type": "note",
        "fret": note.fret,
        "pitch": sounding_key(open_key, note),
        "length": note.length,
        "triplet": note.triplet,
        "tied": note.tied,
        "dynamic": note.dynamic,
        "effects": sorted(effect.name.lower() for effect in note.effects),
        "grace": grace,
    }
