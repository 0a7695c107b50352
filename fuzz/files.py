"""What must hold for any bytes that are offered as a file."""

import io
import json
import zipfile
from collections.abc import Callable
from importlib import import_module
from unittest.mock import patch
from xml.etree import ElementTree

from fuzz import seeds
from sequencer.cli import info
from sequencer.cli.problems import find_problems
from sequencer.cli.words import event_words
from sequencer.compiler.merge import playing_order
from sequencer.files import load
from sequencer.formats import sheet, skim, smf, tef, trouble, tsq1
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import EXPORTS, score_writer
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_PLAYING_NS
from sequencer.model.sequence import Sequence
from sequencer.playback.transport import State
from sequencer.timeline.routing import Route, Routing
from tests.playback.deck import LIGHTS, SYNTH, Deck
from tests.playback.synth import Synth

_OPTIONS = ReadOptions()
_RECODED = ReadOptions(encoding="shift-jis")
_MOST_EVENTS = 400  # a longer file is only read, or few inputs would get a turn
_MOST_MEASURES = 100
_PARSERS: dict[str, Callable[[bytes], object]] = {
    ".musicxml": ElementTree.fromstring,
    ".json": json.loads,
}
_ROUTING = Routing(
    (SYNTH, LIGHTS),
    (
        Route(("synth",), channels=(2,), set_channel=3, transpose=12),
        Route(("lights",), address="/level/*"),
    ),
)


def check_file(module: str, data: bytes) -> None:
    reader = import_module(f"sequencer.formats.{module}")
    if not reader.recognise(data):
        return
    try:
        sequence = reader.read(data, _OPTIONS)
    except FormatError:
        return
    if sequence.event_count <= _MOST_EVENTS:
        _describe(sequence)
        _play(sequence)
        _write(sequence)
        if module in ("smf", "tsq1", "smus"):
            _describe(reader.read(data, _RECODED))


def check_mido(data: bytes) -> None:
    """Whatever is read can be handed to mido, and taken back with its channel messages."""
    try:
        sequence = smf.read(data, _OPTIONS)
        song = sequence.to_mido()
    except FormatError:
        return
    counts = [
        sum(len(track.indexes_of(Kind.MIDI)) for track in each.tracks)
        for each in (sequence, load(song))
    ]
    assert counts[1] >= counts[0]  # an escape may hold more


def check_skim(data: bytes) -> None:
    """A file that reads with no warning is never refused for more than it holds."""
    reader = tsq1 if tsq1.recognise(data) else smf
    try:
        sequence = reader.read(data, _OPTIONS)
    except FormatError:
        sequence = None
    is_sound = sequence is not None and not sequence.warnings
    limit = sequence.event_count if sequence else 0
    with patch.multiple(skim, MAX_EVENTS=limit, is_worth_skimming=bool):
        try:
            reader.read(data, _OPTIONS)
        except FormatError:
            assert not is_sound
    with patch.object(trouble, "MAX_MESSAGES", limit):
        try:
            reader.skim_messages(data, skim.Copies(midi=1, osc=1))
        except FormatError:
            assert not is_sound


def check_exports(data: bytes) -> None:
    """Any tablature that is read is exported or refused, and XML and JSON are well formed."""
    try:
        score, _ = tef.read_score(data, _OPTIONS)
    except FormatError:
        return
    if len(score.measures) > _MOST_MEASURES:
        return
    for extension in EXPORTS:
        try:
            exported, _ = score_writer(extension).write(score)
        except FormatError:
            continue
        _PARSERS.get(extension, bytes.decode)(exported)


def check_workbook(data: bytes) -> None:
    check_file("sheet", as_workbook(data, seeds.workbook()))


def as_workbook(data: bytes, rest: bytes) -> bytes:
    """Anything but a zip file is packed as a worksheet, since checksums would stop every change."""
    if data.startswith(b"PK"):
        return data
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in (seeds.parts_of(rest) | {seeds.WORKSHEET: data}).items():
            archive.writestr(name, content)
    return packed.getvalue()


def _describe(sequence: Sequence) -> None:
    order = playing_order(sequence)
    for timed in order:
        assert event_words(timed.event, timed.wire)
        sequence.ruler.bar_beat_at(timed.time_ns)
    find_problems(order, sequence.duration_ns)
    list(info.describe("file", sequence))


def _play(sequence: Sequence) -> None:
    try:
        deck = Deck(sequence, _ROUTING)
    except FormatError:
        assert sequence.duration_ns > MAX_PLAYING_NS
        return
    json.loads(bytes(deck.cued.timeline.overview.json))
    for start in (0, sequence.duration_ns // 2):
        deck.seek(start, deck.now)
        deck.play(deck.now)
        deck.run(sequence.duration_ns // 10**6 + 3_600_000)  # SysEx may hold up the start
        assert deck.state is State.STOPPED
        assert Synth(deck.midi()).is_silent


def _write(sequence: Sequence) -> None:
    assert tsq1.read(tsq1.write(sequence)[0], _OPTIONS) == sequence
    for module in (smf, sheet):
        try:
            data, _ = module.write(sequence)
        except FormatError:
            continue
        module.read(data, _OPTIONS)
