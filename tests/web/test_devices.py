"""The editor's routes for devices and profiles, with a real daemon and JACK."""

import shutil
import subprocess
import sys

import pytest

from devices.dmx.packets import FoundNode, read_poll_reply
from sequencer.editing.editor import Editor
from sequencer.editing.errors import Forbidden
from sequencer.editing.folder import Folder
from sequencer.editing.profile_search import find_profiles, list_modes
from tests.daemon.served import served
from tests.dmx.wire import PROFILES, Packet
from tests.editing.shows import set_
from tests.rig import art_net_nodes
from tests.rig.programs import require, unavailable, wait_until
from tests.support import REPOSITORY
from tests.udp import free_port
from tests.web.rig import console_for
from tests.web.test_editing_api import Api


def test_what_is_plugged_in_is_listed_and_tried(installed, library, tmp_path, receiver, desk):
    (settings := library / "tsq.toml").write_text(
        f'set_list = "setlist.toml"\noutputs.keys.midi = "USB MIDI"\n'
        f'outputs.node.sacn = "{desk.address}"\nfixtures.house = "1/3"'
    )
    port = free_port()
    with console_for(port, installed, tmp_path, "--edit", "--config", settings) as console:
        api = Api(console, library)
        assert api("POST", "devices/test", {"output": "keys"})[0] == 503
        with served(tmp_path, "--config", settings, port=port) as daemon:
            status, found = api("GET", "devices")
            assert status == 200
            assert "receiver:USB MIDI" in [each["name"] for each in found["midi"]]
            assert {"name": "system", "channels": 2, "rate": 48_000, "jack": True} in found["audio"]
            assert "jack" not in [each["name"] for each in found["audio"]]

            wait_until(lambda: daemon.output("keys")["connected"], "the port")
            assert api("POST", "devices/test", {"output": "keys", "channel": 2}) == (200, {})
            receiver.wait_for(b"\x81\x3c\x00")
            assert api("POST", "devices/identify", {"fixture": "house"}) == (200, {})
            wait_until(lambda: Packet(0, desk.receive()).levels == [0, 0, 255], "the flash")
            assert api.edit("tsq.toml", set_("outputs", "pa", "audio", to="system"))[0] == 200
            assert api("POST", "devices/test", {"output": "pa"}) == (200, {})  # once it is open
            assert api("POST", "devices/test", {"output": 3})[0] == 400

            for command in ("go", "pause"):
                daemon.send(f"/tsq/{command}")
            assert daemon.status()["state"] == "paused"
            status, refusal = api("POST", "devices/test", {"output": "keys"})
            assert (status, "stop what is playing" in refusal["message"]) == (409, True)


@pytest.mark.rig
def test_nodes_are_found_by_a_broadcast():
    require("ip")
    alone = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make a network namespace")
    python = [sys.executable, "-m", art_net_nodes.__name__]
    subprocess.run([*alone, *python], cwd=REPOSITORY, check=True, timeout=120)


def test_a_short_reply_is_read_and_anything_else_is_not():
    whole = art_net_nodes.reply("2.0.0.9", [0x121, 0x122])
    assert read_poll_reply(whole[:207]) == FoundNode("2.0.0.9", "Node", "Truss", [0x121, 0x122])
    assert not any(map(read_poll_reply, (whole[:100], b"", b"Art-Net\0\0\x20" + whole[10:])))


def test_profiles_are_found_by_words_and_only_inside_the_show(tmp_path, monkeypatch):
    (installed := tmp_path / "qlcplus" / "fixtures" / "Example").mkdir(parents=True)
    shutil.copy(PROFILES / "spot.qxf", installed / "Example-Spot.qxf")
    (installed.parent / "FixturesMap.xml").write_text(
        '<FixturesMap><M n="Example"><F n="Example-Spot" m="Spot 250"/></M></FixturesMap>'
    )
    monkeypatch.setenv("XDG_DATA_DIRS", str(tmp_path))
    (show := tmp_path / "show").mkdir()
    shutil.copy(PROFILES / "panel.json", show)
    editor = Editor(Folder(show / "tsq.toml"))

    def found(words):
        return [each["profile"] for each in find_profiles(editor, {"q": words})["profiles"]]

    assert found("") == ["panel.json", "Example/Spot 250"]
    assert found("250 exam") == ["Example/Spot 250"]
    assert found("wash") == []
    modes = list_modes(editor, {"profile": "Example/Spot 250"})["modes"]
    assert len(next(each for each in modes if each["name"] == "Wash")["channels"]) == 7
    assert list_modes(editor, {"profile": "panel.json"})["modes"]
    for outside in ("../qlcplus/fixtures/Example/Example-Spot.qxf", f"{PROFILES}/spot.qxf"):
        with pytest.raises(Forbidden):
            list_modes(editor, {"profile": outside})
