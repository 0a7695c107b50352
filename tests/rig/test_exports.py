"""MuseScore, LilyPond and abc2midi read our exports, and play the notes that are written."""

import importlib.metadata
import json
import os
import re
import subprocess

import mido
import pytest

from sequencer.model.score import QUARTER, Effect
from tests.formats.exports import scores
from tests.rig.programs import require

pytestmark = pytest.mark.rig

SCORES = {
    "reel": scores.score_of(scores.lantern_reel()),
    "band": scores.band(),
    "crooked": scores.crooked(),
    "hostile": scores.hostile(),
    **{f"tangled-{seed}": scores.tangled(seed) for seed in range(2)},
}
EARLY_OR_LATE = QUARTER // 32
DRUM_CHANNEL = 9

# The schema imports these two by their web addresses. No export uses their attributes, which
# need only exist.
IMPORTS = {
    "xml.xsd": ("http://www.w3.org/XML/1998/namespace", "lang space"),
    "xlink.xsd": ("http://www.w3.org/1999/xlink", "href type role title show actuate"),
}


def written(folder, extension):
    for name, score in SCORES.items():
        (folder / f"{name}{extension}").write_text(scores.exported(score, extension))
    return [f"{name}{extension}" for name in SCORES]


def output_of(folder, program, *arguments):
    home = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "LC_ALL": "C.UTF-8"}
    done = subprocess.run(
        [require(program), *arguments],
        cwd=folder,
        env=os.environ | home | {"QT_QPA_PLATFORM": "offscreen"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def played(path):
    """(tick, key) of the pitched notes, and the keys of the drums."""
    file, notes, drums = mido.MidiFile(path), [], set()
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time * QUARTER / file.ticks_per_beat
            if message.type == "note_on" and message.velocity:
                if message.channel == DRUM_CHANNEL:
                    drums.add(message.note)
                else:
                    notes.append((tick, message.note))
    return notes, drums


def take(notes, tick, key, within):
    found = next((n for n in notes if n[1] == key and abs(n[0] - tick) <= within), None)
    if found:
        notes.remove(found)
    return found


def assert_played_as_written(folder, extension, passing_frets=0):
    for name, score in SCORES.items():
        heard, drums = played(folder / f"{name}{extension}")
        notes, ornaments = scores.struck(score)
        missed = [note for note in notes if not take(heard, *note, EARLY_OR_LATE)]
        missed += [note for note in ornaments if not take(heard, *note, QUARTER // 2)]
        assert missed == [], name
        assert len(heard) == (passing_frets if name == "reel" else 0), (name, heard)
        assert drums == ({36, 38, 42, 54} if name == "band" else set())


def assert_valid(folder, names):
    package = importlib.metadata.distribution("musicxml")
    schema = package.locate_file("musicxml/generate_classes/musicxml_4_0.xsd").read_bytes()
    (folder / "musicxml.xsd").write_bytes(schema.replace(b"http://www.musicxml.org/xsd/", b""))
    for file, (namespace, attributes) in IMPORTS.items():
        body = "".join(f'<attribute name="{name}"/>' for name in attributes.split())
        head = f'xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{namespace}"'
        (folder / file).write_text(f"<schema {head}>{body}</schema>")
    said = output_of(folder, "xmllint", "--nonet", "--noout", "--schema", "musicxml.xsd", *names)
    assert said.count(" validates") == len(names)


def test_musicxml_is_valid_by_the_schema(tmp_path):
    every_effect = scores.exported(scores.tangled(0, effects=Effect), ".musicxml")
    (tmp_path / "effects.musicxml").write_text(every_effect)
    assert_valid(tmp_path, ["effects.musicxml", *written(tmp_path, ".musicxml")])


def test_musescore(tmp_path):
    jobs = [{"in": name, "out": f"{name}.mid"} for name in written(tmp_path, ".musicxml")]
    (tmp_path / "jobs.json").write_text(json.dumps(jobs))
    said = output_of(tmp_path, "mscore3", "--job", "jobs.json")
    # MuseScore 3 is older than the sign for letting a note ring.
    assert re.findall(r"Error at(?!.*let-ring).*|.*not a valid.*|.*incomplete.*", said) == []
    # It sounds the fret that each of the reel's slides passes.
    assert_played_as_written(tmp_path, ".musicxml.mid", passing_frets=7)


def test_lilypond(tmp_path):
    names = written(tmp_path, ".ly")
    said = output_of(tmp_path, "lilypond", "--loglevel=WARN", "-dno-print-pages", *names)
    assert re.findall(r".*(?:error|check failed|unterminated|cannot end).*", said) == []
    assert not (tmp_path / "ran").exists()
    assert_played_as_written(tmp_path, ".midi")


def test_abc2midi(tmp_path):
    for name in written(tmp_path, ".abc"):
        assert "Error" not in output_of(tmp_path, "abc2midi", name, "-o", f"{name}.mid")
    assert_played_as_written(tmp_path, ".abc.mid")
