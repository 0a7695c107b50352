from datetime import datetime
from zoneinfo import ZoneInfo

from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings


def settings_of(folder, text):
    (path := folder / "tsq.toml").write_text(text)
    return read_settings(path, check_command)


def moment(text, zone="UTC"):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp()
