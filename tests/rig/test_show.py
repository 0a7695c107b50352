"""A three-cue show, with liblo as the console and as both desks, and two MIDI ports on JACK."""

import subprocess

import pytest

from sequencer.model.events import Meta
from tests.daemon.served import served
from tests.rig.oscdump import oscdump
from tests.rig.programs import require, wait_until
from tests.shows import cue, end, meta, midi, note, written

pytestmark = pytest.mark.rig

SET_LIST = """
cues = [
    { number = 1, file = "1.tsq1" },
    { number = 12.1, file = "2.tsq1", then = "continue" },
    { number = 20, file = "3.tsq1" },
]
"""
SETTINGS = """
set_list = "setlist.toml"
midi_api = "jack"
control = {{ go_guard_ms = 0 }}
faults = {{ late_limit_ms = 60000 }}
routes = [
    {{ tracks = "Bass", to = "bass", set_channel = 3, transpose = -12 }},
    {{ address = "/video/*", to = "video" }},
]

[outputs]
keys = {{ midi = "Piano" }}
bass = {{ midi = "Moog" }}
lights = {{ osc = "{lights}" }}
video = {{ osc = "{video}", protocol = "tcp-length" }}
"""


def write_show(folder, **addresses):
    for n in (1, 2, 3):
        keys = [midi(0, f"C0 0{n}"), note(10, 100, 0x40 + n), end(200)]
        bass = [meta(0, Meta.TRACK_NAME, b"Bass"), note(20, 100, 0x3C + n, channel=1)]
        desks = [cue(0, "/light/cue", n), cue(50, "/video/clip", f"clip {n}", 0.5)]
        written(folder / f"{n}.tsq1", keys, bass, desks)
    (folder / "setlist.toml").write_text(SET_LIST)
    (folder / "tsq.toml").write_text(SETTINGS.format(**addresses))
    return folder / "tsq.toml"


def hex_of(receiver, last):
    return [message.hex(" ").upper() for message in receiver.wait_for(bytes.fromhex(last))]


@pytest.mark.parametrize("protocol", [pytest.param("udp", marks=pytest.mark.smoke), "tcp"])
def test_three_cues_reach_two_ports_and_two_desks(make_receiver, tmp_path, protocol):
    piano, moog = make_receiver("Piano"), make_receiver("Moog")
    with oscdump() as lights, oscdump(tcp=True) as video:
        config = write_show(tmp_path, lights=lights.address, video=video.address)
        with served(tmp_path, "--config", config) as daemon:

            def console(*words):
                url = f"osc.{protocol}://127.0.0.1:{daemon.port}"
                subprocess.run([require("oscsend"), url, *words], check=True)

            daemon.wait_for_log("(TCP)) is connected")
            console("/tsq/go", "f", "1.0")
            console("/tsq/go", "f", "0.0")
            moog.wait_for(2)
            wait_until(lambda: daemon.status()["state"] == "stopped", "the end of the first cue")
            assert lights.wait_for("/light") == ["/light/cue i 1"]
            console("/tsq/go", "T")
            at_piano, at_moog = hex_of(piano, "80 43 00"), hex_of(moog, "82 33 00")
            status = daemon.status()
        at_lights, at_video = (
            lights.wait_for("/light/cue i 3"),
            video.wait_for('/video/clip sf "clip 3'),
        )
    assert at_piano == [
        *("C0 01", "90 41 64", "80 41 00"),
        *("C0 02", "90 42 64", "80 42 00"),
        *("C0 03", "90 43 64", "80 43 00"),
    ]
    assert at_moog == ["92 31 64", "82 31 00", "92 32 64", "82 32 00", "92 33 64", "82 33 00"]
    assert at_lights == [f"/light/cue i {n}" for n in (1, 2, 3)]
    assert at_video == [f'/video/clip sf "clip {n}" 0.500000' for n in (1, 2, 3)]
    assert (status["cue"]["number"], status["standby"]) == ("20", None)
