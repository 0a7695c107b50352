"""Check that this machine is fit for a show, and say how to mend what is not.

Give it the flags that `tsq serve` gets, and run it as the same user. It sends nothing to any
output, so it is safe beside a running show. Exit status: 1 if a check fails, otherwise 0.

examples:
  tsq doctor --config show/tsq.toml
  sudo -u tsq tsq doctor --config /etc/tsq/tsq.toml
"""

import argparse
from collections import Counter
from pathlib import Path

from sequencer.cli.doctor_checks import Verdict, examine
from sequencer.cli.show_flags import SettingsSource, add_show_arguments
from sequencer.model.text import counted, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_show_arguments(parser, "where the daemon is to listen (default: 127.0.0.1:7770)")


def run(args: argparse.Namespace) -> int:
    verdicts = Counter[Verdict]()
    for finding in examine(SettingsSource.of(args, usual_library=Path()), args.config):
        verdicts[finding.verdict] += 1
        first, *rest = finding.text.split("\n")
        print(printable(f"{finding.verdict:<5} {finding.subject}: {first}"))
        for line in [*rest, *([f"fix: {finding.fix}"] if finding.fix else [])]:
            print(printable(f"      {line.strip()}"))
    if failures := verdicts[Verdict.FAIL]:
        print(f"Not fit for a show: {counted(failures, 'failure')}.")
        return 1
    warnings = verdicts[Verdict.WARN]
    print(
        f"Fit for a show, with {counted(warnings, 'warning')}." if warnings else "Fit for a show."
    )
    return 0
