"""A reload reads only what has changed."""

import pytest
import trio
from msgspec.structs import replace

from sequencer.model.errors import TsqError
from sequencer.settings.set_list import read_set_list
from tests.daemon.stage import SET_LIST, SlowLoader, staged
from tests.shows import cue, end, written


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that the loader has been asked for."""
    names, load = [], SlowLoader.load

    async def noting(self, spec, routing):
        names.append(spec.name)
        return await load(self, spec, routing)

    monkeypatch.setattr(SlowLoader, "load", noting)
    return names


async def reload(app, library, **changes):
    cues = read_set_list(library / "setlist.toml", library)
    await app.change_settings(replace(app.settings, **changes), cues)
    await trio.sleep(0.5)


def playing_clip(app):
    return app.engine.show.status(app.engine.scheduler.now()).clip


async def test_only_the_edited_cues_are_read_again(autojump_clock, library, reads):
    async with staged(library) as app:
        await reload(app, library)
        app.console.send("/tsq/go")
        await trio.sleep(0.5)
        clip = playing_clip(app)
        reads.clear()
        await reload(app, library)
        assert reads == []
        written(library / "three.tsq1", [cue(0, "/edited"), end(8000)])
        edited = SET_LIST.replace('then = "continue"', 'then = "continue"\nend = 0.1')
        (library / "setlist.toml").write_text(edited)
        await reload(app, library)
        assert set(reads) == {"two.tsq1", "three.tsq1"}
        app.console.send("/tsq/seek", 0)
        assert playing_clip(app) is clip
        app.console.send("/tsq/cue/12.1/go")
        await trio.sleep(1)
        assert app.lights.spelt[-2:] == ["/two 1", "/edited"]


async def test_with_other_routing_every_cue_is_read_again(autojump_clock, library, reads):
    async with staged(library) as app:
        await reload(app, library)
        reads.clear()
        await reload(app, library, outputs=app.settings.outputs[::-1])
        assert set(reads) == {"one.tsq1", "two.tsq1", "three.tsq1"}


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("x")])
async def test_a_file_that_was_spoilt_since_its_check_is_found(autojump_clock, library, spoil):
    async with staged(library) as app:
        await reload(app, library)
        spoil(library / "three.tsq1")
        with pytest.raises(TsqError, match=r"^three\.tsq1: "):
            await reload(app, library)


async def test_each_reload_tells_the_warnings_of_cues_that_it_did_not_read(
    autojump_clock, library, reads, caplog
):
    (library / "setlist.toml").write_text(SET_LIST + 'loop = "file"\n')
    async with staged(library) as app:
        for _ in range(3):
            await reload(app, library)
        assert caplog.text.count("three.tsq1: it has no loop points") == 3
        assert reads.count("three.tsq1") == 1


async def test_each_reload_tells_of_a_message_that_is_too_long(autojump_clock, library, caplog):
    written(library / "three.tsq1", [cue(0, "/text", "x" * 200)])
    async with staged(library) as app:
        app.lights.longest_message = 100
        for _ in range(2):
            await reload(app, library)
    told = [line for line in caplog.messages if line.endswith("recorder takes at most 100")]
    assert [line.partition(" bytes")[0] for line in told] == ["three.tsq1: a message of 216"] * 2
