"""The election of the machine that plays. It leaves keepalived's FIFO to the daemon."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from devices.keepalived_process import FOLDER, PRIORITY_FILE, STATE_FIFO
from sequencer.cli.doctor_checks.finding import Finding, failed, passed, warned
from sequencer.install import election
from sequencer.install.units import KEEPALIVED
from sequencer.model.errors import TsqError
from sequencer.settings.schema import DEFAULT_LISTEN, Settings, SpareSettings

_INSTALL = "run `sudo tsq service install`; add --keepalived if the player is a user's service"


def check(settings: Settings) -> Iterator[Finding]:
    if not settings.spare:
        return
    if not (shared := settings.spare.address):
        yield passed("spare", "there is no spare.address, so it takes over only on /tsq/arm")
        return
    host, port = settings.control.listen or DEFAULT_LISTEN
    if host not in ("0.0.0.0", "::"):
        fix = f'set control.listen = "0.0.0.0:{port}"'
        yield failed("spare", f"the daemon would not be listening at {shared}", fix)
    yield from _network(settings.spare)


def _network(spare: SpareSettings) -> Iterator[Finding]:
    try:
        network = election.find_network(spare)
    except TsqError as error:
        yield failed("spare", str(error), "connect the network, or correct [spare]")
        return
    if network.is_leased:
        fix = "give it a fixed one, or reserve this one on the DHCP server"
        yield warned("spare", f"this machine's address {network.own} may change", fix)
    yield _keepalived(network)


def _keepalived(network: election.Network) -> Finding:
    subject, path = "keepalived", election.CONFIGURATION
    try:
        if path.read_bytes() != election.configuration(network).encode():
            fix = f"{_INSTALL}; then `sudo systemctl restart {KEEPALIVED}`"
            return failed(subject, f"{path} does not match the settings and the network", fix)
    except OSError as error:
        return failed(subject, f"{path}: {error.strerror}", _INSTALL)
    if not (FOLDER / STATE_FIFO).is_fifo():
        return failed(subject, f"there is no {FOLDER / STATE_FIFO}", _INSTALL)
    if not os.access(FOLDER / PRIORITY_FILE, os.W_OK):
        fix = "run this as the player's user, who must be in the group audio"
        return failed(subject, f"this user cannot write to {FOLDER / PRIORITY_FILE}", fix)
    if not _is_running():
        return failed(subject, "it is not running", f"sudo systemctl start {KEEPALIVED}")
    return passed(subject, f"it shares {network.shared} with {network.peer} on {network.interface}")


def _is_running() -> bool:
    for process in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            program, *arguments = process.read_bytes().split(b"\0")
            if program.endswith(b"keepalived") and bytes(election.CONFIGURATION) in arguments:
                return True
    return False
