"""Measure tsq beside its peers. Needs root, and a machine with nothing else to do."""

import argparse
import compileall
import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import (
    alsa,
    at_the_synth,
    backing_tracks,
    band_mix,
    cable,
    dmx,
    editing,
    effects,
    fseq,
    layers,
    loading,
    processor,
    reloading,
    report,
    response,
    send_time,
    song_folders,
    spare_offset,
    stems_start,
    takeovers,
    under_load,
)
from benchmarks.bench import MOST_STOLEN, Bench
from benchmarks.host import StolenTime

# What a show depends on, what is only good to know, and what is measured in an emulator. Each has a
# table in docs/reference/timing.md.
MAIN = (
    at_the_synth.synth,
    spare_offset.spare,
    send_time.rtkit,
    cable.cable,
    loading.start,
    send_time.udp,
)
MORE = (
    under_load.load,
    layers.layers,
    dmx.dmx,
    response.go,
    response.acting,
    response.burst,
    loading.launch,
    response.seek,
    loading.scale,
    reloading.reload,
    stems_start.stems,
    song_folders.click_stems,
    processor.cpu,
    processor.idle,
)
COUNTED = (alsa.alsa,)
TABLES = {"figures": MAIN, "more figures": MORE, "counted figures": COUNTED}
# Each of these is run by its name, and its figures are copied into the manual by hand.
BY_NAME = (
    backing_tracks.audio,
    band_mix.mixes,
    effects.effects,
    fseq.fseq_frames,
    editing.edit,
    editing.upload,
    takeovers.takeover,
    takeovers.mirroring,
)
MEASUREMENTS = {each.__name__: each for each in (*MAIN, *MORE, *COUNTED, *BY_NAME)}


def main() -> int:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=", ".join(MEASUREMENTS))
    tables = parser.add_mutually_exclusive_group()
    tables.add_argument(
        "--more", action="store_true", help="the table of loading, commands and CPU"
    )
    tables.add_argument("--counted", action="store_true", help="the table of ALSA, in an emulator")
    parser.add_argument("--seconds", type=float, default=60, help="the length of the song")
    parser.add_argument("--rounds", type=int, default=5, help="of what is measured in turns")
    parser.add_argument(
        "--retakes", type=int, default=0, help="turns to repeat, at most, if the host disturbs them"
    )
    parser.add_argument(
        "--write", action="store_true", help="put a whole run in docs/reference/timing.md"
    )
    args = parser.parse_args()
    if set(args.names) - MEASUREMENTS.keys() or (args.write and args.names):
        parser.error(f"name some of {', '.join(MEASUREMENTS)}; or, with --write, none")
    if os.geteuid():
        parser.error("run it as root, to compare with and without real-time privileges")

    for package in ("sequencer", "devices"):  # as an install would, and as the peers are
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    table = "more figures" if args.more else "counted figures" if args.counted else "figures"
    rows, stolen = [], StolenTime()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"STATE_DIRECTORY": folder, "JACK_DEFAULT_SERVER": "tsq-none"}
        bench = Bench(Path(folder), args.seconds, args.rounds, args.retakes)
        for measure in [MEASUREMENTS[name] for name in args.names] or TABLES[table]:
            print(measure.__name__, file=sys.stderr)
            began = time.monotonic()
            rows += measure(bench)
            print(f"  took {time.monotonic() - began:.0f} s", file=sys.stderr)
    heading = (
        f"One run, with a song of {args.seconds:g} s, on {report.machine()}.\n"
        f"The host kept the cores from it for {stolen.share():.1%} of the time."
    )
    if args.counted:
        heading = f"One run, with a song of {args.seconds:g} s, on {alsa.machine()}."
    elif args.retakes:
        heading += (
            f"\nTurns that lost over {MOST_STOLEN:.0%} to it and were taken again: "
            f"{bench.retakes} of {args.retakes} allowed."
        )
    figures = f"{heading}\n\n{report.table(rows)}"
    print(figures)
    if args.write:
        report.write_table(table, figures)
        if table == "figures":
            report.write_plot(bench.errors_us)
    return 0 if all(row.holds for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
