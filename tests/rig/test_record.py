"""`tsq record` through real rtmidi, JACK and UDP."""

import json
import time

import pytest

from tests.playback.synth import Synth
from tests.recording.takes import messages, recording
from tests.shows import note, spelt, written
from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.rig

DEMO = REPOSITORY / "examples" / "demo.tsq1"


def by_medium(sent):
    """JACK holds MIDI until its next period, so only the order within each is the player's."""
    return [each for each in sent if each[0] >= 0x80], [each for each in sent if each[0] < 0x80]


def test_a_recording_of_the_player_has_the_same_messages_in_the_same_order(jack, tmp_path):
    events = [json.loads(line) for line in tsq("dump", "--json", DEMO).stdout.splitlines()]
    played = [bytes.fromhex(event["data"]) for event in events if event["kind"] != "meta"]
    with recording(tmp_path / "take.tsq1", "--virtual-input", "Tape") as take:
        assert tsq("play", DEMO, "--port", "Tape", "--osc", take.port, "--rate", 4).returncode == 0
        take.wait_for(len(played))
        assert take.end() == 0
    assert by_medium(messages(take.path)) == by_medium(played)


def test_a_keyboard_and_a_desk_are_recorded_in_order_of_arrival(receiver, desk, tmp_path):
    with recording(tmp_path / "take.tsq1", "--input", "USB MIDI", "--input", "usb") as take:
        receiver.send(*map(bytes.fromhex, ["F8", "FE", "FA", "C0 05", "F0 7D 01 F7"]))
        take.wait_for(3)
        desk.send(take.port, "/go")
        take.wait_for(4)
        time.sleep(0.3)  # a note has the time of its frame, and that period may have begun already
        receiver.send(bytes.fromhex("90 3C 40"))
        take.wait_for(5)
        assert take.end() == 0
    expected = ["F7 FA", "C0 05", "F0 7D 01 F7", "/go", "90 3C 40", "80 3C 00"]
    assert list(map(spelt, messages(take.path))) == expected
    assert tsq("check", "--strict", take.path).returncode == 0


def test_even_kill_9_leaves_no_note_of_the_song_sounding(receiver, tmp_path):
    song = written(tmp_path / "song.tsq1", [note(0, 60_000, 60)])
    with recording(tmp_path / "take.tsq1", "--play", song, "--port", "USB MIDI") as take:
        assert not Synth(receiver.wait_for(1)).is_silent
        take.process.kill()
    assert Synth(receiver.wait_for(2)).is_silent
    assert messages(take.path) == []
