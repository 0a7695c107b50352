"""What a dropped file or folder becomes."""

import pytest

from sequencer.editing.new_cues import cues_for
from tests.audio.card import tone, write


def fill(library, names):
    """A name may end in the file's length, as in a.wav=2."""
    for each in names:
        name, _, seconds = each.partition("=")
        (library / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".wav"):
            write(library / name, tone(float(seconds or 0.2)))
        else:
            (library / name).write_text("[00:01.00]la\n" if ".lrc" in name else "at,send\n")


@pytest.mark.parametrize(
    ("names", "dropped", "played"),
    [
        (["s/a.wav", "s/b.wav", "s/c.wav", "s/old/a.wav"], "s", ["s"]),
        (["s/a.wav=0.2", "s/b.wav=0.5", "s/click.wav=0.8"], "s", ["s"]),
        (["s/2.wav=0.2", "s/10.wav=0.5", "s/1.wav=0.8"], "s", ["s/1.wav", "s/2.wav", "s/10.wav"]),
        (["g/a/x.wav", "g/b/x.wav", "g/in.wav", "g/lights.csv"], "g", ["g/a", "g/b", "g/in.wav"]),
        (["a.wav", "a.lrc", "a.mid", "a.pdf", "b.wav"], "a.lrc", [["a.mid", "a.wav", "a.lrc"]]),
        (["lights.csv"], "lights.csv", ["lights.csv"]),
        (["a.lrc"], "a.lrc", []),
        (["charts/a.pdf", "charts/.hidden/a.wav"], "charts", []),
    ],
)
def test_files_are_grouped_into_songs(tmp_path, names, dropped, played):
    fill(tmp_path, names)
    cues = cues_for(tmp_path, tmp_path / dropped)
    assert [cue.get("folder") or cue["file"] for cue in cues] == played


def test_a_number_is_dropped_from_a_name_only_where_it_gives_the_order(tmp_path):
    fill(tmp_path, ["a/99 Luftballons/x.wav", "a/Valerie/x.wav", "b/1 A/x.wav", "b/2 B/x.wav"])
    assert [cue.get("name") for cue in cues_for(tmp_path, tmp_path / "a")] == [None, None]
    assert [cue.get("name") for cue in cues_for(tmp_path, tmp_path / "b")] == ["A", "B"]
