"""The inputs and what the show follows, which docs/guides/sync.md explains."""

from sequencer.model import osc
from sequencer.settings.audio_reader import read_ltc_input
from sequencer.settings.keys import InputKeys, MappingKeys, SettingsKeys
from sequencer.settings.sync_schema import CommandCheck, InputSettings, SyncSettings
from sequencer.settings.table import from_ms
from sequencer.sync.steering import Source
from sequencer.sync.triggers import Trigger, TriggerKind


def read_inputs(top: SettingsKeys, check: CommandCheck) -> tuple[InputSettings, ...]:
    inputs: dict[str, InputSettings] = {}
    for name, table in top.inputs.items():
        source = _input(name, table, check)
        first = inputs.setdefault(source.port.casefold(), source)
        if first is not source:  # every GO would come twice
            raise table.error("midi", f"the input {first.name!r} has this port already")
    return tuple(inputs.values())


def read_sync(top: SettingsKeys) -> SyncSettings:
    sync = top.sync
    sync.require_known("input", sync.input, "input", top.inputs)
    return SyncSettings(
        follow=None if sync.follow == "none" else Source(sync.follow),
        input=sync.input,
        freewheel_ns=from_ms(sync.freewheel_ms),
        armed=sync.armed,
        ltc=read_ltc_input(sync.ltc),
    )


def _input(name: str, source: InputKeys, check: CommandCheck) -> InputSettings:
    commands: dict[Trigger, osc.Message] = {}
    for mapping in source.map:
        trigger = _trigger(mapping)
        if trigger in commands:
            raise mapping.error(trigger.kind, f"{trigger.number} has a command already")
        with mapping.checking("command"):
            commands[trigger] = osc.message(*mapping.command)
            check(commands[trigger], False)
    return InputSettings(
        name,
        source.midi,
        virtual=source.virtual,
        latency_ns=from_ms(source.latency_ms),
        device_ids=source.device_id,
        msc=source.msc,
        mmc=source.mmc,
        commands=commands,
        msc_lists=source.msc_list or (),
        msc_formats=frozenset().union(*source.msc_format or ()),
        fps=source.fps,
    )


def _trigger(mapping: MappingKeys) -> Trigger:
    kinds = [kind for kind in TriggerKind if kind in mapping.given]
    if len(kinds) != 1:
        raise mapping.error("note", "give one of note, program and cc, such as note = 60")
    return Trigger(kinds[0], getattr(mapping, kinds[0]), mapping.channel)
