"""The library, the set list, every cue, and the folder for the saved state."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sequencer.cli.busy import busy
from sequencer.cli.doctor_checks import audio
from sequencer.cli.doctor_checks.finding import Finding, failed, passed, warned
from sequencer.compiler.load_clip import load_clip
from sequencer.control.acts import prepare_acts
from sequencer.control.scheduled import check_schedule
from sequencer.daemon.saved_state import default_state_file
from sequencer.model.errors import TsqError
from sequencer.model.text import counted
from sequencer.settings.schema import DEFAULT_LISTEN, Settings
from sequencer.settings.set_list import read_set_list
from sequencer.show.cues import Cue
from sequencer.timeline.routing import Medium, Routing
from sequencer.timeline.sounds import Sound

_HOMES = ("/home", "/root", "/run/user")
_DMX, _DMX_BY_NAME = re.compile(rb"/dmx/"), re.compile(rb"/dmx/(?!\d+/\d)")


def check(settings: Settings, unit: Mapping[str, str]) -> Iterator[Finding]:
    assert settings.library
    yield _library(settings.library, unit)
    sounds: list[Sound] = []
    if settings.set_list:
        try:
            cues = prepare_acts(
                read_set_list(settings.set_list, settings.library), settings.routing
            )
            check_schedule(settings, cues)
        except TsqError as error:
            yield failed(
                "set list", str(error), "mend that; docs/reference/set-list.md lists the keys"
            )
        else:
            yield passed("set list", f"{settings.set_list} has {counted(len(cues), 'cue')}")
            yield from _cues(cues, settings.routing, sounds)
    yield from audio.check(settings, sounds)
    yield _state_folder(settings, unit)


def _library(folder: Path, unit: Mapping[str, str]) -> Finding:
    if not (os.access(folder, os.R_OK | os.X_OK) and folder.is_dir()):
        fix = "make it, let this user read it, or correct `library`"
        return failed("library", f"{folder} is no folder that can be read", fix)
    if unit.get("ProtectHome") == "yes" and any(map(folder.resolve().is_relative_to, _HOMES)):
        fix = "move it to /srv/tsq, or set ProtectHome=read-only with `sudo systemctl edit tsq`"
        return failed("library", f"{folder} is hidden from tsq.service", fix)
    return passed("library", str(folder))


def _cues(cues: Sequence[Cue], routing: Routing, sounds: list[Sound]) -> list[Finding]:
    """Adds the cues' audio files to `sounds`."""
    findings, songs = [], []
    with_dmx: dict[str, bool] = {}  # by subject: whether it names a fixture
    with busy("reading the cues") as work:
        for cue in cues:
            if cue.act and cue.act.warnings:
                fix = "correct its `send`, or give it outputs and routes"
                findings.append(warned(f"cue {cue.number}", "\n".join(cue.act.warnings), fix))
        for cue, spec in ((each, spec) for each in cues for spec in each.specs()):
            subject = f"cue {cue.number}"
            work.now(f"reading {subject}")
            try:
                clip = load_clip(spec, routing)
            except TsqError as error:
                fix = "correct the cue, or put the file in the library"
                findings.append(failed(subject, str(error), fix))
                continue
            timeline = clip.timeline
            sounds += clip.sounds
            songs.append(timeline.track_names)
            if _DMX.search(timeline.blob):
                with_dmx[subject] = bool(_DMX_BY_NAME.search(timeline.blob))
            if timeline.warnings:
                fix = "mend the file, of which `tsq check` says more; or give it outputs and routes"
                findings.append(warned(subject, "\n".join(timeline.warnings), fix))
    unmatched = _unmatched_tracks(routing, songs) if songs else ()
    findings = findings or [passed("cues", "all can be played")]
    return [*findings, *unmatched, *_dmx_without_output(routing, with_dmx)]


def _dmx_without_output(routing: Routing, with_dmx: dict[str, bool]) -> Iterator[Finding]:
    """A desk may well take channels by OSC, but it cannot know our fixtures."""
    if with_dmx and not any(each.medium is Medium.DMX for each in routing.destinations):
        where = next(iter(with_dmx)) if len(with_dmx) == 1 else counted(len(with_dmx), "cue")
        words = f"there is no DMX output, so the DMX of {where} is sent as OSC"
        fix = 'add an output with sacn = "HOST" or artnet = "HOST"; see docs/guides/dmx.md'
        yield warned("DMX", words, fix) if any(with_dmx.values()) else passed("DMX", words)


def _unmatched_tracks(routing: Routing, songs: list[tuple[str, ...]]) -> Iterator[Finding]:
    """A route's track that no cue has is likely misspelt, and its notes go to the default."""
    names = {name.casefold(): name for song in songs for name in song if name}
    most = max(map(len, songs))
    for number, route in enumerate(routing.routes, 1):
        for track in route.tracks or ():
            if isinstance(track, int) and track > most:
                fix = f"correct its `tracks`; no cue has more than {counted(most, 'track')}"
                yield warned(f"route {number}", f"no cue has a track {track}", fix)
            elif isinstance(track, str) and track.casefold() not in names:
                close = difflib.get_close_matches(track.casefold(), names, n=1)
                hint = f"did you mean {names[close[0]]!r}?" if close else "`tsq info` lists them"
                fix = f"correct its `tracks`; {hint}"
                yield warned(f"route {number}", f"no cue has a track named {track!r}", fix)


def _state_folder(settings: Settings, unit: Mapping[str, str]) -> Finding:
    _, port = settings.control.listen or DEFAULT_LISTEN
    if state_directory := unit.get("StateDirectory"):
        own = Path("/var/lib", state_directory)
        folder = settings.state_file.parent if settings.state_file else own
        if folder.is_relative_to(own):
            return passed("saved state", f"systemd provides {own}")
        if not unit.get("ReadWritePaths"):
            fix = f"remove faults.state_file, or put it in {own}"
            return failed("saved state", f"tsq.service cannot write to {folder}", fix)
    folder = (settings.state_file or default_state_file(port)).absolute().parent
    nearest = next(each for each in (folder, *folder.parents) if os.access(each, os.F_OK))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        return passed("saved state", f"{folder} can be written")
    return failed(
        "saved state",
        f"cannot write to {folder}, so the show would not come back after a crash",
        "let this user write there, or set faults.state_file",
    )
