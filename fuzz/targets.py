"""Every parser that is fuzzed: what must hold for any input, and some good inputs."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import cbor2
import msgspec

from devices.framing import ENCODERS
from fuzz import audio, dmx, parsers, seeds, songs, tables
from fuzz.files import check_exports, check_file, check_mido, check_skim, check_workbook
from sequencer.model.events import OscFormat

_SETTINGS = "config/*.toml", "examples/*/tsq.toml", "examples/lights/club.toml"
_SET_LISTS = "config/*setlist.toml", "examples/*/setlist.toml"
_SCHEDULE = (
    "18:00:30",
    "6pm",
    "sunset-1h15m",
    "90s",
    "fri to Mon, wed",
    "1 Jun to feb 29",
    "2027-03-01",
)


class Target(NamedTuple):
    check: Callable[[bytes], None]
    seeds: Callable[[], Iterable[bytes]]


def _format(module: str, built: Callable[[], list[bytes]]) -> Target:
    return Target(partial(check_file, module), lambda: built() + seeds.real_files(module))


def _payload(subtype: OscFormat, pack: Callable[[object], bytes]) -> Target:
    return Target(partial(parsers.check_payload, subtype), partial(seeds.payloads, pack))


def _typed(check: Callable[[bytes], None], *examples: str) -> Target:
    return Target(check, lambda: map(str.encode, examples))


TARGETS = {
    "tsq1": _format("tsq1", lambda: seeds.written(".tsq1")),
    "smf": _format("smf", lambda: [*seeds.written(".mid"), *seeds.worn_midi()]),
    "mido": Target(check_mido, lambda: [*seeds.written(".mid"), *seeds.worn_midi()]),
    "skim": Target(check_skim, lambda: [*seeds.written(".mid"), *seeds.written(".tsq1")]),
    "tef": _format("tef", seeds.tabledit),
    "exports": Target(check_exports, lambda: seeds.tabledit() + seeds.real_files("tef")),
    "son": _format("son", seeds.notator),
    "smus": _format("smus", seeds.smus),
    "csv": _format("sheet", lambda: [*seeds.written(".csv"), *seeds.sheet_rows()]),
    "xlsx": Target(
        check_workbook,
        lambda: [seeds.parts_of(seeds.workbook())[seeds.WORKSHEET], seeds.workbook()],
    ),
    "fseq": Target(dmx.check_fseq, dmx.sequences),
    "audio": Target(audio.check_audio, audio.files),
    "click": Target(songs.check_click, songs.clicks),
    "lyrics": _typed(songs.check_lyrics, *songs.LYRICS),
    "lyric-events": _typed(songs.check_lyric_events, *songs.SYLLABLES),
    "sections": _typed(songs.check_sections, "Intro 2, Verse 2 8; Chorus: 8 bars"),
    "song-folder": _typed(songs.check_folder, *songs.FOLDERS),
    "columns": Target(tables.check_columns, tables.sheets),
    "markers": Target(tables.check_markers, tables.exports),
    "markers-xlsx": Target(tables.check_marker_workbook, tables.marker_workbooks),
    "sheet-counts": Target(tables.check_counting, tables.sheets_near_limits),
    "dmx-sheet": Target(dmx.check_sheet, dmx.rows),
    "dmx-moves": Target(dmx.check_moves, dmx.moves),
    "qlc-profile": Target(dmx.check_profile, partial(dmx.profiles, ".qxf")),
    "ofl-profile": Target(dmx.check_profile, partial(dmx.profiles, ".json")),
    "dmx-input": Target(dmx.check_input, dmx.streams),
    "osc": Target(parsers.check_osc, seeds.packets),
    "messagepack": _payload(OscFormat.MESSAGEPACK, msgspec.msgpack.encode),
    "cbor": _payload(OscFormat.CBOR, cbor2.dumps),
    "framing": Target(
        parsers.check_framing,
        lambda: [b"\x02" + encode(b"/a\xc0\xdb") * 2 for encode in ENCODERS.values()],
    ),
    "position": _typed(parsers.check_position, "1:02:03.5", "bar:41.3", "tick:9", "marker:verse"),
    "timecode": _typed(parsers.check_timecode, "01:02:03:04@25", "00:10:00;00 @ 29.97 drop"),
    "pattern": _typed(parsers.check_pattern, "/a/*/[!0-9]?{x,y} /a/b/cdx", "//b*c /a/bc", "/a /a"),
    "show-control": Target(parsers.check_show_control, seeds.machine_commands),
    "sync": Target(parsers.check_sync, seeds.deliveries),
    "midi-input": Target(parsers.check_midi_input, seeds.deliveries),
    "schedule": _typed(parsers.check_schedule, *_SCHEDULE),
    "settings": Target(parsers.check_settings, partial(seeds.toml, *_SETTINGS)),
    "set-list": Target(parsers.check_set_list, partial(seeds.toml, *_SET_LISTS)),
    "saved-state": Target(parsers.check_saved_state, seeds.saved_states),
}
