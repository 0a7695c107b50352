"""Text in, text out: what each operation leaves in the file."""

import tomllib

import msgspec
import pytest

from sequencer.editing.errors import Malformed
from sequencer.editing.operations import Operation
from sequencer.editing.toml_edit import edited
from tests.editing.shows import SET_LIST, SETTINGS, insert, move, remove, rename, set_

ENCORE = '# Only if they ask.\n[[cues]]\nnumber = 3\nfile = "b.mid"\n'
OPENER = SET_LIST[SET_LIST.index("# Wait") : SET_LIST.index("\n# Act two")]


def after(text, *operations):
    return edited(text.encode(), msgspec.convert(operations, list[Operation]), "x.toml").decode()


@pytest.mark.parametrize(
    ("operation", "old", "new"),
    [
        (set_("set_list", to="b.toml"), "'setlist.toml'   #", '"b.toml"   #'),
        (set_("set_list", to="setlist.toml"), "", ""),
        (set_("keep_awake", to=False), "tonight's\n", "tonight's\nkeep_awake = false\n"),
        (set_("outputs", "desk", "osc", to="a:1"), 'osc  = "127.0.0.1:9"', 'osc  = "a:1"'),
        (set_("outputs", "desk", "default", to=True), "#lat", "default = true\n#lat"),
        (
            set_("outputs", "my synth", to={"midi": "USB"}),
            "[fixtures]",
            '[outputs."my synth"]\nmidi = "USB"\n\n[fixtures]',
        ),
        (set_("fixtures", "left", "at", to="1/5"), '"1/1"', '"1/5"'),
        (set_("fixtures", "left", "mode", to="A"), '"blue"] }', '"blue"], mode = "A" }'),
        (remove("fixtures", "left", "at"), '{ at = "1/1", ', "{ "),
        (set_("fixtures", "b", to={"at": "1/9"}), "hired\n", 'hired\nb = { at = "1/9" }\n'),
        (set_("fixtures", "house", to={"at": "1/9"}), '"1/20"', '{ at = "1/9" }'),
        (rename("fixtures", "left", to="right"), "left = {", "right = {"),
        (rename("outputs", "desk", to="eos"), "outputs.desk", "outputs.eos"),
        (set_("groups", "wash", to=["left"]), '  "house",\n', ""),
        (set_("groups", "wash", to=["left", "a", "house"]), "upstage\n", 'upstage\n  "a",\n'),
        (remove("fixtures", "house"), 'house = "1/20"\n', ""),
        (remove("outputs", "node"), '[outputs.node]\nsacn = "127.0.0.1:9"\n\n', ""),
        (remove("looks", "none"), "", ""),
    ],
)
def test_an_operation_changes_just_this(operation, old, new):
    assert old in SETTINGS
    assert after(SETTINGS, operation) == SETTINGS.replace(old, new)


@pytest.mark.parametrize(
    ("operation", "added"),
    [
        (set_("mixes", "ann", "channels", to=[3, 4]), "[mixes.ann]\nchannels = [3, 4]\n"),
        (set_("looks", "warm", to=["dmx wash amber"]), '[looks]\nwarm = ["dmx wash amber"]\n'),
        (insert("schedule", 0, value={"at": "18:00"}), '[[schedule]]\nat = "18:00"\n'),
    ],
)
def test_a_new_table_goes_at_the_end(operation, added):
    assert after(SETTINGS, operation) == f"{SETTINGS}\n{added}"


def test_a_cue_moves_with_its_comments_and_a_heading_stays():
    ballad = '[[cues]]\nnumber = 2\nfolder = "Ballad"\n'
    assert after(SET_LIST, move("cues", 0, to=2)) == "\n".join(
        ["# Friday.\n", "# Act two\n", ballad, ENCORE, OPENER]
    )
    assert after(SET_LIST, move("cues", 2, to=0)) == "\n".join(
        ["# Friday.\n", ENCORE, OPENER, "# Act two\n", ballad]
    )


def test_with_no_blank_lines_a_key_that_is_switched_off_stays_with_its_cue():
    one, two = "[[cues]]\nnumber = 1\n#bpm = 90\n", "# Slowly.\n[[cues]]\nnumber = 2\n"
    assert after(one + two, remove("cues", 1)) == one


def test_the_last_cue_leaves_a_list_that_says_it_is_empty():
    empty = after("# Mine.\n\n" + ENCORE, remove("cues", 0))
    assert empty == "# Mine.\ncues = []\n"
    filled = after(empty, insert("cues", 0, value={"number": 1}))
    assert filled == "# Mine.\n\n[[cues]]\nnumber = 1\n"


def test_what_only_looks_like_a_header_is_left_alone():
    first = '[[cues]]\nnumber = 1\nnotes = """\n[[cues]] # = \\""" ]\n""""\n'
    second = "[[ 'cues' ]]\nnumber = 2\n\n  [[cues.file]]\n  name = 'a]#'\n"
    assert after(f"{first}\n{second}", move("cues", 1, to=0)) == f"{second}\n{first}"


def test_dotted_keys_stay_dotted():
    text = 'outputs.a.osc = "a:1"\n[click]\non = true\n'
    changed = after(text, set_("outputs", "a", "default", to=True), rename("outputs", "a", to="b"))
    assert changed == 'outputs.b.osc = "a:1"\noutputs.b.default = true\n[click]\non = true\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "cp1252")]
)
def test_a_file_stays_as_its_editor_saved_it(newline, mark, encoding):
    def saved(text):
        return (mark + text.rstrip().replace("\n", newline)).encode(encoding)

    text = SET_LIST.replace("Friday", "Café")
    operations = move("cues", 2, to=1), set_("cues", 0, "notes", to="Né\nlà")
    result = edited(saved(text), msgspec.convert(operations, list[Operation]), "x.toml")
    assert result == saved(after(text, *operations))


@pytest.mark.parametrize("text", ['"\n[control]\nallow = "', "\x1b\x7f\0\\", "Ωμέγα 🎸"])
def test_any_text_stays_one_value(text):
    data = "# Café\nname = 1\n".encode("cp1252")
    result = edited(data, msgspec.convert([set_(text, to=text)], list[Operation]), "x.toml")
    assert tomllib.loads(result.decode("cp1252")) == {"name": 1, text: text}


@pytest.mark.parametrize(
    "operation",
    [
        set_("cues", 3, "bpm", to=1),
        set_("cues", -1, "bpm", to=1),
        set_("cues", "x", to=1),
        set_("cues", 0, "bpm", to=None),
        set_("cues", 0, "bpm", to=[[[[[[[[[1]]]]]]]]]),
        set_(to=1),
        insert("cues", 4, value={}),
        insert("cues", 0, value=5),
        move("cues", 0, to=3),
        rename("cues", 0, "name", to="file"),
    ],
)
def test_an_operation_that_makes_no_sense_is_refused(operation):
    with pytest.raises(Malformed):
        after(SET_LIST, operation)
