import json

import pytest

from sequencer.control.commands.words import parse_words
from tests.daemon.served import served
from tests.support import running, tsq
from tests.udp import free_port

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("words", "address", "arguments"),
    [
        ("seek 1:30", "/tsq/seek", ("1:30",)),
        ("seek bar 4 2", "/tsq/seek/bar", ("4", "2")),
        ("/tsq/seek/bar 4", "/tsq/seek/bar", ("4",)),
        ("loop off", "/tsq/loop/off", ()),
        ("cue 12.1 go", "/tsq/cue/12.1/go", ()),
        ("cue go", "/tsq/cue", ("go",)),
        ("track 2 mute on", "/tsq/track/2/mute", ("on",)),
        ("load act1/song.mid", "/tsq/load", ("act1/song.mid",)),
    ],
)
def test_words_become_messages(words, address, arguments):
    _, message = parse_words(words.split())
    assert (message.address, message.arguments) == (address, arguments)


def test_exit_codes_and_output(library, tmp_path):
    with served(tmp_path, "--library", library) as daemon:

        def ctl(*words):
            return tsq("ctl", "--to", daemon.port, *words)

        assert ctl("load", "one.tsq1").returncode == 0
        assert json.loads(ctl("status").stdout)["file"] == "one.tsq1"
        refused = ctl("load", "gone.mid")
        assert (refused.returncode, "gone.mid: No such file" in refused.stderr) == (1, True)
        misspelt = ctl("paws")
        assert (misspelt.returncode, "did you mean 'pause'" in misspelt.stderr) == (2, True)
        with running("ctl", "--to", daemon.port, "subscribe") as follower:
            assert "/tsq/out/file one.tsq1\n" in iter(follower.stdout.readline, "")
    absent = tsq("ctl", "--to", free_port(), "go")
    assert (absent.returncode, "no daemon" in absent.stderr) == (1, True)
