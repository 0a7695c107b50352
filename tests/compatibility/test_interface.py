"""Programs written against a release keep working: today's interface has all that it had."""

import tomllib

import pytest

from sequencer.control.commands.table import COMMANDS
from tests.compatibility import survey
from tests.compatibility.survey import ANYTHING, RELEASES, lacking, recorded
from tests.support import REPOSITORY, tsq

INTERFACES = {release: recorded(release, "interface") for release in RELEASES}


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def test_the_programs_and_their_commands_are_there(release):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    assert not lacking(INTERFACES[release]["programs"], list(project["scripts"]))
    listed = [line.split()[0] for line in tsq("--help").stdout.splitlines() if line[:4] == " " * 4]
    assert not lacking(list(INTERFACES[release]["commands"]), listed)


def test_each_command_takes_its_words_and_flags(release):
    commands = INTERFACES[release]["commands"]
    assert not lacking(commands, {name: survey.command_line(name) for name in commands})


def test_each_osc_address_takes_as_many_arguments(release):
    assert not lacking(INTERFACES[release]["osc"], survey.argument_counts(COMMANDS))


def test_python_names_are_called_and_read_as_before(release):
    assert not lacking(INTERFACES[release]["python"], survey.python_names())


@pytest.mark.rig
def test_replies_and_feedback_have_their_arguments_and_fields(release, tmp_path, jack):
    with survey.stored_show(release, tmp_path) as (daemon, *_):
        replies = INTERFACES[release]["replies"]
        questions = [each for each in survey.QUESTIONS if f"/tsq/reply/{each}" in replies]
        assert not lacking(replies, survey.replies(daemon, questions))


@pytest.mark.rig
def test_web_routes_answer_as_before(release, tmp_path, jack):
    with survey.stored_show(release, tmp_path) as (daemon, *_):
        assert not lacking(INTERFACES[release]["web"], survey.web_routes(daemon))


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ({"a": [1], "b": ["x"]}, {"a": [0, 1], "b": ANYTHING, "c": 1}, False),
        ({"a": {"b": 1}}, {"a": {}}, True),
        ({"a": {"b": 1}}, {"a": {"b": 2}}, True),
        ({"a": [0, 1]}, {"a": [1]}, True),
        ({"a": ANYTHING}, {"a": ["x"]}, True),
    ],
)
def test_only_what_is_taken_away_or_changed_is_a_break(old, new, breaks):
    assert bool(lacking(old, new)) == breaks
