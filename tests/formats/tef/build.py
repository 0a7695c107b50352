"""Writes TablEdit files of each layout, and reads back what they play."""

import struct
from typing import NamedTuple

from sequencer.formats import tef
from sequencer.formats.options import ReadOptions
from sequencer.model.events import Kind

Q = 960
WHOLE, HALF, QUARTER, EIGHTH, SIXTEENTH, THIRTY_SECOND = 0, 3, 6, 9, 12, 15
QUARTER_TRIPLET, EIGHTH_TRIPLET = 8, 11
TIE = 7
HAMMER, SLIDE, CHOKE, BRUSH, NATURAL, ARTIFICIAL = 1, 3, 4, 5, 6, 7
VIBRATO, BEND, BEND_RELEASE, DEAD = 10, 12, 13, 15
LET_RING, GHOST, STACCATO = 1, 4, 7
GUITAR = (64, 59, 55, 50, 45, 40)


class Module(NamedTuple):
    tuning: tuple = GUITAR
    name: bytes = b"Guitar"
    program: int = 25
    pan: int = 7
    attenuation: int = 0
    drums: bool = False
    flags: int = 0
    split: int = 99
    second_program: int = 0

    def record(self, size):
        record = bytearray(size)
        struct.pack_into("<HHH", record, 0, len(self.tuning), 0, self.split)
        record[6], record[8], record[10] = 98 * self.drums, self.program, self.second_program
        record[17:20] = self.pan, self.attenuation, self.flags
        record[20 : 20 + len(self.tuning)] = [(84 if self.drums else 96) - k for k in self.tuning]
        record[32 : 32 + len(self.name)] = self.name
        return bytes(record)


class Written(NamedTuple):
    """An event, `at` quarters from the start, with its bytes in each format."""

    at: float
    line: int
    three: bytes
    two: bytes


def note(at, fret=0, code=QUARTER, *, line=0, dynamic=2, effect=0, more=0, grace=None):
    """`grace` is (fret, type)."""
    value = dynamic << 5 | code
    ornament = grace[0] | grace[1] << 5 if grace else 0
    kind = fret + 1 | (0x40 if grace else 0)
    two = kind | (0x80 if more else 0), value, effect, ornament or more
    return Written(at, line, bytes((kind, value, effect, ornament, more)), bytes(two))


def sign(at, kind_3, kind_2, value, line=0):
    argument = struct.pack("<H", value)
    return Written(at, line, bytes((kind_3,)) + argument, bytes((kind_2,)) + argument)


def text(at, index, line=0):
    return sign(at, 0x39, 0x1D, index, line)


def chord(at, index, line=0):
    return sign(at, 0x35, 0x1C, index, line)


def tempo(at, bpm):
    return sign(at, 0xFE, 0xFE, bpm)


def swing_change(at, amount, line=0):
    return sign(at, 0xFD, 0xFD, amount + 8, line)


def program(at, number, line=0):
    return sign(at, 0x7E, 0x7E, number, line)


def drum_hit(at, key, level):
    return sign(at, 0x78, 0xDE, key | level << 8)


class Piece(NamedTuple):
    events: tuple = ()
    modules: tuple = (Module(),)
    meters: tuple = ((4, 4),) * 4
    pickups: tuple = ()
    reading_list: tuple = ()
    labels: tuple = ()
    texts: tuple = ()
    chord_name: bytes = b"G7"
    remarks: bytes = b""
    credits: tuple = (b"", b"", b"")
    bpm: int = 120
    swing: int = 0
    sharps: int = 0

    @property
    def lines(self):
        return sum(len(module.tuning) for module in self.modules)


def string(content):
    return struct.pack("<H", len(content) + 1) + content + b"\0"


def format_3(*events, **fields):
    piece = Piece(events, **fields)
    data = bytearray(256)
    data[3], data[56:60], data[202:206] = 3, b"tbed", b"\x04\x00\x04\x0a"
    struct.pack_into("<HHHh", data, 6, piece.bpm, 0, 0, piece.swing)
    labels = dict(enumerate(piece.labels))
    parts = dict(zip((64, 68, 72, 140), map(string, piece.credits), strict=False))
    parts[84] = struct.pack("<H", len(piece.texts)) + b"".join(map(string, piece.texts))
    parts[76] = string(piece.remarks)
    parts[88] = struct.pack("<HH14x22s", 36, 1, piece.chord_name)
    parts[92] = struct.pack("<HH4x", 12, len(piece.meters)) + b"".join(
        struct.pack("<BxbxBB2x", 8 * (bar in piece.pickups), piece.sharps, below, above)
        for bar, (above, below) in enumerate(piece.meters, 1)
    )
    parts[96] = struct.pack("<HH", 68, len(piece.modules))
    parts[96] += b"".join(module.record(68) for module in piece.modules)
    parts[128] = struct.pack("<HH", 32, len(piece.reading_list)) + b"".join(
        struct.pack("<HH28s", *entry, labels.get(index, b""))
        for index, entry in enumerate(piece.reading_list)
    )
    parts[60] = b"".join(
        struct.pack("<I8s", (round(at * 16) * piece.lines + line) << 3, body)
        for at, line, body, _ in sorted(events)
    )
    parts[60] += b"\xff" * 4
    for pointer, part in parts.items():
        struct.pack_into("<I", data, pointer, len(data))
        data += part
    return bytes(data)


def format_2(*events, **fields):
    piece = Piece(events, **fields)
    table = _event_table(piece, per_quarter=64, size=6)
    header = _header_2(piece, len(table) // 6)
    header[205], header[225], header[228] = 3, len(piece.labels), len(piece.texts)
    header[226], header[236], header[238], header[244] = 20, 1, 1, len(piece.pickups)
    bars = range(1, len(piece.meters) + 1) if piece.pickups else ()
    return b"".join(
        (
            header,
            table,
            *map(bytes, piece.reading_list),
            *map(string, piece.texts),
            b"\xff" * 14 + piece.chord_name.ljust(18, b"\0"),
            string(piece.remarks),
            *(module.record(50) for module in piece.modules),
            b"\xff" * 20,  # print settings
            *(struct.pack("<H", 8 * (bar in piece.pickups)) for bar in bars),
            *(
                struct.pack("<HH", len(label) + 1, index) + label + b"\0"
                for index, label in enumerate(piece.labels)
            ),
        )
    )


def old_variant(*events, **fields):
    piece = Piece(events, **fields)
    table = _event_table(piece, per_quarter=16, size=4)
    reading_list = b"".join(map(bytes, piece.reading_list))
    header = bytes(_header_2(piece, len(table) // 4))
    return header + table + reading_list + b"\xff" * 9 + piece.modules[0].record(50)


def _longest(piece):
    return max(piece.meters, key=lambda meter: meter[0] / meter[1])


def _header_2(piece, event_count):
    header = bytearray(b"\0".join(piece.credits).ljust(258, b"\0"))
    struct.pack_into("<HHBxh", header, 200, len(piece.meters), *_longest(piece), piece.sharps)
    struct.pack_into("<HBxb", header, 220, piece.bpm, len(piece.reading_list), piece.swing)
    header[240:242] = piece.lines, len(piece.modules) - 1
    struct.pack_into("<H", header, 256, event_count)
    return header


def _event_table(piece, per_quarter, size):
    longest = _longest(piece)
    slot = 4 * longest[0] / longest[1]
    located, start = [], 0
    for bar, (above, below) in enumerate(piece.meters):
        length = 4 * above / below
        inside = [event for event in piece.events if start <= event.at < start + length]
        if (above, below) != longest:
            change = bytes((27 | below.bit_length() << 5, round((slot - length) * 16)))
            inside.append(Written(start, 0, b"", change))
        for at, line, _, body in inside:
            quarters = (bar * piece.lines + line) * slot + slot - length + at - start
            located.append((round(quarters * per_quarter), body))
        start += length
    last = max(located, default=(0,))[0]
    located += [(filler, b"") for filler in range(65_532, last, 65_536)]
    return b"".join(
        struct.pack(f"<H{size - 2}s", at & 0xFFFF, body) for at, body in sorted(located)
    )


class Heard(NamedTuple):
    """`bends` holds (tick, semitones) for each bend that the channel has while the note sounds."""

    start: int
    length: int
    key: int
    velocity: int
    track: int
    channel: int
    program: int
    bends: list


def read(data, repeats=True):
    return tef.read(data, ReadOptions(repeats=repeats))


def messages(sequence):
    """(tick, track, message) in playing order."""
    found = [
        (event.position, number, event.data)
        for number, track in enumerate(sequence.tracks)
        for event in track
        if event.kind is Kind.MIDI
    ]
    return sorted(found, key=lambda entry: entry[0])


def listen(played):
    """Act as a synthesizer would. Fails if a note is left on, or is ended without a start."""
    heard, sounding = [], {}
    programs, ranges, levels = {}, {}, {}
    for tick, track, (status, *data) in played:
        kind, channel = status & 0xF0, status & 0x0F
        if kind == 0x90 and data[1]:
            bends = [(tick, levels[channel])] if levels.get(channel) else []
            struck = Heard(tick, 0, *data, track, channel, programs.get(channel), bends)
            sounding.setdefault((channel, data[0]), []).append(struck)
        elif kind in (0x80, 0x90):
            struck = sounding[channel, data[0]].pop(0)
            heard.append(struck._replace(length=tick - struck.start))
        elif kind == 0xC0:
            programs[channel] = data[0]
        elif kind == 0xB0 and data[0] == 6:
            ranges[channel] = data[1]
        elif kind == 0xE0:
            level = round(((data[1] << 7 | data[0]) / 8192 - 1) * ranges[channel], 2)
            for (own, _), notes in sounding.items():
                if own == channel and level != levels.get(channel, 0):
                    for struck in notes:
                        struck.bends.append((tick, level))
            levels[channel] = level
    assert not any(sounding.values())
    return sorted(heard, key=lambda struck: (struck.start, struck.track, struck.key))


def hear(data, repeats=True):
    return listen(messages(read(data, repeats)))


def spans(data, repeats=True):
    return [struck[:3] for struck in hear(data, repeats)]


def assert_sound(sequence):
    """What must hold for whatever is read."""
    played = messages(sequence)
    assert sequence.meter_map.fault is None
    assert all(byte < 128 for *_, message in played for byte in message[1:])
    assert all(struck.length > 0 for struck in listen(played))
