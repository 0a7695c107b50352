"""Each row of the table of keys is read, is in the reference, and has the default that it says."""

import pytest
import tomlkit
from msgspec.structs import replace

from scripts.reference import PAGES, key_row
from sequencer.control.commands.table import check_command
from sequencer.engine.audio_specs import AudioOut
from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.settings import keys
from sequencer.settings.kinds import Choice, Number, Whole
from sequencer.settings.reader import read_settings
from sequencer.settings.schema import OutputSettings, Settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.sync_schema import InputSettings
from sequencer.settings.table import Table
from sequencer.settings.toml_file import SettingsError
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Destination, Medium, Route
from sequencer.timeline.sounds import Placing

MIDI, SACN, CUE = {"midi": "A"}, {"sacn": "127.0.0.1"}, {"number": 1, "file": "a"}

# For each table, the smallest file that has it, with some more keys in it.
FILES = {
    keys.SetListKeys: lambda more: {"cues": [CUE], **more},
    keys.CueKeys: lambda more: {"cues": [CUE | more]},
    keys.CueFileKeys: lambda more: {"cues": [CUE | {"file": {"name": "a", **more}}]},
    keys.SettingsKeys: lambda more: {"keep_awake": True, **more},
    keys.MidiOutputKeys: lambda more: {"outputs": {"a": MIDI | more}},
    keys.OscOutputKeys: lambda more: {"outputs": {"a": {"osc": 9, "chase": "/a", **more}}},
    keys.SacnOutputKeys: lambda more: {"outputs": {"a": SACN | more}},
    keys.UsbDmxOutputKeys: lambda more: {"outputs": {"a": {"usb_dmx": "/dev/none", **more}}},
    keys.ArtnetOutputKeys: lambda more: {"outputs": {"a": {"artnet": "127.0.0.1", **more}}},
    keys.AudioOutputKeys: lambda more: {"outputs": {"a": {"audio": "A", **more}}},
    keys.MixKeys: lambda more: {"mixes": {"a": {"channels": 1, **more}}},
    keys.RouteKeys: lambda more: {
        "outputs": {"a": MIDI, "b": SACN},
        "routes": [{"to": ["a", "b"], **more}],
    },
    keys.FixtureKeys: lambda more: {"fixtures": {"a": {"at": "1/1", **more}}},
    keys.InputKeys: lambda more: {"inputs": {"a": MIDI | more}},
    keys.MappingKeys: lambda more: {
        "inputs": {"a": MIDI | {"map": [{"command": "/tsq/go", **_with_a_trigger(more)}]}}
    },
    keys.SyncKeys: lambda more: {"sync": more},
    keys.LtcInputKeys: lambda more: {"sync": {"ltc": more}},
    keys.ControlKeys: lambda more: {"control": more},
    keys.FeedbackKeys: lambda more: {"feedback": [{"osc": 9, **more}]},
    keys.ClickKeys: lambda more: {"click": more},
    keys.ScheduleKeys: lambda more: {"schedule": [{"idle": 1, **more}]},
    keys.PlaceKeys: lambda more: {"place": more},
    keys.SpareKeys: lambda more: {"spare": {"peer": 9, **more}},
    keys.FaultsKeys: lambda more: {"faults": more},
}
TABLES = pytest.mark.parametrize("table", FILES, ids=lambda table: table.__name__)


def _with_a_trigger(more):
    return more if more.keys() & {"note", "program"} else {"cc": 1, **more}


@pytest.fixture
def read(tmp_path):
    def read(values):
        (path := tmp_path / "file.toml").write_text(tomlkit.dumps(values))
        if "cues" in values:
            return read_set_list(path, tmp_path)
        return read_settings(path, check_command)

    return read


def test_every_table_is_tried_here():
    tables = [each for each in vars(keys).values() if isinstance(each, type)]
    assert {each for each in tables if issubclass(each, Table) and not each.__subclasses__()} == {
        *FILES
    }


@TABLES
def test_no_key_is_accepted_and_then_ignored(read, table):
    """A value is checked as it is used, so nonsense gets through a key that nothing uses."""
    for name in table.KEYS:
        with pytest.raises(SettingsError, match=rf"[ .]{name}: (?!no such setting)"):
            read(FILES[table]({name: tomlkit.datetime("2001-02-03T04:05:06")}))


@TABLES
def test_the_limits_and_choices_in_the_table_are_those_that_hold(read, table):
    assert read(FILES[table]({}))
    for name, key in table.KEYS.items():
        if isinstance(key.kind, Whole | Number):
            good, bad = [key.kind.least, key.kind.most], [key.kind.least - 1, key.kind.most + 1]
        elif isinstance(key.kind, Choice):
            good, bad = key.kind.choices, ["none of these"]
        else:
            continue
        assert len({repr(read(FILES[table]({name: each}))) for each in good}) == len(good), name
        for each in bad:
            with pytest.raises(SettingsError, match=f"{name}: "):
                read(FILES[table]({name: each}))


@TABLES
def test_writing_a_default_is_the_same_as_leaving_it_out(read, table):
    for name, key in table.KEYS.items():
        if key.default not in (None, (), {}):
            assert read(FILES[table]({name: key.default})) == read(FILES[table]({})), name


def test_a_file_has_the_defaults_of_what_flags_make(read, tmp_path):
    """Flags build these records without a file, and so without the table."""
    outputs = {"a": MIDI, "b": {"osc": "127.0.0.1:9"}, "c": {"audio": "A"}}
    settings = read({"outputs": outputs, "inputs": {"d": MIDI}, "routes": [{"to": "a"}]})
    assert settings == Settings(
        outputs=(
            OutputSettings(Destination("a", Medium.MIDI), MidiPort("A")),
            OutputSettings(Destination("b", Medium.OSC), OscPeer("127.0.0.1", 9)),
        ),
        routes=(Route(("a",)),),
        library=tmp_path,
        inputs=(InputSettings("d", "A"),),
        audio=AudioOut("c", "A"),
    )
    spec = ClipSpec(("a",), library=tmp_path)
    assert read({"cues": [CUE]}) == (Cue("1", "a", spec),)
    assert read(FILES[keys.CueFileKeys]({}))[0].spec == replace(spec, placings=(Placing(),))


@TABLES
def test_every_key_is_in_the_reference(table):
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    rows = {name: " | ".join(key_row(key)) for name, key in table.KEYS.items()}
    if table is not keys.SetListKeys:  # its one key is the subject of the page
        assert [name for name, row in rows.items() if row not in pages] == []
