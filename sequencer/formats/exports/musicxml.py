"""MusicXML 3.1. Each instrument is a part, with its tablature as a second staff."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, indent, tostring

from sequencer.formats.exports.musicxml_notes import Staff, add, add_chord, drum_id
from sequencer.formats.notation.drums import DRUMS
from sequencer.formats.notation.page import Bar, Clef, Page, Part, is_silent
from sequencer.formats.notation.parts import lay_out
from sequencer.formats.notation.spelling import spell
from sequencer.formats.tally import Tally
from sequencer.model.score import QUARTER, Score

_PROLOGUE = """\
<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 3.1 Partwise//EN" \
"http://www.musicxml.org/dtds/partwise.dtd">
<score-partwise version="3.1">"""
_CLEFS = {  # sign, line, octaves
    Clef.TREBLE: ("G", 2, 0),
    Clef.LOW_TREBLE: ("G", 2, -1),
    Clef.BASS: ("F", 4, 0),
    Clef.LOW_BASS: ("F", 4, -1),
    Clef.PERCUSSION: ("percussion", 2, 0),
}


def write(score: Score) -> tuple[bytes, tuple[str, ...]]:
    tally = Tally()
    page = lay_out(score, tally)
    parts = {f"P{number}": part for number, part in enumerate(page.parts, 1)}
    header = Element("score-header")
    _add_credits(header, page)
    part_list = add(header, "part-list")
    for part_id, part in parts.items():
        _add_instrument(add(part_list, "score-part", id=part_id), part_id, part)
    lines = [_PROLOGUE, *(_text(element, level=1) for element in header)]
    for part_id, part in parts.items():
        # A measure at a time, since a tree of the whole would be ten times the file's size.
        measures = (_text(measure, level=2) for measure in _measures(part_id, part, page))
        lines += [f' <part id="{part_id}">', *measures, " </part>"]
    return "\n".join([*lines, "</score-partwise>\n"]).encode(), tally.warnings()


def _text(element: Element, level: int) -> str:
    indent(element, " ", level)
    return " " * level + tostring(element, "unicode")


def _add_credits(root: Element, page: Page) -> None:
    title, subtitle, comment, rights = page.credits
    if title:
        add(add(root, "work"), "work-title", title)
    identification = add(root, "identification")
    for role, name in (("composer", subtitle), ("lyricist", comment)):
        if name:  # the two places beside a title that every program prints
            add(identification, "creator", name, type=role)
    if rights:
        add(identification, "rights", rights)
    encoding = add(identification, "encoding")
    add(encoding, "software", "tsq")
    for left_to_the_reader in ("accidental", "beam", "stem"):
        add(encoding, "supports", element=left_to_the_reader, type="no")
    if page.remarks:
        fields = add(identification, "miscellaneous")
        add(fields, "miscellaneous-field", "\n".join(page.remarks), name="remarks")


def _add_instrument(entry: Element, part_id: str, part: Part) -> None:
    add(entry, "part-name", part.name)
    names = {f"{part_id}-I1": part.name}
    if part.drums and part.tuning:
        names = {drum_id(part_id, key): DRUMS[key].name for key in part.tuning}
    for instrument_id, name in names.items():
        add(add(entry, "score-instrument", id=instrument_id), "instrument-name", name)
    for place, instrument_id in enumerate(names):
        midi = add(entry, "midi-instrument", id=instrument_id)
        add(midi, "midi-channel", part.channel)
        add(midi, "midi-program", part.program + 1)
        if part.drums and part.tuning:
            add(midi, "midi-unpitched", part.tuning[place] + 1)


def _measures(part_id: str, part: Part, page: Page) -> Iterator[Element]:
    for index, bar in enumerate(page.bars):
        measure = Element("measure", number=str(bar.number))
        if bar.missing:
            measure.set("implicit", "yes")
        _add_left_barline(measure, bar)
        if bar.shows_key or bar.shows_meter:
            _add_attributes(add(measure, "attributes"), part, bar, page, is_first=not index)
        if bar.label and part is page.parts[0]:
            direction = add(measure, "direction", placement="above")
            add(add(direction, "direction-type"), "rehearsal", bar.label)
        voices = [voice[index] for voice in part.voices if voice[index]]
        for number in (1,) if part.drums else (1, 2):
            for place, chords in enumerate(voices):
                if number > 1 or place:
                    add(add(measure, "backup"), "duration", bar.length)
                staff = Staff(part_id, part, number, place, bar.key, page.home)
                if is_silent(chords) and not bar.missing:
                    add_chord(measure, chords[0], staff, whole_bar=bar.length)
                    continue
                for chord in chords:
                    add_chord(measure, chord, staff)
        _add_right_barline(measure, bar, is_last=bar is page.bars[-1])
        yield measure


def _add_attributes(attributes: Element, part: Part, bar: Bar, page: Page, is_first: bool) -> None:
    if is_first:
        add(attributes, "divisions", QUARTER)
    if bar.shows_key and not part.drums:
        key = add(attributes, "key")
        add(key, "fifths", bar.key.sharps)
        add(key, "mode", "minor" if bar.key.minor else "major")
    if bar.shows_meter:
        time = add(attributes, "time")
        add(time, "beats", bar.meter[0])
        add(time, "beat-type", bar.meter[1])
    if not is_first:
        return
    add(attributes, "staves", 1 if part.drums else 2)
    clef = add(attributes, "clef", number=1)
    sign, line, octaves = _CLEFS[part.clef]
    add(clef, "sign", sign)
    add(clef, "line", line)
    if octaves:
        add(clef, "clef-octave-change", octaves)
    if not part.drums:
        _add_tablature(attributes, part, page)


def _add_tablature(attributes: Element, part: Part, page: Page) -> None:
    clef = add(attributes, "clef", number=2)
    add(clef, "sign", "TAB")
    add(clef, "line", 5)
    details = add(attributes, "staff-details", number=2)
    add(details, "staff-type", "alternate")  # the same notes as the staff above
    add(details, "staff-lines", len(part.tuning))
    for line, key in enumerate(reversed(part.tuning), 1):
        pitch = spell(key, page.home)
        tuning = add(details, "staff-tuning", line=line)
        add(tuning, "tuning-step", pitch.letter)
        if pitch.alter:
            add(tuning, "tuning-alter", pitch.alter)
        add(tuning, "tuning-octave", pitch.octave)


def _add_left_barline(measure: Element, bar: Bar) -> None:
    if bar.signs.passes:
        barline = add(measure, "barline", location="left")
        add(barline, "bar-style", "heavy-light")
        add(barline, "repeat", direction="forward")
    if bar.signs.opens_ending:
        passes = ", ".join(map(str, bar.signs.opens_ending))
        barline = add(measure, "barline", location="left")
        add(barline, "bar-style", "regular")
        add(barline, "ending", number=passes, type="start")


def _add_right_barline(measure: Element, bar: Bar, is_last: bool) -> None:
    goes_back, ending = bar.signs.goes_back, bar.signs.closes_ending
    if not (goes_back or ending or is_last):
        return
    if goes_back > 2 and not ending:
        direction = add(measure, "direction", placement="above")
        add(add(direction, "direction-type"), "words", f"{goes_back} times", justify="right")
    barline = add(measure, "barline", location="right")
    add(barline, "bar-style", "light-heavy" if goes_back or is_last else "regular")
    if ending:
        kind = "stop" if goes_back else "discontinue"
        add(barline, "ending", number=", ".join(map(str, ending)), type=kind)
    if goes_back:
        add(barline, "repeat", direction="backward", times=goes_back)
