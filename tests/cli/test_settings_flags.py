import argparse
from ipaddress import ip_network

import pytest

from sequencer.cli.show_flags import SettingsSource, add_show_arguments
from sequencer.engine.device_specs import MidiPort, OscPeer

FILE = """
library = "shows"
midi_api = "alsa"
control = { listen = 7771, allow = "192.0.2.0/24", go_guard_ms = 100 }
outputs.keys = { midi = "Piano", latency_ms = 5 }
outputs.bass = { midi = "Moog" }
outputs.desk = { osc = 8000, protocol = "tcp-slip", chase = "/a" }
routes = [{ tracks = 2, to = "bass", transpose = -12 }]
"""


@pytest.fixture
def with_flags(tmp_path):
    (tmp_path / "tsq.toml").write_text(FILE)
    parser = argparse.ArgumentParser()
    add_show_arguments(parser, "")

    def settings(flags):
        args = parser.parse_args(["--config", str(tmp_path / "tsq.toml"), *flags.split()])
        return SettingsSource.of(args, tmp_path)()

    return settings


def named(settings):
    return {output.destination.name: output for output in settings.outputs}


def test_a_flag_overrides_its_own_setting_and_no_other(with_flags, tmp_path):
    plain = with_flags("")
    assert (plain.library, plain.control.listen[1]) == (tmp_path / "shows", 7771)
    changed = with_flags("--library /srv/x --midi-api jack --listen 7772 --allow 198.51.100.7")
    assert (str(changed.library), changed.midi_api) == ("/srv/x", "jack")
    assert changed.control.listen == ("127.0.0.1", 7772)
    assert changed.control.allow == (ip_network("198.51.100.7/32"),)
    assert (changed.control.go_guard_ns, changed.outputs) == (100_000_000, plain.outputs)


def test_as_many_flags_as_outputs_take_their_places(with_flags):
    settings = with_flags("--port A --virtual B --osc 9000 --chase /b")
    keys, bass, desk = (named(settings)[name] for name in ("keys", "bass", "desk"))
    assert (keys.device, keys.destination.latency_ns) == (MidiPort("A"), 5_000_000)
    assert (bass.device, settings.routes[0].to) == (MidiPort("B", virtual=True), ("bass",))
    assert (desk.device, desk.destination.chase_addresses) == (OscPeer("127.0.0.1", 9000), ("/b",))


def test_any_other_number_replace_them_all_and_keep_the_routes(with_flags):
    settings = with_flags("--port A --port A")
    assert sorted(named(settings)) == ["MIDI", "desk"]
    assert (settings.routes[0].to, settings.routes[0].transpose) == (("MIDI",), -12)
