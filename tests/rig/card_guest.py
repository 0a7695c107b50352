"""Runs inside the emulated machine: plays through a kernel driver, which is pulled and put back.

What is played into device 0 of the Loopback card can be recorded from its device 1.
"""

import json
import subprocess
import traceback
from array import array
from pathlib import Path

from tests.daemon.served import served
from tests.rig.programs import wait_until

PATIENCE_SECONDS = 600
DRIVER = Path("/sys/bus/platform/drivers/snd_aloop")
FOLDER = Path("/exchange/card")
RECORD = "arecord -q -D hw:Loopback,1 -c 4 -r 48000 -f FLOAT_LE -t raw -s 24000"


def levels_heard():
    """The highest on each channel, once the first is not silent."""

    def record():
        samples = array("f", subprocess.run(RECORD.split(), capture_output=True).stdout)
        levels = [max(samples[channel::4], default=0) for channel in range(4)]
        return levels if levels[0] else None

    return wait_until(record, "sound", PATIENCE_SECONDS)


def pull_and_put_back(daemon, seen):
    def wait_for_card(*, connected):
        def has_come():
            return daemon.output("pa")["connected"] == connected

        wait_until(has_come, "the card", PATIENCE_SECONDS, pause=1)

    wait_for_card(connected=True)
    daemon.send("/tsq/go")
    seen["before"] = levels_heard()
    (DRIVER / "unbind").write_text("snd_aloop.0")
    wait_for_card(connected=False)
    seen["pulled"] = daemon.status()
    (DRIVER / "bind").write_text("snd_aloop.0")
    wait_for_card(connected=True)
    seen["after"] = levels_heard()


def main():
    seen = {}
    try:
        with served(FOLDER, "--config", FOLDER / "tsq.toml", timeout=PATIENCE_SECONDS) as daemon:
            pull_and_put_back(daemon, seen)
    except Exception:
        logs = "".join(each.read_text() for each in FOLDER.glob("*.log"))
        seen["error"] = traceback.format_exc() + logs
    Path("card.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main()
