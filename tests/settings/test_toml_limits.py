import pytest

from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.toml_file import SettingsError


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("set_list = 0x" + "f" * 4000, "far too long"),
        ("a." * 8000 + "a = 1", "more than 500 dots"),
        ('midi_api = "asla"', "did you mean 'alsa'"),
        ('outputs.a.midi = "x"\nroutes = [{to = "a", tracks = []}]', "matches nothing"),
    ],
    ids=["huge number", "long dotted key", "unknown API", "empty condition"],
)
def test_what_would_fail_later_is_refused_now(tmp_path, text, cause):
    (tmp_path / "tsq.toml").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        read_settings(tmp_path / "tsq.toml", check_command)
