"""What Linux lets this user do."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from devices import realtime, wakefulness
from devices.jack import native
from sequencer.cli.doctor_checks.finding import Finding, failed, passed, warned
from sequencer.engine.device_specs import MidiPort
from sequencer.settings.schema import Settings

SEQUENCER = Path("/dev/snd/seq")

_JOIN_AUDIO = "run `sudo usermod -aG audio $USER`, and log in again"


def check(settings: Settings, unit: Mapping[str, str]) -> Iterator[Finding]:
    if sys.platform != "linux":
        yield passed("system", "JACK, the mixer in C, --synth and the service are only for Linux")
        return
    yield _sequencer(settings)
    yield _native_part()
    yield _audio_group()
    yield _unit_priority(unit.get("LimitRTPRIO", "0")) if unit else _own_priority()
    if settings.keep_awake:
        yield from _wakefulness()


def _sequencer(settings: Settings) -> Finding:
    """Only a show that insists on ALSA fails here. Its ports are checked anyway."""
    has_midi = any(isinstance(output.device, MidiPort) for output in settings.outputs)
    wrong = failed if has_midi and (settings.midi_api or "").lower() == "alsa" else warned
    try:
        os.close(os.open(SEQUENCER, os.O_RDWR))
    except OSError as error:
        load = "run `sudo modprobe snd-seq`; a container needs the device passed in"
        fix = _JOIN_AUDIO if isinstance(error, PermissionError) else load
        return wrong("ALSA sequencer", f"cannot open {SEQUENCER} ({error.strerror})", fix)
    return passed("ALSA sequencer", f"{SEQUENCER} can be opened")


def _native_part() -> Finding:
    if not (reason := native.why_unavailable()):
        return passed("JACK timing", "on JACK and PipeWire each message gets its own frame")
    return warned(
        "JACK timing",
        f"the native part is missing: {reason}\n"
        "so messages to and from JACK are up to a period off, and PipeWire's own ports may be\n"
        "out of reach; ALSA and OSC lose nothing",
        f"install a C compiler (Debian: `gcc libc6-dev`), then tsq again; unset {native.SWITCH}",
    )


def _audio_group() -> Finding:
    import grp

    if os.geteuid() == 0:
        fix = "run this as the user that plays, such as with `sudo -u tsq`"
        return warned("groups", "root may do anything, so these checks prove little", fix)
    audio = [group.gr_gid for group in grp.getgrall() if group.gr_name == "audio"]
    if set(audio) & {os.getegid(), *os.getgroups()}:
        return passed("groups", "this user is in the audio group")
    return warned("groups", "this user is not in the audio group", _JOIN_AUDIO)


def _own_priority() -> Finding:
    refusal = realtime.raise_priority()
    priority = os.sched_getparam(0).sched_priority
    granted = (
        f"RealtimeKit grants SCHED_RR {priority}"
        if realtime.is_from_realtimekit()
        else f"SCHED_FIFO {priority} is granted"
    )
    realtime.drop_priority()
    if not refusal:
        return passed("real-time priority", granted)
    fix = "put `@audio - rtprio 95` in /etc/security/limits.d/audio.conf, and log in again"
    text = f"refused, so other programs can make events late: {refusal.partition(';')[0]}"
    return warned("real-time priority", text, fix)


def _unit_priority(limit: str) -> Finding:
    if limit not in ("", "0"):
        return passed("real-time priority", f"tsq.service has LimitRTPRIO={limit}")
    fix = f"set LimitRTPRIO={realtime.PRIORITY} with `sudo systemctl edit tsq`"
    return warned("real-time priority", "tsq.service allows none", fix)


def _idle_driver() -> str | None:
    with suppress(OSError):
        return wakefulness.IDLE_DRIVER.read_text().strip()
    return None


def _wakefulness() -> Iterator[Finding]:
    is_allowed = os.access(wakefulness.REQUESTS, os.W_OK)
    if not is_allowed:
        yield warned(
            "processor sleep",
            f"cannot write {wakefulness.REQUESTS}, so waking from deep sleep can make events late",
            "put systemd/60-tsq.rules in /etc/udev/rules.d, join the audio group, and reboot",
        )
    if _idle_driver() == "none":
        yield warned(
            "idle driver",
            "there is none, so tsq cannot keep the processors awake, and events can be late",
            "in a virtual machine run `sudo modprobe cpuidle-haltpoll force=1`; "
            "otherwise take cpuidle.off=1 off the kernel's command line",
        )
    elif is_allowed:
        yield passed("processor sleep", f"{wakefulness.REQUESTS} can be written")
