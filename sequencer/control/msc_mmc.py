"""Which commands MIDI Show Control and MIDI Machine Control stand for."""

from sequencer.model import osc
from sequencer.model.show_control import ALL_DEVICES, Mmc, MmcCommand, Msc, MscCommand, MscFormat
from sequencer.settings.sync_schema import InputSettings
from sequencer.show.cues import cue_number

_MMC = {
    MmcCommand.PLAY: "/tsq/play",
    MmcCommand.DEFERRED_PLAY: "/tsq/play",
    MmcCommand.STOP: "/tsq/pause",  # a tape that stops does not rewind
    MmcCommand.PAUSE: "/tsq/pause",
    MmcCommand.RESET: "/tsq/stop",
}


def is_for_device(device: int, source: InputSettings) -> bool:
    return device == ALL_DEVICES or device in source.device_ids


def meant_for_another(command: Msc | Mmc, source: InputSettings) -> str | None:
    """Whom it is for, if not for this input. MSC that names no list is for every list."""
    if not is_for_device(command.device, source):
        ids = ", ".join(map(str, (*source.device_ids, ALL_DEVICES)))
        return f"device {command.device}: the input {source.name} answers to {ids}"
    if isinstance(command, Mmc):
        return None
    formats, lists = source.msc_formats, source.msc_lists
    if formats and command.format != MscFormat.ALL and command.format not in formats:
        return f"command format {command.format}: the input {source.name} has another msc_format"
    if lists and command.cue_list and cue_number(command.cue_list) not in lists:
        return f"list {command.cue_list}: the input {source.name} has another msc_list"
    return None


def for_msc(msc: Msc, first_cue: str | None) -> list[osc.Message]:
    """Which cue is running is for the command to see in its turn, since a GO may be loading."""
    subject = f"/tsq/cue/{msc.cue}" if msc.cue else "/tsq"
    match msc.command:
        case MscCommand.GO | MscCommand.TIMED_GO:
            return [osc.message(f"{subject}/go")]
        case MscCommand.STOP:
            return [osc.message(f"{subject}/pause")]
        case MscCommand.RESUME:
            return [osc.message(f"{subject}/resume")]
        case MscCommand.LOAD:
            return [osc.message("/tsq/cue", msc.cue)]
        case MscCommand.ALL_OFF:
            return [osc.message("/tsq/panic")]
        case MscCommand.RESET:
            top = [osc.message("/tsq/cue", first_cue)] if first_cue else []
            return [osc.message("/tsq/stop"), *top]
    return []


def for_mmc(mmc: Mmc) -> list[osc.Message]:
    if mmc.time:
        timecode = mmc.time.timecode
        return [osc.message("/tsq/locate", f"{timecode}@{timecode.rate}", mmc.time.hundredths)]
    return [osc.message(_MMC[mmc.command])] if mmc.command in _MMC else []
