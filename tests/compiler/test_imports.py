import subprocess
import sys

from tests.shows import note, written

LOAD = """
import sys
import sequencer.compiler.compile
from sequencer.compiler.load_clip import load_clip
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Destination, Medium, Routing

before = set(sys.modules)
load_clip(ClipSpec((sys.argv[1],), transpose=1), Routing((Destination("synth", Medium.MIDI),)))
print(*(name for name in set(sys.modules) - before if name.startswith("numpy")))
"""


def test_the_first_file_waits_for_no_more_of_numpy(tmp_path):
    path = tmp_path / "song.tsq1"
    written(path, [note(0, 10, 60)])
    assert subprocess.check_output([sys.executable, "-c", LOAD, path], text=True).split() == []
