"""Plays beside a second Link peer, and prints that peer's beat at each of tsq's, as JSON.

For the last five beats, the process through which tsq reaches Link is frozen.

Link multicasts, so this refuses to run where there is any interface but loopback.
"""

import asyncio
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import aalink

from benchmarks.receiver import Receiver
from tests.daemon.served import served
from tests.rig.programs import child, require, wait_until
from tests.shows import cue, meta, written


def beats_heard(link, receiver, count):
    for _ in range(count):
        stamp = receiver.receive()[0]
        readings = [(time.time_ns(), link.beat, time.time_ns()) for _ in range(5)]
        _, beat, now = min(readings, key=lambda reading: reading[2] - reading[0])
        yield beat - (now - stamp) * link.tempo / 60e9


def bring_up_loopback():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("run this in a network namespace of its own")
    subprocess.run([require("ip"), "link", "set", "lo", "up", "multicast", "on"], check=True)


def has_loaded(pid, library):
    return library in Path(f"/proc/{pid}/maps").read_text()


async def main(folder, bar):
    link = aalink.Link(200)
    link.quantum, link.enabled = bar, True
    beats = [meta(0, 0x58, bytes((bar, 2, 24, 8))), *(cue(500 * n, "/beat") for n in range(400))]
    song = written(folder / "beats.tsq1", beats)
    await asyncio.sleep(0.6)  # of two sessions the older prevails, if it is half a second older
    with Receiver() as receiver:
        flags = [song, "--follow", "link", "--osc", receiver.port]
        with served(folder, *flags, command="play") as player:
            first = list(beats_heard(link, receiver, 8))
            link.tempo = 300
            second = list(beats_heard(link, receiver, 12))
            status = player.status()
            pid = player.process.pid
            os.kill(frozen := child(pid, "link_process"), signal.SIGSTOP)
            try:
                second += beats_heard(link, receiver, 5)
            finally:
                os.kill(frozen, signal.SIGKILL)
            player.wait_for_log("link: its process has ended")
            player.wait_for_log("link: waiting")
            wait_until(lambda: player.status()["sync"]["locked"], "tsq to join again")
            has_aalink = has_loaded(pid, "aalink")
            player.send("/tsq/rate", 0.75)
            wait_until(lambda: abs(link.tempo - 90) < 0.01, "tsq's tempo to reach its peer")
    print(json.dumps({"at_200": first, "at_300": second, "status": status, "aalink": has_aalink}))


if __name__ == "__main__":
    bring_up_loopback()
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
