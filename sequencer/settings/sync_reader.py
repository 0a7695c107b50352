"""The parts of the settings file that docs/guides/sync.md explains."""

from msgspec.structs import replace

from sequencer.model import osc
from sequencer.model.show_control import CUE_NUMBER, MscFormat
from sequencer.model.timecode import RATE_NAMES, FrameRate, parse_frame_rate
from sequencer.settings.sync_schema import CommandCheck, InputSettings, SyncSettings
from sequencer.settings.toml_file import Table, as_text, as_text_or_number, suggestion
from sequencer.show.cues import cue_number
from sequencer.sync.steering import Source
from sequencer.sync.triggers import Trigger, TriggerKind
from sequencer.timeline.routing import Destination

MOST_INPUTS = 16
LEADING_KEYS = (
    "send_clock",
    "clock_when_stopped",
    "clock_locate_ms",
    "clock_announce_loops",
    "send_mtc",
)

_FILTERS = ("msc_list", "msc_format")
_INPUT = ("midi", "virtual", "latency_ms", "fps", "device_id", "msc", "mmc", "map", *_FILTERS)
_MAPPING = (*TriggerKind, "channel", "command")
_SYNC = ("follow", "input", "freewheel_ms", "armed", "ltc")


def read_inputs(top: Table, check: CommandCheck) -> tuple[InputSettings, ...]:
    named = top.table("inputs", None)
    if len(named.values) > MOST_INPUTS:
        raise top.error("inputs", f"there may be at most {MOST_INPUTS}")
    inputs: dict[str, InputSettings] = {}
    for name in named.values:
        table = named.table(name, _INPUT)
        source = _input(name, table, check)
        first = inputs.setdefault(source.port.casefold(), source)
        if first is not source:  # every GO would come twice
            raise table.error("midi", f"the input {first.name!r} has this port already")
    return tuple(inputs.values())


def read_sync(top: Table) -> SyncSettings:
    table, names = top.table("sync", _SYNC), top.table("inputs", None).values
    follow = table.choice("follow", ["none", *(each.value for each in Source)], "none")
    name = table.get("input", str)
    if name is not None and name not in names:
        raise table.error("input", f"there is no input {name!r}; {suggestion(name, names)}")
    return SyncSettings(
        follow=None if follow == "none" else Source(follow),
        input=name,
        freewheel_ns=table.nanoseconds(
            "freewheel_ms", SyncSettings().freewheel_ns, least=150, most=60_000
        ),
        armed=table.switch("armed", True),
    )


def with_leading(destination: Destination, table: Table) -> Destination:
    """`table` is that of a MIDI output."""
    when_stopped = table.switch("clock_when_stopped", False)
    return replace(
        destination,
        send_clock=table.switch("send_clock", when_stopped),
        clock_when_stopped=when_stopped,
        clock_locate_ns=table.nanoseconds("clock_locate_ms", 0, most=5000),
        clock_announce_loops=table.switch("clock_announce_loops", True),
        send_mtc=table.parsed("send_mtc", frame_rate),
    )


def frame_rate(value: object) -> FrameRate | None:
    if value is True:
        raise ValueError(f"give the frame rate: {RATE_NAMES}")
    return None if value is False else parse_frame_rate(as_text_or_number(value).removesuffix(".0"))


def _device_id(value: object) -> int:
    if type(value) is not int or not 0 <= value <= 127:
        raise ValueError(f"device ids run from 0 to 127, so {value!r} is not one")
    return value


def _msc_list(value: object) -> str:
    number = cue_number(as_text_or_number(value))
    if number is None or not CUE_NUMBER.fullmatch(number):
        raise ValueError(f"a cue list is a number such as 1, so {value!r} is not one")
    return number


def _msc_format(value: object) -> range:
    if type(value) is int:
        if not 1 <= value <= 127:
            raise ValueError(f"command formats run from 1 to 127, so {value} is not one")
        return range(value, value + 1)
    kinds, name = {each.name.lower(): each for each in MscFormat}, as_text(value).lower()
    if name not in kinds:
        raise ValueError(f"{value!r} is no command format; {suggestion(name, kinds)}")
    return kinds[name].numbers


def _input(name: str, table: Table, check: CommandCheck) -> InputSettings:
    port = table.parsed("midi", as_text)
    if port is None:
        raise table.error("midi", 'is missing; add midi = "PORT NAME"')
    empty = [key for key in _FILTERS if table.values.get(key) == []]
    table.forbid(empty, "an empty list matches nothing; leave the key out to match all")
    commands: dict[Trigger, osc.Message] = {}
    for mapping in table.tables("map", [str(key) for key in _MAPPING]):
        trigger = _trigger(mapping)
        if trigger in commands:
            raise mapping.error(trigger.kind, f"{trigger.number} has a command already")
        commands[trigger] = _command(mapping, check)
    return InputSettings(
        name,
        port,
        virtual=table.switch("virtual", False),
        latency_ns=table.nanoseconds("latency_ms", 0, least=-200, most=200),
        device_ids=table.each("device_id", _device_id) or (),
        msc=table.get("msc", bool),
        mmc=table.get("mmc", bool),
        commands=commands,
        msc_lists=table.each("msc_list", _msc_list) or (),
        msc_formats=frozenset().union(*table.each("msc_format", _msc_format) or ()),
        fps=table.parsed("fps", frame_rate),
    )


def _trigger(table: Table) -> Trigger:
    kinds = [kind for kind in TriggerKind if kind in table.values]
    if len(kinds) != 1:
        raise table.error("note", "give one of note, program and cc, such as note = 60")
    return Trigger(kinds[0], table.whole(kinds[0], 0, 127) or 0, table.whole("channel", 1, 16))


def _command(table: Table, check: CommandCheck) -> osc.Message:
    words = table.each("command", as_text_or_number)
    if not words:
        raise table.error("command", 'is missing; add one, such as command = "/tsq/go"')
    try:
        check(message := osc.message(*words), False)
    except ValueError as error:
        raise table.error("command", str(error)) from None
    return message
