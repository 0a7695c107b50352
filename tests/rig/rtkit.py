"""The real RealtimeKit and polkit on a private system bus, and an ordinary user to ask them."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.rig.jack import QUIET
from tests.rig.programs import require, unavailable, wait_until

# Its one privilege is to read, since Python and the checkout may be in root's home.
ORDINARY_USER = (
    *("prlimit", "--rtprio=0", "setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"),
    *("--inh-caps=-all,+dac_read_search", "--ambient-caps=+dac_read_search"),
)
DAEMONS = {
    "org.freedesktop.PolicyKit1": Path("/usr/lib/polkit-1/polkitd"),
    "org.freedesktop.RealtimeKit1": Path("/usr/libexec/rtkit-daemon"),
}
BUS = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""
# On a desktop polkit says yes to whoever sits at it. Here nobody does.
RULE = """polkit.addRule(function (action, subject) {
    if (action.id == "org.freedesktop.RealtimeKit1.acquire-real-time") return polkit.Result.YES;
});"""


@contextmanager
def realtimekit(*flags):
    """Yield the variables that lead a process to it."""
    if os.geteuid() or not all(each.exists() for each in DAEMONS.values()):
        unavailable("it takes root, rtkit and polkitd; see tests/rig/packages.txt")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tsq-bus-")))
        folder.chmod(0o755)
        address = f"unix:path={folder}/socket"
        variables = {"DBUS_SYSTEM_BUS_ADDRESS": address}
        (folder / "bus.conf").write_text(BUS.format(address=address))
        (folder / "desktop.rules").write_text(RULE)
        (folder / "desktop.rules").chmod(0o644)

        def start(name, *command):
            process = subprocess.Popen(command, env=os.environ | variables, **QUIET)
            stack.callback(process.wait)
            stack.callback(process.kill)
            ask = [require("dbus-send"), f"--bus={address}", "--print-reply"]
            ask += ["--dest=org.freedesktop.DBus", "/", "org.freedesktop.DBus.GetNameOwner"]
            wait_until(lambda: not subprocess.call([*ask, f"string:{name}"], **QUIET), name)

        start("org.freedesktop.DBus", require("dbus-daemon"), f"--config-file={folder}/bus.conf")
        polkit, rtkit = DAEMONS.items()
        own_rules = f'mount --bind {folder} /etc/polkit-1/rules.d && exec "$0"'
        start(polkit[0], "unshare", "--mount", "sh", "-c", own_rules, polkit[1])
        # Its canary could demote processes that are none of the test's.
        start(*rtkit, "--no-canary", *flags)
        yield variables


def demote_all(variables):
    """What it does when the machine wakes: to the threads that it has promoted, and no others."""
    name = "org.freedesktop.RealtimeKit1"
    ask = [require("dbus-send"), f"--bus={variables['DBUS_SYSTEM_BUS_ADDRESS']}", "--print-reply"]
    ask += [f"--dest={name}", "/org/freedesktop/RealtimeKit1", f"{name}.ResetKnown"]
    subprocess.run(ask, check=True, **QUIET)
