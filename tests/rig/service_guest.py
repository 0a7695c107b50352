"""Runs inside the emulated machine: sets the service up by the manual, and maltreats it.

Each scene goes on from the last, and leaves what it saw in NAME.json.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import time
import traceback
import urllib.request
from pathlib import Path

from sequencer.daemon.history.file import read_rows
from tests.daemon.served import Daemon
from tests.rig.instrument import Instrument
from tests.support import REPOSITORY
from tests.udp import UdpPeer

PATIENCE_SECONDS = 180
SETTINGS = Path("/srv/tsq/tsq.toml")
RELEASED = REPOSITORY / "tests" / "compatibility" / "61f625d" / "installed"
USER = "sudo -u crew env HOME=/home/crew XDG_RUNTIME_DIR=/run/user/1000"


def shell(script, prefix=""):
    """Return all that it printed. It runs in a folder that holds only the wheel."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        [*prefix.split(), "bash", "-ec", script],
        cwd="/exchange/download",
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}"
    return done.stdout


def documented(heading, page="guides/service.md"):
    """The blocks of commands under a heading of the manual."""
    text = (REPOSITORY / "docs" / page).read_text()
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.S)


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return value


def unit(name):
    return shell(f"systemctl show --value -p {name} tsq").strip()


def logged(text):
    return shell("journalctl -u tsq -o cat").count(text)


def status(after=None, arguments=()):
    """Send a command first, if given. Emulation would take seconds to start `tsq ctl`."""
    with UdpPeer() as console:
        daemon = Daemon(None, 7770, console, None)
        if after:
            daemon.send(after, *arguments)
        return daemon.status()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def hear_notes(instrument):
    """Wait for the song to go on."""
    before = instrument.notes_struck()
    until(lambda: instrument.notes_struck() >= before + 3)


def end_with(number):
    """Signal the player, and wait for its successor to be ready."""
    old = unit("MainPID")
    os.kill(int(old), number)
    until(lambda: unit("MainPID") not in (old, "0") and unit("SubState") == "running")


def console_page(port=7780):
    request = urllib.request.Request(f"http://127.0.0.1:{port}/", None, {"Accept": "text/html"})
    with urllib.request.urlopen(request, timeout=PATIENCE_SECONDS) as page:
        return page.read().decode()


def first_start(instrument, seen):
    set_up, start = documented("Install")
    seen["set_up"] = shell(set_up)
    seen["status_text"] = until(lambda: unit("StatusText"))
    seen["said"] = shell(start)
    hear_notes(instrument)
    seen["heard"] = [each.hex() for each in instrument.messages()]
    status(after="/tsq/stop")
    seen["console"] = console_page()
    player = int(unit("MainPID"))
    seen["user"] = Path(f"/proc/{player}").owner()
    seen["scheduling"] = os.sched_getscheduler(player) & ~os.SCHED_RESET_ON_FORK
    seen["open"] = [str(each.resolve()) for each in Path(f"/proc/{player}/fd").glob("*")]
    seen["verify"] = shell("systemd-analyze verify --man=no tsq.service tsq-web.service")


def reload(instrument, seen):
    shutil.copy("song.tsq1", "/srv/tsq")
    Path("/srv/tsq/setlist.toml").write_text('[[cues]]\nnumber = 7\nfile = "song.tsq1"\n')
    edit(SETTINGS, "late_limit_ms = 250", "late_limit_ms = 60000")
    shell("systemctl reload tsq")
    until(lambda: logged("reloaded"))
    status(after="/tsq/cue", arguments=[7])
    status(after="/tsq/go")
    hear_notes(instrument)
    until(lambda: "playing" in unit("StatusText"))
    seen["restarts"], seen["status_text"] = unit("NRestarts"), unit("StatusText")


def replug_mid_song(instrument, seen):
    shell("usb-cable out")
    until(lambda: "trouble with synth" in unit("StatusText"))
    seen["unplugged"], heard = status(), len(instrument.messages())
    shell("usb-cable in")
    hear_notes(instrument)
    shell("usb-cable out && usb-cable in")
    hear_notes(instrument)
    seen["after"] = [each.hex() for each in instrument.messages()[heard:]]
    status(after="/tsq/pause")
    seen["silent"] = until(instrument.is_silent)
    seen["warnings"] = shell("journalctl -u tsq -o cat -p warning")
    seen["restarts"] = unit("NRestarts")


def kill_9(instrument, seen):
    status(after="/tsq/play")
    hear_notes(instrument)
    seen["before"] = status()
    end_with(signal.SIGKILL)
    seen["silent"] = until(instrument.is_silent)
    seen["after"] = status()
    status(after="/tsq/play")
    hear_notes(instrument)


def freeze(instrument, seen):
    edit(SETTINGS, 'after_crash = "pause"', 'after_crash = "play"')
    end_with(signal.SIGSTOP)
    hear_notes(instrument)
    seen["after"], seen["watchdog"] = status(), logged("Watchdog timeout")


def stop(instrument, seen):
    shell("mkdir /var/lib/mid-song && cp -a /var/lib/tsq/state-* /var/lib/mid-song")
    shell("systemctl stop tsq")
    seen["silent"] = until(instrument.is_silent)
    seen["result"], seen["left"] = unit("Result"), shell("ls /var/lib/tsq").split()
    seen["tracebacks"] = logged("Traceback")


def cold_start(instrument, seen):
    """The disk as a power cut in mid-song leaves it, nothing in /run, and the unit that boots."""
    opens, closes = (time.strftime("%H:%M", time.gmtime(time.time() + s)) for s in (-3600, 7200))
    edit(SETTINGS, 'after_crash = "play"', 'after_crash = "pause"')
    with SETTINGS.open("a") as settings, Path("/srv/tsq/setlist.toml").open("a") as set_list:
        settings.write(f'[[schedule]]\nfrom = "{opens}"\nto = "{closes}"\nidle = 8\n')
        set_list.write('[[cues]]\nnumber = 8\nname = "Idle"\nfile = "song.tsq1"\n')
    shell("test ! -e /run/tsq && cp -a /var/lib/mid-song/* /var/lib/tsq")
    shell("systemctl start $(ls /etc/systemd/system/multi-user.target.wants | grep -x tsq.service)")
    hear_notes(instrument)
    seen["status"], history = status(), Path("/var/lib/tsq/state-7770.history.jsonl")
    until(lambda: "the schedule" in history.read_text())
    seen["history"] = [[row.kind, row.cue, row.by] for row in read_rows(history)]


def uninstall(_, seen):
    shell(*documented("Remove"))
    seen["left"] = shell("find /etc /srv -name '*tsq*' -o -name web-token").split()
    seen["running"] = shell("systemctl list-units --no-legend --state=active 'tsq*'")


def upgrade(instrument, seen):
    """What 61f625d's steps left, with the state of a show that a power cut ended."""
    shutil.copytree(RELEASED / "etc", "/etc", dirs_exist_ok=True)
    shell("chmod -R a+rX /etc/tsq /etc/systemd; chmod 600 /etc/tsq/web-token")
    state = json.loads((RELEASED / "state-7770.json").read_text()) | {"unix_ns": time.time_ns()}
    Path("/var/lib/tsq/state-7770.json").write_text(json.dumps(state))
    shell("chown tsq: /var/lib/tsq/*; systemctl daemon-reload; systemctl enable tsq tsq-web")
    own = "cat /etc/tsq/* /etc/systemd/system/tsq*.d/*"
    before = shell(own)
    shell(*documented("Upgrade"))
    seen["status"], seen["is_unchanged"] = status(), shell(own) == before
    seen["command"], seen["console"] = unit("ExecStart"), console_page(7781)
    status(after="/tsq/play")
    hear_notes(instrument)
    shell("systemctl stop tsq tsq-web")


def user_unit(instrument, seen):
    shell(
        r"""
        printf 'u crew 1000 - /home/crew /bin/sh\nm crew audio\n' | systemd-sysusers -
        install -d -m 700 -o crew /home/crew
        systemd-run --uid=crew -p Type=notify -p Delegate=yes -p RuntimeDirectory=user/1000 \
            -E XDG_RUNTIME_DIR=/run/user/1000 /usr/lib/systemd/systemd --user --unit=basic.target
        """
    )
    seen["said"] = shell(*documented("As one user's service"), prefix=USER)
    status(after="/tsq/go")
    hear_notes(instrument)
    seen["console"] = console_page()
    shell("systemctl --user stop tsq tsq-web", prefix=USER)
    seen["silent"] = until(instrument.is_silent)


def user_unit_without_namespaces(instrument, seen):
    shell("echo 0 >/proc/sys/user/max_user_namespaces")
    seen["said"] = shell("tsq service install --user --no-web", prefix=USER)
    status(after="/tsq/go")
    hear_notes(instrument)
    seen["units"] = shell("ls /home/crew/.config/systemd/user").split()
    shell("systemctl --user stop tsq", prefix=USER)


def show_in_a_home(instrument, seen):
    """Its library is named through a link."""
    shell("cd /home/crew; mkdir songs private; mv show/*.{tsq1,csv} songs; ln -s songs current")
    edit(Path("/home/crew/show/tsq.toml"), 'library = "."', 'library = "../current"')
    shell("mv /home/crew/show '/home/crew/100% Bob'\\''s $how'")
    shell("tsq service install --no-web --config /home/crew/100*/tsq.toml")
    status(after="/tsq/go")
    hear_notes(instrument)
    seen["in_sight"] = shell(f"ls -A /proc/{unit('MainPID')}/root/home/crew").splitlines()


SCENES = (
    *(first_start, reload, replug_mid_song, kill_9, freeze, stop, cold_start),
    *(uninstall, upgrade, user_unit, user_unit_without_namespaces, show_in_a_home),
)


def main():
    until(Path("cable-is-free").exists)
    failure = None
    with Instrument() as instrument:
        for scene in SCENES:
            seen = {}
            try:
                failure or scene(instrument, seen)
            except Exception:
                failure = traceback.format_exc() + shell("journalctl -n 60")
            seen |= {"error": failure} if failure else {}
            Path(f"{scene.__name__}.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main()
