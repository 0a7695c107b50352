"""What is said when an extra is missing. A pip outside tsq's own would fetch a stranger's."""

import re

import pytest

from devices import link
from devices.output import DeviceError
from sequencer.timeline.sounds import INSTALL
from tests.support import REPOSITORY


def test_errors_give_the_commands_of_the_manual(monkeypatch):
    page = (REPOSITORY / "docs/start/install.md").read_text()
    commands = re.findall(r"^(.*'tsq-sequencer\[audio\]')", page, re.M)
    assert re.findall("`(.*?)`", INSTALL) == commands != []
    monkeypatch.setattr(link, "find_spec", lambda _: None)
    with pytest.raises(DeviceError) as refusal:
        link.require_link()
    assert re.findall("`(.*?)`", str(refusal.value).replace("[link]", "[audio]")) == commands
