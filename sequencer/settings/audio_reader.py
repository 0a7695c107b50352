"""The parts of the settings and of a set list that docs/guides/audio.md explains."""

from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.settings.sync_reader import frame_rate
from sequencer.settings.toml_file import Table, as_file_name, as_text
from sequencer.timeline.sounds import MOST_CHANNELS, Placing

_OUTPUT = ("audio", "channels", "latency_ms", "click_channels", "send_ltc", "ltc_channel")
_LTC_IN = ("audio", "channel", "fps", "latency_ms")
_FILE = ("name", "start", "gain", "channels")
_QUIETEST_DB, _LOUDEST_DB = -96, 24


def audio_output_names(top: Table) -> list[str]:
    outputs = top.table("outputs", None).values
    return [name for name, keys in outputs.items() if isinstance(keys, dict) and "audio" in keys]


def read_audio_output(top: Table) -> AudioOut | None:
    outputs, names = top.table("outputs", None), audio_output_names(top)
    outputs.forbid(names[1:], "there can be one audio output, since the show keeps its time")
    if not names:
        return None
    table = outputs.table(names[0], _OUTPUT)
    send_ltc = table.parsed("send_ltc", frame_rate)
    return AudioOut(
        names[0],
        device=table.parsed("audio", _device) or "",
        channels=table.whole("channels", 1, MOST_CHANNELS) or 0,
        latency_ns=table.nanoseconds("latency_ms", 0, least=-5000, most=5000),
        click_channels=tuple(filter(None, table.each("click_channels", _channel) or ())),
        send_ltc=send_ltc,
        ltc_channel=table.whole("ltc_channel", 1, MOST_CHANNELS) or 0,
    )


def read_ltc_input(top: Table) -> LtcIn:
    table = top.table("sync", None).table("ltc", _LTC_IN)
    return LtcIn(
        device=table.parsed("audio", _device) or "",
        channel=table.whole("channel", 1, MOST_CHANNELS) or 1,
        fps=table.parsed("fps", frame_rate),
        latency_ns=table.nanoseconds("latency_ms", 0, least=-200, most=200),
    )


def read_files(cue: Table) -> tuple[tuple[str, ...], tuple[Placing | None, ...]]:
    """A cue's `file`: names, or for audio, tables. With no table there are no placings."""
    entries = cue.each("file", lambda it: it if isinstance(it, dict) else as_file_name(it)) or ()
    files = [
        _placed(cue.inner(f"file[{number}]", entry, _FILE))
        if isinstance(entry, dict)
        else (entry, None)
        for number, entry in enumerate(entries, 1)
    ]
    placings = tuple(placing for _, placing in files)
    return tuple(name for name, _ in files), placings if any(placings) else ()


def _placed(table: Table) -> tuple[str, Placing]:
    name = table.parsed("name", as_file_name)
    if name is None:
        raise table.error("name", 'is missing; add name = "NAME IN THE LIBRARY"')
    return name, Placing(
        start_ns=table.nanoseconds("start", 0, least=-86_400, most=86_400),
        gain_db=table.number("gain", _QUIETEST_DB, _LOUDEST_DB, "decibels") or 0.0,
        channels=table.each("channels", _channel) or (),
    )


def _device(value: object) -> str:
    name = ",".join(map(as_text, value)) if isinstance(value, list) else as_text(value)
    if not name.isprintable():
        raise ValueError(f"{name!r} is not the name of a device")
    return name


def _channel(value: object) -> int:
    if type(value) is not int or not 0 <= value <= MOST_CHANNELS:
        raise ValueError(f"channels run from 1 to {MOST_CHANNELS}, so {value!r} is not one")
    return value
