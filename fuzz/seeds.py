"""Good inputs to start from, made by the writers and by the builders of the tests."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import time
from functools import cache
from pathlib import Path
from typing import Any

from sequencer.files import encode
from sequencer.model import osc, show_control
from sequencer.model.events import Domain, Event, Kind, Meta, meter_event, midi_event, tempo_event
from sequencer.model.sequence import Marker, Sequence, SmpteDivision
from sequencer.model.timecode import FrameRate, Timecode
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track
from sequencer.sync import mtc
from tests.formats.builders import END, smf_file, smf_track
from tests.support import REPOSITORY

WORKSHEET = "xl/worksheets/sheet1.xml"

_LONGEST_REAL_FILE = 12_000
_MOST_REAL_FILES = 12
_ODD_VALUES = (
    *b"-1 0 nan inf 1e308 true 1979-05-27 12:00:00 [] [[]] [1,'a'] [{}] {} '' ':' '1e999'".split(),
    b"0x" + b"f" * 4000,
    b"9" * 400,
    b'"\\u0000"',
)
_LABEL = Timecode(1, 0, 59, 28, FrameRate.FPS_29_97_DROP)
_MESSAGE = osc.Message(
    "/level/1", "if[sb]Thdtcmr", (1, 0.5, "a", b"b", True, 2, 1.5, 3, "c", b"1234", 4)
)


def real_files(folder: str) -> list[bytes]:
    corpus = Path(os.environ.get("TSQ_CORPUS", REPOSITORY.parent / "shared" / "corpus"))
    paths = (path for path in sorted(corpus.glob(f"{folder}/**/*")) if path.is_file())
    small = [path for path in paths if path.stat().st_size <= _LONGEST_REAL_FILE]
    return [path.read_bytes() for path in small[:: len(small) // _MOST_REAL_FILES + 1]]


def shipped(*patterns: str) -> list[bytes]:
    return [path.read_bytes() for each in patterns for path in sorted(REPOSITORY.glob(each))]


def toml(*patterns: str) -> Iterator[bytes]:
    """Changed bytes mostly break the syntax, so each value is also given odd ones in turn."""
    for example in shipped(*patterns):
        text = re.sub(rb"(?m)^\s*#.*\n", b"", example)
        yield text
        for value in re.finditer(rb"(?m)(?<= = ).*", text):
            yield from (text[: value.start()] + odd + text[value.end() :] for odd in _ODD_VALUES)


def worn_midi() -> Iterator[bytes]:
    note = "00 B0 40 7F  00 90 3C 64  60 3C 00  00 FF 06 02 CF F0 "
    for track in (
        smf_track(note + END + note + END),
        smf_track(note + END, length=5),
        smf_track(note + END, length=0),
        smf_track(note + "FF 2F 00"),
        smf_track(note + "00 F4  00 90 C0 C0  FF FF FF FF FF"),
        smf_track(note + "00" * 300 + END),
        smf_track(note, length=99),
    ):
        yield b"\n" + smf_file(track, note + "9E 00 FF 2F 00") + b"junk" + track


def sheet_rows() -> Iterator[bytes]:
    """Whatever the manual quotes, as a place and as something to send."""
    (manual,) = shipped("docs/reference/cue-sheets.md")
    for quoted in dict.fromkeys(re.findall(rb"`([^`\n]+)`", manual)):
        cell = b'"' + quoted.replace(b'"', b'""') + b'"'
        yield b"at,send\n1,%b\n" % cell
        yield b"at,send\n%b,/go\n" % cell


def written(extension: str) -> list[bytes]:
    messages = "B06500 B06400 B00602 C105 903C64 B0407F E00050 914040 803C00"
    voices = [midi_event(n * 240, *bytes.fromhex(m)) for n, m in enumerate(messages.split())]
    maps = [
        tempo_event(0, 400_000),
        meter_event(0, 3, 4),
        Event(Domain.MUSICAL, 9, Kind.META, b"Verse", Meta.MARKER),
    ]
    others = [
        Event(Domain.MUSICAL, 0, Kind.SYSEX, bytes.fromhex("F0 7E 7F 09 01 F7")),
        *(Event(Domain.MUSICAL, 5, Kind.SYSEX, each) for each in machine_commands()[:2]),
        *(Event(Domain.ABSOLUTE, 1000, Kind.OSC, each) for each in packets()),
        Event(Domain.ABSOLUTE, 2000, Kind.CUSTOM, b"x", 1),
    ]
    tracks = (Track(maps), Track(voices), Track(others))
    sequences = (
        Sequence(tracks=tracks),
        Sequence(tracks=tracks[1:2], smpte=SmpteDivision(25, 40)),
        Sequence(
            tracks=tracks[:2],
            tempos=(TempoChange(0, 500_000), TempoChange(960, 300_000)),
            anchors=(Anchor(0, 10), Anchor(480, 300_000)),
            markers=(Marker(Domain.ABSOLUTE, 5, "Go", 1, 0xFF00FF00),),
        ),
    )
    return [encode(sequence, f"seed{extension}")[0] for sequence in sequences]


def tabledit() -> list[bytes]:
    from tests.formats.tef.test_damage import LAYOUTS, busy_piece

    return [bytes(busy_piece(layout)) for layout in LAYOUTS]


def notator() -> list[bytes]:
    from tests.formats.son.test_damage import SONG

    return [SONG]


def smus() -> list[bytes]:
    from tests.formats.smus import build

    signs = [(code, 26) for code in range(build.REST, build.TEMPO + 1)]
    notes = (64, build.CHORD | build.HALF), (60, build.TIE | build.DOT), build.C
    names = build.instrument(1, b"piano"), build.instrument(26, b"drums", 10, 1)
    return [build.form(build.header(2), *names, build.track(*signs, *notes), build.track(*notes))]


@cache
def workbook() -> bytes:
    import openpyxl

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(written(".csv")[1].decode("utf-8-sig"))):
        book.active.append(row)
    book.active.append([time(0, 1, 30), 1, "/go 1"])
    book.active.append([91.5, 1, "/go 2"])
    book.save(saved)
    return saved.getvalue()


@cache
def parts_of(book: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packets() -> list[bytes]:
    bundle = osc.Bundle(1, (osc.message("/go"), osc.Bundle(2, (osc.message("/level/2", 1.0),))))
    return [osc.encode(_MESSAGE), osc.encode(bundle)]


def payloads(pack: Callable[[Any], bytes]) -> list[bytes]:
    tagged = {"k": "msg", "p": "/a", "t": ",i[fs]Tbc", "a": [1, [0.5, "x"], b"y", "z"]}
    plain = {"k": "msg", "p": "/b", "a": [2**40, None, True]}
    return [pack(each) for each in (tagged, plain, {"k": "bun", "ntp": 1, "a": [tagged, plain]})]


def machine_commands() -> list[bytes]:
    when, msc, mmc = (
        show_control.StandardTime(_LABEL),
        show_control.MscCommand,
        show_control.MmcCommand,
    )
    commands = (
        show_control.Msc(msc.TIMED_GO, cue="1.5", cue_list="2", time=when),
        show_control.Mmc(mmc.LOCATE, time=when),
        show_control.Msc(msc.SET, numbers=(300, 400)),
    )
    return [command.to_bytes() for command in commands]


def deliveries() -> Iterator[bytes]:
    later = Timecode.of_frame(_LABEL.frame + 2, _LABEL.rate)
    for messages in (
        [mtc.full_frame(_LABEL), *mtc.quarter_frames(_LABEL), *mtc.quarter_frames(later)],
        [b"\xf2\x01\x02", b"\xfb", *[b"\xf8"] * 30, b"\xfc"],
        [b"\xf0\x01\xf8", b"\x02\xf7", b"\x90\x3c\x40", b"\xb0\x40\x7f", b"\xc0\x01"],
    ):
        yield b"".join(bytes((20, len(message))) + message for message in messages)


def saved_states() -> list[bytes]:
    return [
        b'{"version":1,"library":"/l","run":1,"change":2,"unix_ns":3,"state":"playing",'
        b'"file":"a.mid","cue":"1","position_ns":4,"rate":1.5,"loop":[0,9],"muted":[1]}'
    ]
