"""Run a show: wait for commands over OSC, and play cues and files of the library.

SIGHUP reads the settings and the set list again. `tsq ctl` sends commands from a shell.

examples:
  tsq serve --config /etc/tsq/tsq.toml
  tsq serve --library shows --port "USB MIDI" --osc 127.0.0.1:8000
"""

import argparse
import logging
import os
from pathlib import Path

from sequencer.cli.screen import Screen
from sequencer.cli.show_flags import SettingsSource, add_show_arguments
from sequencer.cli.signals import run_until_signal
from sequencer.cli.synth_flags import add_synth_arguments, with_synth
from sequencer.daemon.service import Service

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_show_arguments(parser, "take commands there, over UDP and TCP (default: 127.0.0.1:7770)")
    add_synth_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with Screen(), with_synth(SettingsSource.of(args, usual_library=Path())) as source:
        if not args.config and os.access("tsq.toml", os.F_OK):
            log.info("tsq.toml is not being used; to use it, run `tsq serve --config tsq.toml`")
        service = Service(source)
        run_until_signal(service.run, on_hangup=service.ask_for_reload)
        service.forget_place()
    return 0
