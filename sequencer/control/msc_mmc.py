"""Which commands MIDI Show Control and MIDI Machine Control stand for."""

from sequencer.model import osc
from sequencer.model.show_control import Mmc, MmcCommand, Msc, MscCommand
from sequencer.playback.transport import State
from sequencer.show.cues import cue_number
from sequencer.show.show import Show

_MMC = {
    MmcCommand.PLAY: "/tsq/play",
    MmcCommand.DEFERRED_PLAY: "/tsq/play",
    MmcCommand.STOP: "/tsq/pause",  # a tape that stops does not rewind
    MmcCommand.PAUSE: "/tsq/pause",
    MmcCommand.RESET: "/tsq/stop",
}


def for_msc(msc: Msc, show: Show) -> list[osc.Message]:
    running = show.cues.running
    means_running = not msc.cue or (running is not None and running.number == cue_number(msc.cue))
    match msc.command:
        case MscCommand.GO | MscCommand.TIMED_GO:
            return [osc.message(f"/tsq/cue/{msc.cue}/go" if msc.cue else "/tsq/go")]
        case MscCommand.STOP if means_running:
            return [osc.message("/tsq/pause")]
        case MscCommand.RESUME if means_running and show.transport.state is State.PAUSED:
            return [osc.message("/tsq/play")]
        case MscCommand.LOAD:
            return [osc.message("/tsq/cue", msc.cue)]
        case MscCommand.ALL_OFF:
            return [osc.message("/tsq/panic")]
        case MscCommand.RESET:
            top = (osc.message("/tsq/cue", cue.label) for cue in show.cues.cues[:1])
            return [osc.message("/tsq/stop"), *top]
    return []


def for_mmc(mmc: Mmc) -> list[osc.Message]:
    if mmc.time:
        timecode = mmc.time.timecode
        return [osc.message("/tsq/locate", f"{timecode}@{timecode.rate}", mmc.time.hundredths)]
    return [osc.message(_MMC[mmc.command])] if mmc.command in _MMC else []
