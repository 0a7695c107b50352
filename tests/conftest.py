import os
import signal
import subprocess
import sys
import sysconfig
import venv
from contextlib import ExitStack
from pathlib import Path

import pytest
import trio
from hypothesis import HealthCheck, settings

from tests.daemon.stage import fill_library
from tests.rig.jack import JackServer, Receiver
from tests.support import REPOSITORY
from tests.udp import UdpPeer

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

# Parts of test paths. The quick suite keeps real JACK and sockets in those that are excepted.
SLOW = (
    "tests/rig/",
    "tests/install/",
    "tests/web/test_browser",
    "tests/web/test_oscquery",
    "tests/web/test_rehearsing",
    "tests/audio/test_clock",
    "tests/audio/test_ltc",
    "tests/cli/test_ctl",
    "tests/cli/test_record",
    "tests/control/test_limits",
    "tests/control/test_server",
    "tests/daemon/test_service",
    "tests/devices/jack/",
    "tests/playback/test_gear",
    "tests/show/test_random_shows",
    "tests/sync/test_follower",
    "tests/sync/test_leaders",
    "tests/test_rehearsal_guide",
    "tests/test_tutorial",
    "/test_corpus",
    "/test_damage",
    "/test_round_trip",
)
QUICK_ALL_THE_SAME = ("tests/rig/test_show",)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        path = item.nodeid.partition("::")[0]
        if any(part in path for part in SLOW) and not path.startswith(QUICK_ALL_THE_SAME):
            item.add_marker("slow")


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
    venv.create(folder / "venv", symlinks=True)
    python, (wheel,) = folder / "venv" / "bin" / "python", folder.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "--python", python]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", "--no-index", wheel], check=True)
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return python.parent


@pytest.fixture
def library(tmp_path):
    """A folder with three files and a set list."""
    (tmp_path / "library").mkdir()
    return fill_library(tmp_path / "library")


@pytest.fixture(autouse=True)
def own_state(tmp_path_factory, monkeypatch):
    """No daemon of a test may find, or leave, saved state anywhere else."""
    folder = str(tmp_path_factory.mktemp("state"))
    monkeypatch.setenv("STATE_DIRECTORY", folder)
    monkeypatch.setenv("RUNTIME_DIRECTORY", folder)


@pytest.fixture
def threads_take_no_time(monkeypatch):
    """A virtual clock would jump ahead while it waited for a thread."""

    async def at_once(call, **_):
        await trio.lowlevel.checkpoint()
        return call()

    monkeypatch.setattr(trio.to_thread, "run_sync", at_once)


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
