import json
import struct
from base64 import b64decode

from sequencer.compiler import overview
from sequencer.compiler.compile import compile_timeline
from sequencer.model.limits import MAX_DATAGRAM_BYTES
from sequencer.timeline.routing import Routing
from tests.shows import cue, end, marker, meta, midi, note, sequence


def drawn(*tracks):
    return json.loads(compile_timeline(sequence(*tracks), Routing()).overview.json)


def marked(lane, mask):
    cells = struct.iter_unpack("<H", b64decode(lane["cells"]))
    return [column for column, (cell,) in enumerate(cells) if cell & mask]


def test_notes_cues_and_controls_are_where_they_sound():
    """The file lasts 10,240 ms, so that a column is 10 ms."""
    notes = [note(105, 30, 40), note(505, 1, 90), midi(705, "B0 07 10"), midi(805, "F0 01 F7")]
    seen = drawn([marker(2000, "Chorus"), end(10_240)], notes, [cue(5005, "/go")])
    keys, lights = seen["lanes"]
    assert (keys["track"], lights["track"]) == (2, 3)
    assert marked(keys, 1) == [10, 11, 12]
    assert marked(keys, 1 << 13) == [50]
    assert marked(keys, overview.OTHER_MIDI_BIT) == [70, 80]
    assert marked(lights, 0xFFFF) == marked(lights, overview.OSC_BIT) == [500]
    assert seen["markers"] == [["Chorus", 2]]
    assert seen["bars"] == [[bar + 1, 2 * bar] for bar in range(6)]


def test_a_lane_of_lights_that_has_no_name_is_called_so():
    light = cue(0, "/dmx/1/1", 255)
    seen = drawn([light], [light, note(0, 1, 60)], [cue(0, "/go")], [note(0, 1, 60)])
    assert [lane["name"] for lane in seen["lanes"]] == ["Lights", "Lights and MIDI", "", ""]


def test_a_stray_note_off_hides_nothing_and_velocity_zero_ends_a_note():
    track = [midi(5, "80 3C 00"), midi(105, "90 3C 40"), midi(135, "90 3C 00"), end(10_240)]
    assert marked(drawn(track)["lanes"][0], 0xFFFF) == [10, 11, 12]


def test_nothing_and_no_time_can_be_drawn():
    assert drawn()["lanes"] == []
    assert marked(drawn([cue(0, "/a")])["lanes"][0], overview.OSC_BIT) == [0]


def test_its_size_is_bounded():
    markers = [marker(n * 9000, f"{n} " + "m" * 100) for n in range(1000)]
    tracks = [[meta(0, 0x03, b"t" * 100), note(n, 10**7, n)] for n in range(100)]
    seen = drawn(markers, *tracks)
    assert (len(seen["lanes"]), seen["more_lanes"]) == (overview.MOST_LANES, True)
    assert seen["markers"][-1][1] > 8900
    assert len(json.dumps(seen, separators=(",", ":"))) < MAX_DATAGRAM_BYTES
