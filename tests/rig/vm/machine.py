"""Builds the guest's first file system, boots it, and brings back what its script left."""

import lzma
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.rig.programs import require
from tests.rig.vm.kernel import cached_kernel
from tests.support import REPOSITORY

# Share these, and `sys.executable` runs this checkout in the guest just as it does here.
THIS_PYTHON = [REPOSITORY, Path(sys.prefix), Path(sys.base_prefix)]

GUEST_FILES = Path(__file__).with_name("guest")
MODULES = [
    *("virtio_pci", "9pnet_virtio", "9p"),  # shared folders
    "snd-hrtimer",  # as on a real machine, where ALSA's queues would otherwise tick at 250 Hz
    *("snd-seq-midi", "snd-seq-dummy", "snd-usb-audio"),  # the computer's end of the cable
    "snd-aloop",  # a sound card that records what it plays
    *("dummy_hcd", "usb_f_midi"),  # the cable, and the instrument's end
]
KERNEL_OPTIONS = [
    *("console=ttyS0", "loglevel=4", "panic=-1", "systemd.firstboot=off"),
    # For speed. At fixed addresses, QEMU need not translate a library again for each process.
    *("mitigations=off", "init_on_alloc=0", "norandmaps"),
]


@dataclass(frozen=True)
class Outcome:
    status: int
    output: str  # stdout and stderr together
    exchange: Path


def run_in_guest(script, exchange, shares=(), timeout=600, *, counted=False):
    """Run a bash script as root under a booted systemd, and power off.

    The folder `exchange` is the guest's /exchange, the script's working directory and the only
    writable share. The script can call `usb-cable in` and `usb-cable out`; the cable starts in.

    A `counted` guest has one core, and a clock that counts its instructions, a nanosecond each.
    While it is busy, nothing that the host does shows in its times.
    """
    for program in ("systemctl", "udevadm", "aconnect"):  # the guest runs the host's
        require(program)
    kernel = cached_kernel()
    folders = _outermost(["/usr", *shares])
    work = exchange / ".vm"
    work.mkdir()
    (work / "script").write_text(script)
    _pack_initramfs(work, kernel, folders)
    command = [
        # Ahead of whatever runs beside it, or the watchdog in the guest could lose patience.
        *("nice", "-n", "-10"),
        require("qemu-system-x86_64"),
        *("-nodefaults", "-display", "none", "-no-reboot", "-m", "1024"),
        *(("-icount", "shift=0") if counted else ("-smp", "2")),
        # The plainest x86-64, as many hosted machines are: a library that needs more fails here.
        *("-cpu", "qemu64"),
        *("-serial", f"file:{work / 'console'}"),
        *("-kernel", kernel.image, "-initrd", work / "initramfs"),
        *("-append", " ".join(KERNEL_OPTIONS)),
        *_share(exchange, "exchange", "off"),
    ]
    for number, folder in enumerate(folders):
        command += _share(folder, f"share{number}", "on")
    try:
        trouble = subprocess.run(command, capture_output=True, timeout=timeout, check=False).stderr
    except subprocess.TimeoutExpired:
        trouble = f"still running after {timeout} s"
    status, output = _read(work / "status"), _read(work / "output")
    assert status, f"the guest did not finish: {trouble}\n{_read(work / 'console')}\n{output}"
    return Outcome(int(status), output, exchange)


def _outermost(folders):
    paths = sorted({Path(folder).resolve() for folder in folders})
    return [path for path in paths if not any(other in path.parents for other in paths)]


def _share(folder, tag, read_only):
    options = f"mount_tag={tag},security_model=none,multidevs=remap,readonly={read_only}"
    return ["-virtfs", f"local,path={str(folder).replace(',', ',,')},{options}"]


def _pack_initramfs(work, kernel, folders):
    root = work / "root"
    shutil.copytree(GUEST_FILES, root)
    shutil.copy(require("busybox"), root)
    shutil.copy("/etc/ld.so.cache", root)  # where ctypes looks for a library
    (root / "shares").write_text("".join(f"{folder}\n" for folder in folders))
    (root / "modules").mkdir()
    for number, module in enumerate(kernel.module_files(MODULES)):
        code = module.read_bytes()
        code = lzma.decompress(code) if module.suffix == ".xz" else code
        (root / "modules" / f"{number:03}.ko").write_bytes(code)
    names = "\n".join(str(path.relative_to(root)) for path in sorted(root.rglob("*")))
    archive = [require("cpio"), "--create", "--format=newc", "--owner=0:0", "--quiet"]
    with (work / "initramfs").open("wb") as initramfs:
        subprocess.run(archive, input=names.encode(), stdout=initramfs, cwd=root, check=True)
    shutil.rmtree(root)


def _read(path):
    return path.read_text(errors="replace") if path.exists() else ""
