"""Files spelt out in hex, and strategies for whole sequences."""

import io
import re
import struct
import wave
from itertools import accumulate

from hypothesis import strategies as st

from sequencer.compiler.merge import playing_order
from sequencer.model.events import Domain, Event, Kind
from sequencer.model.sequence import Chunk, Marker, Sequence, SmpteDivision, TimeUnit
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track

END = "00 FF 2F 00"


def from_hex(text):
    """`#` starts a comment."""
    return bytes.fromhex(re.sub("#.*", "", text))


def tsq1_chunk(chunk_id, body, length=None):
    body = from_hex(body) if isinstance(body, str) else body
    return chunk_id + struct.pack("<I", len(body) if length is None else length) + body


def tsq1_file(*chunks, ppq=480, unit=0, flags=0, version=1, count=None):
    """A chunk given as text is a track."""
    chunks = [tsq1_chunk(b"TRK ", each) if isinstance(each, str) else each for each in chunks]
    count = sum(each.startswith(b"TRK ") for each in chunks) if count is None else count
    return b"TSQ1" + struct.pack("<HHBBHH", version, ppq, unit, 0, count, flags) + b"".join(chunks)


def smf_track(text, length=None):
    body = from_hex(text)
    return b"MTrk" + struct.pack(">I", len(body) if length is None else length) + body


def smf_file(*chunks, division=480, file_type=1, count=None):
    """A chunk given as text is a track."""
    chunks = [smf_track(each) if isinstance(each, str) else each for each in chunks]
    count = sum(each.startswith(b"MTrk") for each in chunks) if count is None else count
    return b"MThd" + struct.pack(">IHHH", 6, file_type, count, division) + b"".join(chunks)


def wav(samples, rate=4000):
    """Mono, with a byte for each sample."""
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 1, rate, 0, "NONE", ""))
        writer.writeframes(samples)
    return file.getvalue()


def one_track(*events, **fields):
    return Sequence(tracks=(Track(events),), **fields)


def sent(sequence):
    """Every message with its time, in playing order."""
    order = playing_order(sequence)
    return [(timed.time_ns, message.hex(" ")) for timed in order for message in timed.wire]


def rising(most_step, max_size=5):
    """Strictly rising integers, which may start at 0."""
    steps = st.lists(st.integers(1, most_step), max_size=max_size)
    return steps.map(lambda each: [total - 1 for total in accumulate(each)])


@st.composite
def tempo_maps(draw, most_step, tempos):
    return tuple(TempoChange(tick, draw(tempos)) for tick in draw(rising(most_step)))


def anchor_lists(most_ticks, most_time):
    columns = st.tuples(rising(most_ticks), rising(most_time))
    return columns.map(lambda pair: tuple(map(Anchor, *pair)))


_bytes = st.integers(0, 255)
_data_bytes = st.integers(0, 127)
_payloads = st.binary(max_size=6) | st.just(bytes(200))
_domains = st.sampled_from(Domain)

channel_messages = st.tuples(st.integers(0x80, 0xEF), _data_bytes, _data_bytes).map(
    lambda each: bytes(each[:2] if 0xC0 <= each[0] < 0xE0 else each)
)
_sysex = st.tuples(st.sampled_from([b"\xf0", b"\xf7"]), _payloads, st.sampled_from([b"\xf7", b""]))
midi_contents = st.tuples(st.just(Kind.MIDI), channel_messages, st.just(0))
any_contents = st.one_of(
    midi_contents,
    st.tuples(st.just(Kind.SYSEX), _sysex.map(b"".join), st.just(0)),
    st.tuples(st.sampled_from([Kind.OSC, Kind.META, Kind.CUSTOM]), _payloads, _bytes),
)


@st.composite
def tracks(draw, contents, deltas):
    clocks, events = [0, 0], []
    for domain, delta, content in draw(st.lists(st.tuples(_domains, deltas, contents), max_size=8)):
        clocks[domain] += delta
        events.append(Event(domain, clocks[domain], *content))
    return Track(events)


_markers = st.builds(
    Marker,
    _domains,
    st.integers(0, 2**64 - 1),
    st.text(max_size=5),
    _bytes,
    st.none() | st.integers(0, 2**32 - 1),
)
_chunks = st.builds(Chunk, st.sampled_from([b"XTRA", b"\0\xff\n "]), _payloads)

sequences = st.builds(
    Sequence,
    ppq=st.integers(1, 0xFFFF),
    tracks=st.lists(
        tracks(any_contents, st.integers(0, 300) | st.integers(0, 2**60)), max_size=3
    ).map(tuple),
    unit=st.sampled_from(TimeUnit),
    tempos=st.none() | tempo_maps(2**60, st.integers(1, 2**32 - 1)),
    anchors=anchor_lists(2**60, 2**60),
    markers=st.lists(_markers, max_size=4).map(
        lambda each: tuple(sorted(each, key=lambda marker: marker.position))
    ),
    smpte=st.none()
    | st.builds(SmpteDivision, st.sampled_from([24, 25, 29, 30]), st.integers(1, 255)),
    unknown_chunks=st.lists(_chunks, max_size=2).map(tuple),
    flags=st.sampled_from([0, 1, 2, 3, 0x4000]),
)


@st.composite
def damaged(draw, data):
    """A few bytes changed, and perhaps the end lost."""
    data = bytearray(data)
    for at, byte in draw(st.lists(st.tuples(st.integers(4, len(data) - 1), _bytes), max_size=3)):
        data[at] = byte
    return bytes(data[: draw(st.none() | st.integers(4, len(data)))])
