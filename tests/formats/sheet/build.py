"""Sheets for tests, and what a listener gets from them."""

import csv
import io

import pytest

from sequencer.formats import sheet
from sequencer.formats.options import ReadOptions
from sequencer.model import osc
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind


def csv_of(*rows):
    text = io.StringIO()
    csv.writer(text).writerows([("at", "send", "track"), *rows])
    return text.getvalue().encode()


def saved_ways(text, separator=",", has_header=True):
    """A table as editors and spreadsheets save it."""
    records = list(csv.reader(text.splitlines(), delimiter=separator))
    width = max(map(len, records))

    def saved(rows, **dialect):
        file = io.StringIO()
        csv.writer(file, **{"delimiter": separator, **dialect}).writerows(rows)
        return file.getvalue()

    yield from (text.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"))
    yield from (saved(records, delimiter=each).encode() for each in ",;\t")
    yield saved(records, quoting=csv.QUOTE_ALL, lineterminator="\r").encode()
    padded = ([*row, *[""] * (width - len(row))] for row in [["Act 1"], [], *records, []])
    yield saved(padded).encode()
    if has_header:
        yield saved([[cell.upper() for cell in records[0]], *records[1:]]).encode()


def read(data):
    data = data.encode() if isinstance(data, str) else data
    assert sheet.recognise(data)
    return sheet.read(data, ReadOptions())


def read_rows(*rows):
    return read(csv_of(*rows))


def read_onto(data, song):
    return sheet.read_onto(data, song, ReadOptions())


def errors(data):
    with pytest.raises(FormatError) as caught:
        read(data)
    return caught.value.cause.split("\n")


def heard(sequence):
    """(Seconds, message) a track at a time: OSC as a tuple, MIDI as hex."""
    return [
        (sequence.time_at(event.domain, event.position) / 1e9, _message(event))
        for track in sequence.tracks
        for event in track
        if event.kind is not Kind.META
    ]


def _message(event):
    if event.kind is Kind.OSC:
        message = osc.decode(event.data)
        return (message.address, *message.arguments)
    return event.data.hex(" ").upper()
