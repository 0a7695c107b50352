"""A Song to a Sequence."""

from collections.abc import Iterable
from dataclasses import replace

from sequencer.formats.son.arrange import Arrangement, alone, arrange
from sequencer.formats.son.conductor import conductor
from sequencer.formats.son.parts import Parts
from sequencer.formats.son.song import STOP, ChainEntry, Message, Note, PatternTrack, Song
from sequencer.formats.tally import Tally
from sequencer.model.errors import FormatError
from sequencer.model.meter_repair import repair_meter
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted


def render(song: Song, pattern: int | None, tally: Tally) -> Sequence:
    """Play the arrangement, or else one pattern."""
    used = [n for n, each in song.patterns.items() if any(t.items for t in each.tracks.values())]
    details = tuple((f"Pattern {number}", _summary(song, number)) for number in used)
    if pattern is not None and pattern not in used:
        raise FormatError(f"there is no pattern {pattern} to play; {_offer(used)}")
    if not used:
        for each in song.patterns.values():
            _count_unrendered(each.tracks.values(), tally)
        warnings = ("the song is empty: no pattern has anything to play", *tally.warnings())
        return Sequence(song.ppq, warnings=warnings, details=details)

    entries, notices = _entries(song, pattern, used)
    arrangement = arrange(song, entries)
    _count_left_out(arrangement, tally)
    _count_unrendered([song.meter_track] if song.meter_track else [], tally)
    beat = 4 * song.ppq // song.meter.denominator
    lead = max(-(entries[0].tick // beat), 0) * beat
    parts = Parts(song, lead, tally)
    for one in sorted(arrangement.passes, key=lambda one: (one.entry.chain, one.slot)):
        parts.add(one)
    tracks = parts.tracks()
    if not tracks:
        what = "the arrangement" if pattern is None else f"pattern {pattern}"
        notices.append(f"{what} plays nothing; --pattern N plays one pattern, and {_offer(used)}")
    tracks.insert(0, conductor(song, arrangement, lead))
    sequence, repairs = repair_meter(Sequence(song.ppq, tuple(tracks)))
    tally.add("repairs for meter changes inside a bar", len(repairs))
    return replace(sequence, warnings=(*notices, *tally.warnings()), details=details)


def _entries(
    song: Song, pattern: int | None, used: list[int]
) -> tuple[list[ChainEntry], list[str]]:
    if pattern is not None:
        return [alone(song, pattern)], []
    if any(entry.pattern != STOP for entry in song.entries):
        return song.entries, []
    notice = f"the song has no arrangement, so pattern {used[0]} is played; --pattern N picks one"
    return [alone(song, used[0])], [notice]


def _offer(used: list[int]) -> str:
    return f"the song's patterns are {', '.join(map(str, used))}" if used else "the song is empty"


def _summary(song: Song, number: int) -> str:
    pattern = song.patterns[number]
    arranged = any(entry.pattern == number for entry in song.entries)
    facts = (
        pattern.name or next((e.name for e in song.entries if e.pattern == number), ""),
        counted(sum(bool(track.items) for track in pattern.tracks.values()), "track"),
        counted(pattern.note_count, "note"),
        "" if arranged else "not in the arrangement",
    )
    return ", ".join(filter(None, facts))


def _count_left_out(arrangement: Arrangement, tally: Tally) -> None:
    """Count once for each stored track that is played, however often it is."""
    starts: dict[PatternTrack, int] = {}
    for one in arrangement.passes:
        starts[one.track] = min(starts.get(one.track, 0), one.entry.start)
    for track, start in starts.items():
        early = (item for item in track.items if item.tick < start)
        count = sum(isinstance(item, Note | Message) for item in early)
        tally.add("events before their pattern's start left out", count)
    _count_unrendered(starts, tally)


def _count_unrendered(tracks: Iterable[PatternTrack], tally: Tally) -> None:
    for track in tracks:
        for what, count in track.unrendered.items():
            tally.add(what, count)
