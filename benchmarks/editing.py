"""What the editor costs a song that is playing, and how quick it is with a long show."""

import http.client
import json
import shutil
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import count, repeat
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks import backing_tracks
from benchmarks.bench import TSQ, Bench, Row, started
from benchmarks.material import TICK, at_times, dense_song, save_song
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.rig.tape import Tape
from tests.udp import free_port

_CUES, _ROWS = 500, 5_000
_MEGABYTE = bytes(10**6)
_UPLOAD_MEGABYTES = 1_000
_UPLOADED = "video.bin"


class _Page:
    """Makes the requests that the editor's page would."""

    def __init__(self, port: int) -> None:
        self._port = port

    def ask(self, method: str, path: str, body: Any = None, size: int | None = None) -> Any:
        headers = {"Authorization": "Bearer"} | ({"Content-Length": str(size)} if size else {})
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=300)) as link:
            link.request(method, f"/edit/api/{path}", body, headers)
            response = link.getresponse()
            answer = json.load(response)
        assert response.status == 200, answer
        return answer

    def seconds_to_edit(self, name: str, operation: dict[str, Any]) -> float:
        """Until the daemon has reloaded, and the page has been answered."""
        began, edits = time.perf_counter(), [{"file": name, "operations": [operation]}]
        assert self.ask("POST", "edit", json.dumps({"edits": edits}))["reloaded"]
        return time.perf_counter() - began

    def seconds_to_draw(self) -> float:
        """The screen of a song asks for it when it opens, and again after each edit."""
        began = time.perf_counter()
        assert len(self.ask("GET", "view/song?list=cues.toml&cue=0")["rows"]) >= _ROWS
        return time.perf_counter() - began

    def seconds_to_upload(self, megabytes: int) -> float:
        began, body = time.perf_counter(), repeat(_MEGABYTE, megabytes)
        self.ask("PUT", f"upload/benchmark/{_UPLOADED}", body, megabytes * len(_MEGABYTE))
        self.ask("POST", "upload/benchmark")
        return time.perf_counter() - began


@contextmanager
def _editor(settings: Path, daemon_port: int) -> Iterator[_Page]:
    port = free_port()
    flags = ("--edit", "--config", settings, "--to", daemon_port, "--listen", port)
    with started(*TSQ, "web", *flags, stderr=subprocess.PIPE) as web:
        assert web.stderr and web.stderr.readline()
        page = _Page(port)
        page.ask("GET", "show")
        yield page


class _Take(NamedTuple):
    stamps: list[int]  # of the song's packets
    dropouts: int
    upload_seconds: float


def _play(bench: Bench, folder: Path, packets: int, megabytes: int) -> _Take:
    listener = backing_tracks.Listener()
    with ExitStack() as stack:
        receiver = stack.enter_context(Receiver())
        server = stack.enter_context(jack_server(period=backing_tracks.PERIOD, as_in_a_show=True))
        tape = Tape(server.environment, folder, backing_tracks.CHANNELS, listener.hear)
        stack.enter_context(closing(tape))
        flags = ("--config", folder / "tsq.toml", "--osc", receiver.port)
        daemon = stack.enter_context(served(folder, *flags, env=server.environment, timeout=120))
        page = stack.enter_context(_editor(folder / "tsq.toml", daemon.port))
        wait_until(lambda: all(each["connected"] for each in daemon.status()["outputs"]), "a card")
        daemon.send("/tsq/go")
        threads = stack.enter_context(ThreadPoolExecutor())
        uploading = threads.submit(page.seconds_to_upload, megabytes) if megabytes else None
        time.sleep(bench.seconds + 0.2)
        last, logged = tape.frames, daemon.log.count("dropped out")
        seconds, stamps = uploading.result() if uploading else 0, receiver.stamps(packets)
    (folder / _UPLOADED).unlink(missing_ok=True)
    assert listener.found["clicks"], "nothing was heard"
    return _Take(stamps, logged + len(listener.undisturbed("faults", last)), seconds)


def upload(bench: Bench) -> Iterator[Row]:
    """Sixteen channels of FLAC play. OSC packets stand in for the notes, as for `load`."""
    folder = bench.folder / "upload"
    folder.mkdir()
    backing_tracks.write_show(folder, bench.seconds)
    times = [time for time, _ in dense_song(bench.seconds)]
    at_times(folder / "song.tsq1", times, TICK)
    megabytes = round(_UPLOAD_MEGABYTES * min(bench.seconds / 60, 1))
    play = partial(_play, bench, folder, len(times))
    takes = bench.in_turn({"busy": partial(play, megabytes), "idle": partial(play, 0)})
    # Both are judged only for as long as every upload lasted.
    seconds = min(each.upload_seconds for each in takes["busy"])
    judged = [each for each in times if each < seconds * 1e9]

    def p99(name: str) -> float:
        errors = (errors_us(each.stamps[: len(judged)], judged) for each in takes[name])
        return median(percentile(each, 99) for each in errors)

    dropouts = {name: sum(each.dropouts for each in takes[name]) for name in takes}
    what = f"Send-time error, p99, during an upload of {megabytes:,} MB"
    yield Row(what, p99("busy"), "µs", "the same song, idle", p99("idle"), 2)
    yield Row("Audio dropouts meanwhile", dropouts["busy"], "", "idle", dropouts["idle"], most=0)
    yield Row("The quickest of those uploads", seconds, "s", "the song", bench.seconds)


def _write_long_show(folder: Path) -> None:
    song = save_song(folder / "0.tsq1", [(0, TICK), *dense_song(60)])
    for number in range(1, _CUES):
        shutil.copy(song, folder / f"{number}.tsq1")
    rows = (f"{n / 100}s,dmx wash {n % 100}\n" for n in range(_ROWS))
    (folder / "lights.csv").write_text("at,send\n" + "".join(rows))
    files = ['["0.tsq1", "lights.csv"]', *(f'"{n}.tsq1"' for n in range(1, _CUES))]
    cues = (f"# A song.\n[[cues]]\nnumber = {n}\nfile = {it}\n" for n, it in enumerate(files))
    (folder / "cues.toml").write_text("\n".join(cues))


def edit(bench: Bench) -> Iterator[Row]:
    """Each cue has a file of its own, as for `reload`. The first also has the long sheet."""
    folder = bench.folder / "edit"
    folder.mkdir()
    _write_long_show(folder)
    settings = folder / "tsq.toml"
    with jack_server(), Receiver() as to:
        settings.write_text(
            'set_list = "cues.toml"\nfixtures.wash = "1/1"\n'
            'outputs.synth = { midi = "synth", virtual = true }\n'
            f'outputs.desk.osc = "127.0.0.1:{to.port}"\n'
            f'outputs.node.sacn = "127.0.0.1:{to.port}"\n'
        )
        began = time.perf_counter()
        with served(folder, "--config", settings, timeout=300) as daemon:
            start_up, turns = time.perf_counter() - began, count(1)

            def move_cue() -> float:
                operation = {"op": "move", "path": ["cues", 100], "to": 400}
                return page.seconds_to_edit("cues.toml", operation)

            def add_row() -> float:
                operation = {"op": "add_row", "at": f"{next(turns)}.005s", "send": "dmx wash 5"}
                return page.seconds_to_edit("lights.csv", operation) + page.seconds_to_draw()

            with _editor(settings, daemon.port) as page:
                page.seconds_to_draw()
                daemon.send("/tsq/go")
                seconds = bench.medians({"cue": move_cue, "row": add_row})
    what = f"Moving one cue of {_CUES} in the editor, while playing"
    yield Row(what, seconds["cue"], "s", "start-up", start_up, most=0.5)
    yield Row(
        f"Adding a row to a sheet of {_ROWS:,}", seconds["row"], "s", "start-up", start_up, most=1
    )
