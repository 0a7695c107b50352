"""The click and the count-in, which follow the meter and the tempo."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from sequencer.model.errors import CommandError
from sequencer.model.metermap import Meter, MeterMap
from sequencer.model.position import SECOND
from sequencer.playback.events import Changed
from sequencer.playback.mixer import Mixer
from sequencer.playback.pulses import NEVER, PulseSource
from sequencer.playback.sends import Sends
from sequencer.playback.transport import Transport
from sequencer.timeline.clip import Clip, names_a_folder
from sequencer.timeline.routing import TimedMessages

MOST_COUNT_IN_BARS = 8

_MINUTE = 60 * SECOND
_LEAST_BEAT_NS = 50_000_000  # a faster click is only a buzz, and would flood the output


_HIGH_WOOD_BLOCK = (0, b"\x99\x4c\x78"), (40_000_000, b"\x89\x4c\x00")
_LOW_WOOD_BLOCK = (0, b"\x99\x4d\x5a"), (40_000_000, b"\x89\x4d\x00")


class ClickSettings(Struct, frozen=True):
    output: str | None = None
    accent: TimedMessages = _HIGH_WOOD_BLOCK
    beat: TimedMessages = _LOW_WOOD_BLOCK
    on: bool = False  # at the start
    count_in: int = 0  # at the start too
    on_card: bool = False  # the audio process sounds it


class Click(PulseSource):
    """`transport` gives that of the main layer's current run."""

    def __init__(self, mixer: Mixer, transport: Callable[[], Transport]) -> None:
        self.on = False
        self.count_in = 0  # bars, before every start that the operator makes
        self.counted: list[tuple[int, bool]] = []  # the count-in's clocks and accents
        self._settings = ClickSettings()
        self.sends, self._outbox, self._transport = Sends(mixer), mixer.outbox, transport
        self._clip: Clip | None = None
        self._tick = 0

    def configure(self, settings: ClickSettings, now: int) -> None:
        """What the operator has chosen stays, unless the settings now say otherwise than before."""
        old, self._settings = self._settings, settings
        self.on = settings.on if settings.on != old.on else self.on
        self.count_in = settings.count_in if settings.count_in != old.count_in else self.count_in
        self._find_next_beat(now)

    @property
    def is_usually_on(self) -> bool:
        return self._settings.on

    def switch(self, on: bool, now: int) -> None:
        self._require_output(on)
        self.on = on
        self._find_next_beat(now)

    def set_count_in(self, bars: int) -> None:
        if not 0 <= bars <= MOST_COUNT_IN_BARS:
            raise CommandError(f"a count-in has 0 to {MOST_COUNT_IN_BARS} bars, not {bars}")
        self._require_output(bars > 0)
        self.count_in = bars
        self._transport().events.append(Changed())

    def beats_before(self, clip: Clip, position: int, bars: int) -> list[tuple[int, bool]]:
        """So many whole bars and the part before the position: how early, and whether accented."""
        ruler = clip.timeline.ruler
        tick = _tick_from(clip, position)
        if not (bars and self._has_output and ruler.meter_map.counts(tick)):
            return []
        meter, lacking = _counted_meter(ruler.meter_map, tick)
        time_map = ruler.time_map
        beat_ns = _MINUTE / time_map.bpm_at(position) * 4 / meter.denominator
        # The first beat that is not before the position, counted from the last bar line.
        length = ruler.meter_map.beat_length(meter)
        into_bar = (tick - ruler.meter_map.meter_at(tick).tick) % ruler.meter_map.bar_length(meter)
        into_bar += lacking
        coming, ticks_left = -(-into_bar // length), -into_bar % length
        until = time_map.time_at(tick + ticks_left) - (position if tick else time_map.time_at(0))
        return [
            (round((coming - number) * beat_ns) - until, number % meter.numerator == 0)
            for number in range(-bars * meter.numerator, coming)
        ]

    def count(self, beats: list[tuple[int, bool]], start: int, rate: float) -> None:
        self.counted = [(start - round(early_ns / rate), accented) for early_ns, accented in beats]
        for clock, accented in self.counted:
            self._sound(accented, clock)

    def call_off_count(self) -> None:
        self.counted = []
        self.sends.clear()

    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None:
        self._clip, self.next_position = clip, NEVER
        if rolling:
            self.skip_to(position)

    def break_off(self, position: int) -> None:
        self.next_position, self.counted = NEVER, []
        self.sends.clear()

    def rewind(self, clip: Clip) -> None:
        self.break_off(0)

    def skip_to(self, position: int) -> None:
        assert self._clip
        ruler, self._tick = self._clip.timeline.ruler, _beat_from(self._clip, position)
        is_wanted = self.on and _has_click(self._clip) and ruler.meter_map.counts(self._tick)
        self.next_position = ruler.time_map.time_at(self._tick) if is_wanted else NEVER

    def send_next(self) -> None:
        assert self._clip
        meter_map = self._clip.timeline.ruler.meter_map
        if self.on:
            self._sound(meter_map.bar_beat_at(self._tick).beat == 1, self._outbox.due)
        self.skip_to(self.next_position + _LEAST_BEAT_NS)

    @property
    def _has_output(self) -> bool:
        return bool(self._settings.output or self._settings.on_card)

    def _find_next_beat(self, now: int) -> None:
        transport = self._transport()
        transport.pulses.dismiss([self])
        transport.pulses.join([self], transport.playing_at(now))
        transport.events.append(Changed())

    def _sound(self, accented: bool, clock: int) -> None:
        settings = self._settings
        if settings.output:
            self.sends.put(settings.output, settings.accent if accented else settings.beat, clock)

    def _require_output(self, needed: bool) -> None:
        if needed and not self._has_output:
            raise CommandError("there is no output for the click; see [click] in the settings")


def _has_click(clip: Clip) -> bool:
    """A folder of unknown tempo has none. A plain audio file has the default 120 bpm."""
    is_folder = any(map(names_a_folder, clip.spec.files[:1]))
    return clip.timeline.ruler.has_tempo or not is_folder


def _counted_meter(meter_map: MeterMap, tick: int) -> tuple[Meter, int]:
    """A short first bar is a pickup: the end of a bar of the next meter, lacking so many ticks."""
    first, *later = meter_map.meters[:2]
    length = meter_map.bar_length(first)
    is_one_bar = later and later[0].tick == length
    if is_one_bar and tick < length < meter_map.bar_length(later[0]):
        return later[0], meter_map.bar_length(later[0]) - length
    return meter_map.meter_at(tick), 0


def beats_between(clip: Clip, start: int, end: int) -> Iterator[tuple[int, bool]]:
    """The position of each, and whether it is accented."""
    ruler = clip.timeline.ruler
    while _has_click(clip) and ruler.meter_map.counts(tick := _beat_from(clip, start)):
        if (position := ruler.time_map.time_at(tick)) >= end:
            return
        yield position, ruler.meter_map.bar_beat_at(tick).beat == 1
        start = position + _LEAST_BEAT_NS


def _beat_from(clip: Clip, position: int) -> int:
    meter_map, tick = clip.timeline.ruler.meter_map, _tick_from(clip, position)
    meter = meter_map.meter_at(tick)
    return tick + (meter.tick - tick) % meter_map.beat_length(meter)


def _tick_from(clip: Clip, position: int) -> int:
    """The first that is not before the position."""
    time_map = clip.timeline.ruler.time_map
    return 0 if position <= time_map.time_at(0) else time_map.tick_at(position - 1) + 1
