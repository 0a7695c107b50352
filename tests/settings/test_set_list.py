import re
import tomllib

import pytest

from sequencer.compiler.load_clip import load_clip
from sequencer.control.commands.table import check_command
from sequencer.settings.keys import MOST_CUES
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError, read_toml
from tests.support import REPOSITORY

FIRST = '[[cues]]\nnumber = 1\nfile = "a.tsq1"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "setlist.toml").write_text(text)
        return read_set_list(tmp_path / "setlist.toml", tmp_path)

    return read


def test_every_cue_of_the_example_can_be_played():
    settings = read_settings(REPOSITORY / "config" / "tsq.toml", check_command)
    cues = read_set_list(settings.set_list, settings.library)
    assert [(cue.number, cue.continues) for cue in cues] == [
        ("1", False),
        ("2", True),
        ("2.5", False),
    ]
    first, second, third = (load_clip(cue.spec, settings.routing) for cue in cues)
    assert 0 == first.loop.start_ns < first.loop.end_ns < first.end_ns == second.start_ns
    assert (second.pre_wait_ns, third.timeline.warnings) == (500_000_000, ())


def test_cues_keep_their_order_and_are_named_after_their_first_file(read):
    cues = read(
        'cues = [{ number = "20.50", file = ["act/b.mid", "b.csv"] }, { number = 10, file = "a" }]'
    )
    assert [(cue.number, cue.name) for cue in cues] == [("20.5", "b"), ("10", "a")]
    assert cues[0].spec.files == ("act/b.mid", "b.csv")


@pytest.mark.parametrize(
    ("cue", "key", "fix"),
    [
        ('file = "b"', "number", "such as number = 1"),
        ('number = "1.0"; file = "b"', "number", "there is a cue 1 already"),
        ('number = "a2"; file = "b"', "number", "such as 12, 12.5"),
        ('number = -1; file = "b"', "number", "such as 12, 12.5"),
        ("number = 2", "file", "add file ="),
        (r'number = 2; file = "act\two.mid"', "file", "write paths with /"),
        ('number = 2; file = "b"; prewait = 1', "prewait", "did you mean 'pre_wait'?"),
        ('number = 2; file = "b"; pre_wait = "1s"', "pre_wait", "0 to 86400 seconds"),
        ('number = 2; file = "b"; start = "bar 9"', "start", "bar:"),
        ('number = 2; file = "b"; loop = ["bar:9"]', "loop", "two positions such as"),
        ('number = 2; file = "b"; then = "contine"', "then", "did you mean 'continue'?"),
        ('number = 2; file = "b"; repeats = 2', "repeats", "true or false"),
        ('number = 2; file = "b"; pattern = 0', "pattern", "from 1 to 99"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(read, tmp_path, cue, key, fix):
    with pytest.raises(SettingsError) as caught:
        read(FIRST + "[[cues]]\n" + cue.replace("; ", "\n"))
    assert str(caught.value).startswith(f"{tmp_path / 'setlist.toml'}: cues[2].{key}: ")
    assert fix in str(caught.value)


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("# no cues", r"each starting with \[\[cues\]\]"),
        (FIRST * (MOST_CUES + 1), "1 to 2,000"),
        (FIRST.replace("cues", "cue"), "did you mean 'cues'"),
        (FIRST.replace("[[cues]]", "[cues]"), "in double brackets"),
        (FIRST + "start = 1:23\n", "put text in quotes"),
    ],
    ids=["empty", "long", "cue", "brackets", "time"],
)
def test_a_list_of_the_wrong_shape_says_so(read, text, fix):
    with pytest.raises(SettingsError, match=rf"setlist\.toml: .*{fix}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        FIRST * 3,
        f"# act one\n{FIRST}  {FIRST}{FIRST}[[cues.more]]\n[cues.other]\n{FIRST}",
        f'{FIRST}notes = """\n{FIRST}"""\n{FIRST}',
        f"{FIRST}notes = '''\n{FIRST}'''\n",
        f"title = 1\n{FIRST}",
        f"{FIRST}[other]\n{FIRST}",
        f"{FIRST}[other]\n{FIRST}[other]\n",
        f"cues = []\n{FIRST}",
        f"cues = [{{}}]\n{FIRST}",
        f"{FIRST}{FIRST}number = 2\n",
    ],
)
def test_parsing_cue_by_cue_is_the_same_as_parsing_the_whole(tmp_path, text):
    (path := tmp_path / "setlist.toml").write_text(text)
    try:
        whole = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        with pytest.raises(SettingsError, match=re.escape(str(error))):
            read_toml(path)
    else:
        assert read_toml(path) == read_toml(path) == whole


def test_after_an_edit_only_that_cue_is_parsed_again(read, monkeypatch):
    text = "".join(f'[[cues]]\nnumber = {n}\nfile = "song{n}"\n' for n in range(50))
    read(text)
    parsed, loads = [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: parsed.append(text) or loads(text))
    assert read(text.replace('"song7"', '"encore"'))[7].name == "encore"
    assert parsed == ['[[cues]]\nnumber = 7\nfile = "encore"']


def test_a_skipped_cue_is_as_if_it_were_not_there_and_a_list_may_be_empty(read):
    skipped = '[[cues]]\nnumber = 2\nplaylist = "gone"\nskip = true\n'
    assert read(FIRST + skipped) == read(FIRST) == read(FIRST + "skip = false\n")
    assert read(skipped) == read("cues = []") == ()
