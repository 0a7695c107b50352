"""The limits of an upload, on a virtual clock. tests/web/test_editing_api.py has the rest."""

import shutil
from types import SimpleNamespace

import pytest
import trio

from sequencer.editing.errors import Conflict, Malformed, NotWritten, TooLarge
from sequencer.editing.limits import KEPT_FREE_BYTES, MOST_FILE_BYTES
from sequencer.web.editing.uploads import IDLE_SECONDS, MOST_BATCHES, Uploads

MEBIBYTE = bytes(1 << 20)


async def pieces(*data):
    for each in data:
        yield each


@pytest.fixture
def free(monkeypatch):
    disk = SimpleNamespace(free=1 << 40)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    return disk


async def test_a_file_that_is_too_large_is_refused_before_its_first_byte(tmp_path, free):
    with pytest.raises(TooLarge, match="4 GiB"):
        await Uploads().receive("batch001", "a", tmp_path / "a", MOST_FILE_BYTES + 1, None)
    free.free = KEPT_FREE_BYTES + 5_000_000
    with pytest.raises(NotWritten, match="only 5 MB"):
        await Uploads().receive("batch001", "a", tmp_path / "a", 5_000_001, None)
    assert list(tmp_path.iterdir()) == []


async def test_it_stops_when_something_else_fills_the_disk(tmp_path, free):
    async def body():
        yield MEBIBYTE
        free.free = KEPT_FREE_BYTES
        yield MEBIBYTE

    with pytest.raises(NotWritten):
        await Uploads().receive("batch001", "a", tmp_path / "a", 2 << 20, body())
    assert list(tmp_path.iterdir()) == []


async def test_a_file_that_broke_off_can_be_sent_again(tmp_path, free):
    uploads = Uploads()
    with pytest.raises(Malformed, match="ended early"):
        await uploads.receive("batch001", "a", tmp_path / "1", 4, pieces(b"ab"))
    await uploads.receive("batch001", "a", tmp_path / "2", 4, pieces(b"ab", b"cd"))
    assert uploads.drafts_of("batch001")["a"].read_bytes() == b"abcd"


async def test_batches_that_are_left_are_deleted_and_make_room(tmp_path, free, mock_clock, nursery):
    uploads = Uploads()
    nursery.start_soon(uploads.run)
    for n in range(MOST_BATCHES):
        await uploads.receive(f"batch00{n}", "a", tmp_path / str(n), 0, pieces())
    with pytest.raises(TooLarge):
        await uploads.receive("one2many", "a", tmp_path / "x", 0, pieces())
    mock_clock.jump(IDLE_SECONDS + 1)
    while list(tmp_path.iterdir()):
        await trio.lowlevel.checkpoint()
    with pytest.raises(Conflict):
        await uploads.receive("batch000", "b", tmp_path / "x", 0, pieces())
    await uploads.receive("another1", "a", tmp_path / "x", 0, pieces())
