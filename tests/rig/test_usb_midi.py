"""ALSA and USB, in one boot of the emulated machine. The scenes are in usb_midi_guest.py."""

import pytest

from tests.devices.support import burst, sysex
from tests.rig.one_boot import DUMP_AND_NOTE, scenes

pytestmark = [pytest.mark.rig, pytest.mark.vm]


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return scenes(tmp_path_factory)


def test_tsq_play_delivers_a_program_change_and_a_20_kb_dump(scene):
    seen = scene("command")
    assert seen["status"] == 0, seen["stderr"]
    show = b"".join(event.data for event in DUMP_AND_NOTE)
    assert seen["wire"][: len(show)] == show
    afterwards = seen["wire"][len(show) :]
    assert not [byte for byte in afterwards if byte >> 4 in (0x9, 0xC, 0xF)]


def test_hardware_is_told_from_software(scene):
    outputs = scene("listing")["outputs"]
    assert outputs["USB MIDI:USB MIDI MIDI 1"] is True
    assert outputs["Midi Through:Midi Through Port-0"] is False


def test_opening_and_listing_leak_no_clients(scene):
    assert scene("listing")["clients"] == 1


def test_padding_many_small_dumps_and_a_burst_arrive_exactly(scene):
    expected = [b"\xc0\x05", *[sysex(200)] * 30, sysex(3002), *burst(3000)]
    assert scene("traffic")["wire"] == b"".join(expected)


def test_only_real_time_bytes_go_inside_a_dump(scene):
    wire = scene("clock_in_dump")["wire"]
    assert wire.index(0xF8) < wire.index(0xF7)
    assert wire.replace(b"\xf8", b"") == sysex(3000) + b"\x90\x3c\x40"


def test_closing_ends_a_dump_and_releases_notes(scene):
    begun, rest = scene("close_in_dump")["wire"].split(b"\xf7")
    assert begun and sysex(20_000).startswith(begun)
    assert rest == b"\x80\x3c\x00"


def test_a_replug_however_quick_is_reported_and_mended(scene):
    seen = scene("replug")
    assert seen["changes"] == [False, True, False, True]
    assert (seen["wire"], seen["dropped"]) == (b"\xc0\x02", 1)


def test_a_replugged_input_gives_whole_messages(scene):
    assert scene("replug")["heard"] == ["f110", "f8", sysex(900).hex()]


def test_a_virtual_port_carries_dumps_too(scene):
    assert scene("virtual")["heard"] == [message.hex() for message in [sysex(1000), *burst(100)]]


def test_a_program_gets_a_long_sysex_as_one_event_from_our_real_port(scene):
    seen = scene("program")
    assert seen["senders"] == ["output"]
    assert seen["events"][:2] == [sysex(408).hex(), sysex(5000).hex()]


def test_one_that_its_pool_cannot_hold_goes_in_pieces_with_a_warning(scene):
    seen = scene("program")
    assert "".join(seen["events"][2:]) == sysex(6000).hex()
    assert "6,000 bytes went in pieces" in seen["problem"]


def test_fluidsynth_takes_long_tunings(scene):
    said = scene("fluidsynth")["said"]
    assert "000-005" in said and "000-006" in said
