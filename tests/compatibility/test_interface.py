"""Programs written against 61f625d keep working: today's interface has all that it had."""

import tomllib

import pytest

from sequencer.control.commands.table import COMMANDS
from tests.compatibility import survey
from tests.compatibility.survey import ANYTHING, lacking, recorded
from tests.support import REPOSITORY, tsq

INTERFACE = recorded("interface")


def test_the_programs_and_their_commands_are_there():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    assert not lacking(INTERFACE["programs"], list(project["scripts"]))
    listed = [line.split()[0] for line in tsq("--help").stdout.splitlines() if line[:4] == " " * 4]
    assert not lacking(list(INTERFACE["commands"]), listed)


@pytest.mark.parametrize("name", INTERFACE["commands"])
def test_a_command_takes_its_words_and_flags(name):
    assert not lacking(INTERFACE["commands"][name], survey.command_line(name))


def test_each_osc_address_takes_as_many_arguments():
    assert not lacking(INTERFACE["osc"], survey.argument_counts(COMMANDS))


def test_python_names_are_called_and_read_as_before():
    assert not lacking(INTERFACE["python"], survey.python_names())


@pytest.mark.rig
def test_replies_and_feedback_have_their_arguments_and_fields(tmp_path, jack):
    with survey.stored_show(tmp_path) as (daemon, _, _):
        assert not lacking(INTERFACE["replies"], survey.replies(daemon))


@pytest.mark.rig
def test_web_routes_answer_as_before(tmp_path, jack):
    with survey.stored_show(tmp_path) as (daemon, _, _):
        assert not lacking(INTERFACE["web"], survey.web_routes(daemon))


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
