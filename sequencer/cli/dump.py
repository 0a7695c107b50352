"""List a file's events in playing order.

Each line has the time, the bar and beat, the track and the event in words.
Channels count from 1; notes, controllers and programs are numbered as sent, from 0.

With --json each line is one object:

  time_ns  nanoseconds from the start
  track    counted from 1
  kind     midi, sysex, osc, meta or custom
  data     hex. For midi, sysex and osc the bytes as sent, or null if nothing is
           sent; for meta and custom the payload
  tick     null for an event on the absolute clock
  type     for meta and custom events
  text     for metas that hold text

examples:
  tsq dump show.tsq1 | less
  tsq dump --json show.tsq1 | jq 'select(.kind == "osc")'
"""

import argparse
import json
import sys
from collections.abc import Iterator

from sequencer.cli.inspecting import load_in_order
from sequencer.cli.reading import add_read_arguments, print_warnings, read_options
from sequencer.cli.words import TEXT_METAS, event_words
from sequencer.compiler.merge import PlayingOrder, TimedEvent
from sequencer.model.events import Domain, Kind
from sequencer.model.position import Ruler, clock_text
from sequencer.model.text import decode_text, printable

_KIND_NAMES = {kind: kind.name.lower() for kind in Kind}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to list")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    sequence, order, warnings = load_in_order(args.file, read_options(args))
    print_warnings(args.file, warnings)
    sys.stdout.writelines(map(_json_line, order) if args.json else _table(order, sequence.ruler))
    return 0


def _json_line(timed: TimedEvent) -> str:
    # Spelt out, since json.dumps would treble the time and only `text` needs escaping.
    time_ns, track, event, wire = timed
    extra = ""
    if event.kind in (Kind.META, Kind.CUSTOM):
        data, extra = f'"{event.data.hex()}"', f', "type": {event.subtype}'
        if event.kind is Kind.META and event.subtype in TEXT_METAS:
            extra += f', "text": {json.dumps(decode_text(event.data))}'
    else:
        data = f'"{b"".join(wire).hex()}"' if wire else "null"
    tick = event.position if event.domain is Domain.MUSICAL else "null"
    return (
        f'{{"time_ns": {time_ns}, "track": {track}, "kind": "{_KIND_NAMES[event.kind]}", '
        f'"data": {data}, "tick": {tick}{extra}}}\n'
    )


def _table(order: PlayingOrder, ruler: Ruler) -> Iterator[str]:
    yield f"{'time':>11} {'bar':>8} {'track':>5}  event\n"
    for time_ns, track, event, wire in order:
        place = ruler.bar_beat_at(time_ns)
        bar = f"{place.bar}.{place.beat}" if place else "?"
        words = printable(event_words(event, wire))
        yield f"{clock_text(time_ns):>11} {bar:>8} {track:>5}  {words}\n"
