"""A timeline together with which part of it to play."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from sequencer.formats.options import ReadOptions
from sequencer.model.errors import PositionError
from sequencer.model.limits import MAX_PLAYING_NS
from sequencer.model.position import Position, clock_text
from sequencer.model.text import encodable, folded_name
from sequencer.model.timecode import Timecode
from sequencer.timeline.bars import Bars
from sequencer.timeline.columns import Overview, Timeline
from sequencer.timeline.sounds import Placing, Sound

_MOST_TRACKS_LISTED = 16
SHORTEST_LOOP_NS = 10_000_000

_NO_LOOP_POINTS = (
    "it has no loop points (CC 111, or markers loopStart and loopEnd), so it plays once"
)

FileVersion = tuple[tuple[int, ...], ...]


class Span(NamedTuple):
    start_ns: int
    end_ns: int


class Excerpt(Struct, frozen=True):
    """The part as the user names it, before the file is read."""

    start: Position | None = None
    end: Position | None = None
    loop: bool | tuple[Position, Position] = False  # True: from start to end
    pre_wait_ns: int = 0
    timecode: Timecode | None = None  # the label of `start`; None: timecode is the file's own time
    rate: float = 1.0
    mute: tuple[str, ...] = ()  # tracks, by number or name
    once: tuple[str, ...] = ()  # likewise: those that are left out when a loop repeats them
    loop_points: bool = False  # the file's own, if it has any, take the place of `loop`


def names_a_folder(name: str) -> bool:
    """A set list ends a folder's name with a slash. This does not ask the disk."""
    return name.endswith("/")


class ClipSpec(Struct, frozen=True):
    """What to load. Later files are laid on the first. With a library, they must be inside it.

    A folder stands for the files of the song in it.
    The saved state holds it, so a field keeps its name, and a new one needs a default.
    """

    files: tuple[str, ...]
    excerpt: Excerpt = field(default_factory=Excerpt)
    options: ReadOptions = field(default_factory=ReadOptions)
    library: Path | None = None
    transpose: int = 0
    placings: tuple[Placing | None, ...] = ()  # for each of the files, if any has one
    key: int = 0  # semitones, for the MIDI and the audio alike
    keep_pitch: bool = False  # of the audio, whatever the rate
    bars: Bars = field(default_factory=Bars)
    playlist: str = ""  # the folder, if the file is one of a cue's playlist
    sends: tuple[str, ...] = ()  # a sheet that the set list itself holds; `files` only names it

    def __hash__(self) -> int:
        return hash(self.files)  # a GO looks specs up, and the other fields are slow to hash

    @property
    def name(self) -> str:
        return encodable(" + ".join(self.files))


class Prepared(Struct, eq=False, weakref=True):
    """What is made in the background for a clip's audio. It is filled in while the clip is used."""

    overview: Overview | None = None  # the timeline's, with waveforms
    lacks_waveforms: bool = False
    sounds: tuple[Sound, ...] = ()  # what is played in place of the clip's own
    speed: float | None = 1.0  # at which they have the right pitch; None: some are missing


class Clip(Struct, frozen=True, eq=False, dict=True):
    """Events at `end_ns` belong to what comes after, unless the file ends there."""

    spec: ClipSpec
    timeline: Timeline
    start_ns: int
    end_ns: int
    loop: Span | None = None
    pre_wait_ns: int = 0
    version: FileVersion | None = None  # of its files, just before they were read
    rate: float = 1.0
    muted: frozenset[int] = frozenset()
    once: frozenset[int] = frozenset()
    sounds: tuple[Sound, ...] = ()
    prepared: Prepared = field(default_factory=Prepared)
    lyrics: Overview | None = None  # the reply to /tsq/lyrics
    paths: tuple[str, ...] = ()  # of the files that `version` is of

    @property
    def overview(self) -> Overview:
        return self.prepared.overview or self.timeline.overview

    @property
    def name(self) -> str:
        return self.spec.name

    @cached_property
    def stems(self) -> dict[str, list[Sound]]:
        """The sounds, by `stem_name`."""
        found: dict[str, list[Sound]] = {}
        for sound in self.sounds:
            found.setdefault(self.stem_name(sound), []).append(sound)
        return found

    def stem_name(self, sound: Sound) -> str:
        return folded_name(self.timeline.track_names[sound.track - 1])

    def check_inside(self, position: int, end: int | None = None) -> None:
        end = max(self.end_ns, end or 0)
        if not 0 <= position <= end:
            place = clock_text(position) if position > 0 else "a negative time"
            last = self.timeline.ruler.last_beat_before(end)
            if position > 0 and (asked := self.timeline.ruler.bar_beat_at(position)):
                place = f"bar {asked.bar}, at {place},"
            ending = clock_text(end) + (f", in bar {last.bar}" if last else "")
            raise PositionError(f"{place} is outside the piece, which ends at {ending}")

    def is_same_music(self, other: "Clip") -> bool:
        """Whether the two can differ only in their routing."""
        return (self.spec, self.version) == (other.spec, other.version)


def cut_clip(spec: ClipSpec, timeline: Timeline) -> Clip:
    """An end past the last event is kept, so that a loop can close on a bar line."""
    ruler, excerpt = timeline.ruler, spec.excerpt
    start = ruler.time_inside(excerpt.start) if excerpt.start else 0
    end = ruler.time_of(excerpt.end) if excerpt.end else ruler.duration_ns
    if excerpt.end and end <= start:
        raise PositionError(
            f"the end ({clock_text(end)}) is not after the start ({clock_text(start)})"
        )
    if end > MAX_PLAYING_NS:
        raise PositionError("the end is more than 100 years in")
    loop = None
    if excerpt.loop_points and (points := timeline.loop_points):
        loop = checked_loop(Span(points.start_ns, min(points.end_ns or end, end)))
    elif excerpt.loop is True:
        loop = checked_loop(Span(start, end))
    elif excerpt.loop:
        loop = checked_loop(
            Span(ruler.time_inside(excerpt.loop[0]), ruler.time_of(excerpt.loop[1]))
        )
    elif excerpt.loop_points:
        timeline = replace(timeline, warnings=(*timeline.warnings, _NO_LOOP_POINTS))
    if loop and (loop.end_ns <= start or (excerpt.end and loop.end_ns > end)):
        raise PositionError(f"the loop ends at {clock_text(loop.end_ns)}, which is never reached")
    muted, once = (
        frozenset(number for track in tracks for number in tracks_called(track, timeline))
        for tracks in (excerpt.mute, excerpt.once)
    )
    names = enumerate(timeline.track_names, 1)
    once |= {number for number, name in names if folded_name(name).endswith("(once)")}
    return Clip(
        spec, timeline, start, end, loop, excerpt.pre_wait_ns, None, excerpt.rate, muted, once
    )


def tracks_called(track: str, timeline: Timeline) -> set[int]:
    """By number or name."""
    names = timeline.track_names
    if track.isdecimal() and len(track) < 9:
        chosen = {int(track)} if 1 <= int(track) <= len(names) else set()
    else:
        wanted = folded_name(track)
        chosen = {number for number, name in enumerate(names, 1) if folded_name(name) == wanted}
    if not chosen:
        named = [repr(name[:40]) for name in names if name][:_MOST_TRACKS_LISTED]
        among = f", among them {', '.join(named)}" if named else ""
        raise PositionError(f"there is no track {track[:80]}; the file has {len(names)}{among}")
    return chosen


def same_tracks(numbers: Iterable[int], old: Clip | None, new: Clip) -> frozenset[int]:
    """Those tracks of one version of a file, in another. An edit may have moved them."""
    if old is None or old.name != new.name:
        return frozenset()
    before, after = old.timeline.track_names, new.timeline.track_names
    found = set()
    for number in numbers:
        name = before[number - 1]
        if before.count(name) == after.count(name) == 1:
            found.add(after.index(name) + 1)
        elif number <= len(after) and (after[number - 1] == name or len(before) == len(after)):
            found.add(number)
    return frozenset(found)


def checked_loop(loop: Span) -> Span:
    if loop.end_ns - loop.start_ns < SHORTEST_LOOP_NS:
        span = f"from {clock_text(loop.start_ns)} to {clock_text(loop.end_ns)}"
        if loop.end_ns < loop.start_ns:
            span += "; name its start first"
        raise PositionError(f"a loop must last {SHORTEST_LOOP_NS // 10**6} ms or more, not {span}")
    if loop.end_ns > MAX_PLAYING_NS:
        raise PositionError("a loop cannot end more than 100 years in")
    return loop
