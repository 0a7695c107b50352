import resource
import signal
import time

import pytest

from sequencer import load
from tests.recording.takes import messages, recorded, recording
from tests.rig.programs import wait_until
from tests.shows import cue, end, marker, packet, spelt, written
from tests.support import tsq
from tests.udp import UdpPeer, free_port

pytestmark = pytest.mark.slow


@pytest.fixture
def path(tmp_path):
    return tmp_path / "take.tsq1"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_take_with_nothing_lost(path, desk, number):
    with recording(path) as take:
        desk.socket.sendto(b"junk", ("127.0.0.1", take.port))
        for level in range(100):
            desk.send(take.port, "/fader", level)
        assert take.end(number) == 0
    assert messages(path) == [packet("/fader", level) for level in range(100)]
    assert (recorded(path)[0][0], load(path).warnings) == (0, ())
    assert "1 message left out: not OSC" in take.log
    assert "holds 100 messages" in take.log


@pytest.mark.realtime
def test_after_kill_9_the_file_has_all_but_the_last_second(path, desk):
    sent = []
    with recording(path) as take:
        while len(sent) < 750:
            desk.send(take.port, "/n", len(sent))
            sent.append(time.monotonic())
            time.sleep(0.002)
        take.process.kill()
    kept = messages(path)
    assert kept == [packet("/n", n) for n in range(len(kept))]
    assert len(kept) >= sum(at < sent[-1] - 1 for at in sent) > 0


def test_a_take_lines_up_with_its_song(path, tmp_path):
    """The desk answers the song's cue, so the answer belongs between that cue and the next."""
    cues = [marker(60_000, "Verse"), cue(60_500, "/call"), end(600_000)]
    song = written(tmp_path / "song.tsq1", cues)
    with UdpPeer() as desk:
        flags = ["--play", song, "--osc", desk.address, "--start", "marker:Verse", "--rate", 4]
        began = time.monotonic()
        with recording(path, *flags) as take:
            desk.until("/call")
            desk.send(take.port, "/answer")
            latest = 60 + 4 * (time.monotonic() - began)
            assert take.end() == 0
    assert 60.5 <= recorded(path)[0][0] / 1e6 <= latest
    assert tsq("convert", song, path, tmp_path / "show.tsq1").returncode == 0
    listing = tsq("dump", tmp_path / "show.tsq1").stdout
    assert listing.index("/call") < listing.index("/answer")


def test_the_take_ends_with_the_song(path, tmp_path):
    song, port = written(tmp_path / "song.tsq1", [cue(100, "/a"), cue(200, "/b")]), free_port()
    done = tsq("record", path, "--listen", port, "--play", song, "--osc", port)
    assert (done.returncode, messages(path)) == (0, [packet("/a"), packet("/b")])


def test_the_song_goes_on_while_the_recorder_is_held_up(path, tmp_path, desk):
    song = written(tmp_path / "song.tsq1", [cue(50 * n, "/n", n) for n in range(1200)])
    with recording(path, "--play", song, "--osc", desk.address) as take:
        take.process.send_signal(signal.SIGSTOP)
        try:
            desk.rest()
            assert len({desk.receive() for _ in range(5)}) == 5
            desk.send(take.port, "/meanwhile")
        finally:
            take.process.send_signal(signal.SIGCONT)
        assert take.end() == 0
    assert messages(path) == [packet("/meanwhile")]


def disk_of(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("has_song", [False, True])
def test_a_full_disk_loses_nothing_written_and_stops_no_song(path, tmp_path, desk, has_song):
    song = written(tmp_path / "song.tsq1", [cue(50 * n, "/n") for n in range(1200)])
    flags = ["--play", song, "--osc", desk.address] if has_song else []
    with recording(path, *flags, preexec_fn=disk_of(4096)) as take:
        desk.send(take.port, "/fits")
        take.wait_for(1)
        desk.send(take.port, "/does/not", bytes(5000))
        wait_until(lambda: "take.tsq1: cannot be written" in take.log, "the report")
        if has_song:
            desk.rest()
            assert [spelt(desk.receive()) for _ in range(8)] == ["/n"] * 8
            take.process.terminate()
        assert take.process.wait(30) == 1
    assert (messages(path), load(path).warnings) == ([packet("/fits")], ())


def test_a_take_of_nothing_leaves_no_file(path):
    with recording(path) as take:
        assert take.end() == 1
    assert "nothing was recorded" in take.log
    assert not path.exists()


def test_neither_a_take_nor_the_song_is_overwritten(path):
    before = written(path, [cue(0, "/old")]).read_bytes()
    assert "add --overwrite" in tsq("record", path, "--listen", free_port()).stderr
    done = tsq("record", path, "--listen", free_port(), "--play", path, "--overwrite")
    assert (done.returncode, "it is the song" in done.stderr) == (1, True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("take.tsq1", 2, "nothing to record"),
        ("take.mid --listen {free}", 2, "must end in .tsq1"),
        ("take.tsq1 --listen {free} --start 5", 2, "needs --play"),
        ("take.tsq1 --listen {taken}", 1, "cannot listen"),
        ("take.tsq1 --listen {free} --play none.mid", 1, "none.mid: No such file"),
        ("none/take.tsq1 --listen {free}", 1, "cannot be written"),
    ],
)
def test_a_failed_start_says_why_and_leaves_no_file(tmp_path, desk, words, status, cause):
    done = tsq("record", *words.format(free=free_port(), taken=desk.port).split(), cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (status, [])
    assert cause in done.stderr
