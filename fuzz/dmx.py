"""DMX: sheets compiled for a rig, FSEQ files, and what a desk sends to be recorded."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO

from devices.dmx import packets
from fuzz import seeds
from sequencer.compiler.compile import compile_timeline
from sequencer.formats import fseq, sheet
from sequencer.formats.fixtures import read_profile
from sequencer.formats.fixtures.kinds import channels_of
from sequencer.formats.options import ReadOptions
from sequencer.model.dmx import SLOTS, Address, packet
from sequencer.model.errors import FormatError
from sequencer.model.lighting import CHASE, Move
from sequencer.model.osc import raw_messages_in
from sequencer.playback.dmx_levels import DmxLevels
from sequencer.recording.dmx_changes import DmxChanges
from sequencer.timeline.dmx.appearance import Appearance
from sequencer.timeline.dmx.lamp import Light
from sequencer.timeline.dmx.levels import DmxState, as_number
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import DmxDestination, Fixture, Mode, Rig, typed_mode
from sequencer.timeline.routing import Destination, Medium, Routing
from tests.formats.fseq import build

_RIG = Rig(
    (
        Fixture("house", Address(1, 1)),
        Fixture("par", Address(1, 2), typed_mode("red", "green", "blue", "white")),
        Fixture("spot", Address(2, 509), typed_mode("pan", "pan-fine", "dimmer", "amber")),
        Fixture("bar", Address(1, 6), typed_mode("dimmer", *["red", "green", "blue"] * 2)),
        Fixture("fog", Address(3, 1), typed_mode("fan")),
    ),
    (("wash", ("par", "spot")),),
    (
        ("verse", (packet("wash", "#0000ff", 0.4), packet("spot/pan", 0.2))),
        ("solo", (packet("house", 0), Move("bar", CHASE, every="1 beat").encoded())),
    ),
)
_ROUTING = Routing((Destination("node", Medium.DMX, dmx=DmxDestination(_RIG, range(1, 64_000))),))
_MOST_LEVELS = 100_000
_MOST_EVENTS, _MOST_MODES = 400, 8
_LONGEST_MOVING_NS = 30 * 10**9  # longer fades and effects would leave few inputs a turn
_NEXT_PACKET = b"NEXT"
_SONG = b"at,send,track\n0,tempo 600\nbar:3,marker Outro\nbar:5,end\n"


def check_sheet(data: bytes) -> None:
    """The input is the rows alone, so that no change is spent on the header."""
    with suppress(FormatError):
        sequence = sheet.read(b"at,send,track\n" + data, ReadOptions())
        if sequence.event_count <= _MOST_EVENTS:
            timeline = compile_timeline(sequence, _ROUTING)
            state = timeline.state_before(len(timeline.times), 0, DmxState())
            assert all(len(state[universe].levels) == SLOTS for universe in state)


def check_moves(data: bytes) -> None:
    """Whatever looks, effects and fades come to, a seek finds the levels that playing leaves."""
    with suppress(FormatError):
        sequence = sheet.read(_SONG + data, ReadOptions())
        if sequence.event_count > _MOST_EVENTS or sequence.duration_ns > _LONGEST_MOVING_NS:
            return
        timeline, played = compile_timeline(sequence, _ROUTING), DmxState()
        for row, track in enumerate(timeline.tracks):
            played.apply(timeline.message(row), track)
        sought = timeline.state_before(len(timeline.times), 0, DmxState())
        for universe in {*played, *sought}:
            assert sought[universe].levels == played[universe].levels


def moves() -> Iterator[bytes]:
    (manual,) = seeds.shipped("docs/guides/dmx.md")
    for quoted in dict.fromkeys(re.findall(rb"`((?:effect|look) [^`\n]+)`", manual)):
        yield b"0,look verse\nmarker:Outro-1b,%b\n" % quoted
    yield b"each:Outro,effect chase bar red bounce every 1/2b spread 50%\n1,look solo over 1s\n"
    yield b"0,fade dmx wash to amber over 2s\n1,fade dmx 2/509+510 to 900 over 1b,2\n1,dmx par 0\n"
    yield b"0,fade dmx par from 0 to full over 1s\n0.5,effect pulse par every 1b for 1 bar\n"


def rows() -> Iterator[bytes]:
    (manual,) = seeds.shipped("docs/guides/dmx.md")
    for quoted in dict.fromkeys(re.findall(rb"`((?:fade )?dmx [^`\n]+)`", manual)):
        yield b"1,%b\n" % quoted
    yield b"0,dmx wash red 50%\n1,dmx spot/pan 25%,2\n2,dmx fog/fan full\n2,/dmx/2/1 0.5 7\n"
    yield b"0,fade dmx wash from red 0 to blue full over 50ms\n"


def check_fseq(data: bytes) -> None:
    """A seek finds the frame that reading on does, and whatever is read can be played."""
    with suppress(FormatError):
        reader, count, _ = fseq.open_frames(file := BytesIO(data))
        size = reader.header.channels
        sought = reader.read(file, count // 2, 1)
        if count * size <= _MOST_LEVELS:
            assert reader.read(file, 0, count)[count // 2 * size :][:size] == sought
            sequence = fseq.read(data, ReadOptions())
            if sequence.event_count <= _MOST_EVENTS:
                compile_timeline(sequence, _ROUTING)


def sequences() -> Iterator[bytes]:
    frames = build.counting(12, 6)
    yield build.fseq(frames, version=1, media="C:\\song.mp3")
    for packed in ("none", "zstd", "zlib"):
        yield build.fseq(frames, packed=packed, block=5, ranges=[(510, 4), (2000, 2)])


def check_profile(data: bytes) -> None:
    """Every mode that is read can be lit, faded and drawn."""
    with suppress(FormatError):
        for each in read_profile(data).modes[:_MOST_MODES]:
            with suppress(FormatError):
                _check_mode(Mode(channels_of(each)))


def _check_mode(mode: Mode) -> None:
    count = len(mode.channels)
    assert len({each.name for each in mode.channels}) == count
    for lamp in mode.lamps:
        for light in (Light(), Light(0), Light(0.5, {"red": 1, "blue": 0.5})):
            frame = bytearray(count)
            for offset, level in lamp.levels(light).items():
                frame[offset] = level
            assert 0 <= Appearance(lamp).at(bytes(frame), 0)[1] <= 1
    whole = as_number(b"\xff" * count)
    DmxLevels(as_number(frame), whole, 0).dimmed(0.5, None, mode.rules).message(1)


def profiles(suffix: str) -> list[bytes]:
    return seeds.shipped(f"tests/dmx/profiles/*{suffix}")


def check_input(data: bytes) -> None:
    """Whatever is recorded can be played."""
    changes, interpreter = DmxChanges(frozenset(), Counter()), Interpreter(Rig())
    for number, heard in enumerate(data.split(_NEXT_PACKET)):
        if frame := packets.read_frame(heard):
            assert len(frame.levels) <= SLOTS
        if recorded := changes.hear(heard, f"desk {number % 2}", number * 10**9):
            for message in raw_messages_in(recorded):
                assert interpreter.runs(message)


def streams() -> Iterator[bytes]:
    levels = bytes(range(256)) * 2
    one, other = (packets.SacnSource(bytes([each] * 16), "desk", 100) for each in range(2))
    short_frame = packets.art_dmx(0, 0, b"")[:16] + b"\0\2\1"
    for stream in (
        [one.data(1, 0, levels), other.data(1, 0, levels[::-1]), one.data(1, 1, bytes(SLOTS))],
        [one.data(7, 9, levels, last=True), one.discovery([7])],
        [packets.art_dmx(0, sequence, levels) for sequence in (1, 2, 0)],
        [short_frame + bytes([level]) for level in range(3)],
    ):
        yield _NEXT_PACKET.join(stream)
