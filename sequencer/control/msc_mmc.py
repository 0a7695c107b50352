"""Which commands MIDI Show Control and MIDI Machine Control stand for."""

from sequencer.model import osc
from sequencer.model.show_control import Mmc, MmcCommand, Msc, MscCommand

_MMC = {
    MmcCommand.PLAY: "/tsq/play",
    MmcCommand.DEFERRED_PLAY: "/tsq/play",
    MmcCommand.STOP: "/tsq/pause",  # a tape that stops does not rewind
    MmcCommand.PAUSE: "/tsq/pause",
    MmcCommand.RESET: "/tsq/stop",
}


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
