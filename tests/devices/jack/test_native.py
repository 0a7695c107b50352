"""Building the part in C, and doing without it."""

import ctypes
import os
import subprocess
import sys
import zipfile

import pytest

from devices.jack import native
from tests.rig.programs import require
from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.rig

# Python runs exit handlers last to first, so this one comes after any that the mixer registers.
RENDER_AT_EXIT = """
import atexit, ctypes
out = ctypes.create_string_buffer(4096)
atexit.register(lambda: mixer._core.mixer_render(mixer.address, out, 64))
from devices.audio.native_mixer import NativeMixer
mixer = NativeMixer(2, 48000)
"""


def wheel(folder, **variables):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=REPOSITORY, env=os.environ | variables, check=True)
    (path,) = folder.glob("*.whl")
    with zipfile.ZipFile(path) as archive:
        return path.name, archive.namelist()


def test_a_build_is_whole_and_leaves_nothing_else(tmp_path):
    require("gcc")
    built = native.build(tmp_path / "new")
    assert list(built.parent.iterdir()) == [built]
    assert ctypes.CDLL(str(built)).port_size() > 0


def test_the_cards_callback_can_run_while_its_process_exits():
    spoiling_freed_memory = os.environ | {"MALLOC_PERTURB_": "165"}
    subprocess.run([sys.executable, "-c", RENDER_AT_EXIT], env=spoiling_freed_memory, check=True)


def test_a_broken_compiler_is_named_with_its_error(tmp_path, monkeypatch):
    (tmp_path / "cc").write_text("#!/bin/sh\necho 'error: no time.h' >&2; exit 1")
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(native.UnavailableError, match=r"cc cannot build it \(error: no time.h\)"):
        native.build(tmp_path / "new")
    assert not list((tmp_path / "new").iterdir())


def test_an_install_has_it_and_needs_no_compiler_afterwards(installed, tmp_path):
    require("gcc")
    program = "from devices.jack import native; print(native.load()._name)"
    said = subprocess.check_output(
        [installed / "python", "-c", program], cwd=tmp_path, env={"PATH": ""}, text=True
    )
    assert said.strip().endswith(f"site-packages/devices/jack/{native.file_name()}")


def test_with_no_compiler_it_installs_plays_through_rtmidi_and_the_doctor_says_so(
    receiver, tmp_path
):
    name, files = wheel(tmp_path, PATH=str(tmp_path))
    assert name.endswith("-none-any.whl") and not [each for each in files if ".so" in each]
    with zipfile.ZipFile(tmp_path / name) as archive:
        archive.extractall(tmp_path)
    (tmp_path / "one.csv").write_text("at,send\n0,program 6\n")
    bare = {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    options = {"cwd": tmp_path, "env": os.environ | bare}
    assert tsq("play", "one.csv", "--port", "USB MIDI", **options).returncode == 0
    receiver.wait_for(lambda messages: any(each[0] == 0xC0 for each in messages))
    said = tsq("doctor", **options).stdout
    assert "warn  JACK timing: the native part is missing: there is no C compiler" in said
    assert "up to a period off" in said
