"""The half of alsa.py that runs in the counted machine: `alsa_guest SECONDS PLAYER:USER...`.

It leaves what an ALSA port heard of each player in PLAYER:USER.json.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

import rtmidi

from benchmarks.bench import TSQ, peer, started
from sequencer.model import osc

LATER_CUES = range(2, 8)

_AS_NOBODY = (
    *("setpriv", "--reuid=nobody", "--regid=nogroup", "--groups=audio"),
    *("--inh-caps=-all,+dac_read_search", "--ambient-caps=+dac_read_search"),
)
USERS = {
    "root": (),
    "audio": ("prlimit", "--rtprio=95", *_AS_NOBODY),
    "plain": ("prlimit", "--rtprio=0", *_AS_NOBODY),
}
_SHOW = Path("/tmp/show")
_PORT = ("--midi-api", "alsa", "--port", "listener:in")
_DAEMON, _WEB = 7770, 7780

# Starts a player as a user, and yields what to do while it plays, given the song's seconds.
Meanwhile = Callable[[float], None]


@contextmanager
def aplaymidi(user: Sequence[str]) -> Iterator[Meanwhile]:
    with started(*user, "aplaymidi", "--port", "listener", _SHOW / "song.mid"):
        yield time.sleep


@contextmanager
def play(user: Sequence[str]) -> Iterator[Meanwhile]:
    with started(*user, *TSQ, "play", _SHOW / "song.mid", *_PORT):
        yield time.sleep


@contextmanager
def serve(user: Sequence[str]) -> Iterator[Meanwhile]:
    """With the console open, the state being saved, and one cue after another standing by."""
    state = _SHOW / "state"
    shutil.rmtree(state, ignore_errors=True)
    state.mkdir()
    state.chmod(0o777)
    flags = ("--config", _SHOW / "tsq.toml", *_PORT, "--listen", _DAEMON)
    with (
        started("env", f"STATE_DIRECTORY={state}", *user, *TSQ, "serve", *flags),
        started(*user, *TSQ, "web", "--to", _DAEMON, "--listen", _WEB),
        _open_page() as frames,
        socket.socket(type=socket.SOCK_DGRAM) as desk,
    ):

        def send(*words: Any) -> None:
            desk.sendto(osc.encode(osc.message(*words)), ("127.0.0.1", _DAEMON))

        def load_cues(seconds: float) -> None:
            began = time.time()
            for cue in LATER_CUES:
                send("/tsq/cue", cue)
                time.sleep(seconds / len(LATER_CUES))
            assert len(frames.read1()) > seconds, "the console was not fed"
            assert any(each.stat().st_mtime > began for each in state.iterdir()), "nothing saved"

        send("/tsq/go")
        yield load_cues


@contextmanager
def _open_page() -> Iterator[Any]:
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", _WEB)) == 0:
                break
        time.sleep(0.05)
    with started(*peer("page"), _WEB, stdout=subprocess.PIPE) as page:
        assert page.stdout and page.stdout.read(1)
        yield page.stdout


def hear(player: str, user: str, seconds: float) -> list[tuple[float, list[int]]]:
    """Messages with the kernel's stamps, in seconds. No Python runs here for any of them."""
    # So that rtmidi's thread never interrupts the player, as a device would not.
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    port = rtmidi.MidiIn(rtmidi.API_LINUX_ALSA, "listener", queue_size_limit=1 << 16)
    port.open_virtual_port("in")
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    start = {each.__name__: each for each in (aplaymidi, play, serve)}[player]
    with start(USERS[user]) as meanwhile, ExitStack() as busy:
        while not (first := port.get_message()):
            time.sleep(0.01)
        for _ in range(4):  # only now, since they would make the start take five times as long
            busy.enter_context(started(_SHOW / "busy"))
        meanwhile(seconds + 0.1)
    messages, gaps = zip(first, *iter(port.get_message, None), strict=True)
    port.delete()
    return list(zip(accumulate(gaps), messages, strict=True))


def main() -> None:
    shutil.copytree("show", _SHOW)
    shutil.copy(_SHOW / "ld.so.cache", "/etc")
    for run in sys.argv[2:]:
        player, user = run.split(":")
        Path(f"{run}.json").write_text(json.dumps(hear(player, user, float(sys.argv[1]))))


if __name__ == "__main__":
    main()
