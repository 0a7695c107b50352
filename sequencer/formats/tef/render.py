"""Makes a Sequence of a score: a track of tempos, meters and markers, then one for each module."""

from collections.abc import Iterator

from sequencer.formats.tally import Tally
from sequencer.formats.tef.bars import PlayedBar, unfold
from sequencer.formats.tef.channels import assign_channels
from sequencer.formats.tef.messages import ModuleEvent, Turn, channel_entries
from sequencer.formats.tef.performance import perform
from sequencer.formats.tef.rhythm import TimedItem, in_time
from sequencer.formats.tef.sections import section_marks
from sequencer.formats.tef.sound import PlayedNote
from sequencer.model.events import Event, Meta, meta_event, meter_event, tempo_event, text_event
from sequencer.model.score import QUARTER, Credits, Module, Score, Tempo, Text
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted
from sequencer.model.track import Track

_SLOWEST_BPM = 4  # a tempo meta has three bytes
_USUAL_BPM = 120
_NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def render(score: Score, repeats: bool, tally: Tally) -> Sequence:
    bars = unfold(score, repeats, tally)
    timed = in_time(score, bars, tally)
    channels = assign_channels(perform(score.modules, timed, tally), tally)
    # As in TablEdit's exports, the piece ends with its last note, not with its last measure.
    end = max((sound.end for sounds in channels.values() for sound in sounds), default=0)
    entries = [
        ModuleEvent(module, Turn.TEXT, text_event(start, Meta.TEXT, content.text))
        for start, _, module, _, content in timed
        if isinstance(content, Text)
    ]
    for channel, sounds in channels.items():
        entries += channel_entries(score, channel, sounds, end)
    tracks = [_conductor(score, bars, timed, tally), *_module_tracks(score.modules, entries)]
    return Sequence(
        ppq=QUARTER,
        tracks=tuple(Track(event for event in track if event.position <= end) for track in tracks),
        warnings=tally.warnings() + (() if end else ("the tablature has no notes to play",)),
        details=tuple(_details(score, channels)),
    )


def _conductor(
    score: Score, bars: list[PlayedBar], timed: list[TimedItem], tally: Tally
) -> list[Event]:
    events = [
        *_credits(score.credits),
        *_signatures(bars),
        *_tempos(score.bpm, timed, tally),
        *(text_event(tick, Meta.MARKER, name) for tick, name in section_marks(bars)),
    ]
    return sorted(events, key=lambda event: event.position)


def _credits(credits: Credits) -> list[Event]:
    metas = (Meta.TRACK_NAME, Meta.TEXT, Meta.TEXT, Meta.COPYRIGHT)
    return [text_event(0, meta, text) for meta, text in zip(metas, credits, strict=True) if text]


def _signatures(bars: list[PlayedBar]) -> Iterator[Event]:
    meter = key = None
    for bar in bars:
        if bar.meter != meter:
            meter = bar.meter
            yield meter_event(bar.start, *meter)
        if bar.measure.key != key and abs(bar.measure.key.sharps) <= 7:
            key = bar.measure.key
            yield meta_event(bar.start, Meta.KEY, bytes((key.sharps & 0xFF, key.minor)))


def _tempos(opening_bpm: int, timed: list[TimedItem], tally: Tally) -> Iterator[Event]:
    written = {0: opening_bpm}
    written |= {start: each.bpm for start, *_, each in timed if isinstance(each, Tempo)}
    playing = None
    for tick, bpm in written.items():
        if bpm < _SLOWEST_BPM:
            tally.add(f"tempos under {_SLOWEST_BPM} quarter notes a minute left out")
            bpm = playing or _USUAL_BPM
        if bpm != playing:
            playing = bpm
            yield tempo_event(tick, 60_000_000 // bpm)


def _module_tracks(modules: list[Module], entries: list[ModuleEvent]) -> list[list[Event]]:
    tracks = [
        [text_event(0, Meta.TRACK_NAME, _name(module, index))]
        for index, module in enumerate(modules)
    ]
    for entry in sorted(entries, key=lambda entry: (entry.event.position, entry.turn)):
        tracks[entry.module].append(entry.event)
    return tracks


def _name(module: Module, index: int) -> str:
    return module.name or f"Module {index + 1}"


def _details(score: Score, channels: dict[int, list[PlayedNote]]) -> Iterator[tuple[str, str]]:
    yield "TablEdit format", score.layout
    for label, text in zip(Credits._fields, score.credits, strict=True):
        if text:
            yield label.capitalize(), " ".join(text.split())
    yield "Written", counted(len(score.measures), "measure")
    if score.reading_list:
        yield "Reading list", ", ".join(f"{first}-{last}" for first, last, _ in score.reading_list)
    users = {channel: {sound.module for sound in sounds} for channel, sounds in channels.items()}
    for index, module in enumerate(score.modules):
        own = sorted(channel for channel, modules in users.items() if index in modules)
        yield f"Module {index + 1}", _described(module, own)


def _described(module: Module, channels: list[int]) -> str:
    tuning = " ".join(f"{_NOTE_NAMES[key % 12]}{key // 12 - 1}" for key in reversed(module.tuning))
    numbers = " ".join(str(channel + 1) for channel in channels)
    facts = (
        module.name,
        "drums" if module.drums else f"tuned {tuning}",
        f"program {module.program + 1}",
        f"channel{'s' if len(channels) > 1 else ''} {numbers}" if channels else "silent",
    )
    return ", ".join(filter(None, facts))
