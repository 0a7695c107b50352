"""An easy mistake is told its real cause."""

import pytest

from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError

DESK = '[outputs.desk]\nosc = "127.0.0.1:8000"\n'
CUE = '[[cues]]\nnumber = 1\nfile = "a.mid"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DESK + 'latency_ms = "40"', "a number .* not text; write 40 without quotes"),
        (DESK + 'latency_ms = "40 ms"', "write the number alone, without quotes or a unit"),
        (DESK + 'default = "false"', "write false without quotes"),
        (DESK + '[[routes]]\nto = "desk"\nport = "1"', "write 1 without quotes"),
        ('outputs.a.midi = "A"\n[[routes]]\nto = "a"\nchannels = ["10"]', "10 without quotes"),
        (CUE, 'this is a set list, not the settings; .* set_list = "show.toml"'),
        (DESK + CUE, "cues: they belong in a set list"),
    ],
)
def test_in_the_settings(tmp_path, text, cause):
    (tmp_path / "show.toml").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        read_settings(tmp_path / "show.toml", check_command)


def test_settings_given_as_the_set_list(tmp_path):
    (tmp_path / "show.toml").write_text(DESK)
    with pytest.raises(SettingsError, match="these are settings, not a set list"):
        read_set_list(tmp_path / "show.toml", tmp_path)
