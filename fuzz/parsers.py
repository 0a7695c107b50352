"""What must hold for any bytes that arrive as a packet, a message, a typed word or settings."""

import os
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from devices import framing
from devices.midi.messages import LENGTHS, SYSEX, Assembler
from sequencer.compiler.payloads import osc_messages
from sequencer.control.acts import prepare_acts
from sequencer.control.commands.table import check_command
from sequencer.daemon.saved_state import read_state
from sequencer.model import osc, show_control
from sequencer.model.errors import OscError, PositionError, SeveralFaultsError
from sequencer.model.events import Domain, Event, Kind, Meta, meter_event, text_event
from sequencer.model.position import clock_text, parse_position
from sequencer.model.timecode import FrameRate, Timecode, parse_timecode
from sequencer.schedule.days import parse_dates, parse_weekdays
from sequencer.schedule.times import Place, parse_length, parse_time_of_day
from sequencer.settings.reader import read_settings
from sequencer.settings.schema import Settings, with_fallbacks
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError
from sequencer.sync.clock import ClockReader
from sequencer.sync.mtc import MtcReader
from sequencer.sync.triggers import TriggerReader
from sequencer.timeline.address_patterns import address_matcher
from tests.formats.builders import one_track

_RULER = one_track(meter_event(0, 3, 4), text_event(960, Meta.MARKER, "Verse")).ruler
_ARCTIC = Place(latitude=70, longitude=19)
_FOLDER = tempfile.TemporaryDirectory()


def check_osc(data: bytes) -> None:
    with suppress(OscError):
        list(osc.raw_messages_in(data))
        osc.restamped(data, 5)
    try:
        packet = osc.decode(data)
    except OscError:
        return
    # As text, so that NaN equals itself.
    assert repr(osc.decode(osc.encode(packet))) == repr(packet)


def check_payload(subtype: int, data: bytes) -> None:
    wire = osc_messages(Event(Domain.MUSICAL, 0, Kind.OSC, data, subtype))
    if not isinstance(wire, str):
        osc.decode(*wire)


def check_framing(data: bytes) -> None:
    """The first byte is the size of the pieces in which the rest arrives."""
    for kind, encode in framing.ENCODERS.items():
        assert framing.Decoder(kind).feed(encode(data)) == ([data] if data else [])
    if data:
        assert _packets(data[1:], data[0] + 1) == _packets(data[1:], len(data))


def _packets(stream: bytes, size: int) -> list[bytes] | None:
    decoder = framing.Decoder(limit=64)
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    try:
        return [packet for piece in pieces for packet in decoder.feed(piece)]
    except framing.FramingError:
        return None


def check_position(data: bytes) -> None:
    with suppress(PositionError):
        time_ns = _RULER.time_of(parse_position(_text(data)))
        assert time_ns >= 0
        clock_text(time_ns)


def check_timecode(data: bytes) -> None:
    for rate in (None, *FrameRate):
        try:
            label = parse_timecode(_text(data), rate)
        except PositionError:
            continue
        assert parse_timecode(str(label), label.rate) == label
        assert Timecode.at_time(label.time_ns, label.rate) == label
        assert Timecode.from_bytes(label.to_bytes(), label.rate) == label


def check_pattern(data: bytes) -> None:
    pattern, _, address = _text(data).partition(" ")
    with suppress(OscError):
        matches = address_matcher([pattern])(address)
        if not set(pattern) & set("*?[{") and "//" not in pattern:
            assert matches == (address == pattern)


def check_show_control(data: bytes) -> None:
    for command in show_control.parse(data):
        assert show_control.parse(command.to_bytes()) == (command,)


def check_sync(data: bytes) -> None:
    """Readers are given what an input gives them: whole messages, with times that rise."""
    assembler, now = Assembler(), 0
    mtc, clock, triggers = MtcReader(), ClockReader(), TriggerReader()
    for pause, piece in _deliveries(data):
        now += pause**3 * 1000
        for message in assembler.feed(piece):
            mtc.read(message, now)
            clock.read(message, now)
            triggers.read(message, now)


def check_midi_input(data: bytes) -> None:
    assembler = Assembler()
    for _, piece in _deliveries(data):
        for message in assembler.feed(piece):
            if message[0] == SYSEX:
                assert message[-1] == 0xF7
                assert message[1:-1].isascii()
            else:
                assert len(message) == LENGTHS[message[0]]
                assert message[1:].isascii()


def _deliveries(data: bytes) -> list[tuple[int, bytes]]:
    """Each is stored as a pause, a length and its bytes."""
    found, at = [], 0
    while at + 2 <= len(data):
        end = at + 2 + data[at + 1] % 16
        found.append((data[at], data[at + 2 : end]))
        at = end
    return found


def check_schedule(data: bytes) -> None:
    """A time that is read falls near its day, even in the Arctic, and dates hold their own ends."""
    text = _text(data)
    with suppress(ValueError):
        assert parse_length(text) >= 0
    with suppress(ValueError):
        assert set() < parse_weekdays(text) <= set(range(7))
    with suppress(ValueError):
        dates = parse_dates(text)
        assert dates.first in dates and dates.last in dates
    try:
        when = parse_time_of_day(text)
    except ValueError:
        return
    day = date(2028, 1, 1) + timedelta(sum(data) % 366)
    assert abs(_ARCTIC.local(_ARCTIC.moment(day, when)).date() - day) <= timedelta(1)


def check_settings(data: bytes) -> None:
    with suppress(SettingsError):
        read_settings(_file(data), check_command)


def check_set_list(data: bytes) -> None:
    with suppress(SettingsError, SeveralFaultsError):
        cues = read_set_list(_file(data), Path(_FOLDER.name))
        assert prepare_acts(cues, with_fallbacks(Settings()).routing)


def check_saved_state(data: bytes) -> None:
    path = _file(data)
    assert (read_state(path) is not None) == path.exists()


def _file(data: bytes) -> Path:
    path = Path(_FOLDER.name, f"input-{os.getpid()}")
    path.write_bytes(data)
    return path


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")  # as in a command's arguments
