"""Files of any size, for each limit that the manual states. The figures are the manual's."""

import io
import json
import struct
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

from benchmarks.material import TICK
from sequencer.formats import vlq
from tests.formats.builders import smf_file, tsq1_chunk, tsq1_file, wav
from tests.formats.fseq.build import zstd
from tests.formats.sheet.build import csv_of
from tests.formats.smus import build as smus
from tests.formats.son import build as son
from tests.formats.tef import build as tef

MIB, MILLION = 2**20, 10**6

_NOTE = bytes.fromhex("01 10 90 3c 64  01 10 80 3c 00")


class Limit(NamedTuple):
    """`make` gives the file, or several by name.

    Those are `show` or the files in it, and `tsq.toml` with a PORT to fill or else `setlist.toml`.
    """

    make: Callable[[int], bytes | dict[str, bytes]]
    below: int
    above: int
    named: str
    only_warns: bool = False  # the song is still played


def _track(events: bytes) -> bytes:
    return tsq1_chunk(b"TRK ", events)


def _notes(events: int) -> bytes:
    return tsq1_file(_track(_NOTE * (events // 2)))


def _beside_a_note(*chunks: bytes) -> bytes:
    return tsq1_file(_track(_NOTE), *chunks, count=1)


def _map(chunk_id: bytes, entry: Callable[[int], bytes], count: int) -> bytes:
    return _beside_a_note(tsq1_chunk(chunk_id, b"".join(map(entry, range(1, count + 1)))))


def _tempo(number: int) -> bytes:
    return struct.pack("<QI", number * 10, 500_000 + number % 2)


def _anchor(number: int) -> bytes:
    return struct.pack("<QQ", number * 10, number * 10_000)


def _marker(number: int) -> bytes:
    return struct.pack("<BQ4s", 0, number * 10, b"\x01A")


def _years(years: int) -> bytes:
    return tsq1_file(_track(b"\x81" + vlq.encode(years * 365 * 86_400 * MILLION) + b"\xb0\1\2"))


def _routed(messages: int) -> dict[str, bytes]:
    cues = (b"\0\x10\0" + vlq.encode(len(TICK)) + TICK) * (messages // 50)
    return {"show": tsq1_file(_track(cues)), "tsq.toml": _outputs(50)["tsq.toml"]}


def _outputs(count: int) -> dict[str, bytes]:
    tables = (f'[outputs.o{each}]\nosc = "127.0.0.1:PORT"\n' for each in range(count))
    return {"show": _notes(2), "tsq.toml": "".join(tables).encode()}


def _settings(size: int) -> dict[str, bytes]:
    return {"show": _notes(2), "tsq.toml": b"keep_awake = true\n".ljust(size, b"\n")}


def _smf(events: bytes, tracks: int = 1) -> bytes:
    events += b"\x10\xff\x2f\0"
    return smf_file(b"MTrk" + struct.pack(">I", len(events)) + events, count=1) + (
        b"MTrk\0\0\0\4\0\xff\x2f\0" * (tracks - 1)
    )


def _metas(meta: str, count: int) -> bytes:
    return _smf(bytes.fromhex(meta) * count)


def _rows(count: int) -> Iterable[tuple[str, str]]:
    return ((f"{row}s", f"/light {row % 100}") for row in range(1, count))


def _workbook(rows: int, padding: int = 0) -> bytes:
    book, file = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in (("at", "send"), *_rows(rows)):
        sheet.append(row)
    book.save(file)
    with ZipFile(file, "a", ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/image1.bmp", bytes(padding))
    return file.getvalue()


def _fades(steps: int, each: int) -> bytes:
    return csv_of(*[("1", f"fade /light from 0 to 1 over {each}ms every 1ms")] * (steps // each))


def _after_other_rows(*rows: tuple[str, ...]) -> bytes:
    """The worst place for them: at the end of the longest sheet."""
    return csv_of(*_rows(MILLION - len(rows)), *rows)


def _late_fade(steps: int) -> bytes:
    return _after_other_rows(("1", f"fade /light from 0 to 1 over {steps}ms every 1ms"))


def _late_fades_in_bars(steps: int) -> bytes:
    fades = (
        (f"bar:{bar + 1}", f"fade /{bar} from 0 to 1 over 1 bar") for bar in range(steps // 160)
    )
    return _after_other_rows(("0", "tempo 60"), *fades)


def _short_fades(steps: int) -> bytes:
    return csv_of(*((f"{row}s", f"fade /{row} from 0 to 1 over 1s") for row in range(steps // 40)))


def _late_tracks(tracks: int) -> bytes:
    return _after_other_rows(*(("1", "/light", f"Lamp {each}") for each in range(tracks - 1)))


def _labels(count: int) -> bytes:
    return b"".join(b"%d.5\t%d.5\tCue\n" % (each, each) for each in range(count))


def _repeated_bar(times: int, *events: object, **fields: object) -> bytes:
    return tef.format_3(*events, reading_list=[(1, 1)] * times, **fields)


def _tef_bars(bars: int) -> bytes:
    return tef.format_3(tef.note(0), meters=[(4, 4)] * 255, reading_list=[(1, 255)] * (bars // 255))


def _tef_notes(notes: int) -> bytes:
    bar = [tef.note(beat / 4, 0, tef.SIXTEENTH) for beat in range(16)]
    return _repeated_bar(notes // 16, *bar)


def _tef_slides(bars: int, frets: int = 24) -> bytes:
    return _repeated_bar(bars, *(tef.note(at, at % 2 * frets, effect=tef.SLIDE) for at in range(4)))


def _tef_late_slides(bars: int) -> bytes:
    """After as many plain notes as there is room for."""
    plain = (tef.note(at) for at in range(4))
    slides = (tef.note(4 + at, at % 2 * 24, effect=tef.SLIDE) for at in range(4))
    passages = [(1, 1)] * (50_000 - bars) + [(2, 2)] * bars
    return tef.format_3(*plain, *slides, meters=[(4, 4)] * 2, reading_list=passages)


def _tef_written(notes: int) -> bytes:
    written = (tef.note(each / 4, 0, tef.SIXTEENTH) for each in range(notes))
    return tef.format_3(*written, meters=[(4, 4)] * (notes // 16))


def _tef_text(characters: int) -> bytes:
    return _repeated_bar(characters // 50_000, tef.note(0), tef.text(0, 0), texts=[b"x" * 50_000])


def _son(entries: int, notes: int = 1) -> bytes:
    pattern = son.track(*(son.note(tick, length=1) for tick in range(notes)))
    spacing = max(notes + 1, 10)
    return son.song({1: pattern}, [son.entry(each * spacing, 1) for each in range(entries)])


def _score(*chunks: bytes, tracks: int = 1) -> bytes:
    return smus.form(smus.header(min(tracks, 255)), *chunks, *[smus.track(smus.C)] * tracks)


def _nested_score(depth: int) -> bytes:
    data = _score()
    for _ in range(depth - 1):
        data = smus.chunk(b"LIST", b"SMUS", data)
    return data


def _padded(size: int) -> bytes:
    return _beside_a_note(tsq1_chunk(b"XTRA", bytes(size - 40)))


def _chunks(count: int) -> bytes:
    return _beside_a_note(tsq1_chunk(b"XTRA", b"") * (count - 1))


def _song(files: dict[str, bytes]) -> dict[str, bytes]:
    return {f"show/{name}": data for name, data in ({"song.tsq1": _notes(2)} | files).items()}


def _lyrics(name: str, line: bytes, count: int) -> dict[str, bytes]:
    return _song({name: line * count})


def _karaoke(syllables: int) -> bytes:
    return _smf(b"\0\xff\1\6@KMIDI" + b"\1\xff\1\3la " * syllables + b"\0\xb0\1\1")


def _with_keys(keys: str, files: dict[str, bytes]) -> dict[str, bytes]:
    return files | {"setlist.toml": f"[[cues]]\nnumber = 1\n{keys}\n".encode()}


def _sections(count: int) -> dict[str, bytes]:
    return _with_keys(f'folder = "show"\nsections = "{"Verse 1, " * count}"', _song({}))


def _numbered(suffix: str, data: bytes, count: int) -> dict[str, bytes]:
    return {f"{each}{suffix}": data for each in range(count)}


def _playlist(files: int) -> dict[str, bytes]:
    return _with_keys('playlist = "show"', _song(_numbered(".tsq1", _notes(2), files - 1)))


def _stems(count: int) -> dict[str, bytes]:
    return _with_keys('folder = "show"', _song(_numbered(".wav", wav(bytes(99)), count)))


def _click(minutes: int) -> dict[str, bytes]:
    beat = (b"\xc0\xc0\x40\x40" * 20).ljust(2000, b"\x80")
    return _with_keys('folder = "show"', {"show/click.wav": wav(beat * 120 * minutes)})


def _lit(show: bytes, settings: str = "") -> dict[str, bytes]:
    output = '[outputs.node]\nsacn = "127.0.0.1:PORT"\nuniverses = "1-64"\n'
    return {"show": show, "tsq.toml": (output + settings).encode()}


def _fseq(channels: int, frames: int, block: int, step_ms: int = 25) -> dict[str, bytes]:
    """All dark, so that every block of frames is packed alike."""
    packed, firsts = zstd.compress(bytes(channels * block)), range(0, frames, block)
    table = b"".join(struct.pack("<II", first, len(packed)) for first in firsts)
    start, count = 32 + len(table), len(firsts)
    fields = start, 0, 2, start, channels, frames, step_ms, 1 | count >> 8 << 4, count & 0xFF
    return _lit(struct.pack("<4sHBBHIIBxBB10x", b"PSEQ", *fields) + table + packed * count)


def _with_profile(name: str, profile: bytes) -> dict[str, bytes]:
    fixture = f'[fixtures]\nlamp = {{ at = "1/1", profile = "{name}", mode = "0" }}'
    return _lit(csv_of(("0", "dmx lamp full"), ("1", "end")), fixture) | {name: profile}


def _ofl(modes: int = 1, pixels: int = 1, size: int = 0) -> dict[str, bytes]:
    profile = {
        "matrix": {"pixelCount": [pixels, 1, 1]},
        "templateChannels": {"$pixelKey": {"capability": {"type": "Intensity"}}},
        "modes": [{"name": str(each), "channels": ["1"]} for each in range(modes)],
    }
    return _with_profile("lamp.json", json.dumps(profile).encode().ljust(size))


def _qlc(channels: int = 1, ranges: int = 1, used: int = 1) -> dict[str, bytes]:
    inner = (
        "<Group>Intensity</Group>" + '<Capability Min="0" Max="255">Dimmer</Capability>' * ranges
    )
    defined = "".join(f'<Channel Name="{each}">{inner}</Channel>' for each in range(channels))
    mode = "".join(f'<Channel Number="{each}">0</Channel>' for each in range(used))
    text = f'<FixtureDefinition>{defined}<Mode Name="0">{mode}</Mode></FixtureDefinition>'
    return _with_profile("lamp.qxf", text.encode())


def _look(sends: int) -> dict[str, bytes]:
    looks = f"[looks]\nall = {['dmx 1/1 full'] * sends}"
    return _lit(csv_of(("0", "look all"), ("1", "end")), looks)


def _effect(frames: int) -> dict[str, bytes]:
    row = "0", f"effect pulse lamp every 1s for {frames // 40}s"
    return _lit(csv_of(row), '[fixtures]\nlamp = "1/1"')


def _each_rows(cues: int) -> bytes:
    markers = ((f"{each}s", "marker Verse") for each in range(1000))
    return csv_of(*markers, *[("each:Verse", "/go")] * (cues // 1000))


def _schedule(entries: int = 1, times: int = 1, commands: int = 1) -> dict[str, bytes]:
    entry = f"[[schedule]]\nat = {['18:00'] * times}\ndo = {['stop'] * commands}\n"
    return _lit(_notes(2), entry * entries)


_SUBTITLE = b"1\n00:00:01,000 --> 00:00:02,000\nLa\n\n"
_MAP_SIZES = MILLION, 10 * MILLION, "1,000,000"

LIMITS = {
    "file-bytes": Limit(_padded, 256 * MIB, 1024 * MIB, "256 MiB"),
    "events": Limit(_notes, 20 * MILLION, 50 * MILLION, "20,000,000"),
    "messages": Limit(_routed, 50 * MILLION, 500 * MILLION, "50,000,000"),
    "tracks": Limit(lambda n: tsq1_file(_track(_NOTE) * n, count=1), 65_535, 99_999, "65,535"),
    "chunks": Limit(_chunks, 100_000, 30 * MILLION, "100,000"),
    "tempo-map": Limit(partial(_map, b"TMAP", _tempo), *_MAP_SIZES),
    "anchors": Limit(partial(_map, b"SYNC", _anchor), *_MAP_SIZES),
    "markers": Limit(partial(_map, b"MARK", _marker), *_MAP_SIZES),
    "years": Limit(_years, 99, 100_000, "100 years"),
    "smf-events": Limit(
        lambda n: _smf(b"\0\xb0\1\1" + b"\1\1\2" * (n - 2)),
        20 * MILLION,
        80 * MILLION,
        "20,000,000",
    ),
    "smf-tracks": Limit(partial(_smf, b"\0\xb0\1\1"), 65_535, 20 * MILLION, "65,535"),
    "smf-tempos": Limit(partial(_metas, "10 ff 51 03 07 a1 20"), *_MAP_SIZES),
    "smf-meters": Limit(partial(_metas, "8f 00 ff 58 04 04 02 18 08"), *_MAP_SIZES),
    "smf-markers": Limit(partial(_metas, "10 ff 06 01 41"), *_MAP_SIZES),
    "csv-rows": Limit(lambda n: csv_of(*_rows(n)), 1_048_576, 10 * MILLION, "1,048,576"),
    "csv-cell": Limit(lambda n: csv_of(("1", "/a", "x" * n)), 131_072, 100 * MILLION, "characters"),
    "workbook-rows": Limit(_workbook, 400_000, 2 * MILLION, "64 MiB"),
    "workbook-bytes": Limit(partial(_workbook, 2), 63 * MIB, 1024 * MIB, "64 MiB"),
    "fade-steps": Limit(lambda n: _fades(n, n), 100_000, 10**10, "100,000"),
    "sheet-fade-steps": Limit(partial(_fades, each=100_000), 500_000, 10**10, "500,000"),
    "late-fade": Limit(_late_fade, 100_000, 10**10, "100,000"),
    "late-fades-in-bars": Limit(_late_fades_in_bars, 500_000, MILLION, "500,000"),
    "short-fades": Limit(_short_fades, 500_000, 40 * MILLION, "500,000"),
    "late-tracks": Limit(_late_tracks, 65_535, 70_000, "65,535"),
    "export-markers": Limit(_labels, 100_000, MILLION, "100,000"),
    "tef-modules": Limit(
        lambda n: tef.format_3(tef.note(0), modules=[tef.Module()] * n), 64, 60_000, "64"
    ),
    "tef-bars": Limit(_tef_bars, 65_535, 15 * MILLION, "65,535"),
    "tef-notes": Limit(_tef_notes, 200_000, MILLION, "200,000"),
    "tef-sliding-bars": Limit(_tef_slides, 5000, 50_000, "500,000"),
    "tef-short-slides": Limit(partial(_tef_slides, frets=3), 41_000, 50_000, "500,000"),
    "tef-late-slides": Limit(_tef_late_slides, 5000, 5500, "500,000"),
    "tef-written-notes": Limit(_tef_written, 200_000, 400_000, "200,000"),
    "tef-text": Limit(_tef_text, 4 * MILLION, 3000 * MILLION, "4,000,000"),
    "son-bytes": Limit(lambda n: _son(1).ljust(n, b"\0"), 4 * MIB, 200 * MIB, "4 MiB"),
    "son-entries": Limit(_son, 5000, 100_000, "5,000"),
    "son-events": Limit(lambda n: _son(n // 500, 500), 499_000, MILLION, "500,000"),
    "smus-tracks": Limit(lambda n: _score(tracks=n), 255, 9000, "255"),
    "smus-events": Limit(
        lambda n: _score(smus.chunk(b"TRAK", bytes(smus.C) * (n - 1))),
        500_000,
        100 * MILLION,
        "500,000",
    ),
    "smus-chunks": Limit(
        lambda n: _score(smus.chunk(b"XTRA") * (n - 2)), 10_000, 20 * MILLION, "10,000"
    ),
    "smus-nesting": Limit(_nested_score, 16, 9000, "16"),
    "each-rows": Limit(_each_rows, 100_000, 100 * MILLION, "100,000"),
    "look-sends": Limit(_look, 4096, 60_000, "4,096"),
    "effect-frames": Limit(_effect, 1_999_000, 1000 * MILLION, "2,000,000"),
    "lyrics-bytes": Limit(partial(_lyrics, "a.lrc", b" "), 2**19, 200 * MIB, "524,288", True),
    "lyrics-line": Limit(partial(_lyrics, "a.cho", b"a"), 2000, 500_000, "2,000", True),
    "lrc-lines": Limit(partial(_lyrics, "a.lrc", b"[00:01]La\n"), 5000, 50_000, "5,000", True),
    "srt-lines": Limit(partial(_lyrics, "a.srt", _SUBTITLE), 5000, 14_000, "5,000", True),
    "chordpro-lines": Limit(partial(_lyrics, "a.cho", b"[C]La\n"), 5000, 80_000, "5,000", True),
    "kar-events": Limit(_karaoke, 50_000, MILLION, "50,000", True),
    "sections": Limit(_sections, 500, 100_000, "500"),
    "folder-files": Limit(lambda n: _song(_numbered(".pdf", b"", n - 1)), 1000, 20_000, "1,000"),
    "folder-stems": Limit(_stems, 64, 999, "64"),
    "click-minutes": Limit(_click, 30, 300, "30 minutes", True),
    "playlist-files": Limit(_playlist, 1000, 20_000, "1,000"),
    "fseq-channels": Limit(lambda n: _fseq(n, 2, 1), 2**22, 2**28, "4,194,304"),
    "fseq-hours": Limit(lambda n: _fseq(1, n * 144_000, 144_000), 24, 4000, "24 hours"),
    "fseq-bytes": Limit(lambda n: _fseq(MIB, n // MIB, 256), 2**36, 900 * 2**30, "64 GiB"),
    "fseq-block": Limit(lambda n: _fseq(MIB, n // MIB, n // MIB), 256 * MIB, 2**30, "256 MiB"),
    "profile-bytes": Limit(lambda n: _ofl(size=n), 2 * MIB, 200 * MIB, "2 MiB"),
    "ofl-modes": Limit(lambda n: _ofl(modes=n), 512, 50_000, "512"),
    "ofl-pixels": Limit(lambda n: _ofl(pixels=n), 4096, 1000 * MILLION, "4,096"),
    "qlc-channels": Limit(lambda n: _qlc(channels=n), 4096, 18_000, "4,096"),
    "qlc-ranges": Limit(lambda n: _qlc(ranges=n), 1024, 40_000, "1,024"),
    "qlc-mode-ranges": Limit(lambda n: _qlc(1, 1024, n // 1024), 32_768, 2**19, "32,768"),
    "schedule-entries": Limit(lambda n: _schedule(entries=n), 100, 20_000, "100"),
    "schedule-times": Limit(lambda n: _schedule(times=n), 500, 100_000, "500"),
    "schedule-commands": Limit(lambda n: _schedule(commands=n), 64, 100_000, "64"),
    "settings-bytes": Limit(_settings, MIB, 200 * MIB, "1 MiB"),
    "outputs": Limit(_outputs, 64, 10_000, "64"),
}
