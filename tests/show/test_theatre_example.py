"""examples/theatre, played from the house opening to the curtain call."""

import re
import runpy
import shutil
from itertools import accumulate, groupby

import pytest
import trio
from msgspec.structs import asdict

from sequencer.control.acts import prepare_acts
from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from tests.daemon import stage
from tests.laws.card import Card
from tests.shows import spelt
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "examples/theatre"

# The cue that each GO starts, the seconds until the next, and then the sounds with their gains.
RUNNING_ORDER = [
    ("1", 7, {"walk-in": 1}),
    ("2", 2, {"walk-in": 0.13, "announcement": 1}),
    (None, 5, {"walk-in": 1}),
    ("3", 6, {}),
    ("10", 4, {"sea": 1}),
    ("11", 0.6, {"sea": 1, "gulls": 1}),
    ("12", 1, {"sea": 1}),
    ("13", 4, {"sea": 1, "thunder": 1}),
    ("14", 3, {"sea": 0.25, "radio": 1}),
    ("15", 3, {"sea": 0.25, "radio": 1, "telephone": 1}),
    ("16", 1, {"sea": 0.25, "radio": 0.1}),
    ("17", 9, {"sea": 1}),
    ("18", 3.5, {}),
    (None, 5, {"walk-in": 1}),
    ("20", 6, {}),
    ("21", 0.6, {"foghorn": 1}),
    ("22", 0.6, {"foghorn": 1}),
    ("23", 7, {"curtain call": 1}),
    (None, 2, {}),
]


def sounds(card):
    """A layer's gain is in the plan as its square root."""
    sounding = card.sounding(trio.current_time())
    return {
        re.split("[/.]", name)[0]: pytest.approx(gain**2, abs=0.01) for name, _, gain in sounding
    }


async def test_the_play_runs_on_go_alone(tmp_path, autojump_clock):
    library, card = tmp_path / "sounds", Card()
    runpy.run_path(str(EXAMPLE / "make_sounds.py"))["write_sounds"](library)
    shutil.copy(EXAMPLE / "setlist.toml", library)
    settings = read_settings(EXAMPLE / "tsq.toml", check_command)
    with card.plugged_in():
        changes = asdict(settings) | {"library": library, "set_list": True}
        async with stage.staged(**changes) as app:
            desk, node = [], []
            senders = [lambda m, _: desk.append(spelt(m)), lambda m, _: node.append(m[-1])]
            app.engine.scheduler.send_to(senders)
            for number, seconds, expected in RUNNING_ORDER:
                if number:
                    assert app.console.status()["standby"]["number"] == number
                    app.console.send("/tsq/go")
                await trio.sleep(seconds)
                assert sounds(card) == expected, number
            assert app.console.status("standby", "waits", "layers") == (None, [], [])
            assert not app.console.errors
    assert desk == [f"/eos/cue/1/{n}/fire" for n in (1, 10, 12, 13, 18, 21, 22, 23, 24)]
    assert [level for level, _ in groupby(each for each in node if each in (0, 255))] == [
        *(255, 0, 255, 0, 255)
    ]


def test_the_guide_quotes_the_example_in_an_order_that_can_be_reloaded_at_each_step(tmp_path):
    guide = (REPOSITORY / "docs/guides/theatre.md").read_text(encoding="utf-8")
    steps = re.findall(r"```toml\n(\[\[cues.*?)```", guide, re.S)
    assert len(steps) > 3
    assert [each for each in steps if each not in (EXAMPLE / "setlist.toml").read_text()] == []
    (tmp_path / "walk-in").mkdir()
    (tmp_path / "walk-in/song.wav").touch()
    routing = read_settings(EXAMPLE / "tsq.toml", check_command).routing
    for typed in accumulate(steps):
        (path := tmp_path / "setlist.toml").write_text(typed)
        cues = prepare_acts(read_set_list(path, tmp_path), routing)
        assert not [cue.act.warnings for cue in cues if cue.act and cue.act.warnings]
