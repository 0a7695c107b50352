import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest
import trio
from hypothesis import HealthCheck, settings
from trio.testing import MockClock

from devices import realtime
from tests.daemon.stage import fill_library
from tests.rig.jack import JackServer, Receiver, keep_apart_from_other_servers
from tests.support import REPOSITORY, virtualenv_with
from tests.udp import UdpPeer

pytest_plugins = ["tests.scheduling"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Under nohup, children would ignore the signal too. A handler is not inherited.
if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_configure():
    keep_apart_from_other_servers()


@pytest.fixture(scope="session")
def corpus():
    """Real files made elsewhere, which their licences keep out of this repository."""
    folder = Path(os.environ.get("TSQ_CORPUS", REPOSITORY.parent / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("no corpus of real files; set TSQ_CORPUS to its folder")
    return folder


@pytest.fixture
def desk():
    """Receives OSC."""
    with UdpPeer() as peer:
        yield peer


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The `bin` folder of a new virtualenv with the wheel in it. It borrows our libraries."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder],
        cwd=REPOSITORY,
        check=True,
    )
    (wheel,) = folder.glob("*.whl")
    return virtualenv_with(wheel, folder / "venv")


@pytest.fixture
def library(tmp_path):
    """A folder with three files and a set list."""
    (tmp_path / "library").mkdir()
    return fill_library(tmp_path / "library")


@pytest.fixture(scope="session")
def state_folders(tmp_path_factory):
    return tmp_path_factory.mktemp("states")


@pytest.fixture(autouse=True)
def own_state(state_folders, monkeypatch):
    """No daemon of a test may find, or leave, saved state anywhere else."""
    # Not `mktemp`, which lists all the earlier folders to find the next number.
    folder = tempfile.mkdtemp(dir=state_folders)
    monkeypatch.setenv("STATE_DIRECTORY", folder)
    monkeypatch.setenv("RUNTIME_DIRECTORY", folder)


@pytest.fixture(scope="session", autouse=True)
def no_priority_on_a_virtual_clock():
    """Such a test never sleeps, so at real-time priority it would starve all else on its core."""
    raise_priority = realtime.raise_priority

    def keep_only_on_a_real_clock():
        refusal = raise_priority()
        if trio.lowlevel.in_trio_run() and isinstance(trio.lowlevel.current_clock(), MockClock):
            realtime.drop_priority()
        return refusal

    with patch.object(realtime, "raise_priority", keep_only_on_a_real_clock):
        yield


@pytest.fixture
def threads_take_no_time(monkeypatch):
    """A virtual clock would jump ahead while it waited for a thread."""

    async def at_once(call, **_):
        await trio.lowlevel.checkpoint()
        return call()

    monkeypatch.setattr("devices.background._in_thread", at_once)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # what the saved state's thread waits for


@pytest.fixture
def autojump_clock(autojump_clock, threads_take_no_time):
    return autojump_clock


@pytest.fixture
def jack_patience_ms():
    return 2000


@pytest.fixture
def jack(monkeypatch, jack_patience_ms):
    """A private JACK server, which this process and its children use by default."""
    server = JackServer(jack_patience_ms)
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def make_receiver(jack):
    """Plugs in a device of the name given."""
    with ExitStack() as stack:

        def make(name="USB MIDI"):
            receiver = Receiver(jack, name)
            stack.callback(receiver.close)
            return receiver

        yield make


@pytest.fixture
def receiver(make_receiver):
    """A device called "USB MIDI"."""
    return make_receiver()
