import hashlib
import pickle
import shutil
import subprocess
import sys
from unittest.mock import patch

import pytest

from devices.output import DeviceError
from sequencer.control.commands.table import check_command
from sequencer.daemon.service import read_all
from sequencer.daemon.spare import digests
from sequencer.daemon.spare.addresses import find_peer
from sequencer.settings.reader import read_settings
from tests.dmx.wire import NODE, RIG
from tests.shows import cue, written

SETTINGS = f"""
set_list = "setlist.toml"
schedule = [{{ at = "18:00", days = ["sat", "sun"], do = "go" }}]
place.time_zone = "Europe/London"
{NODE}{RIG}
[outputs.desk]
osc = "127.0.0.1:9"
"""


def _pickled(folder):
    return pickle.dumps(read_all(lambda: read_settings(folder / "tsq.toml", check_command)))


def _digests(folder):
    digests._known.clear()  # as in a new process
    return digests.with_files(digests.describe(_pickled(folder)), folder / "state.digests")


def _edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def copies(library, tmp_path):
    (library / "tsq.toml").write_text(SETTINGS)
    return library, shutil.copytree(library, tmp_path / "copy")


def test_each_file_cue_and_setting_that_differs_is_named(copies):
    ours, theirs = copies
    _edit(theirs / "tsq.toml", "[outputs.desk]", "[control]\nlisten = 9\n[outputs.desk]")
    assert digests.compare(_digests(ours), _digests(theirs)) == []
    written(theirs / "one.tsq1", [cue(0, "/other")])
    _edit(theirs / "setlist.toml", "Finale", "Encore")
    _edit(theirs / "tsq.toml", ":9", ":10")
    ours_packed, theirs_read = _digests(ours), digests.describe(_pickled(theirs))
    (theirs / "two.tsq1").unlink()
    assert digests.compare(ours_packed, digests.with_files(theirs_read, theirs / "cache")) == [
        "cue 20",
        "file one.tsq1",
        "file two.tsq1",
        "setting outputs.desk",
    ]


def test_a_file_is_read_only_when_it_has_changed(copies):
    _digests(copies[0])
    written(copies[0] / "one.tsq1", [cue(0, "/other")])
    with patch.object(hashlib, "file_digest", wraps=hashlib.file_digest) as read:
        _digests(copies[0])
    assert [call.args[0].name for call in read.call_args_list] == [str(copies[0] / "one.tsq1")]


@pytest.mark.slow
def test_another_process_describes_a_show_alike(copies):
    pickled = _pickled(copies[0])
    code = (
        "import sys; from sequencer.daemon.spare.digests import describe;"
        "sys.stdout.buffer.write(describe(sys.stdin.buffer.read()))"
    )
    other = subprocess.run([sys.executable, "-c", code], input=pickled, capture_output=True)
    assert other.stdout == digests.describe(pickled)


def test_of_a_list_of_both_machines_the_peer_is_the_other():
    both = [("127.0.0.1", 7770), ("127.0.0.2", 7770)]
    assert find_peer(both, both[0]).name == "127.0.0.2:7770"
    assert find_peer(both, both[1]).name == "127.0.0.1:7770"
    with pytest.raises(DeviceError, match="neither address"):
        find_peer(both, ("127.0.0.3", 7770))
    with pytest.raises(DeviceError, match="names only this daemon"):
        find_peer(both[:1], ("0.0.0.0", 7770))
