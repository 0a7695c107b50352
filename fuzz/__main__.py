"""Fuzz parsers, each in a process of its own. The exit status is 1 if any has a fault."""

import argparse
import io
import multiprocessing
import re
import sys
import tempfile
from contextlib import redirect_stderr
from multiprocessing.connection import wait
from pathlib import Path

import atheris

# Instrumenting is slow, so it is done once and the workers are forked.
with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["sequencer", "devices"]):
    from fuzz.targets import TARGETS
    from fuzz.worker import fuzz
    from sequencer.formats.markers import workbook as _marker_workbook  # noqa: F401
    from sequencer.formats.registry import EXPORTS, FORMATS, score_writer
    from sequencer.formats.sheet.table import workbook  # noqa: F401

    _READERS = [each.reader for each in FORMATS]
    _WRITERS = [score_writer(extension) for extension in EXPORTS]


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("targets", metavar="TARGET", nargs="*", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=60, help="for each target (default: 60)")
    parser.add_argument("--jobs", type=int, default=2, help="targets at a time (default: 2)")
    parser.add_argument("--replay", metavar="FILE", type=Path, help="try one input, and no more")
    args = parser.parse_args()
    if unknown := set(args.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}")
    if args.seconds < 1 or args.jobs < 1:
        parser.error("--seconds and --jobs must be 1 or more")
    if not args.replay:
        names = list(dict.fromkeys(args.targets or TARGETS))
        return 1 if _fuzz_all(names, args.seconds, args.jobs) else 0
    if len(args.targets) != 1:
        parser.error("--replay needs one target")
    TARGETS[args.targets[0]].check(args.replay.read_bytes())
    return 0


def _fuzz_all(waiting: list[str], seconds: int, jobs: int) -> int:
    top = Path(tempfile.mkdtemp(prefix="tsq-fuzz-"))
    print(f"Logs and faulty inputs are kept in {top}")
    print(f"{'target':<14}{'seconds':>8}{'executions':>12}{'faults':>8}", flush=True)
    forking = multiprocessing.get_context("fork")
    running, faults = {}, 0
    while waiting or running:
        if waiting and len(running) < jobs:
            name = waiting.pop(0)
            worker = forking.Process(None, fuzz, name, (TARGETS[name], top / name, seconds))
            worker.start()
            running[worker.sentinel] = worker
            continue
        for ended in wait(running):
            worker = running.pop(ended)
            worker.join()
            faults += _report(top / worker.name, failed=worker.exitcode != 0)
    return faults


def _report(folder: Path, failed: bool) -> int:
    log = (folder / "log").read_text(errors="replace")
    done = re.search(r"Done (\d+) runs in (\d+) second", log)
    runs, seconds = (f"{int(done[1]):,}", done[2]) if done else ("broke off", "")
    faults = len(list(folder.glob("faults/*"))) or int(failed or not done)
    print(f"{folder.name:<14}{seconds:>8}{runs:>12}{faults:>8}", flush=True)
    return faults


sys.exit(main())
