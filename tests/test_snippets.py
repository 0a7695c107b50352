"""Every command, flag, address, setting and row of a sheet in the manual is one that tsq takes."""

import csv
import re
import shlex
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

from sequencer.cli.main import COMMANDS, command_parser
from sequencer.control.commands.table import check_command, find_command
from sequencer.control.commands.words import parse_words, read_command
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.vocabulary import parse_send
from sequencer.settings import keys
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.table import KeyPath, Table
from sequencer.settings.toml_file import SettingsError
from tests.support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/**/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.S | re.M)
TSQ = re.compile(r"(?:^ *(?:\$ )?|(?:sudo|sudo -u tsq|pw-jack) )(tsq(?:-play| [a-z]+)\b(?!:).*)")
PLACEHOLDER = re.compile(r"\b[A-Z]{2,}\b(?![^\"]*\"(?:\s|$))|\.\.\.")
TABLES = [
    each for each in vars(keys).values() if isinstance(each, type) and issubclass(each, Table)
]
OTHERS_FLAGS = {"--seconds", "--write"}  # of the scripts, which are not commands of tsq


def blocks(page, *languages):
    found = FENCE.findall(page.read_text(encoding="utf-8"))
    return [text for language, text in found if language in languages]


def quoted(page):
    """What stands between backticks in its sentences and tables."""
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    return [" ".join(each.split()) for each in re.findall(r"`([^`]+)`", prose)]


def faults_in(check, snippets, at_least):
    """Return a line for each that `check` refuses."""
    assert len(snippets) >= at_least, "the manual's snippets are no longer found"
    faults = []
    for page, snippet in snippets:
        try:
            check(snippet)
        except Exception as error:
            faults.append(f"{page.name}: {snippet}: {error}")
    return faults


@cache
def parser_of(name):
    def refuse(message):
        raise ValueError(message)

    parser = command_parser(name, name)
    parser.error = refuse
    return parser


def check_command_line(line):
    words = shlex.split(re.split(r" [>|&]| +# ", line)[0].replace("tsq-play", "tsq play", 1))
    _, name, *arguments = words
    assert name in COMMANDS, "no such command"
    if not arguments or "--help" in arguments or PLACEHOLDER.search(line):
        for flag in (each for each in arguments if each.startswith("--")):
            assert flag in parser_of(name)._option_string_actions, f"no flag {flag}"
        return
    parsed = parser_of(name).parse_intermixed_args(arguments)
    if name == "ctl":
        parse_words(parsed.words)


def test_every_command_line_is_parsed():
    lines = [
        (page, found[1])
        for page in PAGES
        for text in (*blocks(page, "sh", "console"), *quoted(page))
        for found in map(TSQ.search, text.splitlines())
        if found and not found[1].startswith(("tsq end", "tsq step"))  # meta events
    ]
    assert faults_in(check_command_line, lines, at_least=100) == []


def test_every_flag_is_some_commands():
    flags = {flag for name in COMMANDS for flag in parser_of(name)._option_string_actions}
    pages = [page for page in PAGES if page.name not in ("testing.md", "timing.md")]
    named = {each.split()[0] for page in pages for each in quoted(page) if each.startswith("--")}
    assert len(named) > 10
    assert named - flags - OTHERS_FLAGS == set()


def test_every_address_is_a_command():
    named = {
        address
        for page in PAGES
        for address in re.findall(r"(?<![\w/])/tsq/[\w/.-]*\w", page.read_text(encoding="utf-8"))
        if not re.match("/tsq/(out|reply|NAME)", address)
    }
    assert len(named) > 50
    assert [each for each in named if not find_command(each.removesuffix("_cmd"))] == []


def check_toml(examples, folder):
    """An example stands alone, or goes after the first of its page."""
    example, first = examples
    path = folder / "example.toml"
    path.write_text(example, encoding="utf-8")
    if "[[cues]]" in example:
        for cue in read_set_list(path, folder):
            for text in cue.act.do if cue.act else ():
                read_command(text)
            for text in cue.act.send if cue.act else ():
                parse_send(text, Clock())
        return
    with suppress(SettingsError):
        read_settings(path, check_command)
        return
    if example != first:
        path.write_text(f"{first}\n{example}", encoding="utf-8")
    read_settings(path, check_command)


def test_every_example_of_settings_or_cues_is_read(tmp_path):
    (tmp_path / "walk-in").mkdir()
    (tmp_path / "walk-in/song.wav").touch()
    # What a guide quotes from examples/ is read by the test that plays it.
    played = "".join(path.read_text("utf-8") for path in REPOSITORY.glob("examples/*/*.toml"))
    examples = []
    for page in PAGES:
        found = [each for each in blocks(page, "toml") if each not in played]
        first = next((each for each in found if "[[cues]]" not in each), "")
        examples += [(page, (each, first)) for each in found]
    assert faults_in(lambda each: check_toml(each, tmp_path), examples, at_least=15) == []


def check_setting(text):
    """Some table has a key of that name, which takes that value."""
    ((name, value),) = tomllib.loads(re.sub(r"^[\w.]+\.", "", text)).items()
    for key in (table.KEYS[name] for table in TABLES if name in table.KEYS):
        with suppress(SettingsError):
            key.kind.read_at(value, KeyPath(Path("example.toml")))
            return
    raise ValueError("no key takes that")


def test_every_setting_in_a_sentence_is_read():
    found = [
        (page, each)
        for page in PAGES
        for each in quoted(page)
        if re.match(r"[a-z_.]+ = ", each) and not PLACEHOLDER.search(each)
    ]
    assert faults_in(check_setting, found, at_least=30) == []


def check_row(row):
    at, send = row
    Clock().at(at)
    parse_send(send, Clock())


def test_every_row_of_a_sheet_is_parsed():
    rows = []
    for page in PAGES:
        for sheet in blocks(page, "csv"):
            found = csv.DictReader(sheet.splitlines())
            rows += [(page, (row["at"], row["send"])) for row in found if "send" in row]
        for each in quoted(page):
            if re.match(r"(dmx|fade dmx|effect|look) ", each) and not PLACEHOLDER.search(each):
                rows.append((page, ("0", each)))
    assert faults_in(check_row, rows, at_least=40) == []


@pytest.mark.parametrize(
    ("check", "wrong"),
    [
        (check_command_line, "tsq-play a.mid --prot USB"),
        (check_command_line, "tsq ctl seek bar"),
        (check_command_line, "tsq web --lisen ADDRESS"),
        (check_setting, "limiter = 3"),
        (check_setting, "limitter = true"),
        (check_row, ("bar:1", "effect chase wash")),
    ],
)
def test_a_mistake_would_be_found(check, wrong):
    assert faults_in(check, [(PAGES[0], wrong)], at_least=1)
