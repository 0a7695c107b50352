import gc
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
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

# Each worker may run a JACK server, and a machine has room for eight.
MOST_WORKERS = 6
# A test that uses one of these fixtures gets the mark of the same name.
NEEDED_FIXTURES = ("browser", "corpus", "installed", "jack")
# What the quick suite does without. pyproject.toml says what each mark means.
SLOW_NEEDS = {*NEEDED_FIXTURES, "rig", "vm"}


def pytest_configure(config):
    if config.args_source is config.ArgsSource.TESTPATHS and not config.option.markexpr:
        config.option.markexpr = "not slow"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """None for a single file or test, which would be over before they had started."""
    if len(config.args) == 1 and ".py" in config.args[0]:
        return 0
    return min((os.cpu_count() or 1) + 1, MOST_WORKERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for name in NEEDED_FIXTURES:
            if name in item.fixturenames:
                item.add_marker(name)
        marks = {mark.name for mark in item.iter_markers()}
        if marks & SLOW_NEEDS and "smoke" not in marks:
            item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector from searching the imported modules again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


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
