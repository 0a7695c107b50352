"""Which cues a cue starts: by its `do`, and by continuing."""

from collections.abc import Iterator

from sequencer.show.cues import MAIN_LAYER, Cue, CueList


def named_in_do(cue: Cue, cues: CueList) -> list[Cue]:
    commands = cue.act.commands if cue.act else ()
    named = (cues.find(each) for each in commands if isinstance(each, str))
    return [each for each in named if not each.damage]


def started_by(cue: Cue, cues: CueList) -> Iterator[Cue]:
    """With the cue that it continues into when all its files have been played."""
    yield from named_in_do(cue, cues)
    if not (cue.playlist and cue.playlist.repeats) and (following := cues.follow_on_of(cue)):
        yield following


def led_to_by(cue: Cue, cues: CueList) -> set[str]:
    """The numbers of itself and of all that it starts, short of any cue that loops."""
    found, left = {cue.number}, [cue]
    while left:
        for each in started_by(left.pop(), cues):
            loops = each.spec.excerpt.loop is True or (each.playlist and each.playlist.repeats)
            if each.number not in found and not loops:
                found.add(each.number)
                left.append(each)
    return found


def starts_a_song(cue: Cue, cues: CueList) -> bool:
    """Whether it starts a cue of the main layer, at once or through others that have no file."""
    seen, left = {cue.number}, [cue]
    while left:
        for each in started_by(left.pop(), cues):
            if each.layer == MAIN_LAYER:
                return True
            if not (each.has_file or each.number in seen):
                seen.add(each.number)
                left.append(each)
    return False
