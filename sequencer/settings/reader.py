"""Makes Settings of a settings file. keys.py has its keys; config/tsq.toml is an example."""

from pathlib import Path
from typing import Any

from sequencer.model import osc
from sequencer.settings.audio_reader import read_audio_output
from sequencer.settings.dmx_reader import read_rig
from sequencer.settings.keys import ClickKeys, ControlKeys, SettingsKeys, SpareKeys
from sequencer.settings.outputs_reader import osc_peer, output_tables, read_outputs_and_routes
from sequencer.settings.schedule_reader import read_schedule
from sequencer.settings.schema import (
    ControlSettings,
    FeedbackTarget,
    OutputSettings,
    Settings,
    SpareSettings,
)
from sequencer.settings.sends import timed_messages
from sequencer.settings.sync_reader import read_inputs, read_sync
from sequencer.settings.sync_schema import CommandCheck
from sequencer.settings.table import KeyPath, from_ms
from sequencer.settings.toml_file import SettingsError, read_toml
from sequencer.show.click import ClickSettings
from sequencer.timeline.routing import Medium


def read_settings(path: Path, check: CommandCheck) -> Settings:
    return settings_of(read_toml(path), path, check)


def settings_of(given: dict[str, Any], path: Path, check: CommandCheck) -> Settings:
    """As if the file at `path` held those values."""
    _refuse_cues(given, path)
    top, folder = SettingsKeys(given, KeyPath(path)), path.parent.absolute()
    faults, rig, tables = top.faults, read_rig(top), output_tables(top)
    outputs, routes = read_outputs_and_routes(top, tables, rig)
    set_list = top.set_list and folder / top.set_list
    control, inputs = _control(top, check), read_inputs(top, check)
    return Settings(
        outputs=outputs,
        routes=routes,
        midi_api=top.midi_api,
        library=folder / top.library if top.library else (set_list or path.absolute()).parent,
        set_list=set_list,
        keep_awake=top.keep_awake,
        control=control,
        late_limit_ns=from_ms(faults.late_limit_ms),
        state_file=faults.state_file and folder / faults.state_file,
        resume_playing=faults.after_crash == "play",
        leaves_out_damaged=faults.damaged_cues == "leave out",
        inputs=inputs,
        sync=read_sync(top),
        click=_click(top.click, outputs),
        rig=rig,
        audio=read_audio_output(tables, top.mixes),
        schedule=read_schedule(top, inputs, control),
        spare=_spare(top.spare),
    )


def set_list_named_in(path: Path) -> Path | None:
    """Whatever else is wrong with the settings."""
    named = SettingsKeys({"set_list": read_toml(path).get("set_list")}, KeyPath(path)).set_list
    return named and path.parent.absolute() / named


def listen_named_in(path: Path) -> tuple[str, int] | None:
    """Whatever else is wrong with the settings, since a running daemon must still be reached."""
    _refuse_cues(given := read_toml(path), path)
    return SettingsKeys({"control": given.get("control")}, KeyPath(path)).control.listen


def _refuse_cues(given: dict[str, Any], path: Path) -> None:
    """A show has two TOML files, and each is easily given where the other is wanted."""
    if given.keys() == {"cues"}:
        fix = f'give --config a file that names it, with set_list = "{path.name}"'
        raise SettingsError(f"{path}: this is a set list, not the settings; {fix}")
    if "cues" in given:
        fix = 'move them to a file of their own, and name it with set_list = "setlist.toml"'
        raise SettingsError(f"{path}: cues: they belong in a set list; {fix}")


def _click(click: ClickKeys, outputs: tuple[OutputSettings, ...]) -> ClickSettings:
    media = {each.destination.name: each.destination.medium for each in outputs}
    click.require_known("output", click.output, "output", media)
    medium = media[click.output] if click.output else Medium.MIDI
    if medium is Medium.DMX:
        raise click.error("output", "the click needs a MIDI or OSC output")
    with click.checking("accent"):
        accent = timed_messages(click.accent, medium)
    with click.checking("beat"):
        beat = timed_messages(click.beat, medium)
    if medium is not Medium.MIDI and not beat:
        raise click.error("beat", 'is missing; add what to send, such as beat = "/click"')
    usual = ClickSettings()
    return ClickSettings(
        click.output, accent or beat or usual.accent, beat or usual.beat, click.on, click.count_in
    )


def _spare(spare: SpareKeys) -> SpareSettings | None:
    if not spare.given:
        return None
    if not 1 <= len(spare.peer) <= 2:
        fix = 'such as peer = "192.0.2.11:7770", or a list of both machines'
        raise spare.error("peer", f"give the other daemon's address, {fix}")
    return SpareSettings(spare.peer, spare.missed_triggers == "fire", spare.address)


def _control(top: SettingsKeys, check: CommandCheck) -> ControlSettings:
    control = top.control
    return ControlSettings(
        listen=control.listen,
        allow=control.allow,
        prefix=control.prefix,
        aliases=_aliases(control, check),
        go_guard_ns=from_ms(control.go_guard_ms),
        go_resets_rate=control.go_resets_rate,
        feedback=tuple(FeedbackTarget(osc_peer(each), each.prefix) for each in top.feedback),
    )


def _aliases(control: ControlKeys, check: CommandCheck) -> dict[str, osc.Message]:
    aliases = {}
    for address, words in control.map.items():
        with control.checking(f"map.{address}"):
            if not address.startswith("/") or address.startswith("/tsq/"):
                raise ValueError("must be an address that starts with /, but not with /tsq/")
            aliases[address] = osc.message(*words or [""])
            check(aliases[address], True)
    return aliases
