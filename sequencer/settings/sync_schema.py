"""The inputs, and what the show follows."""

from collections.abc import Callable, Mapping

from msgspec import Struct, field

from sequencer.engine.audio_specs import LtcIn
from sequencer.model import osc
from sequencer.model.timecode import FrameRate
from sequencer.sync.follower import DEFAULT_FREEWHEEL_NS
from sequencer.sync.steering import Source
from sequencer.sync.triggers import Trigger

# Raises ValueError unless a message is a command. Is told whether its arguments may come later.
CommandCheck = Callable[[osc.Message, bool], object]


class InputSettings(Struct, frozen=True):
    """`msc` and `mmc` of None: obeyed, unless this is the input that is followed."""

    name: str
    port: str
    virtual: bool = False
    latency_ns: int = 0
    device_ids: tuple[int, ...] = ()  # besides the all-call
    msc: bool | None = None
    mmc: bool | None = None
    commands: Mapping[Trigger, osc.Message] = field(default_factory=dict)
    msc_lists: tuple[str, ...] = ()  # as `cue_number` spells them; none: any
    msc_formats: frozenset[int] = frozenset()  # none: any
    fps: FrameRate | None = None  # None: as each message says


class SyncSettings(Struct, frozen=True):
    follow: Source | None = None
    input: str | None = None  # may be left out where there is only one
    freewheel_ns: int = DEFAULT_FREEWHEEL_NS
    armed: bool = True  # at the start
    ltc: LtcIn = field(default_factory=LtcIn)

    @property
    def needs_input(self) -> bool:
        return self.follow in (Source.MTC, Source.CLOCK)

    def listens_to(self, source: InputSettings) -> bool:
        return self.needs_input and self.input in (None, source.name)
